"""The FastAPI gateway. It reads image headers and the catalogue, and computes nothing."""
