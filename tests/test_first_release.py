"""Python programs that were written against the first release keep working."""

import importlib
import inspect
import re
from pathlib import Path

import pytest

# A line for each module: its name, then its public names, with the arguments of functions.
OFFERED = (Path(__file__).parent / "data/release-1/python.txt").read_text().splitlines()


@pytest.mark.parametrize("line", OFFERED, ids=lambda line: line.split()[0])
def test_a_module_still_has_its_names_and_their_arguments(line):
    name, *offered = line.split()
    module = importlib.import_module(name)
    for entry in offered:
        member, *arguments = re.findall(r"\w+", entry)
        found = getattr(module, member)
        if arguments:
            assert list(inspect.signature(found).parameters)[: len(arguments)] == arguments


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("app.api.options", ["refuse_unknown_options"]),
        ("app.cli.running.gateway", ["listen", "address_of"]),
        ("app.cli.scoring.task", ["ServerError", "load_calibration", "name_of", "read_reference"]),
        ("app.jobs.database", ["redis_url"]),
        ("workers.compute", ["serve", "warm_tasks"]),
    ],
)
def test_a_function_that_has_moved_is_still_found_in_its_old_module(module, names):
    for name in names:
        assert getattr(importlib.import_module(module), name).__name__ == name


def test_an_old_name_is_the_new_module_itself():
    from app.engine import parallel
    from app.engine.errors import InputError
    from app.engine.metrics.catalogue import CATALOGUE

    assert parallel is importlib.import_module("iqaserve.kernels.parallel")
    assert InputError is importlib.import_module("iqaserve.errors").InputError
    assert CATALOGUE is importlib.import_module("iqaserve.metrics.catalogue").CATALOGUE


def test_an_old_import_changes_nothing_in_the_new_package():
    importlib.import_module("app.engine.metrics.mad.local_error")
    assert inspect.isfunction(importlib.import_module("iqaserve.metrics.mad").local_error)


def test_a_name_that_never_existed_is_not_found():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("app.engine.nothing")
