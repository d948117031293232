import os
import shutil
import subprocess
import sys

import pytest


@pytest.fixture(scope="session")
def build(root, tmp_path_factory):
    """Run the real command into a new folder, and return that."""

    def build(*arguments, cwd=root, out=None, **env):
        out = out or tmp_path_factory.mktemp("out")
        command = [sys.executable, "-m", "cohortlab", "run", *arguments, "--out", out]
        env = os.environ | {"COHORTLAB_DOWNLOADS": str(out / "nothing")} | env
        done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return out

    return build


@pytest.fixture(scope="session")
def bundled_run(build, shared):
    return build(out=shared / "editions") / "reports" / "bundled"


@pytest.fixture(scope="session")
def public_run(build, shared, downloads):
    out = build("--edition", "public", out=shared / "editions", COHORTLAB_DOWNLOADS=str(downloads))
    return out / "reports" / "public"


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("COHORTLAB_BROWSER"), "chromium", "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, filter(None, names))), None)
    if path is None:
        stop = pytest.fail if os.environ.get("COHORTLAB_REQUIRE_BROWSER") else pytest.skip
        stop("needs Chromium; install it, or set COHORTLAB_BROWSER to its path")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=["--disable-quic"])
        yield chromium
        chromium.close()
