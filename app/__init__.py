"""The service: its gateway, its jobs, its page and the `iqaserve` command."""

import sys
from pathlib import Path

from app.aliases import Aliases
from iqaserve import __version__ as __version__

# Beside this package, in a clone and in an installed wheel.
EXAMPLES = Path(__file__).parents[1] / "examples"

sys.meta_path.insert(0, Aliases())
