"""Comparing encoders by the Bjontegaard delta rate: the change in file size at equal quality."""
