"""The Dockerfile's steps, carried out in a folder, and its containers as processes on loopback."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from string import Template

from tests.deploy.tools import run
from tests.service.harness import ROOT, WARM_UP_SECONDS, Command, eventually, free_port

IS_ROOT = os.geteuid() == 0
# Root's own Python may lie where the image's user cannot reach it.
BASE_PYTHON = "/usr/bin/python3" if IS_ROOT else os.path.realpath(sys.executable)
_NOT_INHERITED = ("IQA", "NUMBA_", "PYTHON", "XDG_", "MPL")


def instructions():
    text = (ROOT / "docker/Dockerfile").read_text().replace("\\\n", " ")
    return [line.split(" ", 1) for line in text.splitlines() if line and line[0] != "#"]


def copy_context(target):
    """What .dockerignore, which is a list of exceptions to `*`, lets through."""
    for line in (ROOT / ".dockerignore").read_text().splitlines():
        if line.startswith("!"):
            source, copy = ROOT / line[1:], target / line[1:]
            copy.parent.mkdir(parents=True, exist_ok=True)
            if source.is_dir():
                shutil.copytree(source, copy, ignore=shutil.ignore_patterns("__pycache__"))
            else:
                shutil.copy(source, copy)


class Image:
    """`folder` stands for /opt/iqaserve. Only root can become the image's user."""

    def __init__(self, folder):
        self.folder = folder
        self.env = {k: v for k, v in os.environ.items() if not k.startswith(_NOT_INHERITED)}
        self.env["PATH"] = f"{folder}/base:/usr/bin:/bin"
        self.workdir = folder
        self.user = {}
        self.declared = {}

    def build(self):
        (self.folder / "base").mkdir()
        (self.folder / "base/python").symlink_to(BASE_PYTHON)
        copy_context(self.folder / "context")
        for name, text in instructions():
            self._carry_out(name, text.replace("/opt/iqaserve", str(self.folder)))

    def _carry_out(self, name, text):
        match name:
            case "ENV":
                words = shlex.split(Template(text).substitute(self.env))
                self.env |= dict(word.split("=", 1) for word in words)
            case "WORKDIR":
                self.workdir = Path(text)
                self.workdir.mkdir(exist_ok=True)
            case "COPY":
                source, target = text.split()
                (self.workdir / target).mkdir(exist_ok=True)
                run("cp", "-R", f"{self.folder}/context/{source}", self.workdir / target)
            case "RUN" if text.startswith("useradd"):
                pass
            case "RUN":
                self.run("sh", "-c", text if IS_ROOT else text.replace("-o 10001 -g 10001", ""))
            case "USER" if IS_ROOT:
                user, group = map(int, text.split(":"))
                self.user = {"user": user, "group": group, "extra_groups": []}
            case "HEALTHCHECK" | "ENTRYPOINT" | "CMD":
                self.declared[name] = json.loads(text[text.index("[") :])
            case _:
                assert name in ("FROM", "EXPOSE", "USER"), f"{name} is not imitated."

    def run(self, *command, **env):
        return run(*command, cwd=self.workdir, env=self.env | env, **self.user)

    def kernels(self):
        """Each file of the compiled cache, with the time that it was written."""
        files = Path(self.env["NUMBA_CACHE_DIR"]).rglob("*.nb[ci]")
        return {file: file.stat().st_mtime_ns for file in files}

    def start(self, name, command=None, env=None, health_check=None):
        """As `docker run`, but on a free port of loopback and with a heartbeat file of its own."""
        port = free_port()
        own = {
            "IQA_HOST": "127.0.0.1",
            "IQA_PORT": str(port),
            "IQA_HEARTBEAT_FILE": f"{self.workdir}/heartbeat-{port}",
        }
        assert {"IQA_HOST", "IQA_HEARTBEAT_FILE"} <= set(self.env)
        return Container(
            self.folder / f"{name}-{port}.log",
            self.declared["ENTRYPOINT"] + (command or self.declared["CMD"]),
            health_check or self.declared["HEALTHCHECK"],
            port,
            {"cwd": self.workdir, "env": self.env | (env or {}) | own, **self.user},
        )


class Container(Command):
    def __init__(self, log, command, health_check, port, options):
        self.log_path = log
        self.port = port
        self.url = f"http://127.0.0.1:{port}"
        self._command, self._health_check, self._options = command, health_check, options
        self.start()

    def start(self):
        with self.log_path.open("ab") as output:
            self.process = subprocess.Popen(
                self._command, stdout=output, stderr=subprocess.STDOUT, **self._options
            )

    def is_healthy(self):
        assert self.process.poll() is None, self.log
        check = subprocess.run(self._health_check, capture_output=True, **self._options)
        assert b"Traceback" not in check.stderr
        return check.returncode == 0

    def await_health(self):
        eventually(self.is_healthy, WARM_UP_SECONDS, 0.5)
