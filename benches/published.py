"""Cases whose meshes and references others have published. Their files are sought below the folder DATA."""

import os
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from harness import Case
from scipy.interpolate import make_smoothing_spline

NASA = "NASA's Turbulence Modeling Resource (repository TMBWG/turbmodels, CC0)"
SU2 = "the SU2 project's repositories su2code/Tutorials and su2code/TestCases"
SAJBEN = "Bogar, Sajben and Kroutil (1983), in the NPARC Alliance's validation archive"
SIMONEAU = "Simoneau and Hendricks (1979), NASA TP-1484"
LETTIERI = "Lettieri, Paxson, Spakovszky and Bryanston-Cross (2018)"
PIPES = "Munkejord et al. (2020) and Botros et al., as the repository andr1976/ramdecom has them"
STEAM = "Moses and Stein (1978), from the figures of Starzmann et al. (2016, 2018), and Moore et al. (1973)"
EDWARDS = "Edwards and O'Brien (1970), as the repository deOliveira-R/opal has it"
MOBY_DICK = "CEA's Super Moby Dick, as the repository turbo-sim/nozzlex has it"
VKI1 = "the VKI-1 blade, in examples/eilmer/2D/turbine-cascade-kiock of the repository gdtk-uq/gdtk"
LEE_MOSER = "Lee and Moser (2015)"
DELFT = "Fluid-Dynamics-Of-Energy-Systems-Team"
VARIABLE = f"the DNS of Patel, Boersma and Pecnik, and of Trettel and Larsson, in {DELFT}/RANS_Channel"
# What each file is, and for a table the columns that it must have.
SOURCES = {
    "plate-137x97.su2": f"NASA's flat plate, from {SU2}. Its boundaries are inlet, outlet, farfield, symmetry and wall",
    "bump-177x81.su2": f"NASA's bump in a channel, from {SU2}. Its boundaries are inlet, outlet, symmetry and wall",
    "ls89.su2": f"The LS89 cascade, from {SU2}. Its boundaries are inflow, outflow, airfoil, periodic_1 and periodic_2",
    "ls89.txt": "The LS89's points, which are point_cloud_LS89.txt in the repository NAnand-TUD/parablade",
    "press_surface.dat": f"The pressure side of {VKI1}. Its suct_surface.dat and measurements must lie beside it",
    "axial-stage.su2": "A stator and its mirror image as two zones, which docs/performance.md describes",
    "rae2822.su2": f"The RAE2822 aerofoil's turbulent mesh, from {SU2}. Its boundaries are AIRFOIL and FARFIELD",
    "trova-m15.su2": f"The mesh of the tutorial on a non-ideal nozzle, from {SU2}",
    "flatplate_cf_finest.csv": f"model,code,x,cf: the plate's friction on the finest grid, from {NASA}",
    "flatplate_uplus_x0.97.csv": f"model,log10_yplus,uplus: the plate's velocity at x = 0.97, from {NASA}",
    "bump_convergence.csv": f"model,code,grid,cf_x0.6321975,cf_x0.75,cf_x0.8678025,cl: the bump by grid, from {NASA}",
    "ls89_surface.csv": "case,side,x_mm,y_mm,M_is: Arts, Lambert de Rouvroit and Rutherford (1990), VKI TN 174",
    "trova-axis-su2-sa.csv": "x,pressure: along the axis, from running that tutorial in SU2 with CoolProp and SA",
    "lee_moser_cases.csv": f"case,re_tau,u_bulk_plus: the channels of {LEE_MOSER}",
    "lee_moser_profiles.csv": f"case,y_plus,u_plus: the channels of {LEE_MOSER}",
    "variable_cases.csv": f"case,re_tau,pr_wall,exp_rho,exp_mu,exp_lambda,phi,mach_tau,u_bulk_plus: {VARIABLE}",
    "variable_profiles.csv": f"case,y_over_h,u_plus: {VARIABLE}",
    "sco2_pipe_wall_temperature.csv": f"case,x_over_D,T_wall_K: the DNS in the repository RANS_pipe of {DELFT}",
    "sajben_wall.csv": f"x_in,y_top_in: the diffuser of {SAJBEN}",
    "sajben_pressure.csv": f"case,wall,x_over_H,p_over_p0: the measurements of {SAJBEN}",
    "decompression_cases.csv": f"case,p0_bar,T0_K,mole_fractions: the pipes of {PIPES}",
    "decompression_wave_speed.csv": f"case,wave_speed_m_s,p_bar: the measurements of {PIPES}",
    "lettieri2018_wall.csv": f"x_mm,half_height_mm: the nozzle of {LETTIERI}",
    "lettieri2018_cases.csv": f"case,p0_bar,T0_K: the total states of {LETTIERI}",
    "lettieri2018_pressure.csv": f"case,x_mm,p_bar: the measurements of {LETTIERI}",
    "simoneau1979_n2_wall.csv": f"x_mm,radius_mm: the round nozzle of {SIMONEAU}",
    "simoneau1979_n2_mass_flow.csv": f"case,p0_Pa,T0_K,p_out_Pa,mass_flow_kg_s: the nitrogen runs of {SIMONEAU}",
    "simoneau1979_n2_pressure.csv": f"case,x_mm,p_bar: the wall pressures of {SIMONEAU}",
    "steam_cases.csv": f"case,p0_Pa,T0_K: the nozzles of {STEAM}",
    "steam_pressure.csv": f"case,x_m,p_over_p0: the pressures of {STEAM}",
    "steam_radius.csv": f"case,x_m,r_m: the droplets of {STEAM}",
    "edwards_initial.csv": f"x_m,T_K: the pipe of {EDWARDS}",
    "edwards_histories.csv": f"x_m,quantity,t_s,value: the pipe of {EDWARDS}",
    "moby_dick_wall.csv": f"x_m,radius_m: {MOBY_DICK}",
    "moby_dick_profiles.csv": f"case,quantity,x_m,value: {MOBY_DICK}",
}
MODELS = ["spalart-allmaras", "sst"]
WALL, SYMMETRY = {"type": "wall"}, {"type": "symmetry"}
AIR = {"eos": "ideal", "gas_constant": 287.058, "gamma": 1.4, "viscosity": "sutherland"}
# Mach 0.2 and 300 K give the plate a Reynolds number of 5e6 per metre at this pressure, and the bump 3e6 at its own.
PLATE_PRESSURE, BUMP_PRESSURE = 114_455.0, 0.6 * 114_455.0
EDWARDS_GAUGE, EDWARDS_END = 0.079, 0.015
VKI1_CHORD, VKI1_STAGGER = 0.06, float(np.radians(-33.3))


