"""Encoders, and the search for the smallest file that meets a target."""
