"""Fit the built-in `live` calibration: python -m scripts.fit_live MANIFEST [--scores OUT.csv]

MANIFEST lists LIVE's pairs as reference, distorted, dmos and dmos_std. Run this after adding a
metric or raising a version. A metric that already has a column in MANIFEST is not scored again.
"""

import argparse
from pathlib import Path

from iqaserve import evaluation
from iqaserve.evaluation.calibration import Calibration
from iqaserve.evaluation.dataset import load_datasets
from iqaserve.evaluation.fitting import fit_calibration
from iqaserve.evaluation.options import CalibrationOptions
from iqaserve.images.options import Limits, Viewing
from iqaserve.metrics.catalogue import CATALOGUE
from iqaserve.metrics.spec import Metric
from iqaserve.scoring.comparison import Scorer
from iqaserve.tables.reading import read_table
from iqaserve.tables.writing import csv_text

TARGET = Path(evaluation.__file__).with_name("live.json")
CREDIT = (
    "Fitted on pairs of the LIVE Image Quality Assessment Database Release 2 (H. R. Sheikh, "
    "Z. Wang, L. Cormack and A. C. Bovik; Laboratory for Image and Video Engineering and Center "
    "for Perceptual Systems, University of Texas at Austin): photographs, mostly with JPEG damage "
    "or blur, some with noise, fast fading or JPEG 2000. Realigned DMOS: 0 is perfect, about 100 "
    "is very bad."
)


def score_manifest(manifest: Path, metrics: list[Metric]) -> str:
    """The manifest as CSV, with a column for each metric."""
    table = read_table(manifest.read_bytes(), manifest.name)
    metrics = [metric for metric in metrics if table.find(metric.name) is None]
    pairs = list(zip(table.texts("reference"), table.texts("distorted"), strict=True))
    scorer = Scorer(256 << 20, Limits())
    scores = {}
    # In this order each reference is analysed once.
    for pair in sorted(pairs) if metrics else ():
        reference, distorted = ((manifest.parent / name).read_bytes() for name in pair)
        comparison = scorer.reference(reference, Viewing()).compare(distorted, metrics, ())
        scores[pair] = [comparison.scores[metric.name].score for metric in metrics]
    return csv_text(
        [*table.columns, *(metric.name for metric in metrics)],
        ([*row, *scores.get(pair, ())] for row, pair in zip(table.rows, pairs, strict=True)),
    )


def fit_live(scores: str) -> Calibration:
    options = CalibrationOptions(
        subjective=["dmos"],
        subjective_direction="lower",
        # LIVE's released deviations are standard errors.
        std=["dmos_std"],
        observers=["1"],
        group=["distortion"],
        best_rating=0,
        description=CREDIT,
    )
    (dataset,) = load_datasets([("LIVE", scores.encode())], options)
    return fit_calibration("live", dataset, options)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifest", type=Path)
    parser.add_argument("--scores", type=Path, help="keep the table of scores here")
    arguments = parser.parse_args()
    scores = score_manifest(arguments.manifest, list(CATALOGUE.values()))
    if arguments.scores:
        arguments.scores.write_text(scores)
    live = fit_live(scores)
    TARGET.write_text(live.model_dump_json(indent=1) + "\n")

    print(
        "| Metric | PLCC | Held-out PLCC | Held-out RMSE | Interval at 50 | Coverage | Threshold |"
    )
    print("|---" * 7 + "|")
    for name, fitted in sorted(live.metrics.items(), key=lambda m: m[1].cross_validation.rmse):
        held_out = fitted.cross_validation
        print(
            f"| `{name}` | {fitted.plcc:.3f} | {held_out.plcc:.3f} | {held_out.rmse:.1f} "
            f"| ±{fitted.margin.at(fitted.badness(50)):.0f} | {100 * held_out.coverage:.1f} % "
            f"| {fitted.threshold:.3g} |"
        )


if __name__ == "__main__":
    main()
