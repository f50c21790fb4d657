"""Turbulent flows in air, side by side with SU2 on the same meshes and models."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import published
import tomli_w
from harness import PHIVOL, ROUNDS, Case, execute, show

SU2_CFD = Path(os.environ.get("SU2_CFD", ".su2/bin/SU2_CFD")).resolve()
ORDERS = 6
SETTLED = 0.002
NOT_CONVERGED = 3

# Roe's flux with MUSCL, and implicit steps whose CFL number adapts. Two more orders give the force its final value.
COMMON = {
    "SOLVER": "RANS",
    "INIT_OPTION": "TD_CONDITIONS",
    "FREESTREAM_OPTION": "TEMPERATURE_FS",
    "NUM_METHOD_GRAD": "GREEN_GAUSS",
    "CONV_NUM_METHOD_FLOW": "ROE",
    "MUSCL_FLOW": "YES",
    "TIME_DISCRE_FLOW": "EULER_IMPLICIT",
    "LINEAR_SOLVER_PREC": "ILU",
    "LINEAR_SOLVER_ERROR": 0.05,
    "LINEAR_SOLVER_ITER": 10,
    "CFL_ADAPT": "YES",
    "CONV_FIELD": "REL_RMS_DENSITY",
    "CONV_RESIDUAL_MINVAL": -ORDERS - 2,
    "ITER": 1500,
    "OUTPUT_FILES": "RESTART",
    "OUTPUT_WRT_FREQ": 100_000,
    "HISTORY_OUTPUT": ("ITER", "WALL_TIME", "RMS_RES", "AERO_COEFF"),
}


@dataclass(frozen=True)
class Flow:
    """One flow, as each solver is given it."""

    case: Callable[[str], Case]
    wall: str
    # The plate's force across the flow is only the pressure's level.
    force_axes: str
    options: dict[str, object]

    def force(self, summary: Any) -> list[float]:
        return list(summary["boundaries"][self.wall]["force"][: len(self.force_axes)])


def steered(limiter: str, first_cfl: float, growth: float, highest_cfl: float) -> dict[str, object]:
    adaptation = (0.5, growth, first_cfl, highest_cfl)
    return {"SLOPE_LIMITER_FLOW": limiter, "CFL_NUMBER": first_cfl, "CFL_ADAPT_PARAM": adaptation}


def stream(mach: float, pressure: float, temperature: float) -> dict[str, object]:
    return {"MACH_NUMBER": mach, "FREESTREAM_PRESSURE": pressure, "FREESTREAM_TEMPERATURE": temperature}


PLATE = {
    "MARKER_SYM": "symmetry",
    "MARKER_FAR": "farfield",
    "MARKER_INLET": ("inlet", 302.4, 1.02828 * published.PLATE_PRESSURE, 1, 0, 0),
    "MARKER_OUTLET": ("outlet", published.PLATE_PRESSURE),
}
LS89 = {
    "MARKER_PERIODIC": ("periodic_1", "periodic_2", *[0] * 7, -0.0575, 0),
    "MARKER_RIEMANN": ("inflow", "TOTAL_CONDITIONS_PT", 143_500, 420, 1, 0, 0)
    + ("outflow", "STATIC_PRESSURE", 90_405, 0, 0, 0, 0),
}
RAE2822 = {"MARKER_FAR": "FARFIELD", "AOA": 2.31}
FLOWS = {
    "plate": Flow(
        published.plate,
        "wall",
        "x",
        PLATE | stream(0.2, published.PLATE_PRESSURE, 300) | steered("NONE", 100, 1.5, 1e5),
    ),
    "LS89": Flow(
        published.ls89_in_air,
        "airfoil",
        "xy",
        LS89 | stream(0.1, 140_000, 420) | steered("VAN_ALBADA_EDGE", 20, 1.2, 500),
    ),
    "RAE2822": Flow(
        published.rae2822,
        "AIRFOIL",
        "xy",
        RAE2822 | stream(0.729, 38_779.172, 288.15) | steered("VAN_ALBADA_EDGE", 25, 1.2, 1000),
    ),
}


def steps_to_settle(forces: Any) -> int:
    """The number of steps after which `forces`, a row for each step, stay near the last."""
    is_off = np.linalg.norm(forces - forces[-1], axis=1) > SETTLED * np.linalg.norm(forces[-1])
    return int(np.flatnonzero(is_off).max(initial=-1)) + 2


def is_installed() -> bool:
    if not SU2_CFD.exists():
        print(f"There is no {SU2_CFD}. `make bench` installs it where there is micromamba.\n")
    return SU2_CFD.exists()


def execute_su2(folder: Path, options: Mapping[str, object]) -> tuple[dict[str, Any], float]:
    """The columns of a run's history, and the seconds of the whole run."""
    (folder / "case.cfg").write_text("".join(f"{key}= {value}\n".replace("'", "") for key, value in options.items()))
    # One process needs none of MPI's networks.
    alone, start = {"OMP_NUM_THREADS": "1", "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self"}, time.perf_counter()
    subprocess.run([SU2_CFD, "case.cfg"], cwd=folder, env=os.environ | alone, check=True, capture_output=True)
    # The history of several zones is named after the case.
    seconds, history = time.perf_counter() - start, next(folder.glob("history*.csv"), folder / "case.csv")
    headings, *rows = history.read_text().splitlines()
    columns = np.loadtxt(rows, delimiter=",").T
    return dict(zip((name.strip(' "') for name in headings.split(",")), columns, strict=True)), seconds


