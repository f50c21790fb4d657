"""The same cases under mpirun, over shared memory."""

import os
import signal
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
import transients
from pipe_cases import carbon_dioxide, endless, pipe
from support import (
    AIR,
    CASCADE,
    CASES,
    PHIVOL,
    ROOT,
    box,
    hybrid_waves,
    largest_difference,
    periodic,
    phivol,
    read_grid,
    run,
    save,
    series,
    sides,
    table,
    waves,
)
from test_strong_waves import PRESERVING, VIOLENT, drift

PHIVOL_MPI = Path(os.environ.get("PHIVOL_MPI", ROOT / "target/release/phivol-mpi")).resolve()
THIS_MACHINE = (
    "--mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo --mca btl_vader_single_copy_mechanism none"
)


def mpirun(ranks, program=PHIVOL_MPI):
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    sharing = "--oversubscribe --bind-to none --mca mpi_yield_when_idle 1"
    # A rank that yields to another test's work waits for a whole time slice. On one core, ranks yield to each other.
    cores, worker = sorted(os.sched_getaffinity(0)), int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    pinned = ["taskset", "--cpu-list", str(cores[worker % len(cores)])]
    return [*pinned, "mpirun", *as_root, *THIS_MACHINE.split(), *sharing.split(), "-n", str(ranks), program]


UNSTEADY = {"hybrid": hybrid_waves(30), "periodic": waves(box("tri", 20), periodic(2), 2, 60)}


@pytest.mark.parametrize("name", UNSTEADY)
def test_unsteady_runs_agree_with_the_serial_one(tmp_path, name):
    serial = run(tmp_path / "serial", UNSTEADY[name])
    for ranks in [1, 2, 3, 4]:
        results = run(tmp_path / str(ranks), UNSTEADY[name], launcher=mpirun(ranks))
        assert results.summary["ranks"] == ranks and largest_difference(results.cells, serial.cells) < 1e-12
        assert max(map(abs, results.summary["imbalance"].values())) < 1e-14


def test_a_ducts_sections_agree_with_the_serial_run(tmp_path):
    case, cells = pipe(100, 20, {"heat_flux": "if(x > 0.05, 1e3, 0)"}), "mesh.cells=[60, 24]"
    serial, split = run(tmp_path / "serial", case, cells), run(tmp_path, case, cells, launcher=mpirun(3))
    assert split.summary["duct"] == pytest.approx(serial.summary["duct"], rel=1e-4)
    ours, theirs = (table(results.folder / "duct.csv") for results in [split, serial])
    assert all(ours[key] == pytest.approx(theirs[key], rel=1e-4, nan_ok=True) for key in theirs.dtype.names)


FORCED = {
    "rising": (
        carbon_dioxide(800, 5e4, diameters=40),
        ["physics.gravity=[-9.81, 0]", "physics.variable_properties=semi-local", "mesh.cells=[40, 30]"],
    ),
    "driven": (endless(pipe(1e5, 2, {"heat_flux": 1e4}, flow="sst"), mass_flow=0.8), ["mesh.cells=[24, 48]"]),
}


@pytest.mark.parametrize("name", FORCED)
def test_gravity_drives_and_rough_walls_agree_across_ranks_and_restarts(tmp_path, name):
    case, settings = FORCED[name][0], [*FORCED[name][1], "boundary.wall.roughness=10 um"]
    serial = run(tmp_path / "serial", case, *settings)
    run(tmp_path, case, *settings, "time.max_steps=2", launcher=mpirun(3), status=3)
    split = run(tmp_path, case, *settings, flags=["--restart"], launcher=mpirun(2))
    assert split.summary["duct"] == pytest.approx(serial.summary["duct"], rel=1e-4)
    assert split.summary["warnings"] == serial.summary["warnings"]


def test_two_phases_agree_with_the_serial_run(tmp_path):
    case, coarse = CASES / "flashing-nozzle.toml", "mesh.cells=[80, 8]"
    serial, split = run(tmp_path / "serial", case, coarse), run(tmp_path, case, coarse, launcher=mpirun(2))
    assert largest_difference(split.cells, serial.cells) < 1e-4


