"""The parts of `iqaserve score`."""
