"""The metrics that can be set against each other."""

from app.engine.synthesis.objectives.gmsd import GMSD
from app.engine.synthesis.objectives.mse import MSE
from app.engine.synthesis.objectives.spec import Objective
from app.engine.synthesis.objectives.ssim import SSIM_UNIFORM, SSIM_WEIGHTED
from app.engine.synthesis.plan import SynthesisMetric

OBJECTIVES: dict[SynthesisMetric, Objective] = {
    "mse": MSE,
    "ssim_uniform": SSIM_UNIFORM,
    "ssim_weighted": SSIM_WEIGHTED,
    "gmsd": GMSD,
}
