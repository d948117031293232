import os
import signal
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest

from cohortlab import cli

TABLE = """\
import json, time
from IPython.display import display
if count == 13:
    raise ValueError("unlucky")
gate = pathlib.Path(open(data_file).read()) if data_file else None
if gate and count == 3 and not gate.exists():  # Wait here once, to be stopped.
    gate.with_suffix(".pid").write_text(str(os.getppid()))
    gate.touch()
    time.sleep(300)
value = -count * int(code) * int(open("../data/factor.txt").read())
(folder / "table1_a.csv").write_text(f"year,value,status,source\\n2000,{value},observed,X\\n")
about = dict(name="table1_a", kind="table", label="Table 1", caption="A", status="observed")
about["keys"] = "1"
display("table", metadata={"cohortlab": about})
"""


@pytest.fixture
def sweep(compendium, tmp_path):
    compendium.notebook("01_a", TABLE)
    (compendium.root / "data" / "factor.txt").write_text("10")
    (tmp_path / "own.txt").write_text(str(tmp_path / "gate"))
    return [
        "sweep",
        "1",
        "--grid",
        "count=2,3",
        "--grid",
        "code=01,02",
        "-p",
        "data_file",
        tmp_path / "own.txt",
    ]


def wait_for(path, process):
    for _ in range(2400):
        if path.exists():
            return
        assert process.poll() is None, process.communicate()
        time.sleep(0.05)
    pytest.fail(f"{path} never appeared")


def results(compendium, name="sweep-01"):
    return pd.read_csv(compendium.root / "reports" / name / "results.csv", dtype={"code": str})


def test_a_failed_combination_is_reported_and_spoils_no_other(compendium, sweep):
    done = compendium.call("sweep", "1", "--grid", "count=2,13", "code=01,02")
    assert done.returncode == 1 and "count=13, code=01  failed" in done.stderr
    assert results(compendium).to_numpy().tolist() == [
        [2, code, "table1_a", 2000, "value", value, "observed"]
        for code, value in [("01", -20), ("02", -40)]
    ]
    page = (compendium.root / "reports/sweep-01/index.html").read_text()
    assert "unlucky" in page and "<td>-40</td>" in page


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.slow
def test_an_interrupted_sweep_resumes(compendium, sweep, tmp_path):
    process = compendium.start(*sweep, "--jobs", "1")
    wait_for(tmp_path / "gate", process)
    process.send_signal(signal.SIGTERM)
    assert "2 built, 2 interrupted" in process.communicate(timeout=60)[0]
    assert "2 up to date, 2 built" in compendium.call(*sweep).stdout
    assert results(compendium)["value"].tolist() == [-20, -40, -30, -60]


@pytest.mark.parametrize(
    ("grid", "cause"),
    [("count", "NAME=V1,V2"), ("cont=1", "nearest is count"), ("count=1,x", "must be int")],
)
def test_a_bad_grid_is_refused_before_anything_runs(compendium, sweep, capsys, grid, cause):
    assert cli.main(["sweep", "1", "--grid", grid]) == 2
    assert cause in capsys.readouterr().err and not compendium.kernels()


@pytest.fixture
def scheduler(tmp_path):
    """A real scheduler and two workers on loopback, in a folder with no compendium."""
    file, dask = tmp_path / "scheduler.json", [sys.executable, "-m", "dask"]
    common = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        file,
    ]
    worker = ["worker", "--no-nanny", "--nthreads", "1"]
    commands = [["scheduler", "--port", "0"], worker, worker]
    quiet = {
        "stderr": subprocess.DEVNULL,
        "cwd": tmp_path,
        "env": os.environ | {"TMPDIR": str(tmp_path)},
    }
    processes = [subprocess.Popen([*dask, *command, *common], **quiet) for command in commands]
    wait_for(file, processes[0])
    time.sleep(0.2)
    yield pd.read_json(file, typ="series")["address"]
    for process in processes:
        process.kill()
        process.wait()


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_results(
    compendium, sweep, scheduler, tmp_path
):
    process = compendium.start(*sweep, "--scheduler", scheduler, "--name", "far")
    wait_for(tmp_path / "gate", process)
    parent = int((tmp_path / "gate.pid").read_text())
    (worker,) = [child for child in psutil.Process().children() if child.pid == parent]
    assert "worker" in worker.cmdline()
    worker.kill()
    out, err = process.communicate(timeout=280)
    assert process.returncode == 0 and "4 built" in out, err
    assert not compendium.kernels()  # None ran in our folder.

    assert compendium.call(*sweep).returncode == 0
    pd.testing.assert_frame_equal(results(compendium, "far"), results(compendium))
    assert (
        "4 up to date" in compendium.call(*sweep, "--scheduler", scheduler, "--name", "far").stdout
    )
    (compendium.root / "data" / "factor.txt").write_text("1")
    assert "4 built" in compendium.call(*sweep, "--name", "far").stdout


@pytest.mark.slow
def test_a_lost_scheduler_gives_a_message_and_the_sweep_resumes(
    compendium, sweep, scheduler, tmp_path
):
    process = compendium.start(*sweep, "--scheduler", scheduler)
    wait_for(tmp_path / "gate", process)
    wait_for(compendium.root / "reports/sweep-01/cases/reports", process)
    (ours,) = [child for child in psutil.Process().children() if "scheduler" in child.cmdline()]
    ours.kill()
    out, err = process.communicate(timeout=200)
    assert process.returncode == 1 and "was lost" in err and "Traceback" not in err, err
    assert "The same command resumes" in out
    assert "up to date" in compendium.call(*sweep).stdout
    assert results(compendium)["value"].tolist() == [-20, -40, -30, -60]