def su2_seconds(flow: Flow, model: str) -> tuple[float, float, float]:
    """Until the density's residual has fallen from its highest, and until the force has settled. Also the orders
    that it fell, which are fewer if it ran out of steps."""
    own = {"KIND_TURB_MODEL": "SST" if model == "sst" else "SA", "MESH_FILENAME": flow.case(model)["mesh"]["file"]}
    options = COMMON | flow.options | own | {"MARKER_HEATFLUX": (flow.wall, 0), "MARKER_MONITORING": flow.wall}
    with tempfile.TemporaryDirectory() as folder:
        history, _ = execute_su2(Path(folder), options)
    steps = len(history["rms[Rho]"])
    # SU2 reports the mean time of the steps so far.
    seconds = history["Time(sec)"] * np.arange(1, steps + 1)
    fall = np.maximum.accumulate(history["rms[Rho]"]) - history["rms[Rho]"]
    last = np.flatnonzero(fall >= ORDERS).min(initial=steps - 1)
    forces = np.transpose([history["CF" + axis] for axis in flow.force_axes])
    return seconds[last], seconds[steps_to_settle(forces) - 1], fall[last]


def settled_case(case: Case, figure: Callable[[Any], list[float]]) -> Case:
    """The case, ending at the step from which a `figure` of its summary has settled. Restarts give it at each step."""
    forces: list[list[float]] = []
    with tempfile.TemporaryDirectory() as folder:
        path, is_converged = Path(folder, "case.toml"), False
        while not is_converged:
            path.write_text(tomli_w.dumps(case | {"time": case["time"] | {"max_steps": len(forces) + 1}}))
            subprocess.run([PHIVOL, "run", path, "--out", folder, *["--restart"][: len(forces)]], capture_output=True)
            summary = json.loads(Path(folder, "summary.json").read_text())
            if summary["steps"] <= len(forces):
                raise SystemExit(f"{case['mesh']} has stopped at step {summary['steps']}")
            forces.append(figure(summary))
            is_converged = summary["converged"]
    return case | {"time": case["time"] | {"max_steps": steps_to_settle(np.array(forces))}}


def our_seconds(whole: Case, settled: Case) -> list[float]:
    """Of the two cases' solves. The second ends before it has converged."""
    command = [PHIVOL, "run", "--threads", "1"]
    runs = [(whole, [0]), (settled, [0, NOT_CONVERGED])]
    return [execute(command, case, "summary.json", statuses=statuses)[0]["solve_seconds"] for case, statuses in runs]


def su2() -> None:
    """Turbulent flows in air on one thread, against SU2."""
    if not is_installed():
        return
    rows: list[tuple[object, ...]] = []
    for name, flow in FLOWS.items():
        for model in published.MODELS:
            try:
                cases = [flow.case(model), settled_case(flow.case(model), flow.force)]
            except published.Missing as error:
                print(error, end="\n\n")
                break
            before = [our_seconds(*cases) for _ in range((ROUNDS + 1) // 2)]
            converged, settled, orders = su2_seconds(flow, model)
            after = [our_seconds(*cases) for _ in range(ROUNDS // 2)]
            ours = np.min(before + after, axis=0)
            if orders >= ORDERS:
                rows.append((name, model, ours[0], converged, converged / ours[0], ours[1], settled, settled / ours[1]))
            else:
                least = (f"over {converged:.3g}", f"over {converged / ours[0]:.3g}")
                rows.append((name, model, ours[0], *least, ours[1], f"{orders:.1f} orders only", ""))
    show("flow | model | six orders, s | SU2 | ratio | settled force, s | SU2 | ratio", rows)
