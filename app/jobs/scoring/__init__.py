"""The scoring job: its request, its results, and the cache between them."""
