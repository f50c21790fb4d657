"""Benchmarks against the first release, which is built from the checkout's history."""

import os
import resource
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path

from harness import PHIVOL, ROUNDS, box_case, execute, show

RELEASE = "de2055e"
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


def start() -> None:
    """Short commands on a real gas, each with an empty cache folder, and CoolProp's own evaluation."""

    def seconds(command: list[str]) -> float:
        with tempfile.TemporaryDirectory() as folder:
            begin = time.perf_counter()
            subprocess.run(command, env=os.environ | {"PHIVOL_CACHE": folder}, check=True, capture_output=True)
            return time.perf_counter() - begin

    def heos_step(phivol: str, variable: str) -> float:
        case = box_case(10, 4, "coolprop-heos", variable=variable)
        return float(execute([phivol, "run", "--threads", "1"], case, "summary.json")[0]["solve_seconds"]) / 4

    props = ["props", "CO2", "--pressure", "1e7", "--temperature", "330"]
    measures: dict[str, Callable[[str], float]] = {
        "props CO2": lambda phivol: seconds([phivol, *props]),
        "check cases/contour.toml": lambda phivol: seconds([phivol, "check", "cases/contour.toml"]),
        "a step on coolprop-heos, storing T": lambda phivol: heos_step(phivol, "T"),
        "the same, storing Et": lambda phivol: heos_step(phivol, "Et"),
    }
    rows = []
    for name, measure in measures.items():
        rounds = [[measure(phivol) for phivol in [PHIVOL, program()]] for _ in range(2 * ROUNDS)]
        now, then = map(min, zip(*rounds, strict=True))
        rows.append((name, now, then, now / then))
    show(f"what | seconds | at {RELEASE} | ratio", rows)


def build() -> None:
    """The first build of the last commit, in processor time."""
    then, now = first_build(RELEASE, KEPT), first_build("HEAD")
    show(f"seconds | at {RELEASE} | ratio", [(now, then, now / then)])
