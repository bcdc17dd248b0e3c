"""Filtering in the frequency domain: the transforms, and the gains that several metrics share."""
