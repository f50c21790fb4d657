"""Cases with gravity: fluids at rest, and cavities with a hot and a cold side."""

import numpy as np
from CoolProp.CoolProp import PropsSI
from shapes import lattice
from support import AIR, DIMENSIONS, WALL, box, sides

G = 9.81
# The fluid, and its pressure and temperature.
RESTING = {"water": ("Water", 2e5, 300.0), "dense CO2": ("CO2", 80e5, 303.0)}
# Rayleigh numbers, with de Vahl Davis's (1983) mean Nusselt numbers.
DE_VAHL_DAVIS = {1e3: 1.118, 1e4: 2.243, 1e5: 4.519, 1e6: 8.800}
# At Ra = 1e6, with the Nusselt number and the final over the initial pressure of Le Quéré et al. (2005).
LE_QUERE = {"constant": (8.85978, 0.856338), "sutherland": (8.6866, 0.924487)}
PRANDTL = 0.71
CP = AIR["gas_constant"] * AIR["gamma"] / (AIR["gamma"] - 1)


def tank(fluid, element, height, direction, cells=6):
    """A closed box, whose pressure is given at its origin."""
    name, pressure, temperature = RESTING[fluid]
    dimension = DIMENSIONS[element]
    gravity = G * np.array(direction[:dimension]) / np.linalg.norm(direction[:dimension])
    return {
        "mesh": box(element, cells, [height] * 3),
        "fluid": {"name": name},
        "physics": {"gravity": gravity.tolist()},
        "initial": [{"pressure": pressure, "temperature": temperature, "pressure_at": [0] * dimension}],
        "boundary": sides(dimension),
    }


def gibbs_energies(name, cells):
    return PropsSI("G", "D", cells["density"], "T", cells["temperature"], name)


def speeds(cells):
    return np.sqrt(sum(cells[field] ** 2 for field in cells.dtype.names if field.startswith("velocity_")))


def square(folder, cells):
    """A side of 0.1 m, whose cells are finer at the walls."""
    nodes = 0.05 * (1 + np.tanh(1.5 * np.linspace(-1, 1, cells + 1)) / np.tanh(1.5))
    return lattice(folder / "square.su2", *np.meshgrid(nodes, nodes, indexing="ij"), list(sides(2)))


def cavity(mesh, rayleigh, temperatures, viscosity, law=None):
    """Air at one atmosphere in a square of 0.1 m. Gravity gives the Rayleigh number at the mean temperature."""
    mean, difference = np.mean(temperatures), temperatures[0] - temperatures[1]
    density = 101325 / (AIR["gas_constant"] * mean)
    gravity = rayleigh * mean * viscosity**2 / (PRANDTL * density**2 * difference * 0.1**3)
    hot, cold = ({"type": "wall", "temperature": temperature} for temperature in temperatures)
    case = {
        "mesh": mesh,
        "fluid": AIR | {"viscosity": law or viscosity, "prandtl": PRANDTL},
        "physics": {"flow": "laminar", "gravity": [0, -gravity]},
        "time": {"mode": "steady"},
        "initial": [{"pressure": 101325, "temperature": mean}],
        "boundary": {"xmin": hot, "xmax": cold, "ymin": WALL, "ymax": WALL},
    }
    return case, viscosity * CP / PRANDTL * difference
