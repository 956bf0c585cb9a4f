import os
from pathlib import Path

import pytest
from hypothesis import settings
from server import Server

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")

LONGEST_FIRST = ["test_reruns", "test_failures", "test_real_data", "test_demo", "test_survey", "test_cohorts"]
LONGEST_FIRST += ["test_command", "test_walkthrough", "test_split_first"]


def pytest_collection_modifyitems(items):
    """So that no worker is left with a long file when the others are done."""
    places = {name: place for place, name in enumerate(LONGEST_FIRST)}
    items.sort(key=lambda item: places.get(item.path.stem, len(places)))


@pytest.fixture(scope="session")
def mirror():
    if not os.getenv("HEATSPHERE_MIRROR"):
        pytest.skip("needs the real data: set HEATSPHERE_MIRROR")
    return Path(os.environ["HEATSPHERE_MIRROR"]).resolve()


@pytest.fixture
def server():
    with Server() as running:
        yield running


@pytest.fixture
def other_server():
    with Server() as running:
        yield running


@pytest.fixture
def small_forests(monkeypatch):
    """For tests that run every method, and would spend most of their time growing trees."""
    monkeypatch.setattr("heatsphere.models.methods.forest.TREES", 10)
