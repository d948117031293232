from cohortlab import cli


def test_init_copies_the_compendium_and_never_overwrites(tmp_path, root, capsys, monkeypatch):
    folder = tmp_path / "私の copy"
    mine = folder / "notebooks" / "01_competing_risk_glg.ipynb"
    mine.parent.mkdir(parents=True)
    mine.write_text('{"cells": []}')
    assert cli.main(["init", str(folder)]) == 0
    assert "Left 1 files" in capsys.readouterr().out
    assert mine.read_text() == '{"cells": []}'
    for name in ("notebooks", "data/published", "data/standins"):
        assert {p.name for p in (folder / name).glob("[!._]*")} == {
            p.name for p in (root / name).glob("[!._]*")
        }
    assert not (folder / "data" / "downloads").exists()

    monkeypatch.chdir(folder / "notebooks")
    assert cli.main(["list", "1"]) == 0
    assert "edition" not in capsys.readouterr().out  # It is the user's notebook that is found.
