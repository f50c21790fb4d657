"""Seeded spheres and cylinders with a cold wall behind a bow shock, with Fay and Riddell's (1958) heat flux."""

import random

import numpy as np
from shapes import SOUND_SPEED, sphere
from support import AIR, WALL

CP, PRANDTL = 1004.5, 0.72


def sutherland(temperature):
    return 1.716e-5 * (temperature / 273.15) ** 1.5 * 383.55 / (temperature + 110.4)


def blunt_body(folder, seed):
    """From Mach 2 to 8. Returns the case, and the heat flux into the stagnation point."""
    draw, is_round = random.Random(seed).uniform, seed % 2 == 0
    mach, reynolds = draw(2, 8), 10 ** draw(4, 5.7)
    radius = reynolds * sutherland(300) / (1e5 / (287 * 300) * mach * SOUND_SPEED)
    total = 300 * (1 + 0.2 * mach**2)
    wall = total * draw(0.15, 0.6)
    case = sphere(folder, mach, draw(0.02, 0.1) / np.sqrt(reynolds), (32 + 8 * (seed % 3), 64), is_round)
    case["mesh"]["scale"] = radius
    case["boundary"]["body"] = WALL | {"temperature": f"{wall} K"}

    # Rayleigh's pitot pressure, and Newton's velocity gradient.
    pitot = 1e5 * (1.2 * mach**2) ** 3.5 * (6 / (7 * mach**2 - 1)) ** 2.5
    gradient = np.sqrt(2 * (pitot - 1e5) * 287 * total / pitot) / radius
    at_edge, at_wall = (pitot / (287 * temperature) * sutherland(temperature) for temperature in (total, wall))
    heat = (0.763 if is_round else 0.57) * PRANDTL**-0.6 * at_edge**0.4 * at_wall**0.1 * np.sqrt(gradient)
    fluid = AIR | {"viscosity": "sutherland", "prandtl": PRANDTL}
    return case | {"fluid": fluid, "physics": {"flow": "laminar"}}, heat * CP * (total - wall)
