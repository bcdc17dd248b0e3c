"""This environment's install leaves room for others. tests/deploy does the same for a wheel."""

import os
import shutil

import pytest

from tests.deploy.tools import BIN, run
from tests.library.projects import check_ours_are_found, check_theirs_win
from tests.service.harness import ROOT

ENV = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


@pytest.mark.parametrize("layout", ["deep", "packages"])
def test_a_users_own_app_and_workers_win_except_in_our_command(layout, tmp_path):
    check_theirs_win(BIN, ENV, layout, tmp_path)


def test_without_them_ours_are_found(tmp_path):
    check_ours_are_found(BIN, ENV, tmp_path)


def test_another_checkout_on_the_path_is_not_mixed_with_this_one(tmp_path):
    for name in ("iqaserve_finder.py", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "workers").mkdir()
    (tmp_path / "workers/__init__.py").write_text("print('the other')")
    options = {"cwd": tmp_path.parent, "env": ENV | {"PYTHONPATH": str(tmp_path)}}
    assert run(BIN / "python", "-c", "import workers", **options) == "the other\n"


def test_starting_python_loads_nothing_but_the_finder():
    program = (
        "import os, sys; known = {*sys.modules}; import iqaserve_finder as finder; "
        "finder.install(); print(*{*sys.modules} - known)"
    )
    assert run(BIN / "python", "-S", "-c", program) == "iqaserve_finder\n"