class Missing(Exception):
    """A file that is not below DATA."""


def find(name: str) -> Path:
    found = next(Path(os.environ["DATA"]).rglob(name), None) if os.environ.get("DATA") else None
    if found is None:
        raise Missing(textwrap.fill(f"There is no {name} below the folder DATA. {SOURCES[name]}.", 120))
    return found.resolve()


def table(path: Path) -> Any:
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8", deletechars="")


def steady(mesh: Case, fluid: Case, model: str, boundaries: Case) -> Case:
    return {
        "mesh": mesh,
        "fluid": fluid,
        "physics": {"flow": model},
        "time": {"mode": "steady"},
        "boundary": boundaries,
    }


def total_inlet(pressure: float, temperature: float) -> Case:
    return {"type": "total-inlet", "pressure": pressure, "temperature": temperature}


def outlet(pressure: float) -> Case:
    return {"type": "pressure-outlet", "pressure": pressure}


def nasa(name: str, model: str, pressure: float, has_far_field: bool) -> Case:
    quiet: Case = {"turbulence_intensity": 3.873e-4, "viscosity_ratio": 0.009} if model == "sst" else {}
    boundaries = {"inlet": total_inlet(1.02828 * pressure, 302.4) | quiet, "outlet": outlet(pressure)}
    far = {"type": "farfield", "pressure": pressure, "temperature": 300, "velocity": [69.4448, 0]} | quiet
    boundaries |= {"wall": WALL, "symmetry": SYMMETRY} | ({"farfield": far} if has_far_field else {})
    return steady({"file": str(find(name))}, AIR, model, boundaries)


def plate(model: str) -> Case:
    return nasa("plate-137x97.su2", model, PLATE_PRESSURE, True)


def bump(model: str) -> Case:
    return nasa("bump-177x81.su2", model, BUMP_PRESSURE, False)


def ls89(model: str, fluid: Case, total: tuple[float, float], back: float) -> Case:
    boundaries = {"inflow": total_inlet(*total), "outflow": outlet(back), "airfoil": WALL}
    join = {"periodic_1": {"type": "periodic", "partner": "periodic_2"}}
    return steady({"file": str(find("ls89.su2"))}, fluid, model, boundaries | join)


