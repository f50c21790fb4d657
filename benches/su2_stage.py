"""An axial stage in air, side by side with SU2 on the same mesh and model."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import published
import su2
from harness import PHIVOL, ROUNDS, Case, execute, show

TOTAL_PRESSURE, TOTAL_TEMPERATURE, BACK_PRESSURE, BLADE_SPEED = 169_623.33, 305.76, 99_741, -170
PITCHES = (0.044637568, 0.03919396215)
MIXING = (*[0] * 5, 1, 1)
OPTIONS = {
    "MULTIZONE": "YES",
    "CONFIG_LIST": ("stator.cfg", "rotor.cfg"),
    "KIND_TURB_MODEL": "SA",
    "FLUID_MODEL": "IDEAL_GAS",
    "MARKER_HEATFLUX": ("wall1", 0, "wall2", 0),
    "MARKER_PERIODIC": ("periodic1", "periodic2", *[0] * 7, PITCHES[0], 0)
    + ("periodic3", "periodic4", *[0] * 7, PITCHES[1], 0),
    "MARKER_TURBOMACHINERY": ("inflow", "outmix", "inmix", "outflow"),
    "MARKER_ZONE_INTERFACE": ("outmix", "inmix"),
    "MARKER_MIXINGPLANE_INTERFACE": ("outmix", "inmix"),
    "MARKER_GILES": ("inflow", "TOTAL_CONDITIONS_PT", TOTAL_PRESSURE, TOTAL_TEMPERATURE, 1, 0, 0, 1, 1)
    + ("outmix", "MIXING_OUT", *MIXING, "inmix", "MIXING_IN", *MIXING)
    + ("outflow", "STATIC_PRESSURE", BACK_PRESSURE, 0, 0, 0, 0, 1, 1),
    "TURBOMACHINERY_KIND": ("AXIAL", "AXIAL"),
    "TURBO_PERF_KIND": ("TURBINE", "TURBINE"),
    "TURBULENT_MIXINGPLANE": "YES",
    "AVERAGE_PROCESS_KIND": "MIXEDOUT",
    "PERFORMANCE_AVERAGE_PROCESS_KIND": "MIXEDOUT",
    "AVERAGE_MACH_LIMIT": 0.05,
    "OUTER_ITER": 1500,
    "HISTORY_OUTPUT": ("ITER", "WALL_TIME", "TURBO_PERF"),
}
ZONES = {
    "stator": "GRID_MOVEMENT= NONE",
    "rotor": f"GRID_MOVEMENT= STEADY_TRANSLATION\nTRANSLATION_RATE= 0 {BLADE_SPEED} 0",
}


def case() -> Case:
    boundaries = {
        "inflow": {"type": "total-inlet", "pressure": TOTAL_PRESSURE, "temperature": TOTAL_TEMPERATURE},
        "outflow": {"type": "pressure-outlet", "pressure": BACK_PRESSURE, "non_reflecting": True},
        "outmix": {"type": "mixing-plane", "partner": "inmix"},
        "periodic1": {"type": "periodic", "partner": "periodic2"},
        "periodic3": {"type": "periodic", "partner": "periodic4"},
        "wall1": published.WALL,
        "wall2": published.WALL,
    }
    mesh, air = {"file": str(published.find("axial-stage.su2"))}, published.AIR | {"prandtl": 0.72}
    return published.steady(mesh, air, "spalart-allmaras", boundaries) | {"zone": {"2": {"velocity": [0, BLADE_SPEED]}}}


def su2_row(mesh: str) -> tuple[float, float, float, float]:
    """The work, the efficiency, the seconds until the work has settled, and those of the whole run."""
    common = {key: value for key, value in su2.COMMON.items() if key not in ("ITER", "CONV_FIELD")}
    start = su2.stream(0.1, 140_000, 300) | su2.steered("VAN_ALBADA_EDGE", 20, 1.2, 500)
    with tempfile.TemporaryDirectory() as folder:
        for name, text in ZONES.items():
            Path(folder, f"{name}.cfg").write_text(text + "\n")
        history, _ = su2.execute_su2(Path(folder), common | start | OPTIONS | {"MESH_FILENAME": mesh})
    work, efficiency = history["EulerianWork[1]"], history["TotTotEff[1]"]
    # With several zones, SU2 reports the time since its start.
    seconds = history["Time(sec)"]
    return work[-1], efficiency[-1], seconds[su2.steps_to_settle(work[:, np.newaxis]) - 1], seconds[-1]


def work_on_rotor(summary: Any) -> list[float]:
    boundaries = summary["boundaries"]
    return [BLADE_SPEED * boundaries["wall2"]["force"][1] / boundaries["outflow"]["mass_flow"]]


def stage() -> None:
    """An axial stage on one thread, against SU2."""
    if not su2.is_installed():
        return
    try:
        own = case()
    except published.Missing as error:
        print(error, end="\n\n")
        return
    figures = execute([PHIVOL, "run"], own, "summary.json")[0]["stage"]
    # A run that is cut short has no stage figures, but its rotor's force gives the work.
    settled = su2.settled_case(own, work_on_rotor)
    whole, early = np.min([su2.our_seconds(own, settled) for _ in range(ROUNDS)], axis=0)
    rows = [("phivol", figures["work"], 100 * figures["efficiency_total_total"], early, whole)]
    rows.append(("SU2", *su2_row(own["mesh"]["file"])))
    show("solver | work, J/kg | efficiency, % | seconds to a settled work | to the end", rows)