def test_the_summary_counts_the_halo(tmp_path):
    strip = waves(box("quad", [96, 4], (24, 1)), sides(2), 2, 1) | {"fluid": AIR}
    part = run(tmp_path, strip, launcher=mpirun(4)).summary["largest_part"]
    assert part == {"cells": 96, "ghost_cells": 8, "shared_faces": 8, "neighbour_ranks": 2}


def test_the_steady_nozzle_converges_alike(tmp_path):
    serial = run(tmp_path / "serial", CASES / "nozzle.toml")
    for ranks in [2, 3, 4]:
        results = run(tmp_path / str(ranks), CASES / "nozzle.toml", launcher=mpirun(ranks))
        assert results.mass_flow() == pytest.approx(serial.mass_flow(), rel=1e-6)
        assert results.summary["steps"] <= 1.3 * serial.summary["steps"]
        for name in ["line-axis.csv", "wall-wall.csv"]:
            assert largest_difference(table(results.folder / name), table(serial.folder / name)) < 1e-4


def test_ranks_start_from_a_serial_run_and_share_the_levels_of_a_periodic_mesh(tmp_path):
    case, change = CASCADE, "boundary.outlet.pressure=8 bar"
    source, serial = run(tmp_path / "source", case), run(tmp_path / "serial", case, change)
    results = run(tmp_path / "ranks", case, change, flags=["--start-from", source.folder], launcher=mpirun(3))
    assert results.mass_flow() == pytest.approx(serial.mass_flow(), rel=1e-5)
    assert results.summary["steps"] <= 2 * serial.summary["steps"]


@pytest.mark.parametrize("eos", ["table", "coolprop-heos"])
def test_open_boundaries_and_other_equations_agree(tmp_path, eos):
    boundaries = {
        "xmin": {"type": "mass-flow-inlet", "mass_flow": "4000 + 1e5*t", "temperature": 330},
        "xmax": {"type": "pressure-outlet", "pressure": 9e6},
        "ymin": {"type": "farfield", "pressure": 9e6, "temperature": 330, "velocity": [10, 0]},
        "ymax": {"type": "total-inlet", "pressure": 11e6, "temperature": 340},
    }
    case = waves(box("quad", 12), boundaries, 2, 20) | {"output": {"probe": [{"name": "p", "at": [0.7, 0.2]}]}}
    serial = run(tmp_path / "serial", case, f"fluid.eos={eos}")
    results = run(tmp_path / "ranks", case, f"fluid.eos={eos}", launcher=mpirun(3))
    for name in ["cells.csv", "probe-p.csv"]:
        assert largest_difference(table(results.folder / name), table(serial.folder / name)) < 1e-12


def test_a_checkpoint_continues_on_any_number_of_ranks(tmp_path):
    case = UNSTEADY["hybrid"]
    whole = run(tmp_path / "whole", case)
    first = run(tmp_path / "three", case, "time.max_steps=12", launcher=mpirun(3))
    path = series(first.folder)[-1][1]
    fields = read_grid(path)[1]
    assert path.suffix == ".pvtu" and np.array_equal(np.sort(fields["density"]), np.sort(first.cells["density"]))
    for name, launcher in [("two", mpirun(2)), ("default", [PHIVOL])]:
        results = run(tmp_path / name, case, flags=["--restart", first.folder / "checkpoint.h5"], launcher=launcher)
        assert largest_difference(results.cells, whole.cells) < 1e-12
        assert all(read_grid(path)[0].GetNumberOfCells() == len(whole.cells) for _, path in series(results.folder))


