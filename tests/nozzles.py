"""Seeded nozzles in real gases, each with the mass flow that quasi-1D theory gives it."""

import random
from dataclasses import dataclass

import numpy as np
from CoolProp.CoolProp import PropsSI
from shapes import SYMMETRY, clustered, lattice
from support import WALL
from theory import Isentrope, normal_shock

FLUIDS = (
    "MM MDM MD2M D4 D5 Toluene Cyclopentane n-Pentane Isobutane R245fa "
    "R134a R1234yf R227EA CO2 Nitrogen Methane Water Ammonia Hydrogen Argon"
)
MESHES = ["quadrilaterals", "triangles", "clustered"]
REGIMES = ["subsonic", "shocked", "supersonic"]


@dataclass
class Nozzle:
    case: dict
    label: str
    is_choked: bool
    mass_flow: float
    regime: str
    flow: Isentrope
    exit_area: float
    # Each x, and its area over the throat's.
    contour: tuple


def expansion(fluid, draw):
    """A total state, and a pressure ratio to which it expands, and somewhat beyond, as a gas."""
    critical = [PropsSI(key, fluid) for key in ["pcrit", "Tcrit"]]
    while True:
        pressure, temperature, ratio = critical[0] * 10 ** draw(-1.3, 0.3), critical[1] * draw(0.9, 1.6), draw(0.1, 0.3)
        try:
            flow = Isentrope(fluid, pressure, temperature)
            path = pressure * np.geomspace(0.5 * ratio, 1, 12)
            is_gas = np.all(flow.at("Q", path) == -1) and flow.at("D", pressure) < 0.8 * PropsSI("rhocrit", fluid)
            if is_gas and temperature < PropsSI("Tmax", fluid) and flow.at("T", path[0]) > PropsSI("Tmin", fluid):
                return flow, temperature, ratio
        except ValueError:
            pass


def nozzle(folder, seed):
    draw = random.Random(seed).uniform
    fluid, mesh, regime, is_round = (
        FLUIDS.split()[seed % 20],
        MESHES[seed % 3],
        REGIMES[seed // 3 % 3],
        seed // 9 % 2 == 1,
    )
    flow, temperature, ratio = expansion(fluid, draw)
    choked, power = flow.choked_flux(), 0.5 if is_round else 1
    exit_area = choked / flow.flux(ratio * flow.pressure)

    if regime == "subsonic":
        throat = flow.pressure - draw(0.01, 0.7) * (flow.pressure - flow.sonic_pressure())
        flux, entropy = flow.flux(throat), flow.entropy
    else:
        ahead = flow.sonic_pressure() + draw(0.3, 0.85) * (ratio * flow.pressure - flow.sonic_pressure())
        behind = normal_shock(fluid, ahead, flow.at("D", ahead), flow.speed(ahead))
        flux, entropy = choked, PropsSI("S", "P", behind[0], "D", behind[1], fluid)
    back = flow.pressure
    for _ in range(30):
        density, enthalpy = (PropsSI(key, "P", back, "S", entropy, fluid) for key in "DH")
        back += density * (flow.enthalpy - enthalpy - (flux / exit_area / density) ** 2 / 2)
    if regime == "supersonic":
        back = draw(0.3, 1.2) * ratio * flow.pressure

    inlet, outlet, throat = draw(2, 4) ** power, exit_area**power, 10 ** draw(-3, -1.5)
    lengths = [draw(5, 8) * np.sqrt(inlet - 1), draw(6, 10) * max(1, outlet - 1)]
    across = clustered(10 ** draw(-5, -3), 24, 0.12) if mesh == "clustered" else np.linspace(0, 1, 13)
    along, part = np.meshgrid(np.linspace(-lengths[0], lengths[1], 101), 1 - across, indexing="ij")
    rise = np.where(along < 0, inlet, outlet) - 1
    height = 1 + rise * np.sin(np.pi / 2 * along / np.where(along < 0, *lengths)) ** 2
    grid = lattice(
        folder / "nozzle.su2",
        throat * along,
        throat * part * height,
        ["inlet", "outlet", "wall", "axis"],
        mesh == "triangles",
    )
    boundaries = {
        "inlet": {"type": "total-inlet", "pressure": flow.pressure, "temperature": temperature},
        "outlet": {"type": "pressure-outlet", "pressure": back},
        "wall": WALL,
        "axis": SYMMETRY,
    }
    case = {
        "mesh": grid | {"axisymmetric": is_round},
        "fluid": {"name": fluid},
        "time": {"mode": "steady"},
        "boundary": boundaries,
    }
    label = f"{seed} {fluid} {'round' if is_round else 'planar'} {mesh} {regime}"
    mass_flow = flux * (np.pi * throat**2 if is_round else throat)
    contour = (throat * along[:, 0], height[:, 0] ** (1 / power))
    return Nozzle(case, label, regime != "subsonic", mass_flow, regime, flow, exit_area, contour)
