"""Pipes and channels by their dimensionless numbers, and seeded ones of real fluids."""

import random

import numpy as np
from CoolProp.CoolProp import PropsSI
from ducts import KNOWN
from long_ducts import MODELS, state
from support import WALL, table

DIAMETER, VISCOSITY, INFLOW = 0.01, 1e-3, "300 K"
# Water with constant transport properties, and so a Prandtl number of about 1.
LIQUID = {"name": "Water", "viscosity": VISCOSITY, "conductivity": 4.18}


def through(mesh, walls, mass_flow, fluid=LIQUID, flow="laminar", pressure=1e5, temperature=INFLOW, ends=None):
    inlet, outlet = ends or ["inlet", "outlet"]
    opening = {
        inlet: {"type": "mass-flow-inlet", "mass_flow": mass_flow, "temperature": temperature},
        outlet: {"type": "pressure-outlet", "pressure": pressure},
    }
    return {
        "mesh": mesh,
        "fluid": fluid,
        "physics": {"flow": flow},
        "time": {"mode": "steady"},
        "boundary": opening | walls,
    }


def pipe(reynolds, diameters, wall, **options):
    mesh = {"pipe": {"diameter": DIAMETER, "length": diameters * DIAMETER}}
    return through(mesh, {"wall": WALL | wall}, reynolds * VISCOSITY * np.pi * DIAMETER / 4, **options)


def channel(reynolds, diameters, lower, upper, **options):
    mesh = {"channel": {"height": DIAMETER / 2, "length": diameters * DIAMETER}}
    return through(mesh, {"lower": WALL | lower, "upper": WALL | upper}, reynolds * VISCOSITY / 2, **options)


def carbon_dioxide(mass_flux, heat_flux, diameter=0.006, diameters=150, flow="sst"):
    """A tube at 80 bar that is heated from 20 diameters on."""
    mesh = {"pipe": {"diameter": diameter, "length": diameters * diameter}}
    wall = WALL | {"heat_flux": f"if(x > {20 * diameter}, {heat_flux}, 0)"}
    return through(mesh, {"wall": wall}, mass_flux * np.pi * diameter**2 / 4, {"name": "CO2"}, flow, 80e5, "295 K")


def endless(case, **physics):
    """The same duct with periodic ends."""
    boundaries = {name: wall for name, wall in case["boundary"].items() if name != "outlet"}
    boundaries["inlet"] = {"type": "periodic", "partner": "outlet"}
    initial = [{"pressure": 1e5, "temperature": INFLOW}]
    return case | {"boundary": boundaries, "physics": case["physics"] | physics, "initial": initial}


def section(results, part):
    """The row of duct.csv at this part of the length."""
    rows = table(results.folder / "duct.csv")
    return rows[np.argmin(np.abs(rows["x"] - rows["x"][0] - part * (rows["x"][-1] - rows["x"][0])))]


def seeded(seed):
    """A heated or cooled duct of 5 to 2,000 diameters, and the heat that its walls give."""
    draw, fluid, model = random.Random(seed).uniform, KNOWN[seed % 10], MODELS[seed % 3]
    kind = ["gas", "dense gas", "liquid"][seed // 3 % 3]
    pressure, temperature = state(fluid, kind, draw)
    density, viscosity, sound, conductivity, cp = (PropsSI(k, "P", pressure, "T", temperature, fluid) for k in "DVALC")
    is_round, is_laminar, diameters = draw(0, 1) < 0.6, model == "laminar", 10 ** draw(0.7, 3.3)
    reynolds = 10 ** (draw(1.7, 3.3) if is_laminar else draw(4, 6.3))
    factor = (64 if is_round else 96) / reynolds if is_laminar else (1.8 * np.log10(reynolds / 6.9)) ** -2
    loss = factor * diameters + (2 if is_laminar else 1)
    mach = 10 ** (draw(-4, -2.3) if kind == "liquid" else draw(-3, -1))
    speed = min(mach * sound, np.sqrt(0.4 * pressure / (density * loss)))
    diameter = reynolds * viscosity / (density * speed)
    length, start = diameters * diameter, draw(0.05, 0.4)

    nusselt = 4.4 if is_laminar else 0.023 * reynolds**0.8 * (viscosity * cp / conductivity) ** 0.4
    resistance = diameter / (nusselt * conductivity) + 4 * diameters / (density * speed * cp)
    heat_flux = temperature * 10 ** draw(-2, -1.2) * (1 if draw(0, 1) < 0.7 else -1) / resistance
    wall = WALL | {"heat_flux": f"if(x > {start * length}, {heat_flux}, 0)"}
    if is_round:
        mesh, walls, area = {"pipe": {"diameter": diameter}}, {"wall": wall}, np.pi * diameter**2 / 4
    else:
        mesh, walls, area = {"channel": {"height": diameter / 2}}, {"lower": wall, "upper": wall}, diameter / 2
    mesh = {key: size | {"length": length} for key, size in mesh.items()}
    case = through(mesh, walls, density * speed * area, {"name": fluid}, model, pressure, f"{temperature} K")
    if seed // 9 % 2:
        supply = pressure + loss * density * speed**2 / 2
        case["boundary"]["inlet"] = {"type": "total-inlet", "pressure": supply, "temperature": f"{temperature} K"}
    return case, heat_flux * (1 - start) * length * 4 * area / diameter
