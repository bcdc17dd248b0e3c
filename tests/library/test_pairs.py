"""Many pairs at once give what they give one by one, here and through both clients."""

import asyncio
import csv
import io
import threading
import time
import tracemalloc

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

import iqaserve
from iqaserve.api import lanes
from tests.images.files import RGB
from tests.library.tensors import Tensor, channels_first
from tests.pictures import noisy, saved, static
from tests.service.harness import free_port

REFERENCES = np.stack([RGB, RGB, RGB[::-1], RGB[:, ::-1], RGB])
DISTORTED = np.stack([noisy(image, 2 + 3 * n) for n, image in enumerate(REFERENCES)])
METRICS = ["psnr", "ssim"]


def one_by_one(references, distorted):
    pairs = zip(references, distorted, strict=True)
    return [iqaserve.score(*pair, METRICS).metrics for pair in pairs]


def together(references, distorted, **options):
    return [
        each.metrics for each in iqaserve.score_pairs(references, distorted, METRICS, **options)
    ]


def reusing_a_buffer(stack):
    buffer = np.empty_like(stack[0])
    for image in stack:
        buffer[:] = image
        yield buffer


FORMS = {
    "stack": lambda stack: stack,
    "list": list,
    "files": lambda stack: tuple(saved(image, "PNG") for image in stack),
    "generator": reusing_a_buffer,
    "tensor": lambda stack: Tensor(channels_first(stack) / 255, grad=True, bfloat16=True),
    "data loader": lambda stack: (Tensor(channels_first(stack[n : n + 2])) for n in (0, 2, 4)),
    "list of batches": lambda stack: [stack[:3], stack[3:]],
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_of_batch_scores_as_its_pairs_do(form):
    expected = one_by_one(REFERENCES, DISTORTED)
    assert together(form(REFERENCES), form(DISTORTED)) == expected
    assert together(REFERENCES, form(DISTORTED)) == expected


@given(st.lists(st.integers(0, 4), max_size=9), st.integers(1, 5), st.booleans())
def test_the_order_is_kept_on_any_number_of_threads(picks, threads, grey):
    pair = [stack[picks][..., 1] if grey else stack[picks] for stack in (REFERENCES, DISTORTED)]
    assert together(*pair, threads=threads) == one_by_one(*pair)


def test_one_reference_stands_in_every_pair():
    assert together(saved(RGB, "PNG"), iter(DISTORTED)) == one_by_one([RGB] * 5, DISTORTED)


@pytest.mark.parametrize(
    ("references", "distorted", "words"),
    [
        (REFERENCES[:1], list(DISTORTED), "1 references and 5 distorted"),
        (iter(REFERENCES[:2]), DISTORTED, "references ran out after 2"),
        (REFERENCES, iter(DISTORTED[:3]), "distorted images ran out after 3"),
        (None, DISTORTED, "references is a NoneType"),
        ([b"text"] * 2, DISTORTED[:2], "The other 1 cannot be scored either"),
    ],
)
def test_a_batch_that_cannot_be_scored_is_refused(references, distorted, words):
    with pytest.raises(iqaserve.InputError, match=words):
        together(references, distorted)


def test_memory_does_not_grow_with_the_number_of_images():
    image = static(256, 256)

    def peak(count):
        images = ((image + np.uint8(n) for n in range(count)) for _ in range(2))
        tracemalloc.start()
        try:
            iqaserve.score_pairs(*images, "ssim", threads=2)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(2)
    assert peak(110) - peak(10) < 20 * image.nbytes


def test_a_long_batch_moves_to_processes_and_outlives_their_death():
    def helpers():
        return [each for each in psutil.Process().children() if "helper" in str(each.cmdline())]

    def slowly():
        yield DISTORTED[0]
        time.sleep(lanes.SECONDS_ON_THREADS)
        yield from [*DISTORTED[1:], RGB[:50], *DISTORTED]
        seen.extend(helpers())
        for each in seen:
            each.kill()
        yield from DISTORTED

    seen, references = [], iter([*REFERENCES, RGB, *REFERENCES, *REFERENCES])
    found = iqaserve.score_pairs(references, slowly(), "gscd", maps="main", threads=2)
    assert 1 <= len(seen) <= 2 and not helpers()
    assert found.pop(5).error.code == "size_mismatch"
    assert (
        found
        == [iqaserve.score(*pair, "gscd") for pair in zip(REFERENCES, DISTORTED, strict=True)] * 3
    )


def test_images_are_drawn_on_the_callers_thread_and_its_errors_pass_through():
    def images():
        for image in DISTORTED[:4]:
            assert threading.current_thread() is caller
            yield image
        raise LookupError

    caller = threading.current_thread()
    with pytest.raises(LookupError):
        together(REFERENCES, images())


def test_maps_and_a_progress_bar_are_there_on_request(capsys):
    assert not iqaserve.score_pairs(REFERENCES, DISTORTED, "gscd")[0].maps
    assert capsys.readouterr() == ("", "")
    results = iqaserve.score_pairs(REFERENCES, DISTORTED, "gscd", maps="main", progress=True)
    assert results[4].maps == iqaserve.score(RGB, DISTORTED[4], "gscd").maps
    out, err = capsys.readouterr()
    assert not out and "5/5" in err


@pytest.fixture(params=["local", "client", "async client"])
def score_pairs(request):
    if request.param == "local":
        return iqaserve.score_pairs
    return through(request.getfixturevalue("service").url, request.param)


def through(url, kind):
    def blocking(*arguments, **options):
        with iqaserve.Client(url) as client:
            return client.score_pairs(*arguments, **options)

    async def awaited(*arguments, **options):
        async with iqaserve.AsyncClient(url) as client:
            return await client.score_pairs(*arguments, **options)

    return blocking if kind == "client" else lambda *a, **o: asyncio.run(awaited(*a, **o))


def test_a_bad_pair_has_its_own_error_and_rows_are_flat(score_pairs):
    jpeg, png = saved(RGB, "JPEG", quality=90), saved(RGB, "PNG")
    damaged = png[:100] + bytes(50) + png[150:]
    references = [RGB, b"text", "missing.png", damaged, RGB, RGB, *REFERENCES, *REFERENCES]
    distorted = [jpeg, RGB, RGB, RGB, RGB[:50], RGB * np.nan, *DISTORTED, *DISTORTED]
    options = {"threshold": "psnr:30", "calibration": "live"}
    rows = score_pairs(iter(references), distorted, METRICS, **options).rows()

    expected = iqaserve.score(RGB, jpeg, METRICS, **options).metrics
    assert rows[0] == {
        **{"reference": "image", "distorted": "image"},
        **{name: expected[name].score for name in METRICS},
        **{f"{name}_dmos": expected[name].dmos for name in METRICS},
        **{"passed": True, "bytes": len(jpeg), "notes": None, "error": None},
    }
    assert [row["error"].split()[:2] for row in rows[1:6]] == [
        ["not_an_image:", "reference"],
        ["unreadable_file:", "reference"],
        ["corrupt_image:", "reference"],
        ["size_mismatch:", "distorted"],
        ["ambiguous_array:", "distorted"],
    ]
    assert {(row["psnr"], row["passed"], row["bytes"]) for row in rows[1:6]} == {
        (None, False, None)
    }
    scores = [each["psnr"].score for each in one_by_one(REFERENCES, DISTORTED)]
    assert [(row["psnr"], row["bytes"]) for row in rows[6:]] == [(s, None) for s in scores * 2]
    csv.DictWriter(io.StringIO(), list(rows[1])).writerows(rows)


@pytest.mark.parametrize("kind", ["client", "async client"])
def test_a_service_that_is_not_there_stops_the_batch(kind):
    with pytest.raises(iqaserve.ServerError, match="Cannot reach"):
        through(f"127.0.0.1:{free_port()}", kind)(RGB, iter(lambda: RGB[::-1].tobytes(), None))