def test_a_failure_on_one_rank_ends_all_with_one_message(tmp_path):
    collapsing = {"type": "total-inlet", "pressure": "if(t > 2 ms and y < 0.1, -1, 2e7)", "temperature": 330}
    case = waves(box("quad", 24), sides(2) | {"xmin": collapsing}, 2, 10**6) | {"fluid": AIR}
    results = run(tmp_path, case, launcher=mpirun(3), status=1)
    assert results.done.stderr.count("error:") == 1 and "xmin" in results.done.stderr
    run(
        tmp_path,
        case,
        "boundary.xmin={type='wall'}",
        f"time.max_steps={results.summary['steps'] + 3}",
        flags=["--restart"],
    )
    bad = phivol("run", tmp_path / "case.toml", "--set", "mesh={file='absent.msh'}", launcher=mpirun(3), status=2)
    assert bad.stderr.count("error:") == 1 and "absent.msh" in bad.stderr


def test_a_stalled_run_gives_a_command_for_as_many_ranks(tmp_path):
    case = transients.cylinder(tmp_path, 0.2, (32, 24)) | {"time": {"mode": "steady", "max_steps": 150}}
    rules = {"PHIVOL_SOLVER": "highest_cfl=5,main_patience=5,tightening_patience=5,retries=0"}
    stalled = run(tmp_path, case, "time.residual_drop=7", launcher=mpirun(2), env=rules, status=3)
    assert f"    mpirun -n 2 {PHIVOL_MPI} run " in stalled.done.stderr


def test_a_killed_rank_ends_the_others_and_leaves_the_checkpoint_whole(tmp_path):
    case = waves(box("quad", 24), sides(2), 2, 10**9) | {"fluid": AIR, "output": {"checkpoint_every": 10}}
    process = subprocess.Popen([*mpirun(3), "run", save(tmp_path, case), "--out", tmp_path])
    try:
        while not (tmp_path / "checkpoint.h5").exists():
            assert process.poll() is None
            time.sleep(0.05)
        time.sleep(0.3)
        ranks = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        os.kill(int(ranks[-1]), signal.SIGKILL)
        assert process.wait(timeout=20) != 0
    finally:
        process.kill()
    with h5py.File(tmp_path / "checkpoint.h5") as checkpoint:
        step = checkpoint.attrs["step"]
    assert run(tmp_path, case, f"time.max_steps={step + 3}", flags=["--restart"]).summary["steps"] == step + 3


def test_a_build_without_mpi_refuses_to_run_as_copies(tmp_path):
    done = phivol("run", CASES / "tube-lax.toml", "--out", tmp_path / "out", launcher=mpirun(2, PHIVOL), status=2)
    assert done.stderr.count("no MPI") == 1 and not (tmp_path / "out").exists()


@pytest.mark.parametrize("kind", ["taken again", "contact"])
def test_steps_that_need_more_than_the_flux_agree(tmp_path, kind):
    if kind == "contact":
        case, setting = drift("Nitrogen", 40e5, (90, 320), "tri") | {"time": {"max_steps": 60}}, PRESERVING
    else:
        case, setting = VIOLENT, "scheme.reconstruction=momentum"
    serial = run(tmp_path / "serial", case, setting)
    results = run(tmp_path / "ranks", case, setting, launcher=mpirun(3))
    assert largest_difference(results.cells, serial.cells) < 1e-9
    assert results.summary["counters"]["first_order_cells"] == serial.summary["counters"]["first_order_cells"]
    assert results.summary["imbalance"] == pytest.approx(serial.summary["imbalance"], abs=1e-12)


@pytest.mark.parametrize("name", ["wet-steam", "delayed-flashing"])
def test_a_delayed_phase_agrees_with_the_serial_run(tmp_path, name):
    case, coarse = CASES / f"{name}.toml", "mesh.cells=[120, 10]"
    serial, split = run(tmp_path / "serial", case, coarse), run(tmp_path, case, coarse, launcher=mpirun(2))
    assert largest_difference(split.cells, serial.cells) < 1e-4
    assert split.summary["phase_change"]["lost_work"] == pytest.approx(
        serial.summary["phase_change"]["lost_work"], rel=1e-3
    )
