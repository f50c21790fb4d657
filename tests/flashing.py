"""Nozzles and pipes whose fluid crosses the saturation line, with what equilibrium theory gives them."""

import random
from dataclasses import dataclass

import CoolProp
import numpy as np
from CoolProp.CoolProp import PropsSI
from scipy.optimize import brentq, minimize_scalar
from shapes import SYMMETRY
from support import WALL

EQUILIBRIUM = {"phases": "equilibrium"}
FLUIDS = ["CO2", "Water", "Nitrogen", "R134a", "Ammonia", "Propane", "Methane", "R245fa", "Toluene", "Hydrogen"]
INLETS = ["liquid", "supercritical", "vapour"]


class Expansion:
    """The equilibrium isentrope from a state at rest, by CoolProp."""

    def __init__(self, fluid, pressure, **second):
        ((key, value),) = second.items()
        self.fluid, self.pressure = fluid, pressure
        self.entropy, self.enthalpy = (PropsSI(name, "P", pressure, key, value, fluid) for name in "SH")
        self.state = CoolProp.AbstractState("HEOS", fluid)

    def at(self, pressure):
        self.state.update(CoolProp.PSmass_INPUTS, pressure, self.entropy)
        return self.state

    def flux(self, pressure):
        state = self.at(pressure)
        # Near the critical point CoolProp's search may end on a false state.
        if abs(PropsSI("S", "D", state.rhomass(), "T", state.T(), self.fluid) - self.entropy) > 1e-2 or not np.isclose(
            PropsSI("P", "D", state.rhomass(), "T", state.T(), self.fluid), pressure
        ):
            return 0.0
        return state.rhomass() * np.sqrt(2 * max(self.enthalpy - state.hmass(), 0))

    def choke(self):
        """The largest mass flux and its pressure."""
        lowest = max(1e-4 * self.pressure, 1.01 * PropsSI("ptriple", self.fluid))
        grid = np.geomspace(lowest, self.pressure, 200)[:-1]
        best = int(np.argmax([self.flux(p) for p in grid]))
        bounds = (grid[max(best - 1, 0)], grid[best + 1] if best < 198 else self.pressure)
        found = minimize_scalar(lambda p: -self.flux(p), bounds=bounds, options={"xatol": 1e-8 * bounds[0]})
        return -found.fun, found.x

    def is_wet(self, pressure):
        return self.at(pressure).phase() == CoolProp.iphase_twophase

    def pressure_at_area(self, ratio):
        """On the supersonic branch; None if that lies below the triple point."""
        (flux, throat), lowest = self.choke(), 1.01 * PropsSI("ptriple", self.fluid)
        lowest = max(lowest, 1e-3 * throat)
        if self.flux(lowest) > flux / ratio:
            return None
        return brentq(lambda p: self.flux(p) - flux / ratio, lowest, throat)


@dataclass
class Nozzle:
    case: dict
    label: str
    mass_flow: float


def nozzle(folder, fluid, inlet, back, flux, shape=(3, 1.5, 24, 16), is_round=False, cells=(200, 12), throat=0.002):
    """`shape` has the areas of inlet and exit, and the lengths to and from the throat, all relative to the throat.

    The throat is gentle, since a liquid that chokes as it boils feels the wall's curvature at first order.
    """
    power, lengths = 0.5 if is_round else 1, shape[2:]
    x = np.concatenate([np.linspace(-lengths[0], 0, 61)[:-1], np.linspace(0, lengths[1], 61)])
    rise = np.where(x < 0, *shape[:2]) ** power - 1
    height = 1 + rise * np.sin(np.pi / 2 * x / np.where(x < 0, *lengths)) ** 2
    folder.mkdir(parents=True, exist_ok=True)
    np.savetxt(folder / "wall.csv", throat * np.column_stack([x, height]), delimiter=",", header="x,y", comments="")
    case = {
        "mesh": {"contour": str(folder / "wall.csv"), "cells": list(cells), "axisymmetric": is_round},
        "fluid": {"name": fluid},
        "physics": EQUILIBRIUM,
        "time": {"mode": "steady"},
        "boundary": {
            "inlet": {"type": "total-inlet"} | inlet,
            "outlet": {"type": "pressure-outlet", "pressure": back},
            "wall": WALL,
            "axis": SYMMETRY,
        },
    }
    label = f"{fluid} {inlet} to {back:.4g} Pa, {'round' if is_round else 'planar'}"
    return Nozzle(case, label, flux * (np.pi * throat**2 if is_round else throat))


