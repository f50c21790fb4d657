"""Long runs: checkpoints, signals, crashes and full disks."""

import random
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import (
    AIR,
    CASES,
    PHIVOL,
    box,
    largest_difference,
    periodic,
    phivol,
    read_grid,
    refusal,
    run,
    save,
    series,
    sides,
    table,
    waves,
)

FORMAT_1 = Path(__file__).parent / "fixtures/format-1"


def endless(folder):
    """Starts a run that goes on until it is stopped, and waits for its first checkpoint."""
    case = waves(box("quad", 24), sides(2), 2, 10**9) | {"fluid": AIR, "output": {"checkpoint_every": 20}}
    path = save(folder, case)
    process = subprocess.Popen([PHIVOL, "run", path, "--out", folder], stderr=subprocess.PIPE, text=True)
    while not (folder / "checkpoint.h5").exists():
        assert process.poll() is None
        time.sleep(0.01)
    return path, process


def checkpoint_step(folder):
    with h5py.File(folder / "checkpoint.h5") as checkpoint:
        return int(checkpoint.attrs["step"])


def assert_same_files(ours, theirs):
    for name in ["cells.csv", "history.csv"]:
        assert (ours.folder / name).read_bytes() == (theirs.folder / name).read_bytes(), name
    assert ours.summary["imbalance"] == theirs.summary["imbalance"]


@pytest.mark.parametrize(
    "setting",
    ["scheme.variable=T", "scheme.variable=P", "scheme.variable=Et", "scheme.search=secant", "fluid.eos=table"],
)
def test_a_restart_ends_where_the_unbroken_run_does(tmp_path, setting):
    boundaries = periodic(1) | {"ymin": {"type": "pressure-outlet", "pressure": 9e6}, "ymax": {"type": "wall"}}
    case = waves(box("tri", 10), boundaries, 2, 60) | {"output": {"every": 1e-3}}
    whole = run(tmp_path / "whole", case, setting)
    run(tmp_path / "broken", case, setting, "time.max_steps=23")
    assert_same_files(run(tmp_path / "broken", case, setting, flags=["--restart"]), whole)
    assert {time for time, _ in series(whole.folder)} <= {time for time, _ in series(tmp_path / "broken")}


@pytest.mark.parametrize("step", [4, 22, 90])
def test_a_steady_restart_ends_where_the_unbroken_run_does(tmp_path, step):
    case, shock = CASES / "nozzle.toml", "boundary.outlet.pressure=7 bar"
    whole = run(tmp_path / "whole", case, shock)
    run(tmp_path / "broken", case, shock, f"time.max_steps={step}", status=None)
    assert_same_files(run(tmp_path / "broken", case, shock, flags=["--restart"]), whole)


def test_a_restart_may_change_the_method(tmp_path):
    case = waves(box("quad", 10), sides(2), 2, 20)
    run(tmp_path, case, "scheme.order=1")
    results = run(tmp_path, case, "time.max_steps=40", "scheme.variable=h", "fluid.eos=table", flags=["--restart"])
    assert results.summary["steps"] == 40 and abs(results.summary["imbalance"]["energy"]) < 1e-8


