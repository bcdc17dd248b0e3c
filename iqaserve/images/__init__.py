"""Bytes to the 8-bit sRGB pixels that a viewer would see, and maps to PNG."""
