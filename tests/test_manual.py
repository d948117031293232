"""Every command in the README and the manual runs as typed."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cohortlab import cli
from cohortlab.runner import workspace

ROOT = Path(__file__).parents[1]
PAGES = {p: p.read_text("utf-8") for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def commands(text):
    """Each block's lines, and each command within a sentence that sets a parameter."""
    blocks = re.findall(r"(?s)```sh\n(.*?)```", text)
    inline = re.findall(r"`(cohortlab (?:run|sweep|read) [^`]*(?:-p |--grid|/)[^`]*)`", text)
    scripts = [*(b.replace("\\\n", "").splitlines() for b in blocks), *([line] for line in inline)]
    return [[shlex.split(line, comments=True) for line in lines if line] for lines in scripts]


SCRIPTS = [
    pytest.param(ours, id=f"{path.stem}-{number}")
    for path, text in PAGES.items()
    for number, script in enumerate(commands(text))
    if (ours := [words[1:] for words in script if words[0] == "cohortlab"])
    # The lines that install the package end with a whole build, which .ci/run makes the same way.
    and not any(words[0] == "pip" for words in script)
    and not any(re.fullmatch("[A-Z]{3,}", word) for word in ours[0][:2])
]


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_command_is_well_formed_and_its_files_exist(script):
    for words in script:
        cli._parser().parse_args(words)
        files = [word for word in words if re.search(r"\.(csv|txt|yaml|tsv|xlsx)$", word)]
        assert [file for file in files if not (ROOT / file).is_file()] == []


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS)
def test_a_command_runs(script, tmp_path, public):
    workspace.copy_to(tmp_path)
    for words in script:
        command = [sys.executable, "-m", "cohortlab", *words]
        done = subprocess.run(command, cwd=tmp_path, env=os.environ, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_every_make_target_that_is_named_exists():
    """.ci/run runs them, apart from `bench`, `lab` and `lock`."""
    named = {t for text in PAGES.values() for t in re.findall(r"(?m)(?:^|`)make ([\w-]+)", text)}
    assert {"reproduce", "test", "lab"} <= named
    assert subprocess.run(["make", "-n", *named], cwd=ROOT, capture_output=True).returncode == 0
