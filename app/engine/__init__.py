"""Numbers only: arrays in, values out. No HTTP, no Redis, no settings."""
