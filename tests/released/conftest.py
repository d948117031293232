"""The release that users' programs and files were made with, taken from git's history."""

import io
import os
import subprocess
import sys
import tarfile

import pytest

RELEASE = "0b8635d"


@pytest.fixture(scope="session")
def release(root, needs, tmp_path_factory):
    """A folder with the release's sources."""
    parts = ["lib", "notebooks", "data", "docs", "examples"]
    done = subprocess.run(["git", "archive", RELEASE, *parts], cwd=root, capture_output=True)
    needs(done.returncode == 0, f"a clone whose history has commit {RELEASE}")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="session")
def cohortlab(release):
    """Run the command in a folder, with today's library or the release's; return what it prints."""

    def call(folder, *arguments, released=False):
        env = os.environ | ({"PYTHONPATH": str(release / "lib")} if released else {})
        command = [sys.executable, "-m", "cohortlab", *map(str, arguments)]
        done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return call


@pytest.fixture
def old_copy(cohortlab, release, tmp_path):
    """What the release's `cohortlab init` made."""
    copy = tmp_path / "copy"
    cohortlab(tmp_path, "init", copy, released=True)
    for name in ("notebooks/02_restricted_denominator_tfr.ipynb", "docs/api.md"):
        assert (copy / name).read_bytes() == (release / name).read_bytes()
    return copy
