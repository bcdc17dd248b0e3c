"""The parts of a report: one HTML file that loads nothing and runs nothing.

Every function escapes the text that it is given. Only `page` and `folded` take HTML.
"""

from base64 import b64encode
from collections.abc import Iterable, Mapping
from html import escape

from iqaserve.evaluation.summary import Listing
from iqaserve.scoring.text import printable

CONTENT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
:root { color-scheme: light dark; --text: #1b1f24; --page: #fff; --muted: #4a545e;
  --line: #dde1e6; --bad: #b42323 }
@media screen and (prefers-color-scheme: dark) {
  :root { --text: #e8eaef; --page: #1c1c1c; --muted: #a0a7b6; --line: #383c44; --bad: #ff9292 }
  .plot img { filter: invert(0.89) hue-rotate(180deg) }
}
body { font: 15px/1.5 system-ui, sans-serif; color: var(--text); background: var(--page);
  max-width: 70rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h2 { margin-top: 2.5rem; border-bottom: 1px solid var(--line) }
.scroll { overflow-x: auto; margin: 1.5rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
caption { text-align: left; font-weight: 600; white-space: nowrap }
th, td { padding: .25rem .8rem; text-align: right; border-bottom: 1px solid var(--line) }
td { white-space: nowrap }
tr > :first-child { text-align: left; padding-left: 0 }
figure { margin: 1.5rem 0 } img { max-width: 100% } summary { cursor: pointer }
figcaption, dd, li { color: var(--muted) } dt { font-weight: 600 }
"""


def page(title: str, parts: Iterable[str], style: str = "") -> str:
    lines = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{CONTENT_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"{text('title', title)}<style>{_STYLE}{style}</style></head><body><main>",
        text("h1", title),
        *parts,
        "</main></body></html>\n",
    ]
    return "\n".join(lines)


def text(tag: str, content: str, kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f"<{tag}{attribute}>{escape(printable(content))}</{tag}>"


def notes(sentences: list[str]) -> str:
    return f"<ul>{''.join(text('li', each) for each in sentences)}</ul>" if sentences else ""


def table(listing: Listing) -> str:
    def row(tag: str, cells: list[str]) -> str:
        return f"<tr>{''.join(text(tag, cell) for cell in cells)}</tr>"

    body = "\n".join(row("td", cells) for cells in listing.rows)
    return (
        f'<div class="scroll"><table>{text("caption", listing.title)}\n'
        f"<thead>{row('th', listing.header)}</thead><tbody>\n{body}</tbody></table></div>"
    )


def figure(data: bytes, media_type: str, description: str, caption: str, kind: str) -> str:
    source = f"data:{media_type};base64,{b64encode(data).decode()}"
    image = f'<img alt="{escape(printable(description))}" src="{source}">'
    return f'<figure class="{kind}">{image}{text("figcaption", caption)}</figure>'


def plot(png: bytes, description: str, caption: str) -> str:
    return figure(png, "image/png", description, caption, "plot")


def folded(title: str, content: str) -> str:
    return f"<details>{text('summary', title)}{content}</details>"


def glossary(terms: Mapping[str, str]) -> str:
    entries = "\n".join(text("dt", term) + text("dd", meaning) for term, meaning in terms.items())
    return f"<h2>What the measures mean</h2><dl>{entries}</dl>"
