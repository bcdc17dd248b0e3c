"""Rewrites the tables of docs/metrics.md from the catalogue and from measurements.

python -m benchmarks.metrics_table LIVE_SCORES_OR_MANIFEST

The file lists rated pairs in the columns `reference`, `distorted` and `dmos`. A metric that has a
column there is read from it; any other is scored here.
"""

import re
import sys
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path

from scipy.stats import spearmanr

from benchmarks.metrics import new_pair, steady_times
from benchmarks.timing import photograph_pair, unit_f
from iqaserve.images.decode import decode
from iqaserve.metrics.catalogue import CATALOGUE, DEFAULT_METRICS, select
from iqaserve.metrics.picture import Picture
from iqaserve.metrics.spec import Metric
from iqaserve.tables.reading import read_table
from tests.metrics.conformance import ROWS, checks, load

PAGE = Path(__file__).parent.parent / "docs" / "metrics.md"
METRICS = list(CATALOGUE.values())
EXAMPLES = (
    ("Nothing", "chelsea_451x300", ""),
    ("JPEG, quality 90", "astronaut_512x512", "_jpeg_90"),
    ("Faint noise, deviation 2", "chelsea_451x300", "_noise_2"),
    ("Hue turned by 25 degrees", "chelsea_451x300", "_chroma_25"),
    ("JPEG, quality 50", "coffee_600x400", "_jpeg_50"),
    ("JPEG, quality 10", "astronaut_512x512", "_jpeg_10"),
    ("Blur, deviation 2", "coffee_600x400", "_blur_2"),
    ("Strong noise, deviation 25", "camera_512x512", "_noise_25"),
    ("Blur, deviation 6", "camera_512x512", "_blur_6"),
)

Lines = Iterator[Sequence[str]]


def catalogue_table(rated: Path) -> Lines:
    yield (
        *("Metric", "Better", "Range", "Least side", "Cost in F"),
        *("Largest difference", "Checked against", "SROCC"),
    )
    differences, correlations = largest_differences(), rank_correlations(rated)
    pair, unit = photograph_pair(512, 512), unit_f(512, 512)
    for metric in METRICS:
        (seconds,) = steady_times(new_pair(metric, pair))
        yield (
            *(f"`{metric.name}`", metric.direction, span(*metric.range), str(metric.least_size)),
            f"{seconds / unit:.2g}",
            f"{differences[metric.name]:.0e}".replace("e-0", "e-"),
            metric.checked_against,
            f"{correlations[metric.name]:.4f}",
        )


def examples_table() -> Lines:
    yield ("Damage", "Image", *(f"`{name}`" for name in DEFAULT_METRICS))
    for title, name, damage in EXAMPLES:
        pair = load(f"{name}.png"), load(f"{name}{damage}.png")
        scores = (metric.measure(*pair).score for metric in select(DEFAULT_METRICS))
        yield (title, name.split("_")[0], *(f"{score:.4g}" for score in scores))


def maps_table() -> Lines:
    yield ("Map", "Metric", "Shows", "Raw: 0 to 65535", "Colour: dark to bright", "Power")
    for metric in METRICS:
        for spec in metric.maps:
            yield (
                f"`{spec.name}`" + (" (main)" if spec.main else ""),
                f"`{metric.name}`",
                spec.description,
                span(*spec.raw_range),
                span(*spec.color_range) + (", in grey" if spec.kind == "picture" else ""),
                f"{spec.color_exponent:g}",
            )


def largest_differences() -> dict[str, float]:
    """Of each score from its reference values: relative, but to no less than 0.01."""
    largest = dict.fromkeys(CATALOGUE, 0.0)
    for row in ROWS:
        pair = load(row["reference"]), load(row["distorted"])
        for metric in METRICS:
            for check in checks(metric, metric.measure(*pair), row):
                if check.column == metric.name:
                    relative = check.difference / max(abs(check.expected), 0.01)
                    largest[metric.name] = max(largest[metric.name], relative)
    return largest


def rank_correlations(rated: Path) -> dict[str, float]:
    table = read_table(rated.read_bytes(), rated.name)
    missing = [metric for metric in METRICS if table.find(metric.name) is None]
    pairs = list(zip(table.texts("reference"), table.texts("distorted"), strict=True))
    scores = score_pairs(missing, rated.parent, pairs) if missing else {}
    dmos = table.numbers("dmos")
    return {
        name: abs(spearmanr(scores.get(name) or table.numbers(name), dmos).statistic)
        for name in CATALOGUE
    }


def score_pairs(
    metrics: Sequence[Metric], folder: Path, pairs: Sequence[tuple[str, str]]
) -> dict[str, list[float | None]]:
    @lru_cache(maxsize=2)
    def picture(name: str) -> Picture:
        return Picture(decode((folder / name).read_bytes()).pixels)

    # In order of reference, so that each is analysed once.
    scores = {
        pair: [metric.measure(*map(picture, pair)).score for metric in metrics]
        for pair in sorted(pairs)
    }
    return {metric.name: [scores[pair][i] for pair in pairs] for i, metric in enumerate(metrics)}


def span(start: float | None, end: float | None) -> str:
    if start is None:
        return "any" if end is None else f"up to {end:g}"
    return f"from {start:g}" if end is None else f"{start:g} to {end:g}"


def replace_table(page: str, name: str, lines: Lines) -> str:
    header, *body = lines
    table = "".join(
        f"| {' | '.join(cells)} |\n" for cells in (header, ["---"] * len(header), *body)
    )
    marked = re.compile(rf"(<!-- generated: {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    if not marked.search(page):
        raise SystemExit(f"{PAGE} has no place marked for the table {name!r}.")
    return marked.sub(lambda match: f"{match[1]}\n{table}\n{match[2]}", page)


def main(rated: Path) -> None:
    tables = {
        "examples": examples_table(),
        "catalogue": catalogue_table(rated),
        "maps": maps_table(),
    }
    page = PAGE.read_text(encoding="utf-8")
    for name, lines in tables.items():
        page = replace_table(page, name, lines)
    PAGE.write_text(page, encoding="utf-8")
    print(f"Rewrote the tables of {PAGE}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(Path(sys.argv[1]))
