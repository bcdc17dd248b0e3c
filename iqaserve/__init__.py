"""How much worse a processed image looks than its original, and where."""

__version__ = "1.0.0"
