"""Fit the built-in `live` calibration: python -m scripts.fit_live MANIFEST

MANIFEST lists LIVE's pairs as reference, distorted, distortion, dmos and dmos_std. Run this after
adding a metric or raising a version. It fits only those metrics.
"""

from pathlib import Path

import numpy as np

import iqaserve
from iqaserve.calibration.model import Calibration
from iqaserve.metrics.catalogue import CATALOGUE
from iqaserve.metrics.spec import Metric
from iqaserve.tables.reading import read_table
from scripts.rated import as_csv, manifest_argument, outdated, save, scored, tie_threshold

CREDIT = (
    "Fitted on pairs of the LIVE Image Quality Assessment Database Release 2 (H. R. Sheikh, "
    "Z. Wang, L. Cormack and A. C. Bovik; Laboratory for Image and Video Engineering and Center "
    "for Perceptual Systems, University of Texas at Austin): photographs, mostly with JPEG damage "
    "or blur, some with noise, fast fading or JPEG 2000. Realigned DMOS: 0 is perfect, about 100 "
    "is very bad."
)


def score_manifest(manifest: Path, metrics: list[Metric]) -> str:
    """The manifest as CSV, with a column for each metric."""
    return as_csv(scored(manifest, [metric.name for metric in metrics]))


def fit_live(scores: str) -> Calibration:
    table = read_table(scores.encode(), "LIVE")
    live = iqaserve.calibrate(
        scores.encode(),
        "live",
        metrics=[name for name in CATALOGUE if name in table.columns],
        subjective="dmos",
        subjective_direction="lower",
        # LIVE's released deviations are standard errors.
        std="dmos_std",
        observers=1,
        group="distortion",
        best_rating=0,
        description=CREDIT,
    )
    # People are shown the ties of this one metric, for which the ROC threshold is too wide.
    if "quality" in live.metrics:
        threshold = tie_threshold(table, "quality", -np.array(table.numbers("dmos")))
        live.metrics["quality"] = live.metrics["quality"].model_copy(
            update={"threshold": threshold}
        )
    return live


def main() -> None:
    save(fit_live(as_csv(scored(manifest_argument(__doc__), outdated("live")))))


if __name__ == "__main__":
    main()
