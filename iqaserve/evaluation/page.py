"""The report as one HTML file that loads nothing and runs nothing."""

from base64 import b64encode
from collections.abc import Iterator, Mapping
from html import escape

from iqaserve.evaluation.report import DatasetReport, Report
from iqaserve.evaluation.summary import Listing, heading, listings

CONTENT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CAPTIONS = {
    "scatter": "Ratings against scores, with the fitted mapping",
    "bars": "Each measure with its 95 % confidence interval",
    "roc": "ROC curves",
    "significance": "Which metric is significantly better than which",
}
_GLOSSARY = {
    "PLCC, RMSE": "Linear correlation and error, after mapping scores to ratings.",
    "SROCC, KROCC": "Rank correlations: 1 means that the metric orders the images as people do.",
    "RMSE*": "The error beyond each rating's own 95 % confidence interval.",
    "Outliers": "Errors over two deviations of the votes: their share, and their summed excess.",
    "Kurtosis, Jarque-Bera": "3 and under 6 for normal residuals, which the F-test assumes.",
    "Different/similar AUC": "How well the metric knows whether people tell two images apart. "
    "0.5 is chance.",
    "Threshold": "Only 5 % of the pairs that people rated alike differ by a greater score.",
    "C0, better/worse AUC": "How often, and how clearly, it picks the better of two that differ.",
}
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1b1f24; background: #fff;
  max-width: 70rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccd2d9 }
.scroll { overflow-x: auto; margin: 1.5rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
caption { text-align: left; font-weight: 600; white-space: nowrap }
th, td { padding: .25rem .8rem; text-align: right; border-bottom: 1px solid #e3e7eb }
tr > :first-child { text-align: left; padding-left: 0 }
figure { margin: 1.5rem 0 } img { max-width: 100% }
figcaption, dd, li { color: #4a545e } dt { font-weight: 600 }
"""


def report_html(report: Report, plots: Mapping[str, bytes]) -> str:
    return "\n".join(_lines(report, plots)) + "\n"


def _lines(report: Report, plots: Mapping[str, bytes]) -> Iterator[str]:
    yield '<!doctype html><html lang="en"><head><meta charset="utf-8">'
    yield f'<meta http-equiv="Content-Security-Policy" content="{CONTENT_POLICY}">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield f"<title>Agreement with human ratings</title><style>{_STYLE}</style></head><body><main>"
    yield "<h1>Agreement with human ratings</h1>"
    yield f"<p>Mapping: {report.mapping}. Tests at {100 * report.confidence:g} % confidence.</p>"
    yield _notes(report.notes)
    for key, part in report.parts().items():
        yield f"<h2>{escape(heading(part))}</h2>"
        if isinstance(part, DatasetReport):
            yield _notes(part.notes)
        yield from map(_table, listings(part))
        for kind, caption in _CAPTIONS.items():
            if png := plots.get(f"{kind}-{key}"):
                source = f"data:image/png;base64,{b64encode(png).decode()}"
                yield f'<figure><img alt="{kind} plot" src="{source}">'
                yield f"<figcaption>{caption}</figcaption></figure>"
    yield "<h2>What the measures mean</h2><dl>"
    yield from (f"<dt>{term}</dt><dd>{text}</dd>" for term, text in _GLOSSARY.items())
    yield "</dl></main></body></html>"


def _notes(notes: list[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(note)}</li>' for note in notes)}</ul>" if notes else ""


def _table(listing: Listing) -> str:
    def row(tag: str, cells: list[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "\n".join(row("td", cells) for cells in listing.rows)
    return (
        f'<div class="scroll"><table><caption>{escape(listing.title)}</caption>\n'
        f"<thead>{row('th', listing.header)}</thead><tbody>\n{body}</tbody></table></div>"
    )
