"""Applying a calibration, and those that are built in. `evaluation` fits them."""
