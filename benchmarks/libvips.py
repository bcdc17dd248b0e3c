"""`encode` against libvips, each at its default settings: time, bytes and the worst file.

    python -m benchmarks.libvips [CID22/original]

Without a folder, it uses the mixed assets of the tests. It needs `pyvips[binary]`.
"""

import argparse
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
import pyvips

import iqaserve
from benchmarks.timing import print_table, timed
from iqaserve.encoding.encoders import FORMATS
from iqaserve.images.decode import decode
from tests.assets import mixed_assets
from tests.pictures import saved

METRICS = ("quality", "ssimulacra2", "cvvdp")


def by_libvips(source, format):
    image = pyvips.Image.new_from_buffer(source, "")
    return image.write_to_buffer(f".{FORMATS[format].extension}", keep="none")


def by_iqaserve(source, format):
    return iqaserve.encode(source, formats=format, threads=1).encodes[0].data


def measure(source):
    """Each file's row, with its CPU seconds, bytes and scores."""
    reference = iqaserve.Reference(source)
    fallback = "jpeg" if decode(source).alpha is None else "png"
    for title, format in {"AVIF": "avif", "WebP": "webp", "JPEG or PNG": fallback}.items():
        for program, write in {"libvips": by_libvips, "iqaserve": by_iqaserve}.items():
            seconds, file = timed(partial(write, source, format))
            scores = reference.score(file, METRICS, maps="none").metrics
            yield (title, program), [seconds, len(file), *(scores[name].score for name in METRICS)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="PNG files")
    folder = parser.parse_args().folder
    if folder:
        sources = [path.read_bytes() for path in sorted(folder.glob("*.png"))]
    else:
        sources = [saved(pixels) for pixels in mixed_assets().values()]
    pyvips.concurrency_set(1)
    pyvips.cache_set_max(0)
    # The first pass loads the encoders and the metrics.
    list(measure(sources[0]))
    rows = defaultdict(list)
    for source in sources:
        for row, values in measure(source):
            rows[row].append(values)

    def cells(values):
        seconds, sizes, quality, *others = np.array(values, float).T
        worst = [f"{np.nanmin(scores):.1f}" for scores in (quality, *others)]
        total = f"{seconds.sum():.1f} s", f"{sizes.sum() / 1000:,.0f} kB"
        return *total, f"{np.median(quality):.1f}", str((quality < 70).sum()), *worst

    titles = ["Format", "Program", "Time", "Bytes", "Median `quality`", "Files under 70"]
    print_table(
        [*titles, *(f"Worst `{name}`" for name in METRICS)],
        ((*row, *cells(values)) for row, values in rows.items()),
    )
    print(f"\n{len(sources)} images; libvips {'.'.join(str(pyvips.version(i)) for i in range(3))}")


if __name__ == "__main__":
    main()
