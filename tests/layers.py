"""Viscous flows that have exact solutions."""

import numpy as np
from CoolProp import CoolProp
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve
from shapes import SYMMETRY, clustered, lattice
from support import AIR, DIMENSIONS, WALL, box, periodic, sides

LAMINAR = {"physics": {"flow": "laminar"}}
STEADY = LAMINAR | {"time": {"mode": "steady"}}


def exact_couette(fluid, pressure, cold, hot, speed, gap):
    """The shear, the heat into the cold wall at rest, and the mean density, by shooting with CoolProp."""
    state = CoolProp.AbstractState("HEOS", fluid)

    def properties(temperature):
        state.update(CoolProp.PT_INPUTS, pressure, temperature)
        return state.viscosity(), state.conductivity(), state.rhomass()

    def across(shear, heat):
        def slopes(_, values):
            viscosity, conductivity, density = properties(max(values[1], cold))
            return [gap * shear / viscosity, gap * (heat - shear * values[0]) / conductivity, density]

        return solve_ivp(slopes, [0, 1], [0, cold, 0], rtol=1e-8, atol=1e-10).y[:, -1]

    viscosity, conductivity, _ = properties((cold + hot) / 2)
    guess = np.array([viscosity * speed, conductivity * (hot - cold) + viscosity * speed**2 / 2]) / gap
    found = guess * fsolve(lambda parts: across(*guess * parts)[:2] / [speed, hot] - 1, [1, 1], xtol=1e-5, epsfcn=1e-8)
    return *found, across(*found)[2]


def couette(fluid, density, cold, hot, speed, gap, element="quad", cells=48):
    dimension = DIMENSIONS[element]
    walls = {"ymin": WALL | {"temperature": cold}, "ymax": WALL | {"temperature": hot, "velocity": [speed, 0, 0]}}
    return STEADY | {
        "mesh": box(element, [3, cells, 3][:dimension], (gap / 8, gap, gap / 8)),
        "fluid": {"name": fluid},
        "initial": [{"density": density, "temperature": (cold + hot) / 2}],
        "boundary": periodic(dimension) | walls,
    }


def manufactured(element, cells, closure):
    """Every term of the stress counts, and the box's Reynolds number is about ten.

    The closure is "periodic", or "walls" that move along themselves.
    """
    dimension = DIMENSIONS[element]
    if closure == "walls":
        x, y, z = [*(f"pi*{axis}" for axis in "xyz"[:dimension]), "0.4", "0.9"][:3]
        velocity = [f"0.3*sin({x})*cos({y})*cos({z})", f"0.2*sin({y})*cos({x} + {z})", f"0.1*sin({z})*cos({x} - {y})"]
    else:
        x, y, z = [*(f"2*pi*{axis}" for axis in "xyz"[:dimension]), "0.4", "0.9"][:3]
        velocity = [
            f"0.3 + 0.1*sin({x})*cos({y})*cos({z})",
            f"0.2 + 0.1*cos({x})*cos({y})*sin({z} + 1)",
            f"0.1 + 0.1*sin({x} + {y})*cos({z})",
        ]
    given = {"velocity": velocity[:dimension], "temperature": f"1 + 0.1*cos({x})*sin({y} + {z})"}
    return STEADY | {
        "mesh": box(element, cells),
        "fluid": {"eos": "ideal", "gas_constant": 1, "gamma": 1.4, "viscosity": 0.03, "prandtl": 0.7},
        "scheme": {"limiter": "none"},
        "manufactured": given | {"density": f"1 + 0.1*sin({x} + {y})*cos({z})"},
        "boundary": sides(dimension, WALL | given) if closure == "walls" else periodic(dimension),
    }


