"""Nozzles whose liquid boils or whose vapour condenses with a delay."""

import random

import numpy as np
from blades import seeded_cascade
from CoolProp.CoolProp import PropsSI
from flashing import Expansion, nozzle, total_state
from shapes import SYMMETRY
from support import WALL

BOILING = ["Water", "CO2", "Nitrogen", "R134a", "Propane"]
CONDENSING = ["Water", "CO2", "Nitrogen", "Ammonia", "Methane"]
# The total pressure and temperature of the steam nozzles of Moses and Stein (1978) and of Moore et al. (1973).
STEAM = {
    "moses203": (35870, 368.3),
    "moses252": (40050, 374.3),
    "moses257": (67660, 376.7),
    "mooreA": (25000, 354.6),
    "mooreB": (25000, 358.1),
}


def with_phases(case, phases, **keys):
    return case | {"physics": {"phases": phases} | keys}


def seeded(folder, seed, fluid, state, areas, holds_shock):
    draw = random.Random(seed).uniform
    while True:
        (pressure, temperature), exit_area = state(draw), draw(*areas)
        try:
            flow = Expansion(fluid, pressure, T=temperature)
            (flux, throat), design = flow.choke(), flow.pressure_at_area(exit_area)
            if design and design > 1.5 * PropsSI("ptriple", fluid) and flow.is_wet(design):
                break
        except ValueError:
            pass
    back = design + (throat - design) * draw(0.5, 1) if holds_shock else design * draw(0.3, 1)
    shape, inlet = (
        (draw(2, 5), exit_area, draw(8, 30), draw(12, 30)),
        {"pressure": pressure, "temperature": temperature},
    )
    return nozzle(folder, fluid, inlet, back, flux, shape, seed // 5 % 2 == 1, throat=10 ** draw(-3.2, -1.8))


def seeded_boiling(folder, seed):
    """From a liquid, or for every seventh seed a supercritical fluid. A quarter have a high back pressure."""
    fluid, kind = BOILING[seed % 5], "supercritical" if seed % 7 == 6 else "liquid"
    flow = seeded(folder, seed, fluid, lambda draw: total_state(fluid, kind, draw), (1.1, 2.5), seed % 4 == 0)
    flow.case = with_phases(flow.case, "relaxation")
    return flow


def seeded_condensing(folder, seed):
    """From a vapour with 1 to 12% of superheat. A quarter have a shock that dries it again."""
    fluid = CONDENSING[seed % 5]

    def state(draw):
        critical, lowest = PropsSI("Tcrit", fluid), PropsSI("Ttriple", fluid)
        boiling = draw(1.15 * lowest, 0.97 * critical)
        return PropsSI("P", "T", boiling, "Q", 1, fluid), boiling * draw(1.01, 1.12)

    flow = seeded(folder, 1000 + seed, fluid, state, (1.3, 2.5), seed % 4 == 0)
    flow.case = with_phases(flow.case, "nucleation")
    return flow


def seeded_wet_cascade(seed):
    """A turbine's blades, in steam that enters with up to 15 K of superheat and leaves near the speed of sound."""
    draw, case = random.Random(seed).uniform, seeded_cascade(seed + seed // 3)
    pressure, (inlet, outlet) = 10 ** draw(4.5, 5.7), case["boundary"].values()
    del inlet["temperature"]
    inlet |= {"pressure": pressure, "superheat": draw(0, 15)}
    outlet["pressure"] = pressure * draw(0.35, 0.55)
    case["physics"]["phases"] = "nucleation"
    return case | {"fluid": {"name": "Water"}, "mesh": case["mesh"] | {"y_plus": 30}}


def steam_wall(name, arc=0.686):
    """The half-height along a nozzle. Moses and Stein's has this `arc` behind its throat."""
    if name == "mooreA":
        x = np.linspace(-0.25, 0.5, 151)
        return x, np.interp(x, [-0.2, 0, 0.5], [0.03785, 0.0315, 0.057])
    if name == "mooreB":
        x = np.linspace(-0.25, 0.5, 151)
        return x, np.interp(x, [-0.2, 0, 0.5], [0.05635, 0.05, 0.072])
    x = np.linspace(-0.05, 0.065, 231)
    slope = 0.02 / arc
    entry = 0.005 + 0.02 * slope / 2 + 0.053 * np.sqrt(1 - slope**2)
    upstream = entry - np.sqrt(0.053**2 - np.minimum(x + 0.02 - 0.053 * slope, 0) ** 2)
    return x, np.where(x < -0.02, upstream, 0.005 + arc - np.sqrt(arc**2 - x**2))


def steam_nozzle(folder, name, cells=(400, 1), arc=0.686):
    folder.mkdir(parents=True, exist_ok=True)
    np.savetxt(folder / "wall.csv", np.column_stack(steam_wall(name, arc)), delimiter=",", header="x,y", comments="")
    pressure, temperature = STEAM[name]
    inlet = {"type": "total-inlet", "pressure": pressure, "temperature": temperature}
    outlet = {"type": "pressure-outlet", "pressure": 0.1 * pressure}
    return {
        "mesh": {"contour": str(folder / "wall.csv")} | ({"cells": list(cells)} if cells else {}),
        "fluid": {"name": "Water"},
        "physics": {"phases": "nucleation"},
        "time": {"mode": "steady"},
        "boundary": {"inlet": inlet, "outlet": outlet, "wall": WALL, "axis": SYMMETRY},
    }
