import pytest
from hypothesis import HealthCheck, settings

import survpkg
from tests.support import ROOT

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def veteran():
    return survpkg.read_table(ROOT / "resources/veteran.csv")


@pytest.fixture
def heart():
    return survpkg.read_table(ROOT / "tests/reference/heart.csv")


@pytest.fixture
def pbc():
    return survpkg.read_table(ROOT / "resources/pbc.csv")
