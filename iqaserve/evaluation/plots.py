"""An evaluation's pictures, as PNG."""

import io
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from iqaserve.evaluation.dataset import Dataset
from iqaserve.evaluation.evaluate import Evaluation, RocCurves
from iqaserve.evaluation.mapping import apply_curve
from iqaserve.evaluation.report import DatasetReport, Interval, PooledReport, Significance
from iqaserve.evaluation.summary import ANALYSES, matrices

_STYLE = {
    # Column names are text, whatever dollar signs they hold.
    "text.parse_math": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "figure.dpi": 110,
}
_COLORS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#777777")
_DASHES = ("-", "--", ":", "-.")
_MARKERS = "os^"
_VERDICTS = {"worse": "#b35806", "no difference shown": "#f0f0f0", "better": "#2166ac"}

Estimate = tuple[float | None, Interval | None]


def draw_plots(
    evaluation: Evaluation, progress: Callable[[float], None] = lambda share: None
) -> dict[str, bytes]:
    plots = {}
    drawings = list(_drawings(evaluation))
    with mpl.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for name, title, draw in drawings:
            figure = draw()
            figure.suptitle(_short(title, 60), fontweight="bold")
            file = io.BytesIO()
            figure.savefig(file, format="png", metadata={"Software": None})
            plots[name] = file.getvalue()
            progress(len(plots) / len(drawings))
    return plots


def _drawings(evaluation: Evaluation) -> Iterator[tuple[str, str, Callable[[], Figure]]]:
    for key, part in evaluation.report.parts().items():
        title = part.name if isinstance(part, DatasetReport) else "All tables, pooled"
        if isinstance(part, DatasetReport):
            yield f"scatter-{key}", title, partial(_scatter, evaluation.datasets[int(key)], part)
        yield f"bars-{key}", title, partial(_bars, part)
        if key in evaluation.curves:
            yield f"roc-{key}", title, partial(_roc, evaluation.curves[key])
        if len(part.metrics) > 1:
            yield f"significance-{key}", title, partial(_significance, part.significance)


