"""Files and cached results: the blob store, the cache on top of it, and their upkeep."""
