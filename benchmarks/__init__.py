"""Speed and memory measurements. Each module prints a table: python -m benchmarks.NAME."""
