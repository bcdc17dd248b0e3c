"""Fit the built-in calibrations: python -m scripts.fit_calibrations LIVE CID22 [--scores DIR]

LIVE is a manifest with reference, distorted, distortion, dmos and dmos_std, and CID22 one with
reference, distorted, mcos, encoder and scene. Each may also be a table that an earlier run wrote
with --scores. Run this after adding a metric or raising a version.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.optimize import isotonic_regression

import iqaserve
from iqaserve import evaluation
from iqaserve.evaluation.calibration import Calibration
from iqaserve.metrics.catalogue import CATALOGUE
from iqaserve.tables.table import Table
from scripts.fit_quality import out_of_fold
from scripts.rated import as_csv, scored, with_columns

FOLDER = Path(evaluation.__file__).parent
AGREEMENT = 0.9
LIVE_CREDIT = (
    "Fitted on pairs of the LIVE Image Quality Assessment Database Release 2 (H. R. Sheikh, "
    "Z. Wang, L. Cormack and A. C. Bovik; Laboratory for Image and Video Engineering and Center "
    "for Perceptual Systems, University of Texas at Austin): photographs, mostly with JPEG damage "
    "or blur, some with noise, fast fading or JPEG 2000. Realigned DMOS: 0 is perfect, about 100 "
    "is very bad."
)
CID22_CREDIT = (
    "Fitted on ratings of the Cloudinary Image Dataset '22 (J. Sneyers, E. Ben Baruch and "
    "Y. Vaxman; CC BY-SA 4.0): 512 x 512 images encoded with mozjpeg, WebP and AVIF at web "
    "qualities. Mean opinion scores from 0 to 100, where higher is better."
)


def fit_live(table: Table) -> Calibration:
    live = iqaserve.calibrate(
        as_csv(table).encode(),
        "live",
        metrics=list(CATALOGUE),
        subjective="dmos",
        subjective_direction="lower",
        # LIVE's released deviations are standard errors.
        std="dmos_std",
        observers=1,
        group="distortion",
        best_rating=0,
        description=LIVE_CREDIT,
    )
    # People are shown the ties of this one metric, for which the ROC threshold is too wide.
    threshold = tie_threshold(table, "quality", -np.array(table.numbers("dmos")))
    live.metrics["quality"] = live.metrics["quality"].model_copy(update={"threshold": threshold})
    return live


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
        description=CID22_CREDIT,
    )
    ratings = np.array(table.numbers("mcos"))
    for name, fitted in cid22.metrics.items():
        threshold = tie_threshold(table, name, ratings)
        cid22.metrics[name] = fitted.model_copy(update={"threshold": threshold})
    return cid22


def held_out(table: Table) -> Table:
    """CID22's table, with each `quality` from a model that has not seen the pair's scene."""
    return with_columns(table, {"quality": list(out_of_fold(table).tolist())})


def tie_threshold(table: Table, metric: str, ratings: np.ndarray) -> float | None:
    """The difference in score at which the metric orders two images as people do 9 times in 10.

    The pairs have the same reference. Higher `ratings` are better.
    """
    sign = 1 if CATALOGUE[metric].direction == "higher" else -1
    scores, references = sign * np.array(table.numbers(metric)), np.array(table.texts("reference"))
    first, second = np.nonzero(np.triu(references[:, None] == references, 1))
    by_metric, by_people = scores[first] - scores[second], ratings[first] - ratings[second]
    by_metric, by_people = by_metric[by_people != 0], by_people[by_people != 0]
    order = np.argsort(np.abs(by_metric), kind="stable")
    share = isotonic_regression((by_metric * by_people > 0)[order].astype(float)).x
    reached = np.abs(by_metric)[order][share >= AGREEMENT]
    return float(reached[0]) if reached.size else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("live", type=Path)
    parser.add_argument("cid22", type=Path)
    parser.add_argument("--scores", type=Path, help="keep the tables of scores in this folder")
    arguments = parser.parse_args()
    live, cid22 = (scored(path, list(CATALOGUE)) for path in (arguments.live, arguments.cid22))
    if arguments.scores:
        arguments.scores.mkdir(parents=True, exist_ok=True)
        (arguments.scores / "live.csv").write_text(as_csv(live))
        (arguments.scores / "cid22.csv").write_text(as_csv(cid22))
    for calibration in (fit_live(live), fit_cid22(held_out(cid22))):
        path = FOLDER / f"{calibration.name}.json"
        path.write_text(calibration.model_dump_json(indent=1) + "\n")
        print(f"Wrote {path}")


if __name__ == "__main__":
    main()
