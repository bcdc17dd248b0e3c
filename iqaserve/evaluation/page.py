"""An evaluation as one HTML page."""

from collections.abc import Iterator, Mapping

from iqaserve.evaluation import html
from iqaserve.evaluation.html import CONTENT_POLICY as CONTENT_POLICY
from iqaserve.evaluation.report import DatasetReport, Report
from iqaserve.evaluation.summary import heading, listings

_CAPTIONS = {
    "scatter": "Ratings against scores, with the fitted mapping",
    "bars": "Each measure with its 95 % confidence interval",
    "roc": "ROC curves",
    "significance": "Which metric is significantly better than which",
}
_GLOSSARY = {
    "PLCC, RMSE": "The linear correlation and the root mean square error, after scores have been "
    "mapped to ratings.",
    "SROCC, KROCC": "Rank correlations: 1 means that the metric orders the images as people do.",
    "RMSE*": "Like RMSE, but it counts only the part of each error that lies outside the rating's "
    "own 95 % confidence interval.",
    "Outliers": "An outlier is an error larger than two standard deviations of the votes. The "
    "ratio is their share of the rows, and the distance is their total excess over that limit.",
    "Kurtosis, Jarque-Bera": "The F-test assumes normally distributed residuals. Those have a "
    "kurtosis near 3 and a Jarque-Bera statistic under 6.",
    "Different/similar AUC": "How well the metric predicts whether people can tell two images "
    "apart. Guessing gives 0.5.",
    "Threshold": "Only 5 % of the pairs that people rated alike differ in score by more than this.",
    "C0, better/worse AUC": "How often, and how clearly, the metric picks the better of two images "
    "that people rated differently.",
}


def report_html(report: Report, plots: Mapping[str, bytes]) -> str:
    return html.page("Agreement with human ratings", _parts(report, plots))


def _parts(report: Report, plots: Mapping[str, bytes]) -> Iterator[str]:
    level = f"{100 * report.confidence:g} %"
    yield html.text("p", f"Mapping: {report.mapping}. Tests at {level} confidence.")
    yield html.notes(report.notes)
    for key, part in report.parts().items():
        yield html.text("h2", heading(part))
        if isinstance(part, DatasetReport):
            yield html.notes(part.notes)
        yield from map(html.table, listings(part))
        for kind, caption in _CAPTIONS.items():
            if png := plots.get(f"{kind}-{key}"):
                yield html.plot(png, f"{kind} plot", caption)
    yield html.glossary(_GLOSSARY)
