import tempfile
from pathlib import Path

import pytest

from tests.deploy.image import Image


@pytest.fixture(scope="session")
def image():
    # Not under pytest's folder, which the image's user may not enter.
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        built = Image(Path(name))
        built.build()
        yield built
