import os
import shutil

import numpy as np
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


@pytest.fixture
def colon():
    """With the columns that reference/ties.R adds."""
    frame = survpkg.read_table(ROOT / "tests/reference/colon.csv")
    years = np.ceil(frame.time / 365.25)
    return frame.assign(
        years=years, w=0.5 + frame.id % 7 / 3, centre=frame.id % 40, entry=np.minimum(frame.id % 3, years - 1)
    )


@pytest.fixture
def rotterdam():
    return survpkg.read_table(ROOT / "tests/reference/rotterdam.csv")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    executable = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    assert executable, "Install Chromium, or set CHROMIUM to its path."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)
