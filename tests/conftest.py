import os
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

from cohortlab.datasets import catalogue

pytest_plugins = ["lessons", "tiny_compendium"]

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # More only slow matrices as small as ours.
ROOT = Path(__file__).parents[1]

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"build", "browser", "run"} & set(getattr(item, "fixturenames", ())):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def oracle():
    return ROOT / "tests" / "oracle"


@pytest.fixture(scope="session")
def needs():
    """Skip a test for want of something that a user may lack. In CI that is a failure."""

    def needs(present, what):
        if not present:
            (pytest.fail if os.environ.get("COHORTLAB_REQUIRE_DATA") else pytest.skip)(
                f"needs {what}"
            )

    return needs


@pytest.fixture(scope="session")
def real_data(needs):
    """The folder of publishers' files, which the repository may not hold."""
    folder = Path(os.environ.get("COHORTLAB_TEST_DATA") or ROOT.parent / "shared" / "data")
    needs(folder.is_dir(), "the publishers' files; set COHORTLAB_TEST_DATA to their folder")
    return folder.resolve()


@pytest.fixture(scope="session")
def shared(tmp_path_factory):
    """A folder for all the workers of one test run, so that each edition is built only once."""
    base = tmp_path_factory.getbasetemp()
    return base.parent if "PYTEST_XDIST_WORKER" in os.environ else base


@pytest.fixture(scope="session")
def downloads(real_data, shared):
    with FileLock(shared / "downloads.lock"):
        for entry in catalogue.entries().values():
            catalogue.fetch(entry, shared / "downloads", real_data)
    return shared / "downloads"


@pytest.fixture
def public(downloads, monkeypatch):
    """Make the public edition's files available to a test."""
    monkeypatch.setenv("COHORTLAB_DOWNLOADS", str(downloads))


@pytest.fixture(autouse=True)
def nothing_fetched(tmp_path, monkeypatch):
    """No test may lean on what happens to be in data/downloads."""
    monkeypatch.setenv("COHORTLAB_DOWNLOADS", str(tmp_path / "downloads"))