def _scatter(dataset: Dataset, report: DatasetReport) -> Figure:
    count, ratings = len(report.metrics), dataset.ratings.mean
    figure, panels = _panels(
        count, 3 if count <= 9 else 4, *((3.6, 3.1) if count > 1 else (6, 4.2))
    )
    groups = dataset.group_rows()
    if not 1 < len(groups) <= len(_COLORS) * len(_MARKERS):
        groups = {}
    subsets = list(groups.values()) or [np.ones(len(ratings), bool)]
    size = min(24, max(3, 250 / math.sqrt(len(ratings))))
    for axes, (name, found) in zip(panels, report.metrics.items(), strict=True):
        x = dataset.scores[name]
        for i, rows in enumerate(subsets):
            color, marker = _COLORS[i % len(_COLORS)], _MARKERS[i // len(_COLORS)]
            axes.scatter(x[rows], ratings[rows], size, color, marker=marker, alpha=0.6, lw=0)
        axes.set_ylim(*axes.get_ylim())
        if found.curve and found.plcc is not None:
            line = np.union1d(np.linspace(x.min(), x.max(), 200), x)
            axes.plot(line, apply_curve(found.curve, line), color="black", lw=1.3)
            axes.set_title(f"PLCC {found.plcc:.3f}   SROCC {found.srocc:.3f}")
        axes.set(xlabel=_short(name, 40), ylabel=_short(report.subjective))
        axes.locator_params(nbins=5)
    if groups:
        names = [_short(group, 16) or "(none)" for group in groups]
        columns = min(len(groups), int(figure.get_figwidth() / 1.5))
        handles = panels[0].collections
        figure.legend(handles, names, loc="outside lower center", ncols=columns, markerscale=1.8)
    return figure


def _bars(part: DatasetReport | PooledReport) -> Figure:
    charts: dict[str, list[Estimate]] = {}
    if isinstance(part, DatasetReport):
        charts["PLCC"] = [(m.plcc, m.plcc_interval) for m in part.metrics.values()]
        charts["SROCC"] = [(m.srocc, m.srocc_interval) for m in part.metrics.values()]
    if rocs := [m.roc for m in part.metrics.values() if m.roc]:
        for field, title in ANALYSES.items():
            charts[title] = [(getattr(r, field), getattr(r, f"{field}_interval")) for r in rocs]
    charts = {title: chart for title, chart in charts.items() if chart[0][0] is not None}
    figure, panels = _panels(len(charts), 3, 3.8, 1.2 + 0.26 * len(part.metrics))
    for position, (axes, (title, chart)) in enumerate(zip(panels, charts.items(), strict=True)):
        for row, (value, interval) in enumerate(chart):
            if value is None or interval is None:
                continue
            axes.barh(row, value, 0.7, color="#8fbfe0")
            axes.plot([interval.low, interval.high], [row, row], "k|-", lw=1, markersize=6)
            axes.text(0.02, row, f"{value:.3f}", va="center")
        names = [_short(name) if position % 3 == 0 else "" for name in part.metrics]
        axes.set_yticks(range(len(names)), names)
        axes.set(title=title, xlim=(0, 1.01), ylim=(len(names) - 0.4, -0.6))
    figure.supxlabel("Lines show 95 % confidence intervals", fontsize=9)
    return figure


def _roc(curves: RocCurves) -> Figure:
    figure, panels = _panels(len(curves), 2, 4.8, 4.4)
    for axes, (kind, lines) in zip(panels, curves.items(), strict=True):
        for i, (false, true) in enumerate(lines.values()):
            dash = _DASHES[i // len(_COLORS) % len(_DASHES)]
            axes.plot(false, true, color=_COLORS[i % len(_COLORS)], linestyle=dash, lw=1.4)
        axes.plot([0, 1], [0, 1], color="#bbbbbb", lw=0.8)
        axes.set(xlabel="False positive rate", ylabel="True positive rate")
        axes.set(title=kind.replace("_", " or ").capitalize(), xlim=(-0.01, 1), ylim=(0, 1.01))
    names = [_short(name) for name in lines]
    columns = math.ceil(len(names) / 20)
    figure.set_figwidth(figure.get_figwidth() + 1.4 * columns)
    figure.legend(panels[0].lines[:-1], names, loc="outside right center", ncols=columns)
    return figure


def _significance(significance: Significance) -> Figure:
    found, names = matrices(significance), [_short(name) for name in significance.metrics]
    side = 2.6 + 0.2 * len(names) + 0.05 * max(map(len, names))
    figure, panels = _panels(len(found), 2, side + 0.6, side)
    colors = ListedColormap(list(_VERDICTS.values()))
    for axes, (title, matrix) in zip(panels, found.items(), strict=True):
        verdicts = np.ma.masked_where(np.eye(len(names)) > 0, matrix.verdicts)
        axes.pcolormesh(verdicts, cmap=colors, vmin=-1, vmax=1, edgecolors="white", lw=1)
        ticks = np.arange(len(names)) + 0.5
        axes.set_xticks(ticks, names, rotation=45, ha="right", rotation_mode="anchor")
        axes.set_yticks(ticks, names)
        axes.set(title=title, ylim=(len(names), 0))
        axes.spines[:].set_visible(False)
    _legend(figure, _VERDICTS, "The metric in the row, against that in the column")
    return figure


def _legend(figure: Figure, colors: Mapping[str, str], title: str) -> None:
    handles = [Patch(color=color, label=label) for label, color in colors.items()]
    figure.legend(handles=handles, title=title, loc="outside lower center", ncols=len(colors))


def _panels(count: int, across: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    columns = min(count, across)
    rows = math.ceil(count / columns)
    figure = Figure((width * columns + 0.4, height * rows + 0.4), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def _short(text: str, most: int = 24) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[: most - 9]}\u2026{text[-8:]}"
