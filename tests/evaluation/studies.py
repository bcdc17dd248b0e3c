"""Made-up rating studies, and a short way to evaluate them."""

import numpy as np

from iqaserve.evaluation.dataset import load_datasets
from iqaserve.evaluation.options import CalibrationOptions, EvaluationOptions
from iqaserve.tables.writing import csv_text

# Krasula's program was run on these, with 20 observers each.
WORKED_EXAMPLE = {
    "mos": [4.6, 4.4, 4.1, 3.7, 3.6, 3.0, 2.8, 2.3, 2.2, 1.6, 1.4, 1.2],
    "sd": [0.5, 0.6, 0.7, 0.8, 0.7, 0.9, 0.8, 0.8, 0.7, 0.6, 0.5, 0.4],
    "a": [41, 36.5, 38, 33, 35.5, 34, 29, 31.5, 27, 28, 24.5, 26],
    "b": [99, 97, 96, 92, 93, 84, 86, 71, 75, 52, 58, 40],
}


def study(count=120, seed=0):
    """A MOS from 1 to 5. `psnr` follows it loosely, and `gmsd` closely but the other way."""
    rng = np.random.default_rng(seed)
    quality = rng.uniform(0, 1, count)
    return {
        "reference": [f"photo{i % 12}.png" for i in range(count)],
        "distortion": [("jpeg", "blur", "noise")[i % 3] for i in range(count)],
        "mos": 1 + 4 / (1 + np.exp(3 - 6 * quality)) + rng.normal(0, 0.1, count),
        "mos_std": rng.uniform(0.4, 0.9, count),
        "n_observers": [20] * count,
        "psnr": 22 + 22 * quality + rng.normal(0, 3, count),
        "gmsd": 0.25 * (1 - quality) ** 1.5 * rng.uniform(0.9, 1.1, count),
    }


def as_csv(columns):
    values = [v.tolist() if isinstance(v, np.ndarray) else v for v in columns.values()]
    return csv_text(list(columns), zip(*values, strict=True)).encode()


def _load(model, tables, options):
    lists = {name for name, field in model.model_fields.items() if field.default_factory}
    options = model(**{k: [str(v)] if k in lists else v for k, v in options.items()})
    files = [(f"t{i}.csv", t if isinstance(t, bytes) else as_csv(t)) for i, t in enumerate(tables)]
    return load_datasets(files, options), options


def evaluation_of(*tables, **options):
    from iqaserve.evaluation.evaluate import evaluate

    return evaluate(*_load(EvaluationOptions, tables, options))


def report_of(table, **options):
    return evaluation_of(table, **options).report.datasets[0]


def calibration_of(table, **options):
    from iqaserve.evaluation.fitting import fit_calibration

    (dataset,), options = _load(CalibrationOptions, [table], options)
    return fit_calibration("mine", dataset, options)
