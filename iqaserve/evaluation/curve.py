"""The earlier name of `iqaserve.calibration.curve`, which programs may still import."""

from iqaserve.calibration.curve import *  # noqa: F403
