"""Benchmarks against the last release, which is built from the checkout's history."""

import os
import resource
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

from harness import PHIVOL, ROUNDS, show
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
def program() -> str:
    if not KEPT.exists():
        first_build(RELEASE, KEPT)
    return str(KEPT)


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