def pipe(element="quad", cells=(60, 24), axisymmetric=True):
    """Water at a Reynolds number of 20, in a duct with a radius or half-height of 0.1 mm."""
    mass_flow = 998.2 * 0.1 * (np.pi * 1e-8 if axisymmetric else 1e-4)
    return STEADY | {
        "mesh": box(element, list(cells), (2e-3, 1e-4)) | {"axisymmetric": axisymmetric},
        "fluid": {"name": "Water"},
        "boundary": {
            "xmin": {"type": "mass-flow-inlet", "mass_flow": mass_flow, "temperature": 293.15},
            "xmax": {"type": "pressure-outlet", "pressure": 1e5},
            "ymin": SYMMETRY,
            "ymax": WALL,
        },
    }


def plate(folder, mach=0.2, reynolds=1e5, triangles=False, cells=(16, 64, 48), first=None, fineness=1):
    """From x = 0 to 1, behind a plane of symmetry. Returns the case, and ρU²."""
    x = np.concatenate(
        [-0.3 * clustered(0.01 / fineness, cells[0])[:0:-1], clustered(0.003 / fineness, cells[1], 0.03 / fineness)]
    )
    x, y = np.meshgrid(x, 0.5 * clustered(first or 0.1 / np.sqrt(reynolds), cells[2]), indexing="ij")
    mesh = lattice(folder / "plate.su2", x, y, ["inlet", "outlet", "floor", "top"], triangles)
    text = (folder / "plate.su2").read_text()
    head, faces = text.split(f"MARKER_TAG= floor\nMARKER_ELEMS= {sum(cells[:2])}\n")
    faces = faces.splitlines(keepends=True)
    faces.insert(cells[0], f"MARKER_TAG= plate\nMARKER_ELEMS= {cells[1]}\n")
    ahead = f"MARKER_TAG= ahead\nMARKER_ELEMS= {cells[0]}\n"
    (folder / "plate.su2").write_text(head.replace("NMARK= 4", "NMARK= 5") + ahead + "".join(faces))
    density, speed, heating = 1e5 / 287 / 300, mach * np.sqrt(1.4 * 287 * 300), 1 + 0.2 * mach**2
    outlet = {"type": "pressure-outlet", "pressure": 1e5}
    boundaries = {
        "inlet": {"type": "total-inlet", "pressure": 1e5 * heating**3.5, "temperature": 300 * heating},
        "outlet": outlet,
        "top": outlet,
        "ahead": SYMMETRY,
        "plate": WALL,
    }
    fluid = AIR | {"viscosity": density * speed / reynolds, "prandtl": 0.72}
    return STEADY | {"mesh": mesh, "fluid": fluid, "boundary": boundaries}, density * speed**2


def annulus(folder, sector):
    """Air between a turning cylinder of radius 1 mm and one of 2 mm at rest, over a `sector` in degrees."""
    angle, radius = np.meshgrid(np.radians(np.linspace(sector, 0, 13)), np.linspace(1e-3, 2e-3, 33), indexing="ij")
    names = ["last", "first", "inner", "outer"]
    return STEADY | {
        "mesh": lattice(folder / "annulus.su2", radius * np.cos(angle), radius * np.sin(angle), names),
        "fluid": AIR | {"viscosity": 2e-5, "prandtl": 0.7},
        "initial": [{"pressure": 1e5, "temperature": 300}],
        "boundary": {
            "first": {"type": "periodic", "partner": "last", "rotation": f"{sector} deg"},
            "inner": WALL | {"velocity": ["-1000*y", "1000*x"]},
            "outer": WALL | {"temperature": 300},
        },
    }


def cavity(reynolds, mach, cells=48, element="quad"):
    """A square of air under a sliding lid."""
    speed, wall = mach * np.sqrt(1.4 * 287 * 300), WALL | {"temperature": 300}
    return STEADY | {
        "mesh": box(element, cells),
        "fluid": AIR | {"viscosity": speed / reynolds, "prandtl": 0.72},
        "initial": [{"density": 1, "temperature": 300}],
        "boundary": sides(2, wall) | {"ymax": wall | {"velocity": [speed, 0]}},
    }
