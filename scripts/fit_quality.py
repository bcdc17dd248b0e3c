"""Fit the model of `quality`: python -m scripts.fit_quality MANIFEST [--scores OUT.csv]

MANIFEST lists CID22's pairs as reference, distorted, mcos, encoder and scene. It may also be the
table that an earlier run wrote with --scores. If the numbers change, raise the metric's version
and run scripts.fit_live and scripts.fit_cid22.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import spearmanr

from iqaserve.evaluation.agreement import rms
from iqaserve.kernels.arrays import Array
from iqaserve.metrics.quality.model import BEST, FILE, Model, distance
from iqaserve.tables.table import Table
from scripts.rated import quality_inputs, scored_argument

FOLDS = 8
# The inputs largely agree, so ratings alone hardly say how to weigh them. This pulls the weights
# together, which holds up better on other scenes. It is in rating points for a factor of e.
PULL = 120.0


def fit(inputs: Mapping[str, Array], ratings: Array) -> Model:
    typical = np.array([distance(name, inputs[name]).mean() for name in BEST])

    def model(numbers: Array) -> Model:
        *logs, exponent, ceiling = numbers.tolist()
        halving = dict(zip(BEST, (typical * np.exp(logs)).tolist(), strict=True))
        return Model(halving, exponent, ceiling)

    def errors(numbers: Array) -> Array:
        logs = numbers[: len(BEST)]
        return np.concatenate(
            [model(numbers).rating(inputs) - ratings, PULL * (logs - logs.mean())]
        )

    return model(least_squares(errors, [1.0] * len(BEST) + [1.5, 90.0]).x)


def out_of_fold(table: Table) -> Array:
    """Each pair's quality by a model that was fitted without its scene."""
    inputs, ratings = quality_inputs(table), np.array(table.numbers("mcos"))
    folds = np.unique(table.texts("scene"), return_inverse=True)[1] % FOLDS
    predicted = np.empty_like(ratings)
    for fold in range(FOLDS):
        seen = folds != fold
        model = fit({name: values[seen] for name, values in inputs.items()}, ratings[seen])
        predicted[~seen] = model.rating(inputs)[~seen]
    return predicted


def main() -> None:
    table = scored_argument(__doc__, ["quality"])
    ratings, predicted = np.array(table.numbers("mcos")), out_of_fold(table)
    errors, encoders = predicted - ratings, np.array(table.texts("encoder"))
    model = replace(fit(quality_inputs(table), ratings), held_out_error=round(rms(errors), 1))
    # Rounded, so that another machine's fit gives the same file.
    numbers = json.loads(json.dumps(asdict(model)), parse_float=lambda n: float(f"{float(n):.4g}"))
    FILE.write_text(json.dumps(numbers, indent=1) + "\n")
    print(
        f"Held out by scene: SROCC {spearmanr(predicted, ratings)[0]:.4f}, RMSE {rms(errors):.2f}"
    )
    for encoder in np.unique(encoders):
        print(f"Bias for {encoder}: {errors[encoders == encoder].mean():+.1f}")


if __name__ == "__main__":
    main()
