"""Runs phivol on one flow that varies in every cell, and times it."""

import json
import math
import os
import subprocess
import tempfile
import time
import tomllib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

import tomli_w

PHIVOL = os.environ.get("PHIVOL", "target/release/phivol")
PHIVOL_MPI = os.environ.get("PHIVOL_MPI", "target/release/phivol-mpi")
ROUNDS = int(os.environ.get("ROUNDS", "5"))
EDGE = 48
DIMENSIONS = {"line": 1, "quad": 2, "tri": 2, "hex": 3, "tet": 3}
IDEAL = {"eos": "ideal", "gas_constant": 188.9, "gamma": 1.3}

# Dense CO2 just above its critical point. Python reads these formulas too.
DENSITY = "220 + 100*sin(6.3*x + 1)*cos(6.3*y)*cos(6.3*z)"
TEMPERATURE = "328 + 15*cos(6.3*(x + y + z))"
VELOCITY = ["20*sin(pi*x)*cos(6.3*y)", "20*sin(pi*y)*cos(6.3*z)", "20*sin(pi*z)*cos(6.3*x)"]

Case = dict[str, Any]


def value_at(formula: str, x: float, y: float, z: float) -> float:
    return float(eval(formula, vars(math) | {"x": x, "y": y, "z": z}))


def box_case(cells: int, steps: int, eos: str = "table", element: str = "hex", variable: str = "T") -> Case:
    dimension = DIMENSIONS[element]
    return {
        "mesh": {
            "box": {"min": [0] * dimension, "max": [1] * dimension, "cells": [cells] * dimension, "element": element}
        },
        "fluid": IDEAL if eos == "ideal" else {"name": "CO2", "eos": eos},
        "scheme": {"variable": variable},
        "time": {"integrator": "euler", "cfl": 0.2, "max_steps": steps},
        "initial": [{"density": DENSITY, "temperature": TEMPERATURE, "velocity": VELOCITY[:dimension]}],
        "boundary": {axis + end: {"type": "wall"} for axis in "xyz"[:dimension] for end in ["min", "max"]},
    }


def example(name: str) -> Case:
    """One of cases/, with a path to its mesh that holds anywhere."""
    case = tomllib.loads(Path(f"cases/{name}.toml").read_text())
    mesh = {key: str(Path("cases", own).resolve()) for key, own in case["mesh"].items() if key in ["file", "contour"]}
    return case | {"mesh": case["mesh"] | mesh}


def viscous(case: Case) -> Case:
    """With the fluid's own transport properties, between no-slip walls."""
    return case | {"physics": {"flow": "laminar"}}


def mpirun(ranks: int) -> list[str]:
    """Over shared memory."""
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    options = "--mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo --oversubscribe --bind-to none"
    return ["mpirun", *as_root, *options.split(), "-n", str(ranks), PHIVOL_MPI]


def resident_bytes(process: int) -> int:
    """Of a process or, if larger, of one of its children."""
    try:
        children = Path(f"/proc/{process}/task/{process}/children").read_text().split()
        pages = int(Path(f"/proc/{process}/statm").read_text().split()[1])
    except OSError:
        return 0
    return max([pages * os.sysconf("SC_PAGE_SIZE"), *(resident_bytes(int(child)) for child in children)])


def execute(
    command: Sequence[str], case: Case, result: str, watch: bool = False, statuses: Sequence[int] = (0,)
) -> tuple[dict[str, Any], int, int]:
    """The JSON file `result` of a command on the case, and its largest process's bytes: at the peak and,
    if asked to `watch`, solving. It must end with one of these `statuses`."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case.toml")
        path.write_text(tomli_w.dumps(case))
        arguments = [*command, str(path), "--out", folder]
        with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
            assert process.stderr
            # The first message comes as the solve starts.
            messages = process.stderr.readline()
            time.sleep(watch)
            solving = resident_bytes(process.pid)
            messages += process.stderr.read()
            _, status, usage = os.wait4(process.pid, 0)
        if os.waitstatus_to_exitcode(status) not in statuses:
            raise SystemExit(messages)
        return json.loads(Path(folder, result).read_text()), usage.ru_maxrss * 1024, solving


@dataclass(frozen=True)
class Timing:
    cells: int
    setup_seconds: float
    step_seconds: float
    peak_bytes: int = 0
    solving_bytes: int = 0
    steps: int = 1

    @property
    def seconds(self) -> float:
        """Of the whole solve."""
        return self.step_seconds * self.steps

    @property
    def nanoseconds(self) -> float:
        """Per cell and step."""
        return 1e9 * self.step_seconds / self.cells


def solve(case: Case, threads: int = 1, launcher: Sequence[str] = (PHIVOL,), watch: bool = False) -> Timing:
    summary, peak, solving = execute([*launcher, "run", "--threads", str(threads)], case, "summary.json", watch)
    steps = summary["steps"]
    return Timing(summary["cells"], summary["setup_seconds"], summary["solve_seconds"] / steps, peak, solving, steps)


def fastest(
    runs: dict[str, Callable[[], Timing]],
    rounds: int = ROUNDS,
    by: Callable[[Timing], float] = attrgetter("step_seconds"),
) -> dict[str, Timing]:
    """Each run's best round. They take turns, so that a busy spell of the machine slows them alike."""
    results = [{name: run() for name, run in runs.items()} for _ in range(rounds)]
    return {name: min((result[name] for result in results), key=by) for name in runs}


def show(headings: str, rows: Iterable[Sequence[object]]) -> None:
    def text(value: object) -> str:
        return f"{float(f'{value:.3g}'):g}" if isinstance(value, float) else str(value)

    columns = headings.split(" | ")
    for row in [columns, ["---"] * len(columns), *rows]:
        print("|", " | ".join(map(text, row)), "|", flush=True)
    print()
