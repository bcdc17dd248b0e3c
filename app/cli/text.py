"""Text on its way from the command line, and to the terminal."""

from iqaserve.api.inputs import items as items
from iqaserve.scoring.text import printable as printable
