"""The client of a running service. Nothing else in the library speaks HTTP."""
