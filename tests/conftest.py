import gc
import os
import signal
from pathlib import Path

import advice
import pytest
from hypothesis import settings
from server import Server
from support import put

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")

advice.install()

signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores Ctrl-C, which tests send

# Of the first three, only the demo compiles into the checkout's cache. Others would wait for it, or copy it empty.
LONGEST_FIRST = ["test_demo", "test_command", "test_verify", "test_upgrade", "test_real_data", "test_failures"]
LONGEST_FIRST += ["test_reruns", "test_survey", "test_cohorts", "test_walkthrough", "test_split_first", "test_terminal"]


def pytest_collection_modifyitems(items):
    """So that no worker is left with a long file when the others are done."""
    places = {name: place for place, name in enumerate(LONGEST_FIRST)}
    items.sort(key=lambda item: places.get(item.path.stem, len(places)))


def pytest_collection_finish():
    gc.freeze()  # the imports live to the end, so the collector need not walk them


@pytest.fixture(autouse=True)
def advice_works():
    yield
    if faults := advice.FOLLOWER.take_faults():
        pytest.fail("\n\n".join(faults), pytrace=False)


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
def labels(tmp_path):
    """For the samples of data/format_examples.py."""
    return put(tmp_path / "labels.csv", "sample,state\ns4,2\ns3,1\ns1,1\ns2,2\n")


@pytest.fixture
def small_forests(monkeypatch):
    """For tests that run every method, and would spend most of their time growing trees."""
    monkeypatch.setattr("heatsphere.models.methods.forest.TREES", 10)
