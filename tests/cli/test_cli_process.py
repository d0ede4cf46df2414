"""The command as a process: its imports, its terminal, its pipes and Ctrl-C."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

COMMAND = [sys.executable, "-m", "eigencone"]


@pytest.fixture
def terminal():
    """The two ends of a terminal: the one that a person reads, and the one that a process writes."""
    termios = pytest.importorskip("termios")
    screen, device = os.openpty()
    termios.tcsetwinsize(device, (24, 120))
    with open(screen, "rb", buffering=0) as reading, open(device, "wb") as writing:
        yield reading, writing


def test_the_first_example_loads_nothing_slow():
    line = [sys.executable, "-X", "importtime", "-m", "eigencone", "jsr", "--example", "gaubert-stott"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    loaded = {row.rpartition("|")[2].strip() for row in done.stderr.splitlines()}
    assert "A^4 B^2" in done.stdout
    assert "numpy" in loaded
    assert not loaded & {"numba", "sparse", "matplotlib", "dask", "tqdm"}


def test_a_long_run_shows_progress_and_ctrl_c_prints_its_bracket(terminal, tmp_path):
    # The hierarchy alone does not close a dense family with such uneven entries for many levels.
    family = np.random.default_rng(0).random((3, 300, 300)) ** 200
    np.save(tmp_path / "family.npy", family)
    screen, device = terminal
    line = [*COMMAND, "jsr", "family.npy", "--method", "hierarchy", "--tol", "0", "--certificate", "proof"]
    with subprocess.Popen([*line, "--json"], cwd=tmp_path, stdout=subprocess.PIPE, stderr=device) as process:
        device.close()
        shown = b""
        while b"digits" not in shown:
            shown += screen.read(100)
        process.send_signal(signal.SIGINT)
        found = json.loads(process.communicate()[0])
    assert process.returncode == 130
    assert 0 < found["lower"] < found["upper"] <= family.sum(axis=1).max() * (1 + 1e-12)
    assert (tmp_path / "proof").exists()


@pytest.mark.parametrize(("flag", "files"), [("--certificate=proof", ["proof"]), ("--help", [])])
def test_a_closed_pipe_is_no_error_and_costs_no_file(tmp_path, flag, files):
    reading, writing = os.pipe()
    os.close(reading)
    line, buffered = [*COMMAND, "jsr", "--example", "golden", flag], os.environ | {"PYTHONUNBUFFERED": ""}
    with open(writing, "wb") as pipe:
        done = subprocess.run(line, cwd=tmp_path, env=buffered, stdout=pipe, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (0, b"")
    assert os.listdir(tmp_path) == files


def test_labels_that_the_terminal_cannot_spell(tmp_path):
    (tmp_path / "arcs.txt").write_text("Łódź Łódź 1\n", encoding="utf-8")
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    printed = subprocess.check_output([*COMMAND, "cycle-mean", tmp_path / "arcs.txt"], env=environment)
    assert rb"\u0141\xf3d\u017a" in printed
