"""Benchmarks against the last release, which is built from the checkout's history."""

import os
import resource
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from harness import PHIVOL, ROUNDS, Timing, example, fastest, show, solve
from studies import seconds

RELEASE = "a108679"
KEPT = Path(os.environ.get("CARGO_TARGET_DIR", "target"), f"phivol-{RELEASE}").resolve()


def first_build(revision: str, copy: Path | None = None) -> float:
    """The processor seconds of a build with nothing cached. It leaves a `copy` of the program."""
    with tempfile.TemporaryDirectory() as folder:
        source = subprocess.run(["git", "archive", revision], check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=source, check=True)
        places = {"PHIVOL_CACHE": f"{folder}/cache", "CARGO_TARGET_DIR": f"{folder}/target"}
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(
            ["cargo", "build", "--quiet", "--release", "--locked"], cwd=folder, env=os.environ | places, check=True
        )
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        if copy:
            shutil.copy(f"{folder}/target/release/phivol", copy)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


@cache
def program(revision: str = RELEASE) -> str:
    kept = KEPT.with_name(f"phivol-{revision}")
    if not kept.exists():
        first_build(revision, kept)
    return str(kept)


def examples() -> None:
    """Examples without a delayed phase on one thread, against the last release or the commit that BEFORE names."""
    revision, rows = os.environ.get("BEFORE", RELEASE), []
    for name in ["contour", "flashing-nozzle", "turbulent-nozzle", "nozzle-3d", "blowdown"]:
        case = example(name)
        runs: dict[str, Callable[[], Timing]] = {
            own: partial(solve, case, 1, [own]) for own in [PHIVOL, program(revision)]
        }
        now, then = (timing.seconds for timing in fastest(runs, by=lambda timing: timing.seconds).values())
        rows.append((name, now, then, now / then))
    show(f"example | seconds | at {revision} | ratio", rows)


def refine() -> None:
    """The README's study of a turbulent nozzle on three meshes, with all cores."""
    state = ["--pressure", "30 bar", "--temperature", "315 degC", "--mach", 2, "--throat", "5 mm"]
    plan = ["design", "Toluene", *state, "--axisymmetric", "--out", "FOLDER/nozzle"]
    study = ["refine", "FOLDER/nozzle", "--set", "physics.flow=spalart-allmaras", "--out", "FOLDER/study"]
    rounds = [[seconds(plan, study, program=own) for own in [PHIVOL, program()]] for _ in range(min(ROUNDS, 2))]
    now, then = map(min, zip(*rounds, strict=True))
    show(f"seconds | at {RELEASE} | ratio", [(now, then, now / then)])


def build() -> None:
    """The first build of the last commit, in processor time."""
    then, now = first_build(RELEASE, KEPT), first_build("HEAD")
    show(f"seconds | at {RELEASE} | ratio", [(now, then, now / then)])
