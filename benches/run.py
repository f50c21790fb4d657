"""The benchmarks of docs/performance.md. Arguments pick among the PARTS; ROUNDS sets how often each run is made."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from operator import itemgetter
from pathlib import Path

import fluids
import openfoam
import package
import published
import release
import steady
import studies
import su2
import su2_stage
import unsteady
from duct import duct
from harness import (
    EDGE,
    PHIVOL,
    PHIVOL_MPI,
    ROUNDS,
    Case,
    Timing,
    box_case,
    execute,
    fastest,
    mpirun,
    show,
    solve,
    viscous,
)

import meshes

EOS_PARTS = ["riemann", "auxiliary", "root_search"]


def kernels() -> None:
    """The machine's limits, and the cost of one state."""
    subprocess.run(
        ["cargo", "bench", "--quiet", "--locked", "--workspace", "--bench", "limits", "--bench", "states"], check=True
    )


def instruction_sets() -> dict[str, list[str]]:
    """The launcher of each set of vector instructions that this processor has."""
    launchers = {name: ["env", f"PHIVOL_SIMD={name}", PHIVOL] for name in ["avx512", "avx2"]}
    has = {name: subprocess.run([*own, "new"], capture_output=True).returncode == 0 for name, own in launchers.items()}
    return {name: launcher for name, launcher in launchers.items() if has[name]} or {"scalar": [PHIVOL]}


def steps() -> None:
    """Whole steps on 48³ hexahedra."""
    runs: dict[str, Callable[[], Timing]] = {}
    for instructions, launcher in instruction_sets().items():
        for eos, count in [("ideal", 100), ("table", 100), ("native", 40)]:
            runs[f"{eos}, {instructions}"] = partial(solve, box_case(EDGE, count, eos), 1, launcher)
    runs["table, two threads"] = partial(solve, box_case(EDGE, 100), 2)
    with tempfile.TemporaryDirectory() as folder:
        if openfoam.is_installed():
            openfoam.prepare(Path(folder), EDGE)
            runs["rhoCentralFoam, ideal"] = partial(openfoam.solve, Path(folder), EDGE)
        costs = {name: timing.nanoseconds for name, timing in fastest(runs).items()}
    standard = costs["Et, coolprop-heos"] = solve(box_case(EDGE, 1, "coolprop-heos", variable="Et")).nanoseconds
    peer = costs.get("rhoCentralFoam, ideal", float("nan"))
    show(
        "solver | ns per cell and step | against rhoCentralFoam | against Et, coolprop-heos",
        [(name, cost, peer / cost, standard / cost) for name, cost in costs.items()],
    )


