"""How the cost of a steady answer follows the cells and the cores."""

import tempfile
import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path

from duct import duct
from harness import PHIVOL_MPI, ROUNDS, Case, Timing, example, fastest, mpirun, show, solve
from published import SYMMETRY, WALL, outlet, total_inlet

SIZES = [[120, 20], [380, 63], [1200, 200]]


def nozzle(cells: list[int], back_pressure: float = 2e5, flow: str | None = None) -> Case:
    """A round one in MM. With 13 bar behind it, it holds a shock."""
    boundaries = {"inlet": total_inlet(18e5, 523), "outlet": outlet(back_pressure), "wall": WALL, "axis": SYMMETRY}
    return {
        "mesh": {"contour": str(Path("meshes/contour.csv").resolve()), "cells": cells, "axisymmetric": True},
        "fluid": {"name": "MM"},
        "time": {"mode": "steady"},
        "boundary": boundaries,
    } | ({"physics": {"flow": flow}} if flow else {})


def series(folder: str) -> dict[str, list[Case]]:
    """Each mesh has ten times the cells of the one before."""
    return {
        "nozzle": [nozzle(cells) for cells in SIZES],
        "with a shock": [nozzle(cells, 13e5) for cells in SIZES],
        "3D": [
            duct(Path(folder, f"{along}.su2"), "inviscid", along, across) for along, across in [(60, 12), (128, 26)]
        ],
        "turbulent": [nozzle(cells, flow="spalart-allmaras") for cells in [[80, 40], [253, 126]]],
    }


def scaling() -> None:
    """Steady flows to six orders on one thread, with their coarser levels."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, cases in series(folder).items():
            runs: dict[str, Callable[[], Timing]] = {str(i): partial(solve, case) for i, case in enumerate(cases)}
            timings = fastest(runs, min(ROUNDS, 3))
            for i, timing in enumerate(timings[str(i)] for i in range(len(cases))):
                growth = timing.seconds / timings[str(i - 1)].seconds if i else ""
                rows.append((name, timing.cells, timing.steps, timing.seconds, growth))
    show("flow | cells | steps | seconds | over the row above", rows)


def cores() -> None:
    """The same on two threads, and on two ranks."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, cases in series(folder).items():
            timings = fastest({str(threads): partial(solve, cases[1], threads, [PHIVOL_MPI]) for threads in [1, 2]})
            one, two, ranks = timings["1"], timings["2"], solve(cases[1], launcher=mpirun(2))
            rows.append((name, one.cells, one.seconds / two.seconds, one.steps, ranks.steps))
    show("flow | cells | gain from a second thread | steps | on two ranks", rows)


def tube() -> None:
    """The example of a heated tube of 150 diameters, and a coarse cascade, on one thread."""
    files = {"cascade": Path("tests/fixtures/cascade/case.toml"), "heated-tube": Path("cases/heated-tube.toml")}
    cases = {name: tomllib.loads(file.read_text()) for name, file in files.items()}
    cases["cascade"]["mesh"]["file"] = str(files["cascade"].with_name("cascade.msh").resolve())
    timings = fastest({name: partial(solve, case) for name, case in cases.items()})
    rows = [
        (name, own.cells, own.steps, own.seconds, own.seconds / timings["cascade"].seconds)
        for name, own in timings.items()
    ]
    show("example | cells | steps | seconds | over the cascade", rows)


def million() -> None:
    """An inviscid nozzle of a million hexahedra to six orders, on two threads."""
    with tempfile.TemporaryDirectory() as folder:
        timing = solve(duct(Path(folder, "duct.su2"), "inviscid", 278, 60), 2)
    show(
        "cells | steps | seconds | peak bytes per cell",
        [(timing.cells, timing.steps, timing.seconds, timing.peak_bytes // timing.cells)],
    )


def delay() -> None:
    """The examples of delayed phase change on one thread, against the same nozzles in equilibrium."""
    rows = []
    for name in ["delayed-flashing", "wet-steam"]:
        case = example(name)
        for flow in ["inviscid", "sst"]:
            variants = {
                own: case | {"physics": {"flow": flow, "phases": own}}
                for own in [case["physics"]["phases"], "equilibrium"]
            }
            runs: dict[str, Callable[[], Timing]] = {own: partial(solve, variant) for own, variant in variants.items()}
            delayed, settled = fastest(runs, by=lambda timing: timing.seconds).values()
            rows.append(
                (
                    name,
                    flow,
                    delayed.steps,
                    delayed.seconds,
                    settled.steps,
                    settled.seconds,
                    delayed.seconds / settled.seconds,
                )
            )
    show("example | flow | steps | seconds | steps in equilibrium | seconds in equilibrium | ratio", rows)
