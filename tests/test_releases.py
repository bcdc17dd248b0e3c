"""Python programs that were written against an earlier release keep working."""

import importlib
import inspect
import re

import pytest

from tests.releases import RELEASES, arguments

OFFERED = {
    f"{release.name} {line.split()[0]}": line
    for release in RELEASES
    for line in (release / "python.txt").read_text().splitlines()
}


def check(line):
    name, *offered = line.split()
    module = importlib.import_module(name)
    for entry in offered:
        path, _, listed = entry.partition("(")
        owner, _, member = path.rpartition(".")
        owner = getattr(module, owner) if owner else module
        # A field is only an annotation of its class.
        fields = [inspect.get_annotations(each) for each in getattr(owner, "__mro__", ())]
        assert hasattr(owner, member) or any(member in each for each in fields), entry
        if listed:
            ordered, named = (re.findall(r"\w+", part) for part in listed.partition("*")[::2])
            now_ordered, now_named = arguments(getattr(owner, member))
            # The first release's list does not mark the arguments that need their name.
            now = now_ordered if "*" in listed else now_ordered + now_named
            assert now[: len(ordered)] == ordered, entry
            assert set(named) <= {*now_ordered, *now_named}, entry


@pytest.mark.parametrize("line", OFFERED.values(), ids=OFFERED)
def test_a_module_still_has_its_names_and_their_arguments(line):
    check(line)


@pytest.mark.parametrize(
    "entry", ["gone", "Result.gone", "score(distorted,reference)", "score(reference,*,gone)"]
)
def test_the_comparison_notices_each_kind_of_loss(entry):
    with pytest.raises(AssertionError, match=re.escape(entry)):
        check(f"iqaserve {entry}")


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
