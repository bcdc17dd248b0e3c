"""Synthesis jobs, and the viewing test that is kept with each."""
