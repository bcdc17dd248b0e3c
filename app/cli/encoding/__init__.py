"""The parts of `iqaserve encode`."""
