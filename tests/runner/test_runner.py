import json
import signal
import sys
import time

import nbformat
import psutil
import pytest

from cohortlab import paths
from cohortlab.runner import provenance

WAIT = "import time\nsave('new')\npathlib.Path('../waiting').touch()\ntime.sleep(200)"


def until(condition):
    for _ in range(1200):
        if condition():
            return True
        time.sleep(0.05)
    return False


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def snapshot(folder):
    files = (p for p in folder.rglob("*") if p.is_file() and not p.name.endswith(".failed.ipynb"))
    return {path: path.read_bytes() for path in files}


def test_runs_on_our_own_interpreter_and_says_what_to_open(compendium):
    compendium.notebook("01_a", "import sys, warnings; save(sys.executable); warnings.warn('Hm.')")
    done = compendium.call("run")
    reports = compendium.root / "reports" / "bundled"
    assert (done.returncode, done.stderr) == (0, "")
    assert compendium.result("01_a").read_text() == repr(sys.executable)
    assert f"Open {reports / 'index.html'}" in done.stdout
    assert "Warning: Hm." in done.stdout
    assert "Title of 01_a" in (reports / "index.html").read_text()
    assert "<math" in (reports / "01_a.html").read_text()
    record = json.loads((reports / "01_a" / "provenance.json").read_text())
    assert record["parameters"] == {"edition": "bundled"} and "papermill" in record["versions"]
    assert all(map(is_gone, compendium.kernels()))


@pytest.mark.slow
def test_a_notebook_is_skipped_only_while_nothing_has_changed(compendium):
    data, lock = compendium.root / "data" / "any.txt", compendium.root / "requirements.lock"
    helper = compendium.root / "notebooks" / "helper.py"
    data.write_text("1")
    helper.write_text("n = 1")
    code = "import helper; save(open('../data/any.txt').read() * count * helper.n)"
    compendium.notebook("01_a", code)

    def starts_a_kernel(*arguments):
        before = len(compendium.kernels())
        assert compendium.call("run", "--name", "x", *arguments).returncode == 0
        return len(compendium.kernels()) > before

    assert starts_a_kernel()
    assert not starts_a_kernel()
    for change in [
        lambda: data.write_text("2"),
        lambda: helper.write_text("n = 1 + 0"),
        lambda: lock.write_text("numpy==99"),
        lambda: compendium.notebook("01_a", code, "pass"),
        lambda: compendium.result("01_a", "x").write_text("tampered"),
        lambda: (compendium.root / "reports/x/01_a.html").unlink(),
        lambda: (compendium.root / "reports/x/01_a/provenance.json").write_text("{"),
    ]:
        change()
        assert starts_a_kernel()
    assert starts_a_kernel("--force")
    assert starts_a_kernel("-p", "count", "3")
    assert not starts_a_kernel("-p", "count", "3")
    assert compendium.result("01_a", "x").read_text() == "'222'"


def test_any_library_file_is_part_of_the_recipe(tmp_path, monkeypatch):
    monkeypatch.setattr(paths, "PACKAGE", tmp_path)
    (tmp_path / "methods").mkdir()
    before = provenance.environment(tmp_path)
    (tmp_path / "methods" / "new.py").write_text("x = 1")
    assert provenance.environment(tmp_path)["library"] != before["library"]


def test_parameters_arrive_typed_in_a_run_of_their_own(compendium):
    compendium.notebook("01_a", "save([code, years, flag, limit, open(data_file).read()])")
    (compendium.root / "mine.txt").write_text("mine")
    values = {
        "code": "01",
        "years": "1990,1995",
        "flag": "true",
        "limit": "None",
        "data_file": "mine.txt",
    }
    done = compendium.call("run", "a", *(word for item in values.items() for word in ("-p", *item)))
    assert done.returncode == 0, done.stderr
    assert (
        compendium.result("01_a", "custom").read_text()
        == "['01', [1990, 1995], True, None, 'mine']"
    )
    assert not (compendium.root / "reports" / "bundled").exists()


