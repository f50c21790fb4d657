"""Seeded ejectors and sharp orifices, on lattices with solid parts."""

import random

import numpy as np
from CoolProp.CoolProp import PropsSI
from flashing import Expansion
from shapes import SYMMETRY, clustered, write_su2
from support import WALL

FLUIDS = ["CO2", "R134a", "Water", "Ammonia", "Propane"]
MODELS = ["spalart-allmaras", "sst"]


def masked_lattice(path, x, y, is_fluid, name):
    """An axisymmetric mesh of the cells [i, j] that are fluid. `name(side, i, j)` names a cell's outer face."""
    nodes, padded = np.arange(x.size).reshape(x.shape), np.pad(is_fluid, 1)
    cells, markers = [], {}
    for i, j in np.argwhere(is_fluid):
        corners = [nodes[i, j], nodes[i + 1, j], nodes[i + 1, j + 1], nodes[i, j + 1]]
        cells.append((9, *corners))
        for k, (side, di, dj) in enumerate([("below", 0, -1), ("right", 1, 0), ("above", 0, 1), ("left", -1, 0)]):
            if not padded[i + 1 + di, j + 1 + dj]:
                markers.setdefault(name(side, i, j), []).append((3, corners[k], corners[(k + 1) % 4]))
    return write_su2(path, [x, y], cells, markers) | {"axisymmetric": True}


def two_sided(first, cells):
    half = clustered(2 * first, cells // 2) / 2
    return np.concatenate([half, 1 - half[-2::-1]])


def joined(*parts):
    return np.concatenate([parts[0], *(part[1:] for part in parts[1:])])


def ejector(folder, seed):
    """With a motive throat of 1 mm radius. Returns the case, and the motive flow without friction."""
    draw, fluid, is_flashing = random.Random(seed).uniform, FLUIDS[seed % 5], seed % 2 == 1
    critical = PropsSI("Tcrit", fluid)
    boiling = critical * draw(0.88, 0.97)
    motive = PropsSI("P", "T", boiling, "Q", 0, fluid) * (draw(1.1, 1.5) if is_flashing else 1)
    temperature = boiling if is_flashing else boiling * draw(1.06, 1.15)
    suction = motive / draw(2.3, 3.5)
    # The first half of the rises leaves the suction flow near its largest, and the second is on the falling branch.
    lift = draw(0.0, 0.06) if seed // 10 % 2 == 0 else draw(0.06, 0.2)

    exit_, mixer, lip = draw(1.05, 1.25), draw(2.2, 3), 0.1
    mixed, end = 6 + mixer * draw(10, 16), 6 + mixer * 32
    along = joined(
        -8 * clustered(0.02, 18)[::-1],
        4 * two_sided(0.03, 18),
        4 + (end - 4) * clustered(0.12 / end, 74, 0.022),
    )
    inner = np.interp(along, [-8, -5, -0.6, 0, 4, 10, mixed, end], [3, 3, 1.05, 1, exit_, exit_, exit_, 2 * exit_])
    outer = np.interp(along, [-8, -5, 4, 10], [3.5, 3.5, exit_ + lip, exit_ + lip]) + np.maximum(inner - exit_, 0) * (
        along > 4
    )
    shroud = np.interp(along, [-8, -5, 4, 9, mixed, end], [7, 7, mixer + 1, mixer, mixer, 2 * mixer])
    bands = [(0 * inner, inner, 1 - clustered(4e-3, 16)[::-1]), (inner, outer, two_sided(0.08, 6))]
    bands.append((outer, shroud, two_sided(3e-3, 22)))
    y = joined(*(low + np.outer(part, high - low) for low, high, part in bands)).T
    is_fluid = np.ones((len(along) - 1, y.shape[1] - 1), bool)
    is_fluid[:36, 16:22] = False

    def name(side, i, j):
        ends = {("left", 0): "motive" if j < 16 else "suction", ("right", len(is_fluid) - 1): "outlet"}
        return "axis" if (side, j) == ("below", 0) else ends.get((side, i), "wall")

    mesh = masked_lattice(folder / "ejector.su2", along[:, None] + 0 * y, y, is_fluid, name) | {"scale": "mm"}
    case = {
        "mesh": mesh,
        "fluid": {"name": fluid, "eos": "table"},
        "physics": {"flow": MODELS[seed // 20 % 2], "phases": "equilibrium"},
        "time": {"mode": "steady"},
        "boundary": {
            "motive": {"type": "total-inlet", "pressure": motive, "temperature": f"{temperature} K"},
            "suction": {"type": "total-inlet", "pressure": suction, "superheat": draw(5, 15)},
            "outlet": {"type": "pressure-outlet", "pressure": suction * (1 + lift)},
            "wall": WALL,
            "axis": SYMMETRY,
        },
    }
    return case, Expansion(fluid, motive, T=temperature).choke()[0] * np.pi * 1e-6


def orifice(folder, seed):
    """A sharp bore of 0.5 mm radius, in which a liquid cavitates or flashes. Returns the case, and the mass flow of an
    ideal nozzle of that bore."""
    draw, fluid, is_flashing = random.Random(seed).uniform, FLUIDS[seed % 5], seed % 2 == 1
    critical, lowest = PropsSI("Tcrit", fluid), PropsSI("Ttriple", fluid)
    temperature = critical * draw(0.8, 0.95) if is_flashing else max(critical * draw(0.46, 0.7), 1.1 * lowest)
    saturation = PropsSI("P", "T", temperature, "Q", 0, fluid)
    if is_flashing:
        pressure, back = saturation * draw(1.05, 1.6), saturation * draw(0.5, 0.9)
    else:
        # Nurick's cavitation number, below the 1.7 or so at which the contraction reaches saturation.
        pressure = saturation + 10 ** draw(6, 7)
        back = pressure - (pressure - saturation) / draw(1.15, 1.6)
    length, pipe = draw(2, 10), draw(2.5, 5)
    along = joined(
        -3 * pipe * clustered(0.01 / pipe, 24)[::-1],
        length * two_sided(0.03 / length, 36),
        length + 20 * pipe * clustered(0.002 / pipe, 36),
    )
    across = joined(1 - clustered(3e-3, 20)[::-1], 1 + (pipe - 1) * two_sided(4e-3 / pipe, 26))
    is_fluid = np.ones((len(along) - 1, len(across) - 1), bool)
    is_fluid[24:60, 20:] = False

    def name(side, i, j):
        ends = {("left", 0): "inlet", ("right", len(is_fluid) - 1): "outlet"}
        return "axis" if (side, j) == ("below", 0) else ends.get((side, i), "wall")

    mesh = masked_lattice(folder / "orifice.su2", *np.meshgrid(along, across, indexing="ij"), is_fluid, name)
    case = {
        "mesh": mesh | {"scale": 5e-4},
        "fluid": {"name": fluid},
        "physics": {"flow": MODELS[seed // 10 % 2], "phases": "equilibrium"},
        "time": {"mode": "steady"},
        "boundary": {
            "inlet": {"type": "total-inlet", "pressure": pressure, "temperature": f"{temperature} K"},
            "outlet": {"type": "pressure-outlet", "pressure": back},
            "wall": WALL,
            "axis": SYMMETRY,
        },
    }
    flow = Expansion(fluid, pressure, T=temperature)
    return case, max(flow.flux(p) for p in np.linspace(min(back, saturation), saturation, 40)) * np.pi * 25e-8
