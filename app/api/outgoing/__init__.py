"""Calls that the gateway makes: fetching images, and delivering callbacks."""
