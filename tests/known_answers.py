"""Seeded cases, each with one result whose exact value is known: the case, the result's key, and that value."""

import numpy as np
from CoolProp.CoolProp import PropsSI
from nozzles import nozzle
from scipy.optimize import brentq
from shapes import SYMMETRY
from support import AIR, WALL, box, periodic
from theory import wedge_pressure

STEADY = {"mode": "steady"}


def stream(random, fluid, state, speed, angle):
    """A supersonic flow that meets the lower wall at an angle."""
    inflow = state | {"type": "supersonic-inlet", "velocity": [speed * np.cos(angle), -speed * np.sin(angle)]}
    return {
        "mesh": box(random.choice(["quad", "tri"]), random.randint(10, 24), (1.0, 1.5)),
        "fluid": fluid,
        "time": STEADY,
        "boundary": {"xmin": inflow, "ymax": inflow, "ymin": WALL, "xmax": {"type": "transmissive"}},
    }


def oblique_shock(_, random):
    fluid = random.choice(["CO2", "Nitrogen", "Methane", "Argon"])
    state = {
        "pressure": random.uniform(0.1, 0.5) * PropsSI("pcrit", fluid),
        "temperature": 1.2 * PropsSI("Tcrit", fluid),
    }
    speed = random.uniform(1.9, 2.6) * PropsSI("A", "P", state["pressure"], "T", state["temperature"], fluid)
    angle = np.radians(random.uniform(4, 11))
    return (
        stream(random, {"name": fluid}, state, speed, angle),
        "force_y_ymin",
        -wedge_pressure(fluid, *state.values(), speed, angle),
    )


def expansion_fan(_, random):
    def turn(mach):
        return np.sqrt(6) * np.arctan(np.sqrt((mach**2 - 1) / 6)) - np.arctan(np.sqrt(mach**2 - 1))

    mach, angle = random.uniform(1.8, 3), np.radians(random.uniform(4, 15))
    behind = brentq(lambda other: turn(other) - turn(mach) - angle, mach, 10)
    case = stream(random, AIR, {"pressure": 1e5, "temperature": 300}, mach * np.sqrt(1.4 * 287 * 300), -angle)
    return case, "force_y_ymin", -1e5 * ((5 + mach**2) / (5 + behind**2)) ** 3.5


def choked_throat(folder, random):
    """Hall's (1962) series for a round throat, with the coefficients of Kliegel and Levine (1969)."""
    gamma, radius = random.uniform(1.1, 1.6), random.uniform(10, 20)
    x = np.linspace(-1.3, 0.6, 3801) * np.sqrt(2 * radius)
    # The inlet is level, and near the throat the wall is a parabola.
    y = 1 + x**2 / (2 * radius) * (1 - (np.minimum(x, 0) / x[0]) ** 6 / 4)
    np.savetxt(folder / "wall.csv", 0.01 * np.column_stack([x, y]), delimiter=",")
    series = 1 / 96 - (8 * gamma + 21) / (4608 * radius) + (754 * gamma**2 + 1971 * gamma + 2007) / (552960 * radius**2)
    inlet = {"type": "total-inlet", "pressure": 1e6, "temperature": 400}
    case = {
        "mesh": {"contour": "wall.csv", "axisymmetric": True, "cells": [random.randint(24, 48), random.randint(4, 8)]},
        "fluid": AIR | {"gamma": gamma},
        "time": STEADY,
        "boundary": {
            "inlet": inlet,
            "outlet": {"type": "pressure-outlet", "pressure": 1e4},
            "wall": WALL,
            "axis": SYMMETRY,
        },
    }
    flux = 1e6 * np.sqrt(gamma / (287 * 400)) * (2 / (gamma + 1)) ** ((gamma + 1) / (2 * gamma - 2))
    return case, "mass_flow", flux * np.pi * 1e-4 * (1 - (gamma + 1) / radius**2 * series)


def lossless_nozzle(folder, random):
    """From a mesh file."""
    return nozzle(folder, 9 * random.randrange(40) + random.choice([6, 7])).case, "isentropic_efficiency", 1


def rarefaction(_, random):
    """Within the fan of a shock tube."""
    sound, place = np.sqrt(1.4 * 287 * 300), random.uniform(0.3, 0.8)
    case = {
        "mesh": box("line", 2 * random.randint(30, 100)),
        "fluid": AIR,
        "time": {"end": 0.2 / sound},
        "initial": [{"pressure": 1e6, "temperature": 300}, {"where": "x > 0.5", "pressure": 1e5, "temperature": 300}],
        "boundary": {"xmin": WALL, "xmax": WALL},
        "output": {"probe": [{"name": "fan", "at": [0.5 - 0.2 * place]}]},
    }
    return case, "pressure_fan", 1e6 * ((5 + place) / 6) ** 7


def entropy_wave(_, random):
    speed, end, place = random.uniform(50, 200), random.uniform(1e-3, 4e-3), random.uniform(0, 1)
    case = {
        "mesh": box("line", random.randint(30, 80)),
        "fluid": AIR,
        "time": {"end": end},
        "initial": [{"pressure": 1e5, "density": "1 + 0.2*sin(2*pi*x)", "velocity": [speed]}],
        "boundary": periodic(1),
        "output": {"probe": [{"name": "a", "at": [place]}]},
    }
    return case, "density_a", 1 + 0.2 * np.sin(2 * np.pi * (place - speed * end))


KINDS = [oblique_shock, expansion_fan, choked_throat, lossless_nozzle, rarefaction, entropy_wave]
