"""Fit the built-in `cid22` calibration: python -m scripts.fit_cid22 MANIFEST

MANIFEST lists CID22's pairs as reference, distorted, mcos, encoder and scene. Run this after adding
a metric or raising a version. It fits only those metrics.
"""

import numpy as np

import iqaserve
from iqaserve.calibration.model import Calibration
from iqaserve.metrics.catalogue import CATALOGUE
from iqaserve.tables.table import Table
from scripts.fit_quality import Study
from scripts.rated import (
    as_csv,
    manifest_argument,
    outdated,
    save,
    scored,
    tie_threshold,
    with_columns,
)

CREDIT = (
    "Fitted on ratings of the Cloudinary Image Dataset '22 (J. Sneyers, E. Ben Baruch and "
    "Y. Vaxman; CC BY-SA 4.0): 512 x 512 images encoded with mozjpeg, WebP and AVIF at web "
    "qualities. Mean opinion scores from 0 to 100, where higher is better."
)


def fit_cid22(table: Table) -> Calibration:
    cid22 = iqaserve.calibrate(
        as_csv(table).encode(),
        "cid22",
        metrics=[name for name in CATALOGUE if name in table.columns],
        subjective="mcos",
        subjective_direction="higher",
        reference="scene",
        group="encoder",
        best_rating=100,
        worst_rating=0,
        description=CREDIT,
    )
    ratings = np.array(table.numbers("mcos"))
    for name, fitted in cid22.metrics.items():
        threshold = tie_threshold(table, name, ratings)
        cid22.metrics[name] = fitted.model_copy(update={"threshold": threshold})
    return cid22


def main() -> None:
    manifest, names = manifest_argument(__doc__), outdated("cid22")
    table = scored(manifest, [name for name in names if name != "quality"])
    if "quality" in names:
        # Each score comes from a model that has not seen the pair's scene.
        table = with_columns(table, {"quality": Study(manifest).out_of_fold().tolist()})
    save(fit_cid22(table))


if __name__ == "__main__":
    main()
