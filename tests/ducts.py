"""Seeded laminar flows, each with a figure that a balance or an exact solution gives it."""

import random

import numpy as np
from CoolProp.CoolProp import PropsSI
from layers import STEADY, couette, exact_couette
from nozzles import FLUIDS, expansion
from shapes import SYMMETRY
from support import WALL

# Those with both of CoolProp's transport properties.
KNOWN = ["CO2", "Nitrogen", "Water", "R134a", "Toluene", "Methane", "Ammonia", "n-Pentane", "Argon", "Hydrogen"]


def contour(folder, x, y):
    folder.mkdir(parents=True, exist_ok=True)
    np.savetxt(folder / "wall.csv", np.transpose([x, y]), delimiter=",", header="x (m),y (m)", comments="")
    return {"contour": str(folder / "wall.csv")}


def laminar_nozzle(folder, seed, reynolds=None):
    """The case, its throat's Reynolds number, and the mass flow without friction."""
    draw, fluid = random.Random(seed).uniform, FLUIDS.split()[seed % 20]
    flow, temperature, ratio = expansion(fluid, draw)
    is_round, regime = seed % 2 == 0, seed % 3
    # A laminar layer that meets a shock or a diffuser separates, and stays steady only at low Reynolds numbers.
    laminar = 10 ** draw(2.3, 5.5 if regime == 0 else 3.2)
    reynolds = reynolds or laminar
    throat, power = reynolds * 1.5e-5 / flow.choked_flux(), 0.5 if is_round else 1
    inlet, outlet = draw(2, 4) ** power, (flow.choked_flux() / flow.flux(ratio * flow.pressure)) ** power
    lengths = [draw(3, 6) * np.sqrt(inlet - 1), draw(5, 9) * max(1, outlet - 1)]
    x = np.concatenate([np.linspace(-lengths[0], 0, 30)[:-1], np.linspace(0, lengths[1], 40)])
    height = 1 + (np.where(x < 0, inlet, outlet) - 1) * np.sin(np.pi / 2 * x / np.where(x < 0, *lengths)) ** 2
    back = flow.pressure * [draw(0.3, 0.8) * ratio, draw(0.45, 0.7), draw(0.9, 0.99)][regime]
    boundaries = {
        "inlet": {"type": "total-inlet", "pressure": flow.pressure, "temperature": temperature},
        "outlet": {"type": "pressure-outlet", "pressure": back},
        "wall": WALL | ({"temperature": temperature * draw(1, 1.2)} if seed % 5 < 2 else {}),
        "axis": SYMMETRY,
    }
    mesh = contour(folder, throat * x, throat * height) | {"axisymmetric": is_round}
    case = STEADY | {"mesh": mesh, "fluid": {"name": fluid}, "boundary": boundaries}
    return case, reynolds, flow.choked_flux() * (np.pi * throat**2 if is_round else throat)


def supercritical_state(fluid, draw):
    """A pressure, and a temperature somewhat below the pseudo-critical one."""
    pressure, temperature = PropsSI("pcrit", fluid) * draw(1.05, 2), PropsSI("Tcrit", fluid) * draw(0.9, 1.0)
    return pressure, temperature


def heated_duct(folder, seed):
    """Through the pseudo-critical point. The case, and the total enthalpy with which the fluid enters."""
    draw, fluid, is_round = random.Random(seed).uniform, KNOWN[seed % 10], seed % 2 == 0
    pressure, temperature = supercritical_state(fluid, draw)
    viscosity, enthalpy = (PropsSI(key, "P", pressure, "T", temperature, fluid) for key in "VH")
    height, hot = 10 ** draw(-4.3, -3), PropsSI("Tcrit", fluid) * draw(1.03, 1.2)
    length, mass_flux = height * draw(50, 300), 10 ** draw(1.3, 2.7) * viscosity / height
    mass_flow, surface = (mass_flux * np.pi * height**2, 2 * np.pi * height) if is_round else (mass_flux * height, 1)
    heat = mass_flow * (PropsSI("H", "P", pressure, "T", hot, fluid) - enthalpy) * draw(0.3, 0.8)
    boundaries = {
        "inlet": {"type": "mass-flow-inlet", "mass_flow": mass_flow, "temperature": f"{temperature} K"},
        "outlet": {"type": "pressure-outlet", "pressure": pressure},
        "wall": WALL | ({"temperature": f"{hot} K"} if seed % 3 == 0 else {"heat_flux": heat / surface / length}),
        "axis": SYMMETRY,
    }
    mesh = contour(folder, [0, length], [height, height]) | {"axisymmetric": is_round}
    return STEADY | {"mesh": mesh, "fluid": {"name": fluid}, "boundary": boundaries}, enthalpy


def sheared_gap(seed):
    """The case, its shear, and the heat into its cold wall."""
    draw, fluid = random.Random(seed).uniform, KNOWN[seed % 10]
    pressure, cold = supercritical_state(fluid, draw)
    if seed % 2:
        pressure, cold = pressure * draw(0.01, 0.3), cold * 1.15
    walls = cold, cold * draw(1.05, 1.3), 10 ** draw(-0.5, 1.5 + seed % 2), 10 ** draw(-5, -3.5)
    shear, heat, density = exact_couette(fluid, pressure, *walls)
    return couette(fluid, density, *walls, element=["quad", "quad", "tri"][seed % 3], cells=64), shear, heat
