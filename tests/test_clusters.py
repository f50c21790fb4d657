"""What clusters and batch systems do to a run: no locks, launchers' variables and signals, and limits on memory."""

import os
import signal
import subprocess

import pytest
from support import AIR, CASES, box, overrides, phivol, refusal, run, save, sides, waves
from test_mpi import PHIVOL_MPI, mpirun
from test_restart import checkpoint_step

SMALL = waves(box("quad", 8), sides(2), 2, 2) | {"fluid": AIR}
SLURM = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}


@pytest.mark.parametrize("error", ["ENOLCK", "EOPNOTSUPP", "524"])
def test_a_file_system_without_locks_gets_all_results(tmp_path, error):
    source = f"#include <errno.h>\nint flock(int file, int operation) {{ errno = {error}; return -1; }}"
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", tmp_path / "lockless.so"], input=source.encode(), check=True
    )
    lockless = {"LD_PRELOAD": str(tmp_path / "lockless.so")}
    run(tmp_path, SMALL, env=lockless)
    assert run(tmp_path, SMALL, "time.max_steps=5", flags=["--restart"], env=lockless).summary["steps"] == 5


def test_a_slurm_shell_runs_or_names_the_variable(tmp_path):
    assert run(tmp_path, SMALL, env=SLURM | {"SLURM_PTY_PORT": "1234"}).summary["ranks"] == 1
    phivol("props", "CO2", "--pressure", "1 bar", "--temperature", "300 K", env=SLURM)
    assert "unset SLURM_STEP_NUM_TASKS" in phivol("run", tmp_path, env=SLURM, status=2).stderr


def test_sigusr1_to_mpirun_ends_with_a_checkpoint(tmp_path):
    path = save(tmp_path, SMALL | {"time": {"max_steps": 10**9}})
    with subprocess.Popen([*mpirun(2), "run", path, "--out", tmp_path], stderr=subprocess.PIPE, text=True) as process:
        try:
            next(line for line in process.stderr if "SIGUSR1" in line)
            next(line for line in process.stderr if line.startswith("step"))
            process.send_signal(signal.SIGUSR1)
            assert "is in the checkpoint" in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 128 + signal.SIGUSR1 and checkpoint_step(tmp_path) > 0


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="it needs two cores")
def test_ranks_share_only_the_cores_that_they_have_in_common(tmp_path):
    first, second, *_ = sorted(os.sched_getaffinity(0))
    launcher = mpirun(1)[:-3]

    def threads(*bindings):
        arguments = [PHIVOL_MPI, "run", save(tmp_path, SMALL), "--out", tmp_path]
        ranks = [word for cores in bindings for word in [":", "-n", "1", "taskset", "-c", cores, *arguments]][1:]
        return phivol(*ranks, launcher=launcher, env={"RAYON_NUM_THREADS": ""}).stderr

    assert "2 ranks of 1 thread" in threads(f"{first},{second}", f"{first},{second}")
    assert "2 ranks of 2 threads" in threads(f"{first},{second}", f"{second}")


@pytest.mark.parametrize(
    ("command", "case", "settings"),
    [
        ("run", "contour", ["mesh.refinement=16"]),
        ("check", "bump", ["mesh.refinement=32"]),
        ("run", "tube-lax", ["mesh.box.cells=[4000000]"]),
        ("refine", "contour", ["mesh.cells=[400, 100]"]),
    ],
)
def test_a_mesh_that_cannot_fit_is_refused_at_once(tmp_path, command, case, settings):
    folder = [] if command == "check" else ["--out", tmp_path / "out"]
    assert "do not fit in memory" in refusal(command, CASES / f"{case}.toml", *overrides(settings), *folder)
    assert not (tmp_path / "out").exists()