@pytest.mark.parametrize(
    ("fault", "status", "message"),
    [
        ("1 / 0", 1, "ZeroDivisionError"),
        pytest.param("os._exit(1)", 1, "the kernel died", marks=pytest.mark.slow),
        pytest.param(
            "raise SystemExit(0)", 1, "the notebook exited before cell 7", marks=pytest.mark.slow
        ),
        ("from cohortlab import InputError; raise InputError('No ages.')", 2, "No ages."),
    ],
)
def test_a_failure_is_located_and_spoils_nothing(compendium, fault, status, message):
    compendium.notebook("01_a", "save('good')")
    compendium.call("run")
    compendium.notebook("01_a", "save('half')", fault, "pass")
    compendium.notebook("02_b", "save('other')")
    done = compendium.call("run", "--jobs", "1")
    assert done.returncode == status and "Traceback" not in done.stderr
    assert "01_a" in done.stderr and f'cell 6, under "The work": {message}' in done.stderr
    assert [compendium.result(n).read_text() for n in ("01_a", "02_b")] == ["'good'", "'other'"]
    kept = nbformat.read(compendium.root / "reports/bundled/01_a.failed.ipynb", 4)
    assert fault in [cell.source for cell in kept.cells]
    assert all(map(is_gone, compendium.kernels()))


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
@pytest.mark.slow
def test_an_interrupted_run_leaves_good_outputs_and_no_kernel(compendium, name):
    compendium.notebook("01_a", "save('good')")
    compendium.call("run")
    before = snapshot(compendium.root / "reports" / "bundled" / "01_a")
    compendium.notebook("01_a", WAIT)
    inherited = signal.signal(
        signal.SIGINT, signal.default_int_handler
    )  # Background jobs ignore it.
    process = compendium.start("run")
    signal.signal(signal.SIGINT, inherited)
    assert until((compendium.root / "waiting").exists)
    process.send_signal(getattr(signal, name))
    _, errors = process.communicate(timeout=60)
    assert until(lambda: all(map(is_gone, compendium.kernels())))
    assert snapshot(compendium.root / "reports" / "bundled" / "01_a") == before
    if name != "SIGKILL":
        assert process.returncode == 1 and 'cell 5, under "The work": interrupted' in errors
        assert (compendium.root / "reports/bundled/01_a.failed.ipynb").exists()
    compendium.notebook("01_a", "save('again')")
    assert compendium.call("run").returncode == 0
    assert not list(compendium.root.glob("reports/bundled/*.[sf]*[gb]"))  # Staging and failed copy


def test_notebooks_run_side_by_side(compendium):
    meet = "import time\npathlib.Path('{}').touch()\nfor _ in range(1200):\n"
    meet += "    if os.path.exists('{}'): save('met'); break\n    time.sleep(0.05)"
    compendium.notebook("01_a", meet.format("a", "b"))
    compendium.notebook("02_b", meet.format("b", "a"))
    assert compendium.call("run", "--jobs", "2").returncode == 0
    assert [compendium.result(n).read_text() for n in ("01_a", "02_b")] == ["'met'"] * 2


@pytest.mark.slow
def test_two_runs_at_once_leave_one_whole_result(compendium):
    compendium.notebook(
        "01_a", "save(count)", "import time; time.sleep(1)", "save(count, 'extra_b.csv')"
    )
    runs = [compendium.start("run", "-p", "count", n) for n in (3, 4)]
    assert [(run.communicate(timeout=120)[1], run.returncode) for run in runs] == [("", 0)] * 2
    folder = compendium.result("01_a", "custom").parent
    count = json.loads((folder / "provenance.json").read_text())["parameters"]["count"]
    assert [path.read_text() for path in folder.glob("extra_*")] == [str(count)] * 2


def test_a_rebuild_drops_its_own_old_outputs_and_keeps_the_users_files(compendium):
    compendium.notebook("01_a", "save(1, 'extra_old.csv')")
    compendium.call("run")
    folder = compendium.result("01_a").parent
    (folder / "my notes.txt").write_text("keep")
    compendium.notebook("01_a", "save(2)")
    compendium.call("run")
    assert (folder / "my notes.txt").exists() and not (folder / "extra_old.csv").exists()


@pytest.mark.slow
def test_a_new_match_of_a_glob_a_variable_and_a_table_of_ones_own_all_rebuild(
    compendium, monkeypatch
):
    data = compendium.root / "data"
    (data / "mine").mkdir()
    code = "import glob\nfrom cohortlab import paths\nsave([glob.glob('../data/mine/*.csv'), "
    code += "os.getenv('MY_RATE'), paths.shipped('data/README.md').read_text()])"
    compendium.notebook("01_a", code)
    for change, seen in [
        (lambda: None, "None"),
        (lambda: (data / "mine" / "new.csv").touch(), "new.csv"),
        (lambda: monkeypatch.setenv("MY_RATE", "secret"), "secret"),
        (lambda: (data / "README.md").write_text("my own"), "my own"),
    ]:
        change()
        assert "built" in compendium.call("run").stdout
        assert seen in compendium.result("01_a").read_text()
        monkeypatch.setenv("UNRELATED", seen)
        assert "up to date" in compendium.call("run").stdout
    assert "secret" not in compendium.result("01_a").with_name("provenance.json").read_text()
