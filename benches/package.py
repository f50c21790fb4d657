"""The Python package: its fluid states against CoolProp's, and what a run and an import cost."""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import phivol
from CoolProp.CoolProp import PropsSI
from harness import ROUNDS, show
from numpy.typing import NDArray

STATES = 1_000_000
KEYS = {"density": "D", "temperature": "T", "pressure": "P", "enthalpy": "H"}

Array = NDArray[np.float64]


def seconds(work: Callable[[], object], rounds: int = ROUNDS) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(once() for _ in range(rounds))


def evaluate(fluid: phivol.Fluid, given: dict[str, Array], wanted: str) -> Array:
    values: Array = getattr(fluid.state(**given), wanted)
    return values


def states() -> None:
    """From the dome to 600 K and from dilute gas to liquid. A pressure and a temperature fix only the single phases."""
    draw, fluids = np.random.default_rng(1).uniform, [phivol.Fluid("CO2", threads=1), phivol.Fluid("CO2")]
    seeded = fluids[1].state(density=draw(1, 1000, STATES), temperature=draw(230, 600, STATES))
    single = fluids[1].state(pressure=10 ** draw(5, 7.7, STATES), temperature=draw(230, 600, STATES))
    rows = []
    for source, names, wanted in [
        (seeded, ["density", "temperature"], "pressure"),
        (single, ["pressure", "temperature"], "density"),
        (seeded, ["pressure", "enthalpy"], "density"),
    ]:
        given = {name: getattr(source, name) for name in names}
        start = time.perf_counter()
        theirs = PropsSI(KEYS[wanted], KEYS[names[0]], given[names[0]], KEYS[names[1]], given[names[1]], "CO2")
        peer = time.perf_counter() - start
        alone, together = (seconds(partial(evaluate, fluid, given, wanted)) for fluid in fluids)
        gaps = np.abs(evaluate(fluids[1], given, wanted) / theirs - 1)[np.isfinite(theirs)]
        times = [1e9 * peer / STATES, 1e9 * alone / STATES, peer / alone, peer / together]
        rows.append((", ".join(names), *times, f"{np.median(gaps):.0e}", f"{gaps.max():.0e}", int((gaps > 1e-8).sum())))
    show(
        "from | PropsSI, ns | ours on one thread | ratio | on all cores | median gap | largest | gaps above 1e-8", rows
    )


def overhead(case: str) -> float:
    start = time.perf_counter()
    result = phivol.run(f"cases/{case}.toml")
    return float(time.perf_counter() - start - result.summary["solve_seconds"] - result.summary["setup_seconds"])


def python() -> None:
    """The Python package: a million states of CO2, and the costs of a run and of the import."""
    states()
    cases = ["tube-co2", "contour", "nozzle", "heated-tube"]
    rows = [(case, 1e3 * min(overhead(case) for _ in range(ROUNDS + 1))) for case in cases]
    show("example | ms beyond its solve and set-up", rows)
    imports = [[sys.executable, "-c", f"import {name}"] for name in ["numpy", "phivol"]]
    numpy, ours = (seconds(partial(subprocess.run, command, check=True), 10) for command in imports)
    show("import numpy, ms | import phivol", [(1e3 * numpy, 1e3 * ours)])
