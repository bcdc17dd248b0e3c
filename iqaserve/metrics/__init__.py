"""The catalogue, and one module or small package per metric."""
