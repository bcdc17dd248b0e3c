"""Running other programs to their end."""

import subprocess
import sys
from pathlib import Path

from tests.service.harness import ROOT

# Where requirements/checks.txt puts its commands.
BIN = Path(sys.executable).parent


def run(*command, cwd=ROOT, **options):
    """All that a command prints. It must succeed."""
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=1800,
        **options,
    )
    assert done.returncode == 0, f"{command} failed:\n{done.stdout}"
    return done.stdout