def total_state(fluid, kind, draw):
    critical, lowest = [PropsSI(key, fluid) for key in ["pcrit", "Tcrit"]], PropsSI("Ttriple", fluid)
    if kind == "supercritical":
        return critical[0] * draw(1.03, 1.8), critical[1] * draw(1.002, 1.08)
    boiling = draw(max(0.6 * critical[1], 1.15 * lowest), 0.98 * critical[1])
    saturation = PropsSI("P", "T", boiling, "Q", 0, fluid)
    if kind == "liquid":
        return saturation * (1 + 10 ** draw(-1.7, 0.5)), boiling
    return saturation, boiling * (1 + 10 ** draw(-3, -1.3))


def seeded_nozzle(folder, seed):
    """Choked, against a pressure from far below the exit's to one that holds a shock inside."""
    draw = random.Random(seed).uniform
    fluid, kind = FLUIDS[seed % 10], INLETS[seed % 3]
    while True:
        (pressure, temperature), exit_area = total_state(fluid, kind, draw), draw(1.1, 2.5)
        try:
            flow = Expansion(fluid, pressure, T=temperature)
            (flux, throat), design = flow.choke(), flow.pressure_at_area(exit_area)
            if design and design > 1.5 * PropsSI("ptriple", fluid):
                break
        except ValueError:
            pass
    back = design * draw(0.3, 1.2) if seed % 4 else design + (throat - design) * draw(0.5, 1)
    shape = (draw(2, 5), exit_area, draw(20, 30), draw(12, 20))
    inlet = {"pressure": pressure, "temperature": temperature}
    return nozzle(folder, fluid, inlet, back, flux, shape, seed // 10 % 2 == 1)


def fan(fluid, pressure, temperature):
    """Of a pipe that is opened: the speed of the fan's head, its plateau's pressure, and the sonic mass flux."""
    flow = Expansion(fluid, pressure, T=temperature)
    grid = np.geomspace(pressure, 1.01 * PropsSI("ptriple", fluid), 200)
    first = next(i for i, p in enumerate(grid) if flow.is_wet(p))
    plateau = brentq(lambda p: flow.is_wet(p) - 0.5, grid[first], grid[first - 1])
    p = np.concatenate([np.linspace(pressure, plateau, 100), np.geomspace(plateau, grid[-1], 600)[1:]])
    volume = np.array([1 / flow.at(value).rhomass() for value in p])
    gains = np.sqrt(-np.diff(p) * np.diff(volume))
    flux, sonic = (np.cumsum(gains) - gains) / volume[:-1], -np.diff(p) / gains
    choke = int(np.argmax(flux >= sonic))
    return flow.at(pressure).speed_sound(), plateau, flux[: choke + 1].max()


def pipe(fluid, state, end, cells=2000, length=100.0):
    """Closed on the left, and opened to the atmosphere on the right."""
    return {
        "mesh": {"box": {"min": [0], "max": [length], "cells": [cells]}},
        "fluid": {"name": fluid},
        "physics": EQUILIBRIUM,
        "time": {"end": end},
        "initial": [state],
        "boundary": {"xmin": WALL, "xmax": {"type": "pressure-outlet", "pressure": 101325.0}},
    }


def seeded_tube(seed):
    """Any two of liquid, mixture and vapour, which may collide or part, between walls."""
    draw, fluid = random.Random(seed).uniform, FLUIDS[seed % 10]
    critical, lowest = PropsSI("Tcrit", fluid), PropsSI("Ttriple", fluid)

    def state():
        boiling = draw(max(0.65 * critical, 1.25 * lowest), 0.995 * critical)
        distances = [{"subcooling": draw(0, 0.03) * critical}, {"quality": draw(0, 1) ** 3}, {"superheat": draw(0, 9)}]
        pressure = PropsSI("P", "T", boiling, "Q", 0, fluid)
        return {"pressure": pressure, "velocity": [draw(-30, 30)]} | distances[int(draw(0, 3))]

    case = pipe(fluid, state(), 2e-3, 100, 1.0) | {"boundary": {"xmin": WALL, "xmax": WALL}}
    case["initial"].append({"where": "x > 0.5"} | state())
    return case