def ls89_in_air(model: str) -> Case:
    """The test MUR43."""
    return ls89(model, AIR, (143_500, 420), 90_405)


def ls89_from_points(model: str) -> Case:
    mesh = {"blade": {"file": str(find("ls89.txt")), "columns": [4, 3], "pitch": 0.0575}}
    return steady(mesh, AIR, model, {"inlet": total_inlet(143_500, 420), "outlet": outlet(90_405)})


def vki1(model: str) -> Case:
    """At an isentropic exit Mach number of 0.78, with a Reynolds number of about 8e5."""
    side = find("press_surface.dat")
    files = [str(side), str(side.with_name("suct_surface.dat"))]
    blade = {"file": files, "chord": VKI1_CHORD, "pitch": 0.71 * VKI1_CHORD, "stagger": VKI1_STAGGER}
    ends = {"inlet": total_inlet(1e5, 293) | {"angle": "30 deg"}, "outlet": outlet(1e5 / (1 + 0.2 * 0.78**2) ** 3.5)}
    return steady({"blade": blade}, AIR, model, ends)


def ls89_in_mdm(model: str) -> Case:
    return ls89(model, {"name": "MDM", "viscosity": 1.3764e-5, "conductivity": 0.04728}, (10e5, 560), 6e5)


def rae2822(model: str) -> Case:
    """At Mach 0.729 and 2.31°, with a Reynolds number of 6.5e6."""
    speed, incidence = 0.729 * np.sqrt(1.4 * 287.058 * 288.15), np.radians(2.31)
    velocity = [float(speed * part(incidence)) for part in (np.cos, np.sin)]
    far = {"type": "farfield", "pressure": 38_779.172, "temperature": 288.15, "velocity": velocity}
    return steady({"file": str(find("rae2822.su2"))}, AIR, model, {"FARFIELD": far, "AIRFOIL": WALL})


def trova(model: str) -> Case:
    fluid = {"name": "MDM", "viscosity": 1.21409e-5, "conductivity": 0.030543}
    boundaries = {"INFLOW": total_inlet(904_388, 542.13), "OUTFLOW": outlet(2e5), "WALL": WALL, "SYMMETRY": SYMMETRY}
    axis = {"name": "axis", "from": [0, 0], "to": [0.11, 0], "points": 221}
    return steady({"file": str(find("trova-m15.su2"))}, fluid, model, boundaries) | {"output": {"line": [axis]}}


def resolved_trova(model: str, faces: Any, folder: Path) -> Case:
    """The same wall, from its `faces`, on a mesh that reaches y+ = 0.5. The contour is written into `folder`."""
    faces, contour = np.sort(faces, order="x"), folder / "trova.csv"
    half = 0.5 * faces["area"] * np.sign(faces["normal_y"]) * np.array([faces["normal_y"], -faces["normal_x"]])
    ends = np.array([faces["x"], faces["y"]])
    np.savetxt(contour, np.hstack([(ends - half)[:, :1], ends + half]).T, delimiter=",", header="x [m],y [m]")
    case = trova(model)
    names = {"INFLOW": "inlet", "OUTFLOW": "outlet", "WALL": "wall", "SYMMETRY": "axis"}
    mesh = {"contour": str(contour), "cells": [240, 80], "y_plus": 0.5}
    return steady(mesh, case["fluid"], model, {names[name]: given for name, given in case["boundary"].items()})


def sajben(model: str, back: float, folder: Path) -> Case:
    """`back` is over the total pressure. The contour is written into `folder`."""
    wall, contour = table(find("sajben_wall.csv")), folder / "sajben.csv"
    np.savetxt(contour, np.transpose([wall["x_in"], wall["y_top_in"]]), "%.6f", ",", header="x [in],y [in]")
    boundaries = {"inlet": total_inlet(135e3, 292), "outlet": outlet(135e3 * back), "wall": WALL, "axis": WALL}
    return steady({"contour": str(contour)}, AIR, model, boundaries)


def pipe(fluid: str, pressure: float, temperature: float) -> Case:
    """Opened at x = 0, for 10 ms. A mixture is solved as one phase, so it is opened only to just above its envelope."""
    is_pure = "&" not in fluid
    return {
        "mesh": {"box": {"min": [0], "max": [8], "cells": [2000]}},
        "fluid": {"name": fluid},
        "physics": {"phases": "equilibrium" if is_pure else "metastable"},
        "time": {"end": 0.01},
        "initial": [{"pressure": pressure, "temperature": temperature}],
        "boundary": {"xmin": outlet(101_325 if is_pure else 80e5), "xmax": WALL},
    }


