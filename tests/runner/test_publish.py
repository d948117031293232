"""A failure at any moment of the switch leaves the old outputs or the new, never a mixture."""

import json
from pathlib import Path

import pytest

from cohortlab.lesson import layout
from cohortlab.runner import publish


def fill(run, text, names):
    files = ["figures/r/01_a/fig.png", *(f"reports/r/01_a/{name}.csv" for name in names)]
    for file in files:
        layout.write(run.out / file, text.encode())
    record = {"inputs": {}, "outputs": dict.fromkeys(files), "exhibits": [], "title": text}
    layout.write(run.reports / "01_a" / "provenance.json", json.dumps(record).encode())
    return run


def content(run):
    return {p.relative_to(run.out): p.read_bytes() for p in run.out.rglob("*") if p.is_file()}


@pytest.fixture
def runs(tmp_path):
    new, old = (layout.Run(tmp_path / name, "r") for name in ("staging", "out"))
    return fill(new, "new", ["kept", "added"]), fill(old, "old", ["kept", "dropped"])


@pytest.mark.parametrize("dies", [False, True])
def test_a_failure_at_each_write_is_undone(runs, monkeypatch, dies):
    staging, run = runs
    before = content(run)
    for moment in range(100):
        writes = iter(range(100))

        def failing(path, data, writes=writes, moment=moment):
            if next(writes) == moment:
                raise OSError("No space left")
            layout.write(path, data)

        with monkeypatch.context() as patch:
            patch.setattr(publish, "write", failing)
            if dies:
                patch.setattr(publish, "recover", lambda *_: None)
            try:
                publish.publish(staging, run, "01_a")
                break
            except OSError:
                pass
        if dies:
            publish.recover(run, "01_a")
        assert content(run) == before
    publish.recover(run, "01_a")
    assert moment > 8 and content(run) == content(staging)


def test_a_file_that_is_held_open_is_named_and_nothing_is_lost(runs, monkeypatch):
    staging, run = runs
    before, held, replace = content(run), run.reports / "01_a" / "kept.csv", Path.replace

    def as_on_windows(path, target):
        if target == held:
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(layout.HeldOpenError, match=r"kept\.csv is open in another program"):
        publish.publish(staging, run, "01_a")
    assert content(run) == before
