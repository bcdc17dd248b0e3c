"""How well metrics agree with human ratings, and mappings from scores to ratings."""
