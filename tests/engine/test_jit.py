from app.engine.jit import source_digest


def test_a_kernel_goes_stale_with_what_it_imports_and_with_nothing_else(tmp_path):
    package = tmp_path / "app"
    package.mkdir()
    (package / "kernels.py").write_text("from app.middle import step\n")
    (package / "middle.py").write_text("from app.leaf import WIDTH\n")

    def digest_after_writing(name, text):
        (package / name).write_text(text)
        source_digest.cache_clear()
        return source_digest(package / "kernels.py", tmp_path)

    first = digest_after_writing("leaf.py", "WIDTH = 8\n")
    assert digest_after_writing("unrelated.py", "WIDTH = 4\n") == first
    assert digest_after_writing("leaf.py", "WIDTH = 16\n") != first
