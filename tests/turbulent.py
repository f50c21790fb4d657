"""Turbulent flows, each with a figure that a published solution or a law of friction gives it."""

import random

import numpy as np
from CoolProp.CoolProp import PropsSI
from ducts import KNOWN, contour, laminar_nozzle
from layers import plate
from shapes import SYMMETRY
from support import ROOT, WALL
from theory import Isentrope

MODELS = ["spalart-allmaras", "sst"]
# At Re_x = 4.85e6 and Mach 0.2, on the finest grids of NASA's Turbulence Modeling Resource.
PLATE_FRICTION = {"spalart-allmaras": 0.0027056, "sst": 0.00269}


def turbulent(model, **time):
    return {"physics": {"flow": model}, "time": {"mode": "steady"} | time}


def turbulent_plate(folder, model, fineness=1.0, triangles=False, first=2e-6):
    """NASA's conditions on a grid of our own. Returns the case, and ρU²/2."""
    cells = [round(count * fineness) for count in (16, 64, 64)]
    case, dynamic = plate(folder, 0.2, 5e6, triangles, cells, 2 * first / fineness, fineness)
    case["fluid"] = case["fluid"] | {"viscosity": "sutherland"}
    # The pressure that gives the Reynolds number with Sutherland's viscosity.
    for boundary in ["inlet", "outlet", "top"]:
        given = case["boundary"][boundary]
        case["boundary"][boundary] = given | {"pressure": given["pressure"] * 1.14444}
    if model == "sst":
        case["boundary"]["inlet"] |= {"turbulence_intensity": 3.873e-4, "viscosity_ratio": 0.009}
    return case | turbulent(model), 1.14444 * dynamic / 2


def extruded(case, depth, layers, ends=SYMMETRY):
    """The case of a 2D SU2 mesh, in layers along z."""
    lines = iter(open(case["mesh"]["file"]).read().splitlines())  # noqa: SIM115
    cells, nodes, markers = [], [], {}
    for line in lines:
        key, _, value = line.partition("=")
        if key in ("NELEM", "MARKER_ELEMS"):
            rows = [[int(word) for word in next(lines).split()] for _ in range(int(value))]
            target = cells if key == "NELEM" else markers[next(reversed(markers))]
            target.extend(row[1 : {3: 3, 5: 4, 9: 5}[row[0]]] for row in rows)
        elif key == "NPOIN":
            nodes = [next(lines).split()[:2] for _ in range(int(value.split()[0]))]
        elif key == "MARKER_TAG":
            markers[value.strip()] = []

    def lift(row, layer):
        return [node + layer * len(nodes) for node in row]

    def rows(label, items):
        return [f"{label}= {len(items)}", *(" ".join(map(str, item)) for item in items)]

    solids = [[{3: 13, 4: 12}[len(cell)], *lift(cell, k), *lift(cell, k + 1)] for k in range(layers) for cell in cells]
    faces = {
        name: [[9, *lift(edge, k), *lift(edge[::-1], k + 1)] for k in range(layers) for edge in edges]
        for name, edges in markers.items()
    }
    for name, k in [("back", 0), ("front", layers)]:
        faces[name] = [[{3: 5, 4: 9}[len(cell)], *lift(cell, k)] for cell in cells]
    text = ["NDIME= 3", *rows("NELEM", solids)]
    text += rows("NPOIN", [[*node, depth * k / layers] for k in range(layers + 1) for node in nodes])
    text.append(f"NMARK= {len(faces)}")
    for name, items in faces.items():
        text += [f"MARKER_TAG= {name}", *rows("MARKER_ELEMS", items)]
    path = case["mesh"]["file"].replace(".su2", "-3d.su2")
    with open(path, "w") as file:
        file.write("\n".join(text) + "\n")
    sides = {"back": ends} if ends["type"] == "periodic" else {"back": ends, "front": ends}
    return case | {"mesh": {"file": path}, "boundary": case["boundary"] | sides}


def turbulent_nozzle(folder, seed):
    """Supersonic, shocked or subsonic. The case, its throat's Reynolds number, and the mass flow without friction."""
    case, reynolds, ideal = laminar_nozzle(folder, seed, 10 ** random.Random(-seed).uniform(5, 7.3))
    return case | turbulent(MODELS[seed // 6 % 2]), reynolds, ideal


def turbulent_pipe(folder, seed):
    """A liquid or a dense gas, over 160 radii. The case, and the shear that Prandtl's law gives its far end."""
    draw, fluid = random.Random(seed).uniform, KNOWN[seed % 10]
    pressure = PropsSI("pcrit", fluid) * draw(1.5, 3)
    temperature = PropsSI("Tcrit", fluid) * (draw(0.7, 0.85) if seed % 3 else draw(1.3, 1.5))
    density, viscosity, sound = (PropsSI(key, "P", pressure, "T", temperature, fluid) for key in "DVA")
    reynolds, speed = 10 ** draw(4.7, 6.5), sound * 10 ** draw(-3, -1.7)
    radius, factor = reynolds * viscosity / (2 * density * speed), 0.02
    for _ in range(20):
        factor = (2 * np.log10(reynolds * np.sqrt(factor)) - 0.8) ** -2
    inflow = {"mass_flow": density * speed * np.pi * radius**2, "temperature": f"{temperature} K"}
    boundaries = {
        "inlet": {"type": "mass-flow-inlet"} | inflow,
        "outlet": {"type": "pressure-outlet", "pressure": pressure},
        "wall": WALL,
        "axis": SYMMETRY,
    }
    mesh = contour(folder, [0, 160 * radius], [radius, radius]) | {"axisymmetric": True}
    case = {"mesh": mesh, "fluid": {"name": fluid}, "boundary": boundaries} | turbulent(MODELS[(seed + seed // 10) % 2])
    return case, factor * density * speed**2 / 8


def operating_point(seed):
    """A fluid, its total state, and the pressure at which its isentropic Mach number is the one that is returned."""
    draw = random.Random(seed).uniform
    fluid = "CO2 MM MDM Toluene R245fa Nitrogen Water R134a Cyclopentane n-Pentane".split()[seed % 10]  # noqa: SIM905
    is_wetting = fluid in ("CO2", "Nitrogen", "Water", "R134a")
    pressure = PropsSI("pcrit", fluid) * draw(0.05, 0.8)
    temperature, mach = PropsSI("Tcrit", fluid) * draw(1.0, 1.08) * (1.2 if is_wetting else 1), draw(0.3, 1.3)
    flow, back = Isentrope(fluid, pressure, temperature), 0.99 * pressure
    while flow.speed(back) < mach * flow.at("A", back):
        back *= 0.99
    return fluid, pressure, temperature, float(back), mach


def stator(seed):
    """The example's cascade at another operating point."""
    fluid, pressure, temperature, back, _ = operating_point(seed)
    angle = random.Random(-seed).uniform(-20, 20)
    return turbulent(MODELS[(seed + seed // 10) % 2]) | {
        "mesh": {"file": str(ROOT / "tests/fixtures/cascade/cascade.msh"), "scale": "mm"},
        "fluid": {"name": fluid},
        "boundary": {
            "inlet": {"type": "total-inlet", "pressure": pressure, "temperature": temperature, "angle": f"{angle} deg"},
            "outlet": {"type": "pressure-outlet", "pressure": back, "non_reflecting": seed % 3 != 0},
            "blade": WALL,
            "below": {"type": "periodic", "partner": "above"},
        },
    }
