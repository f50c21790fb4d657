"""Seeded straight ducts: any fluid, length, model, wall and drive."""

import random
from dataclasses import dataclass

import numpy as np
from CoolProp.CoolProp import PropsSI
from ducts import KNOWN, contour
from shapes import SYMMETRY
from support import WALL

MODELS = ["laminar", "spalart-allmaras", "sst"]


@dataclass
class Duct:
    case: dict
    diameter: float
    length: float
    reynolds: float


def state(fluid, kind, draw):
    """A pressure and a temperature that stay single-phase when the fluid is 8% warmer or colder."""
    pressure, temperature = (PropsSI(key, fluid) for key in ["pcrit", "Tcrit"])
    if kind == "gas":
        return 10 ** draw(4.5, 6), temperature * draw(1.2, 1.5)
    if kind == "dense gas":
        return pressure * draw(0.7, 2.5), temperature * draw(1.12, 1.3)
    cold = max(temperature * draw(0.45, 0.8), 1.15 * PropsSI("Ttriple", fluid))
    return max(1e5, PropsSI("P", "T", 1.1 * cold, "Q", 0, fluid)) * draw(1.5, 5), cold


def duct(folder, seed, diameters=None):
    """Of 10 to 1,000 `diameters`. Each combination of kind, model, wall and drive comes once in 54 seeds."""
    draw, fluid, model = random.Random(seed).uniform, KNOWN[seed % 10], MODELS[seed % 3]
    kind, wall = ["gas", "dense gas", "liquid"][seed // 3 % 3], ["adiabatic", "heated", "cooled"][seed // 9 % 3]
    pressure, temperature = state(fluid, kind, draw)
    density, viscosity, sound, conductivity, cp = (PropsSI(k, "P", pressure, "T", temperature, fluid) for k in "DVALC")
    is_round, is_laminar, slenderness = draw(0, 1) < 0.7, model == "laminar", 10 ** draw(1, 3)
    reynolds, slenderness = 10 ** (draw(1.5, 3.3) if is_laminar else draw(4, 6)), diameters or slenderness
    factor = (64 if is_round else 96) / reynolds if is_laminar else (1.8 * np.log10(reynolds / 6.9)) ** -2
    loss = factor * slenderness + (2 if is_laminar else 1)
    mach = 10 ** (draw(-4, -2.3) if kind == "liquid" else draw(-3, -1))
    speed = min(mach * sound, np.sqrt(0.4 * pressure / (density * loss)))
    diameter = reynolds * viscosity / (density * speed)
    height, length = diameter / (2 if is_round else 4), slenderness * diameter

    # The wall ends this much warmer or colder than the inflow.
    excess = temperature * 10 ** draw(-3, -1.2) * (1 if wall == "heated" else -1)
    nusselt = 4.4 if is_laminar else 0.023 * reynolds**0.8 * (viscosity * cp / conductivity) ** 0.4
    resistance = diameter / (nusselt * conductivity) + 4 * slenderness / (density * speed * cp)
    thermal = {"heat_flux": excess / resistance} if draw(0, 1) < 0.5 else {"temperature": f"{temperature + excess} K"}
    mass_flow = density * speed * (np.pi * height**2 if is_round else height)
    inlets = [
        {"type": "mass-flow-inlet", "mass_flow": mass_flow},
        {"type": "total-inlet", "pressure": pressure + loss * density * speed**2 / 2},
    ]
    case = {
        "mesh": contour(folder, [0, length], [height, height]) | {"axisymmetric": is_round},
        "fluid": {"name": fluid},
        "physics": {"flow": model},
        "time": {"mode": "steady"},
        "boundary": {
            "inlet": inlets[seed // 27 % 2] | {"temperature": f"{temperature} K"},
            "outlet": {"type": "pressure-outlet", "pressure": pressure},
            "wall": WALL | ({} if wall == "adiabatic" else thermal),
            "axis": SYMMETRY,
        },
    }
    return Duct(case, diameter, length, reynolds)
