"""The examples of docs/python.md, run in order as one program."""

import re

from tests.service.harness import ROOT


def test_the_examples_run(tmp_path, monkeypatch, service):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    page = (ROOT / "docs/python.md").read_text().replace("http://127.0.0.1:8000", service.url)
    names = {"__name__": "__main__"}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)
    assert (tmp_path / "damage.png").read_bytes().startswith(b"\x89PNG")
    assert f"```text\n{names['result']}\n```" in page
