"""Seeded tubes in which a supercritical fluid is heated."""

import random

import numpy as np
from CoolProp.CoolProp import PropsSI
from pipe_cases import through
from support import WALL

FLUIDS = ["CO2", "Water", "R134a", "Nitrogen", "Toluene"]
# Along the flow: upward, downward and without weight.
GRAVITIES = [-9.81, 9.81, 0]
MODELS = [("sst", "none"), ("spalart-allmaras", "none"), ("sst", "semi-local"), ("sst", "none")]
# The q β / (G c_p) at which heat transfer begins to deteriorate, after Cheng, Yang and Huang.
ONSET = 1.354e-3


def tube(seed):
    """From a fifth of the heat flux that deteriorates to 1.5 times it. Returns the case, and its heat per mass."""
    draw, fluid, (model, properties) = random.Random(seed).uniform, FLUIDS[seed % 5], MODELS[seed // 15 % 4]
    pressure, near = PropsSI("pcrit", fluid) * draw(1.04, 1.5), PropsSI("Tcrit", fluid) * np.linspace(1, 1.15, 300)
    peak = near[np.argmax(PropsSI("C", "P", pressure, "T", near, fluid))]
    cp, expansion = (PropsSI(key, "P", pressure, "T", peak, fluid) for key in ["C", "isobaric_expansion_coefficient"])
    temperature, diameter, diameters = float(peak * draw(0.85, 1.01)), 10 ** draw(-2.7, -1.7), draw(50, 250)
    mass_flux = 10 ** draw(2.5, 3.35)
    heat_flux = draw(0.2, 1.5) * ONSET * mass_flux * cp / expansion
    wall = WALL | {"heat_flux": f"if(x > {20 * diameter}, {heat_flux}, 0)"}
    mesh, mass_flow = (
        {"pipe": {"diameter": diameter, "length": diameters * diameter}},
        mass_flux * np.pi * diameter**2 / 4,
    )
    case = through(mesh, {"wall": wall}, mass_flow, {"name": fluid}, model, pressure, f"{temperature} K")
    case["physics"] |= {"gravity": [GRAVITIES[seed % 3], 0], "variable_properties": properties}
    return case, 4 * (diameters - 20) * heat_flux / mass_flux
