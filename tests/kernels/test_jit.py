import pytest

from iqaserve.kernels.jit import source_digest


@pytest.mark.parametrize(
    "statement",
    [
        "from iqaserve.parts.middle import step",
        "from iqaserve.parts import middle",
        "from iqaserve.parts import (\n    middle,\n)",
        "from iqaserve.parts import step",
    ],
)
def test_a_kernel_goes_stale_with_what_it_imports_and_with_nothing_else(tmp_path, statement):
    package = tmp_path / "iqaserve"
    (package / "parts").mkdir(parents=True)
    (package / "kernels.py").write_text(f"{statement}\n")
    (package / "parts/__init__.py").write_text("from iqaserve.parts.middle import step\n")
    (package / "parts/middle.py").write_text("from iqaserve.leaf import WIDTH\n")

    def digest_after_writing(name, text):
        (package / name).write_text(text)
        source_digest.cache_clear()
        return source_digest(package / "kernels.py", tmp_path)

    first = digest_after_writing("leaf.py", "WIDTH = 8\n")
    assert digest_after_writing("unrelated.py", "WIDTH = 4\n") == first
    assert digest_after_writing("leaf.py", "WIDTH = 16\n") != first
