import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpus():
    """The folder of public test files and rated data, which may not be shipped with the project."""
    assert "IQASERVE_CORPUS" in os.environ, "Run these as: make test-corpus CORPUS=folder"
    return Path(os.environ["IQASERVE_CORPUS"]).resolve()
