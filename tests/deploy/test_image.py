"""The image's kernels are compiled when it is built, for any processor."""

from collections import defaultdict
from pathlib import Path

import pytest

from tests.deploy.calls import connect, metrics_of, submit

pytestmark = pytest.mark.deploy

# The C library then reports a processor without AVX2.
OLD_PROCESSOR = {"GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2"}


def processor_name(image, **env):
    return image.run("entrypoint.sh", "printenv", "NUMBA_CPU_NAME", **env).strip()


def test_the_entry_point_uses_avx2_only_where_there_is_some(image):
    has_avx2 = " avx2 " in Path("/proc/cpuinfo").read_text()
    assert processor_name(image) == ("x86-64-v3" if has_avx2 else "generic")
    assert processor_name(image, **OLD_PROCESSOR) == "generic"


def test_no_kernel_is_tied_to_the_processor_that_built_it(image):
    processors = defaultdict(set)
    for file in image.kernels():
        if file.suffix == ".nbc":
            kernel, processor, *_ = file.name.rsplit(".", 3)
            processors[kernel].add(processor)
    assert processors
    assert all(found == {"generic", processor_name(image)} for found in processors.values())


def test_old_and_new_processors_compile_nothing_and_agree(image):
    built, scores = image.kernels(), []
    for name, processor in {"new": {}, "old": OLD_PROCESSOR}.items():
        env = {"IQA_WORKERS": "1", "IQA_DATA_DIR": f"{image.env['IQA_DATA_DIR']}/{name}"}
        with image.start(name, env=env | processor) as container, connect(container) as client:
            container.await_health()
            metrics = metrics_of(submit(client, metrics="all", maps="all", wait=120))
        scores.append({name: result["score"] for name, result in metrics.items()})
    assert image.kernels() == built
    assert scores[0] == pytest.approx(scores[1], rel=1e-4)