def test_another_mesh_or_fluid_and_a_damaged_checkpoint_are_refused(tmp_path):
    run(tmp_path, waves(box("quad", 10), sides(2), 2, 5) | {"fluid": AIR})
    restart, whole = (
        ["run", tmp_path / "case.toml", "--out", tmp_path, "--restart"],
        (tmp_path / "checkpoint.h5").read_bytes(),
    )
    for setting in ["mesh.box.cells=[10, 11]", "mesh.box.cells=[20, 5]", "mesh.scale=1.001"]:
        assert "another mesh" in refusal(*restart, "--set", setting)
    assert "fluid" in refusal(*restart, "--set", "fluid={name='Nitrogen'}")
    assert (tmp_path / "checkpoint.h5").read_bytes() == whole
    for damaged in [whole[: len(whole) // 2], whole[:-99] + bytes([whole[-99] ^ 1]) + whole[-98:], b"text"]:
        (tmp_path / "checkpoint.h5").write_bytes(damaged)
        assert "damaged" in refusal(*restart)


@pytest.mark.parametrize("name", ["unsteady", "steady"])
def test_checkpoints_of_format_1_open(tmp_path, name):
    case, stored = FORMAT_1 / f"{name}.toml", shutil.copy(FORMAT_1 / f"{name}.h5", tmp_path)
    with h5py.File(stored) as checkpoint:
        assert checkpoint.attrs["format_version"] == 1
        step, density = checkpoint.attrs["step"], checkpoint["cells/density"][:]
    opened = run(tmp_path / "opened", case, f"time.max_steps={step}", flags=["--restart", stored], status=None)
    assert np.array_equal(opened.cells["density"], density) and opened.summary["steps"] == step
    assert run(tmp_path / "default", case, flags=["--restart", stored]).summary["steps"] > step
    as_written = "scheme.reconstruction=momentum"
    continued = run(tmp_path / "continued", case, as_written, flags=["--restart", stored])
    assert largest_difference(continued.cells, run(tmp_path / "whole", case, as_written).cells) < 1e-6


def test_a_released_checkpoint_of_a_kinked_contour_goes_on_with_its_own_mesh(tmp_path):
    case, stored = FORMAT_1.with_name("a108679") / "cones.toml", FORMAT_1.with_name("a108679") / "cones.h5"
    continued = run(tmp_path / "continued", case, flags=["--restart", stored])
    with h5py.File(stored) as checkpoint:
        limit = f"time.max_steps={checkpoint.attrs['step']}"
        opened = run(tmp_path / "opened", case, limit, flags=["--restart", stored], status=None)
        assert np.array_equal(continued.cells["x"], checkpoint["cells/x"])
        assert np.array_equal(opened.cells["density"], checkpoint["cells/density"])
    assert not np.array_equal(run(tmp_path / "fresh", case).cells["x"], continued.cells["x"])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_step_and_writes_a_checkpoint(tmp_path, number):
    case, process = endless(tmp_path / "broken")
    process.send_signal(number)
    assert "--restart" in process.communicate()[1] and process.returncode == 128 + number
    limit = f"time.max_steps={checkpoint_step(tmp_path / 'broken') + 5}"
    assert_same_files(run(tmp_path / "broken", case, limit, flags=["--restart"]), run(tmp_path / "whole", case, limit))


def test_fifty_kills_lose_nothing(tmp_path):
    folder, moments = tmp_path / "broken", random.Random(2024)
    case, process = endless(folder)
    command = [PHIVOL, "run", case, "--out", folder, "--restart", "--set", "output.every=0.01"]
    opened = set()
    for _ in range(50):
        time.sleep(moments.uniform(0, 0.12))
        process.kill()
        assert process.wait() == -signal.SIGKILL, process.stderr.read()
        for _, path in series(folder) if (folder / "flow.pvd").exists() else []:
            version = (path, path.stat().st_mtime_ns)
            assert version in opened or read_grid(path)[0].GetNumberOfCells() == 24 * 24
            opened.add(version)
        process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        assert "cells" in process.stderr.readline()
    process.kill()
    process.wait()
    last = checkpoint_step(folder) + 5
    results = run(folder, case, f"time.max_steps={last}", flags=["--restart"])
    assert opened and np.array_equal(table(folder / "history.csv")["step"], np.arange(1, last + 1))
    assert max(map(abs, results.summary["imbalance"].values())) < 1e-13


def test_two_runs_cannot_share_a_folder(tmp_path):
    case, process = endless(tmp_path)
    try:
        assert "another run" in refusal("run", case, "--out", tmp_path)
    finally:
        process.kill()


def test_a_new_run_keeps_earlier_results(tmp_path):
    case = waves(box("line", 10), sides(1), 1, 5) | {"fluid": AIR}
    first = (run(tmp_path, case).folder / "cells.csv").read_bytes()
    assert "earlier-1" in run(tmp_path, case, "time.max_steps=9").done.stderr
    assert (tmp_path / "earlier-1/cells.csv").read_bytes() == first and series(tmp_path / "earlier-1")[0][1].exists()


def test_a_failed_write_leaves_the_last_checkpoint_whole(tmp_path):
    run(tmp_path, waves(box("quad", 40), sides(2), 2, 5) | {"fluid": AIR})
    whole = (tmp_path / "checkpoint.h5").read_bytes()

    def leave_no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(whole) // 2,) * 2)

    arguments = ["run", tmp_path / "case.toml", "--out", tmp_path, "--restart", "--set", "time.max_steps=9"]
    assert "cannot write" in phivol(*arguments, status=1, preexec_fn=leave_no_room).stderr
    assert (tmp_path / "checkpoint.h5").read_bytes() == whole and not list(tmp_path.glob("*.partial"))
    phivol(*arguments)
