"""The site and JupyterLab, in a real Chromium."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pandas as pd
import pytest
from playwright.sync_api import expect

from cohortlab.runner import workspace

#: All that a reader sees, outside code, once every fold is open.
VISIBLE = """() => {
    document.querySelectorAll("details.code, pre, code").forEach(node => node.remove());
    document.querySelectorAll("script").forEach(node => node.remove());
    return document.body.textContent;
}"""


@pytest.mark.parametrize("edition", ["bundled_run", "public_run"])
def test_every_page_works_from_disk_on_a_phone(browser, request, edition):
    pages = sorted(request.getfixturevalue(edition).glob("*.html"))
    assert len(pages) == 9
    page = browser.new_page(viewport={"width": 390, "height": 800}, offline=True)
    trouble = []
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or trouble.append(r.url))
    page.on("pageerror", lambda error: trouble.append(error))
    for path in pages:
        page.goto(path.as_uri())
        images = page.evaluate("[...document.images].map(i => i.naturalWidth > 0 && i.alt != '')")
        assert all(images) and (images or path.stem in ("errata", "scorecard")), path
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, path
        for link in map(urlsplit, page.evaluate("[...document.links].map(a => a.href)")):
            if link.scheme == "file":
                target = Path(url2pathname(link.path))
                assert target.is_file(), (path, link)
                assert not link.fragment or f'id="{link.fragment}"' in target.read_text("utf-8")
        assert page.locator("math").count() or path.stem in ("index", "scorecard"), path
        text = page.evaluate(VISIBLE)
        raw = [line for line in text.splitlines() if "$" in line or "\\" in line]
        assert raw == [], path
    assert trouble == []


def test_the_scorecard_filters_by_paper_and_verdict(browser, bundled_run):
    card = pd.read_csv(bundled_run / "scorecard.csv")
    (paper, verdict), count = next(card.value_counts(["paper", "verdict"]).items())
    page = browser.new_page(offline=True)
    page.goto((bundled_run / "scorecard.html").as_uri())
    page.select_option("#paper", paper)
    page.select_option("#verdict", verdict)
    assert page.locator("#scores tbody tr:visible").count() == count < len(card)


@pytest.fixture
def lab(tmp_path):
    """`cohortlab lab` on a copy of the compendium; what its server says of itself."""
    workspace.copy_to(tmp_path / "copy")
    folders = ("JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR")
    env = os.environ | dict.fromkeys(folders, str(tmp_path))
    offline = ["--LabApp.extension_manager=readonly", "--LabApp.news_url=None"]
    offline += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    command = [sys.executable, "-m", "cohortlab", "lab", "--no-browser", "--allow-root", *offline]
    log = tmp_path / "lab.log"
    with log.open("w") as errors:
        server = subprocess.Popen(command, cwd=tmp_path / "copy", env=env, stderr=errors)
    try:
        for _ in range(600):
            if "is running at" in log.read_text() or server.poll() is not None:
                break
            time.sleep(0.2)
        assert "is running at" in log.read_text()
        yield json.loads(next(tmp_path.glob("jpserver-*.json")).read_bytes())
    finally:
        server.terminate()
        server.wait(60)


def test_in_jupyterlab_run_all_works_and_a_slider_redraws_the_figure(browser, lab, tmp_path):
    assert lab["hostname"] == "127.0.0.1" and len(lab["token"]) >= 32
    # Tall, since JupyterLab draws only the cells in view.
    page = browser.new_page(viewport={"width": 1000, "height": 12000})
    page.set_default_timeout(120_000)
    assert page.request.get(f"{lab['url']}api/contents").status == 403
    name = "02_restricted_denominator_tfr"
    page.goto(f"{lab['url']}lab/tree/notebooks/{name}.ipynb?token={lab['token']}")
    page.get_by_text("| Idle").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()

    card = tmp_path / "copy" / "reports" / "interactive" / name / "scorecard.csv"
    for _ in range(1200):
        if card.exists():
            break
        page.wait_for_timeout(200)
    assert card.exists()
    page.locator(".jp-WindowedPanel-outer").evaluate("panel => panel.scrollTop = 6000")
    picture, handle = page.locator("img.widget-image"), page.locator(".noUi-handle")
    handle.scroll_into_view_if_needed()
    pixels = "async image => [...await (await fetch(image.src)).bytes()].join()"
    address, before = picture.get_attribute("src"), picture.evaluate(pixels)
    handle.press("Home")
    expect(picture).not_to_have_attribute("src", address, timeout=60_000)
    assert picture.evaluate(pixels) != before
    assert [path.name for path in (tmp_path / "copy" / "reports").iterdir()] == ["interactive"]
