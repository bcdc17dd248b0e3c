"""The processes behind `serve` and `worker`, and how they are kept running."""
