"""Seeded throttling devices of many shapes, and the means to move them about."""

import random

import numpy as np
from CoolProp.CoolProp import PropsSI
from shapes import SYMMETRY, lattice
from support import AIR, WALL

SHAPES = ["straight", "turned", "radial", "bent", "ported"]
FLOWS = ["gas", "liquid", "flashing", "gas"]
ALONG, ACROSS = 60, 8


def channel(inlet, outlet, cells=(ALONG, ACROSS)):
    """Lengths along and across a planar nozzle whose throat, at zero, is 1 high."""
    along, part = np.meshgrid(np.linspace(-6, 9, cells[0] + 1), np.linspace(0, 1, cells[1] + 1), indexing="ij")
    rise = np.where(along < 0, inlet, outlet) - 1
    return along, part * (1 + rise * np.sin(np.pi / 2 * along / np.where(along < 0, 6, 9)) ** 2)


def turned(x, y, degrees):
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return cosine * x - sine * y, sine * x + cosine * y


def with_port(mesh, first, last):
    """Moves the faces from `first` to `last` of a lattice's wall into a boundary "port"."""
    with open(mesh["file"]) as file:
        lines = file.read().replace("NMARK= 4", "NMARK= 5").splitlines()
    at = lines.index("MARKER_TAG= wall")
    faces = lines[at + 2 : at + 2 + int(lines[at + 1].split()[1])]
    wall, port = faces[:first] + faces[last:], faces[first:last]
    markers = [
        [f"MARKER_TAG= {name}", f"MARKER_ELEMS= {len(of)}", *of] for name, of in [("wall", wall), ("port", port)]
    ]
    lines[at : at + 2 + len(faces)] = markers[0] + markers[1]
    with open(mesh["file"], "w") as file:
        file.write("\n".join(lines) + "\n")
    return mesh


def steady(mesh, fluid, total, back_pressure, **boundaries):
    ends = {
        "inlet": {"type": "total-inlet", "pressure": total[0], "temperature": f"{total[1]} K"},
        "outlet": {"type": "pressure-outlet", "pressure": back_pressure},
        "wall": WALL,
        "axis": SYMMETRY,
    }
    return {"mesh": mesh | {"scale": "mm"}, "fluid": fluid, "time": {"mode": "steady"}, "boundary": ends | boundaries}


def nozzle_mesh(folder, x, y):
    return lattice(folder / "device.su2", x, y, ["inlet", "outlet", "axis", "wall"])


def operating_point(flow, draw):
    """The fluid, the total state, the back pressure, and roughly the throat's mass flux."""
    if flow == "gas":
        name, pressure, temperature = random.Random(draw(0, 1)).choice(
            [(None, 5e5, 300), ("Methane", 20e5, 300), ("MM", 10e5, 520), ("CO2", 30e5, 420)]
        )
        # As many on each side of the choking pressure, which a diffuser raises.
        ratio = draw(0.15, 0.85) if draw(0, 1) < 0.5 else draw(0.85, 0.99)
        return {"name": name} if name else AIR, (pressure, temperature), ratio * pressure, pressure / 500
    name, temperature = random.Random(draw(0, 1)).choice([("Water", 420), ("R134a", 320), ("CO2", 280)])
    boiling = PropsSI("P", "T", temperature, "Q", 0, name)
    pressure = boiling * draw(1.3, 2.5)
    part = draw(0.02, 0.15) if flow == "liquid" else draw(0.05, 1.3)
    back_pressure = pressure - part * (pressure - boiling)
    return {"name": name}, (pressure, temperature), back_pressure, np.sqrt(2000 * (pressure - back_pressure))


def device(folder, seed):
    draw, shape, flow = random.Random(seed).uniform, SHAPES[seed % 5], FLOWS[seed // 5 % 4]
    (along, across), others = channel(draw(2, 3), draw(1, 1.8)), {}
    fluid, total, back_pressure, mass_flux = operating_point(flow, draw)
    x, y = along, across
    if shape == "turned":
        x, y = turned(along, across, draw(0, 360))
    if shape == "bent":
        radius = 15 / np.radians(draw(40, 170))
        x, y = (radius - across) * np.sin(along / radius), radius - (radius - across) * np.cos(along / radius)
        others = {"axis": WALL}
    if shape == "radial":
        radius = draw(30, 60) + along * (1 if draw(0, 1) < 0.5 else -1)
        x, y = across * radius[24, 0] / radius, radius
    mesh = nozzle_mesh(folder, x, y) | {"axisymmetric": shape == "radial"}
    if shape == "ported":
        first = int(draw(4, 50))
        mesh, mass_flow = with_port(mesh, first, first + 2), draw(0.005, 0.05) * mass_flux * 1e-3
        others = {"port": {"type": "mass-flow-inlet", "mass_flow": mass_flow, "temperature": f"{total[1]} K"}}
    physics = {"phases": "equilibrium"} if flow == "flashing" else {}
    return steady(mesh, fluid, total, back_pressure, **others) | {"physics": physics}
