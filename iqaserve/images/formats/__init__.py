"""One module per file format: each reads a file's structure, and knows how to decode it."""