def friction() -> None:
    """Viscous steps on 48³ hexahedra, against inviscid ones."""
    runs: dict[str, Callable[[], Timing]] = {}
    for eos, count in [("table", 100), ("native", 40)]:
        runs[eos] = partial(solve, box_case(EDGE, count, eos))
        runs[f"{eos}, viscous"] = partial(solve, viscous(box_case(EDGE, count, eos)))
    with tempfile.TemporaryDirectory() as folder:
        if openfoam.is_installed():
            openfoam.prepare(Path(folder), EDGE, viscosity=2e-5)
            runs["rhoCentralFoam, viscous ideal gas"] = partial(openfoam.solve, Path(folder), EDGE)
        timings = fastest(runs)
    costs = {name: timing.nanoseconds for name, timing in timings.items()}
    peer = costs.get("rhoCentralFoam, viscous ideal gas", float("nan"))
    show(
        "solver | ns per cell and step | cost over inviscid | against rhoCentralFoam | peak bytes per cell",
        [
            (name, cost, cost / costs.get(name.split(",")[0], float("nan")), peer / cost, of.peak_bytes // of.cells)
            for (name, cost), of in zip(costs.items(), timings.values(), strict=True)
        ],
    )


def phases() -> None:
    """Two phases and mixtures on 48³ hexahedra, against one pure phase."""
    wet = {"physics": {"phases": "equilibrium"}}
    # At the usual densities: all in the dome, and on both sides of its edge.
    inside, across = ({"temperature": f"{mean} + 15*cos(6.3*(x + y + z))"} for mean in [255, 295])
    gas = "Methane[0.85]&Ethane[0.07]&Propane[0.03]&Nitrogen[0.03]&CO2[0.02]"
    rows = []
    for eos, count in [("table", 60), ("native", 20)]:
        case = box_case(EDGE, count, eos)
        cases = {
            "CO2": case,
            "CO2 in equilibrium, one phase": case | wet,
            "CO2 in equilibrium, two phases": case | wet | {"initial": [case["initial"][0] | inside]},
            "CO2 in equilibrium, half of each": case | wet | {"initial": [case["initial"][0] | across]},
            "methane": case | {"fluid": {"name": "Methane", "eos": eos}},
            "five components": case | {"fluid": {"name": gas, "eos": eos}},
        }
        timings = fastest({name: partial(solve, case) for name, case in cases.items()})
        for name, timing in timings.items():
            pure = timings["CO2" if name.startswith("CO2") else "methane"]
            rows.append((name, eos, timing.nanoseconds, timing.nanoseconds / pure.nanoseconds))
    show("fluid | eos | ns per cell and step | over one pure phase", rows)


def explicit(case: Case) -> Case:
    """Inviscid forward Euler steps on the same mesh and fluid, from the first boundary's state."""
    inlet = next(iter(case["boundary"].values()))
    start = {key: inlet[key] for key in ["pressure", "temperature"]}
    time = {"integrator": "euler", "cfl": 0.2, "max_steps": 500}
    return case | {"physics": {"flow": "inviscid"}, "time": time, "initial": [start]}


def turbulence() -> None:
    """Turbulent flows to six orders, in explicit inviscid steps on the same mesh and fluid."""
    rows = []
    peers = {published.plate: 6000, published.ls89_in_air: 16_000, published.ls89_in_mdm: 147_000}
    for case in [*peers, published.rae2822]:
        try:
            runs = {model: partial(solve, case(model)) for model in published.MODELS}
        except published.Missing as error:
            print(error, end="\n\n")
            continue
        timings = fastest(runs | {"explicit": partial(solve, explicit(case("sst")))})
        unit = timings.pop("explicit").step_seconds
        for model, timing in timings.items():
            seconds, peer = timing.seconds, peers.get(case, "") if model != "sst" else ""
            rows.append((case.__name__, model, timing.steps, seconds, seconds / unit, peer))
    show("case | model | steps | seconds | in explicit steps | SU2 in those", rows)


def turbulence_3d() -> None:
    """A turbulent nozzle of 300,000 hexahedra to six orders, on two threads."""
    with tempfile.TemporaryDirectory() as folder:
        timings = {model: solve(duct(Path(folder, "duct.su2"), model), 2) for model in published.MODELS}
    show(
        "model | steps | seconds | peak GB",
        [(model, of.steps, of.seconds, of.peak_bytes / 1e9) for model, of in timings.items()],
    )


def sizes() -> None:
    """From one to ten million hexahedra, with the table."""
    timings = fastest({str(edge): partial(solve, box_case(edge, 20)) for edge in [100, 146, 216]}, rounds=2).values()
    show(
        "cells | ns per cell and step | peak bytes per cell",
        [(of.cells, of.nanoseconds, of.peak_bytes // of.cells) for of in timings],
    )


def ranks() -> None:
    """Two ranks against one, and against two threads."""
    two, watched = mpirun(2), partial(solve, watch=True)
    runs: dict[str, Callable[[], Timing]] = {
        "one rank": partial(watched, box_case(100, 40), launcher=[PHIVOL_MPI]),
        "two threads": partial(watched, box_case(100, 40), 2, [PHIVOL_MPI]),
        "two ranks": partial(watched, box_case(100, 40), launcher=two),
        "two ranks, twice the cells": partial(watched, box_case(126, 40), launcher=two),
    }
    timings = fastest(runs)
    one = timings["one rank"]
    show(
        "run | cells | ns per cell and step | speed-up | largest process: solving, MB | at its peak, MB",
        [
            (
                name,
                of.cells,
                of.nanoseconds,
                one.nanoseconds / of.nanoseconds,
                of.solving_bytes >> 20,
                of.peak_bytes >> 20,
            )
            for name, of in timings.items()
        ],
    )


def halos() -> None:
    """What ranks exchange. They share the cores, so nothing is timed."""
    rows = []
    for element, edge, count in [("hex", 93, 8), ("hex", 140, 27), ("tet", 77, 27)]:
        summary = execute(
            [*mpirun(count), "run", "--threads", "1"], box_case(edge, 1, "ideal", element), "summary.json"
        )[0]
        rows.append((element, summary["cells"], count, *summary["largest_part"].values()))
    show("element | cells | ranks | largest part: cells | ghost cells | shared faces | neighbour ranks", rows)


def paper() -> None:
    """Storing T against storing total energy, by dimension."""
    costs, gains = [], []
    command = [PHIVOL, "compare", "--steps", "4", "--variants", "Et:heos,T:heos,T:heos:secant,Et:native,T:native"]
    for element, cells in [("line", 3000), ("tri", 40), ("quad", 56), ("tet", 8), ("hex", 14)]:
        rounds = [execute(command, box_case(cells, 4, "native", element), "compare.json")[0] for _ in range(ROUNDS)]
        best = [min(rows, key=itemgetter("seconds")) for rows in zip(*map(itemgetter("variants"), rounds), strict=True)]
        per_cell = [
            scale * sum(row[part][key] for part in EOS_PARTS) / row["steps"] / rounds[0]["cells"]
            for key, scale in [("calls", 1), ("seconds", 1e6)]
            for row in best[:3]
        ]
        costs.append((element, rounds[0]["faces_per_cell"], *per_cell))
        standard, newton, secant, fast_standard, fast = (row["seconds"] / row["steps"] for row in best)
        gains.append(
            (element, standard / secant, standard / newton, newton / fast, standard / fast, fast_standard / fast)
        )
    show("element | faces per cell | calls: Et | T | T, secant | EoS µs: Et | T | T, secant", costs)
    show("element | T, secant over Et | T over Et | native over HEOS | both | T over Et, on native", gains)


PARTS = {
    part.__name__: part
    for part in [kernels, steps, friction, phases, turbulence, turbulence_3d, sizes, ranks, halos, paper]
    + [meshes.meshes, meshes.formats, unsteady.start_up, unsteady.cylinder]
    + [steady.scaling, steady.cores, steady.million, steady.delay, studies.design, studies.sweep, studies.start]
    + [fluids.transport, steady.tube, package.python, su2.su2, su2_stage.stage]
    + [release.build, release.refine, release.examples]
}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        if name not in PARTS:
            raise SystemExit(f"There is no part {name}. Choose among {', '.join(PARTS)}")
        print(f"## {PARTS[name].__doc__}\n", flush=True)
        PARTS[name]()