def flashing(contour: Case, fluid: str, total: tuple[float, float], back: float) -> Case:
    boundaries = {"inlet": total_inlet(*total), "outlet": outlet(back), "wall": WALL, "axis": SYMMETRY}
    return steady(contour, {"name": fluid}, "inviscid", boundaries) | {"physics": {"phases": "equilibrium"}}


def write_contour(path: Path, x: Any, y: Any) -> str:
    np.savetxt(path, np.transpose([x, y]), "%.6f", ",", header="x [mm],y [mm]")
    return str(path)


def lettieri(total: tuple[float, float], folder: Path) -> Case:
    """The wall is given to 0.01 mm, and its steps would send out waves."""
    wall = table(find("lettieri2018_wall.csv"))
    x = np.linspace(wall["x_mm"][0], wall["x_mm"][-1], 200)
    smooth = make_smoothing_spline(wall["x_mm"], wall["half_height_mm"], lam=3.0)(x)
    return flashing({"contour": write_contour(folder / "wall.csv", x, smooth), "cells": [200, 12]}, "CO2", total, 8e5)


def simoneau(total: tuple[float, float], back: float, folder: Path) -> Case:
    """Two cones and a cylinder, cut off 40 mm behind the throat."""
    wall = table(find("simoneau1979_n2_wall.csv"))
    x = np.linspace(20, 131, 223)
    contour = write_contour(folder / "wall.csv", x, np.interp(x, wall["x_mm"], wall["radius_mm"]))
    return flashing({"contour": contour, "cells": [200, 8], "axisymmetric": True}, "Nitrogen", total, back)


def steam(name: str, total: tuple[float, float], folder: Path) -> Case:
    """Moses and Stein's two arcs, or Moore's nozzle A, with its throat rounded over 2 cm."""
    if name.startswith("moses"):
        x = np.linspace(-50, 65, 231)
        slope = 20 / 686
        upstream = (
            5 + 10 * slope + 53 * np.sqrt(1 - slope**2) - np.sqrt(53**2 - np.minimum(x + 20 - 53 * slope, 0) ** 2)
        )
        y = np.where(x < -20, upstream, 691 - np.sqrt(686**2 - x**2))
    else:
        x = np.linspace(-250, 500, 151)
        sides = [np.interp(x + shift, [-200, 0, 600], [37.85, 31.5, 62.1]) for shift in np.linspace(-10, 10, 21)]
        y = np.mean(sides, axis=0)
    case = flashing({"contour": write_contour(folder / "wall.csv", x, y)}, "Water", total, 0.1 * total[0])
    axis = {"name": "axis", "from": [-0.04, 0], "to": [float(x[-1]) * 0.99e-3, 0], "points": 400}
    return case | {"physics": {"flow": "sst"}, "output": {"line": [axis]}}


def edwards() -> Case:
    """Opened wholly and at once. The real one opened by 87%, in 1 ms."""
    start = table(find("edwards_initial.csv"))
    edges = (start["x_m"][1:] + start["x_m"][:-1]) / 2
    places: list[Case] = [{}, *({"where": f"x > {edge}"} for edge in edges)]
    states = [{"pressure": 7e6, "temperature": float(kelvin)} for kelvin in start["T_K"]]
    return pipe("Water", 7e6, 500) | {
        "mesh": {"box": {"min": [0], "max": [4.096], "cells": [400]}},
        "time": {"end": EDWARDS_END},
        "initial": [place | state for place, state in zip(places, states, strict=True)],
        "boundary": {"xmin": WALL, "xmax": outlet(101_325)},
        "output": {"probe": [{"name": "gauge", "at": [EDWARDS_GAUGE]}]},
    }


def moby_dick(kelvin: float, folder: Path) -> Case:
    """Cut off at the end of its long throat, where it chokes."""
    wall = table(find("moby_dick_wall.csv"))
    x = np.concatenate([np.linspace(0, 0.1, 21), np.linspace(0.11, wall["x_m"][-1], 36)])
    contour = write_contour(folder / "wall.csv", x * 1e3, np.interp(x, wall["x_m"], wall["radius_m"]) * 1e3)
    case = flashing({"contour": contour, "axisymmetric": True, "y_plus": 50}, "Water", (12e6, kelvin), 20e5)
    rough = {"wall": WALL | {"roughness": 9.4e-6}}
    return case | {"physics": {"flow": "spalart-allmaras"}, "boundary": case["boundary"] | rough}
