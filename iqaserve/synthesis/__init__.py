"""Maximum-differentiation images (Wang and Simoncelli, 2004), and the verdict of their viewers."""
