"""Users' projects with an `app` and `workers` of their own, beside an installed iqaserve."""

from tests.deploy.tools import run
from tests.service.harness import ROOT

# Each project's files. A name that ends with `main` or `thumbs` is a program.
LAYOUTS = {
    "no __init__": ["app/main.py", "workers/thumbs.py"],
    "deep": ["app/api/v1/main.py", "workers/tasks/images/thumbs.py"],
    "packages": ["app/__init__.py", "app/cli/main.py", "workers/__init__.py", "workers/thumbs.py"],
    "modules": ["app.py", "workers.py"],
}
# As other projects' editable installs do it, and after our own finder was added.
_LATE_FINDER = """
import sys
from importlib.machinery import PathFinder
class Finder:
    def find_spec(name, path, target=None):
        return PathFinder.find_spec(name, [{folder!r}]) if path is None else None
sys.meta_path.append(Finder)
"""


def check_theirs_win(programs, env, layout, folder):
    project, python = folder / "project", programs / "python"
    for file in LAYOUTS[layout]:
        (project / file).parent.mkdir(parents=True, exist_ok=True)
        (project / file).write_text("" if "__init__" in file else f"print({file!r})")
    for file in (file for file in LAYOUTS[layout] if "__init__" not in file):
        module = file.removesuffix(".py").replace("/", ".")
        assert run(python, "-m", module, cwd=project, env=env) == f"{file}\n"
        for setup in (f"import sys; sys.path.append({str(project)!r})", _LATE_FINDER):
            program = f"{setup.format(folder=str(project))}\nimport {module}"
            assert run(python, "-c", program, cwd=folder, env=env) == f"{file}\n"

    # A manifest is scored by further processes.
    pair = ROOT / "examples/reference.png", ROOT / "examples/distorted.jpg"
    (project / "pairs.csv").write_text("reference,distorted\n{},{}\n".format(*pair))
    manifest = ["--manifest", "pairs.csv", "--metrics", "psnr", "--json"]
    own = {"cwd": project, "env": env | {"PYTHONPATH": "."}}
    assert '"score": 29.6' in run(programs / "iqaserve", "score", *manifest, **own)


def check_ours_are_found(programs, env, folder):
    """A folder without code is no package: it may hold pictures, or an old install's caches."""
    for file in ("app/engine/__pycache__/jit.cpython-311.pyc", "workers/staff.csv"):
        (folder / file).parent.mkdir(parents=True)
        (folder / file).touch()
    program = "import app.engine.errors as errors, workers.messages; print(errors.__name__)"
    assert run(programs / "python", "-c", program, cwd=folder, env=env) == "iqaserve.errors\n"
