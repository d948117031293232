"""The site and JupyterLab, in a real Chromium."""

import functools
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import unquote, urlsplit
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
    assert len(pages) > 18
    page = browser.new_page(viewport={"width": 390, "height": 800}, offline=True)
    trouble, texts = [], functools.cache(lambda path: path.read_text("utf-8"))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or trouble.append(r.url))
    page.on("pageerror", lambda error: trouble.append(error))
    for path in pages:
        page.goto(path.as_uri())
        images = page.evaluate("[...document.images].map(i => i.naturalWidth > 0 && i.alt != '')")
        assert all(images) and (images or not path.stem[0].isdigit()), path
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, path
        for link in map(urlsplit, page.evaluate("[...document.links].map(a => a.href)")):
            if link.scheme == "file":
                target = Path(url2pathname(link.path))
                assert target.is_file(), (path, link)
                wanted = f'id="{unquote(link.fragment)}"'
                assert not link.fragment or wanted in texts(target), (path, link)
        assert page.locator("math").count() or not path.stem[0].isdigit(), path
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


def test_the_scorecard_can_hide_what_is_not_informative(browser, bundled_run):
    card = pd.read_csv(bundled_run / "scorecard.csv")
    page = browser.new_page(offline=True)
    page.goto((bundled_run / "scorecard.html").as_uri())
    page.check("#informative")
    assert page.locator("#scores tbody tr:visible").count() == sum(card["informative"] == "yes")


def test_the_front_page_and_each_papers_give_the_findings(browser, public_run):
    page = browser.new_page(offline=True)
    for row in pd.read_csv(public_run / "findings.csv").itertuples():
        for name in ("index", row.paper):
            page.goto((public_run / f"{name}.html").as_uri())
            shown = page.locator(".findings li", has_text=row.finding).inner_text()
            assert row.verdict in shown and row.evidence in shown


def test_search_finds_a_section_of_a_lesson_and_a_term_of_the_glossary(browser, bundled_run):
    page = browser.new_page(offline=True)
    for words, file in [("freeze hazards", "02_restricted"), ("多相生命表", "glossary")]:
        page.goto((bundled_run / "index.html").as_uri())
        page.locator("#search").press_sequentially(words)
        page.locator(f"#found a[href^='{file}']").first.click()
        page.wait_for_url(f"**/{file}*")
    page.locator("#search").press_sequentially("<img src=x> qqzz")
    expect(page.locator("#found")).to_have_text("Nothing found.")


@pytest.mark.parametrize("paper", "123456")
def test_a_slider_moves_its_curves_with_no_kernel(browser, bundled_run, paper):
    page = browser.new_page(offline=True)
    page.goto(next(bundled_run.glob(f"0{paper}*.html")).as_uri())
    explorer, pictures = page.locator(".explorer").first, set()
    for key in ("Home", "End"):
        explorer.locator("input").first.press(key)
        pictures.add(explorer.locator(".panels").inner_html())
    assert len(pictures) == 2 and all("curve" in p and "NaN" not in p for p in pictures)


def test_a_lesson_reads_like_a_book(browser, bundled_run):
    page = browser.new_page(offline=True, permissions=["clipboard-read", "clipboard-write"])
    page.goto(next(bundled_run.glob("01*.html")).as_uri())
    page.get_by_role("link", name="Figure 6", exact=True).first.click()
    expect(page.locator("[id^=figure-fig06]")).to_be_in_viewport()
    expect(page.locator("#contents a").first).to_be_in_viewport()
    page.locator("a[href^='#equation-']").first.click()
    expect(page.locator(".equation:target")).to_be_in_viewport()

    code = page.locator("details.code[open]").first
    code.get_by_role("button").click()
    assert page.evaluate("navigator.clipboard.readText()") == code.locator("pre").text_content()
    page.click("#fold")
    assert page.locator("details.code[open]").count() == 0
    background = "getComputedStyle(document.body).backgroundColor"
    light = page.evaluate(background)
    page.click("#theme")
    assert page.evaluate(background) != light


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
    page.goto(f"{lab['url']}?token={lab['token']}")
    page.get_by_role("heading", name="Start here").wait_for()
    page.goto(f"{lab['url']}lab/workspaces/other/tree/notebooks/{name}.ipynb?token={lab['token']}")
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
    picture, handle = page.locator("img.widget-image").first, page.locator(".noUi-handle").first
    handle.scroll_into_view_if_needed()
    pixels = "async image => [...await (await fetch(image.src)).bytes()].join()"
    address, before = picture.get_attribute("src"), picture.evaluate(pixels)
    handle.press("Home")
    expect(picture).not_to_have_attribute("src", address, timeout=60_000)
    assert picture.evaluate(pixels) != before
    assert [path.name for path in (tmp_path / "copy" / "reports").iterdir()] == ["interactive"]
