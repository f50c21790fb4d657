"""The channels and heated pipes for which there are direct simulations."""

from typing import Any

import numpy as np
from CoolProp.CoolProp import PropsSI
from harness import Case
from published import WALL, outlet, steady

# The wall's temperature, and the pressure at which the gas there has a density of one.
TEMPERATURE, PRESSURE = 300.0, 287 * 300.0
# Each heated pipe's diameter, heat flux and gravity along the flow.
PIPES = {"A": (1.94e-3, 30.1e3, 0.0), "B": (0.97e-3, 60.3e3, -9.81), "C": (1.94e-3, 30.1e3, -9.81)}
PIPES |= {"D": (2.9e-3, 20.1e3, -9.81), "E": (2.09e-3, 28e3, 9.81)}
# The diameters in which the flow develops before it is heated.
ENTRANCE = 100


def channel(dns: Any, model: str, properties: str, density: float) -> tuple[Case, float]:
    """Of half-height one, with this mean density over the wall's. Returns the case and its friction velocity."""
    known = dict(zip(dns.dtype.names, dns, strict=True))
    mach, exponents = known.get("mach_tau", 0), [known.get(f"exp_{name}", 0) for name in ["rho", "mu", "lambda"]]
    friction = float((mach or 1e-3) * np.sqrt(1.4 * PRESSURE))
    viscosity = friction / known["re_tau"]
    conductivity = viscosity * 3.5 * 287 / known.get("pr_wall", 1)
    fluid: Case = {"eos": "ideal", "gas_constant": 287, "gamma": 1.4}
    # So dense a van der Waals gas keeps its volume within 1%.
    fluid |= {"eos": "van-der-waals", "a": 0, "b": 0.99} if known.get("phi") and not exponents[0] else {}
    for key, value, exponent in [("viscosity", viscosity, exponents[1]), ("conductivity", conductivity, exponents[2])]:
        fluid[key] = {"value": float(value), "temperature": TEMPERATURE, "exponent": float(exponent)}
    mesh = {"channel": {"height": 2, "length": 1}, "wall_spacing": float(0.3 / known["re_tau"])}
    walls: Case = dict.fromkeys(["lower", "upper"], WALL | {"temperature": TEMPERATURE})
    case = steady(mesh, fluid, model, walls | {"inlet": {"type": "periodic", "partner": "outlet"}})
    case["physics"] |= {"gravity": [friction**2 / density, 0]} if mach else {"pressure_gradient": [-(friction**2), 0]}
    heat = float(known.get("phi", 0) * conductivity * TEMPERATURE)
    case["physics"] |= {"heat_source": heat, "variable_properties": properties}
    return case | {"initial": [{"density": density, "temperature": TEMPERATURE}]}, friction


def heated_pipe(name: str, model: str, properties: str) -> Case:
    """CO2 at 8 MPa and 301.15 K, at a Reynolds number of 5,100."""
    diameter, heat_flux, gravity = PIPES[name]
    mass_flow = 5100 * PropsSI("V", "P", 8e6, "T", 301.15, "CO2") * np.pi * diameter / 4
    boundaries = {
        "inlet": {"type": "mass-flow-inlet", "mass_flow": mass_flow, "temperature": 301.15},
        "outlet": outlet(8e6),
        "wall": WALL | {"heat_flux": f"if(x > {ENTRANCE * diameter}, {heat_flux}, 0)"},
    }
    length = (ENTRANCE + (62 if name in "AC" else 32)) * diameter
    case = steady({"pipe": {"diameter": diameter, "length": length}}, {"name": "CO2"}, model, boundaries)
    case["physics"] |= {"gravity": [gravity, 0], "variable_properties": properties}
    return case
