"""Encode jobs: their request, their cache entries and their result."""
