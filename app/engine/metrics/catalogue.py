"""Every metric that the product offers. Routes, help, docs and the page all read this."""

import importlib
import pkgutil
from collections.abc import Iterable

from app.engine import metrics
from app.engine.errors import InputError
from app.engine.maps import MapSpec
from app.engine.metrics.spec import Metric

CATALOGUE: dict[str, Metric] = {
    metric.name: metric
    for module in pkgutil.iter_modules(metrics.__path__, f"{metrics.__name__}.")
    if module.name != __name__
    for metric in vars(importlib.import_module(module.name)).values()
    if isinstance(metric, Metric)
}
MAPS: dict[str, MapSpec] = {
    spec.name: spec for metric in CATALOGUE.values() for spec in metric.maps
}
DEFAULT_METRICS = tuple(n for n in ("mad", "gscd", "adm", "ssim", "psnr") if n in CATALOGUE)


def select(names: Iterable[str]) -> list[Metric]:
    """The metrics with these names, each once and in that order. `all` stands for every one."""
    chosen: dict[str, Metric] = {}
    for name in names:
        if name == "all":
            chosen |= CATALOGUE
        elif name in CATALOGUE:
            chosen[name] = CATALOGUE[name]
        else:
            known = ", ".join(CATALOGUE)
            raise InputError("unknown_metric", f"{name!r} is no metric. Use all, or: {known}.")
    return list(chosen.values())
