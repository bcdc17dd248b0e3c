"""The earlier name of `iqaserve.calibration.model`, which programs may still import."""

from iqaserve.calibration.model import *  # noqa: F403
