"""The service: its gateway, its jobs, its page and the `iqaserve` command."""

import sys

from app.aliases import Aliases
from iqaserve import __version__ as __version__

sys.meta_path.insert(0, Aliases())
