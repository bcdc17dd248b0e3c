"""Metrics with gradients. The search knows nothing of them but the interface in `spec`."""
