"""Fit the built-in `cid22` calibration: python -m scripts.fit_cid22 MANIFEST [--scores OUT.csv]

MANIFEST lists CID22's pairs as reference, distorted, mcos, encoder and scene. Run this after adding
a metric or raising a version. A metric that already has a column in MANIFEST is not scored again.
"""

import numpy as np

import iqaserve
from iqaserve.calibration.model import Calibration
from iqaserve.metrics.catalogue import CATALOGUE
from iqaserve.tables.table import Table
from scripts.fit_quality import out_of_fold
from scripts.rated import as_csv, save, scored_argument, tie_threshold, with_columns

CREDIT = (
    "Fitted on ratings of the Cloudinary Image Dataset '22 (J. Sneyers, E. Ben Baruch and "
    "Y. Vaxman; CC BY-SA 4.0): 512 x 512 images encoded with mozjpeg, WebP and AVIF at web "
    "qualities. Mean opinion scores from 0 to 100, where higher is better."
)


def fit_cid22(table: Table) -> Calibration:
    cid22 = iqaserve.calibrate(
        as_csv(table).encode(),
        "cid22",
        metrics=list(CATALOGUE),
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


def held_out(table: Table) -> Table:
    """CID22's table, with each `quality` from a model that has not seen the pair's scene."""
    return with_columns(table, {"quality": list(out_of_fold(table).tolist())})


def main() -> None:
    save(fit_cid22(held_out(scored_argument(__doc__, list(CATALOGUE)))))


if __name__ == "__main__":
    main()
