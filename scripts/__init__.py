"""Commands that refit the built-in models."""
