"""A run with status 0 has settled: slow and faintly heated flows, from cold and warm starts."""

import random

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from ducts import contour
from layers import STEADY, exact_couette
from scipy.integrate import quad
from shapes import SYMMETRY
from support import FULL, WALL, box, run, sides

# Each with a pressure and a temperature from which 100 K more leave it in its phase.
FLUIDS = [
    ("Water", 20e5, 300),
    ("Nitrogen", 1e5, 300),
    ("Toluene", 10e5, 300),
    ("CO2", 10e5, 320),
    ("Ethanol", 20e5, 290),
    ("Hydrogen", 5e5, 280),
    ("R134a", 60e5, 250),
]
STARTS = ["cold", "--start-from", "--restart"]


def at_rest(folder, state, draw):
    """Between a cold and a hot wall. It starts at the cold one's temperature, or halfway, where the errors cancel."""
    (_, pressure, cold), size, is_halfway = state, 10 ** draw(-4, -1), draw(0, 1) < 0.5

    def case(difference, _):
        walls = {"ymin": WALL | {"temperature": f"{cold} K"}, "ymax": WALL | {"temperature": f"{cold + difference} K"}}
        start = {"pressure": pressure, "temperature": cold + is_halfway * difference / 2}
        mesh = box("quad", [4, 24], (size, size))
        return {"mesh": mesh, "initial": [start], "boundary": walls | {"xmin": WALL, "xmax": WALL}}

    return case


def sheared(folder, state, draw):
    (_, pressure, cold), gap, speed = state, 10 ** draw(-4.5, -2.5), 10 ** draw(-3, 0.5)

    def case(difference, drive):
        walls = {
            "ymin": WALL | {"temperature": f"{cold} K"},
            "ymax": WALL | {"temperature": f"{cold + difference} K", "velocity": [speed * drive, 0]},
            "xmin": {"type": "periodic", "partner": "xmax"},
        }
        start = {"pressure": pressure, "temperature": cold}
        return {"mesh": box("quad", [4, 24], (gap, gap)), "initial": [start], "boundary": walls}

    return case


def piped(folder, state, draw):
    """Driven by a mass flow, or by the pressure that Poiseuille's law gives."""
    (fluid, pressure, cold), radius, slenderness = state, 10 ** draw(-4, -2), draw(10, 60)
    density, viscosity = (PropsSI(key, "P", pressure, "T", cold, fluid) for key in "DV")
    speed, has_mass_flow = 10 ** draw(0, 2.5) * viscosity / density / radius, draw(0, 1) < 0.5
    drop = 8 * viscosity * speed * slenderness / radius + density * speed**2
    mesh = contour(folder, [0, slenderness * radius], [radius] * 2) | {"axisymmetric": True, "cells": [24, 10]}

    def case(difference, drive):
        by_flow = {"type": "mass-flow-inlet", "mass_flow": density * speed * np.pi * radius**2 * drive}
        inlet = by_flow if has_mass_flow else {"type": "total-inlet", "pressure": pressure + drop * drive}
        boundaries = {
            "inlet": inlet | {"temperature": f"{cold} K"},
            "outlet": {"type": "pressure-outlet", "pressure": pressure},
            "wall": WALL | {"temperature": f"{cold + difference} K"},
            "axis": SYMMETRY,
        }
        return {"mesh": mesh | {"wall_spacing": radius / 20}, "boundary": boundaries}

    return case


def across_gap(results, fluid):
    """The exact heat flow and friction of the wall "ymin"."""
    case = results.summary["case"]
    gap, cold, hot = case["mesh"]["box"]["max"][0], case["boundary"]["ymin"], case["boundary"]["ymax"]
    pressure, ends = results.cells["pressure"].mean(), (cold["temperature"], hot["temperature"])
    if "velocity" not in hot:
        return {"heat_flow": -quad(lambda t: PropsSI("L", "P", pressure, "T", t, fluid), *ends)[0]}
    shear, heat, _ = exact_couette(fluid, pressure, *ends, hot["velocity"][0], gap)
    return {"heat_flow": -heat * gap, "friction": shear * gap}


def figures(results, wall):
    of_wall = {
        "heat_flow": results.boundary(wall)["heat_flow"],
        "friction": results.boundary(wall)["friction_force"][0],
    }
    return of_wall | ({"mass_flow": results.mass_flow()} if wall == "wall" else {})


@pytest.mark.parametrize("seed", range(240 if FULL else 60))
def test_a_run_with_status_0_has_its_heat_friction_and_mass_flow_right(tmp_path, seed):
    draw, state, start = random.Random(seed).uniform, FLUIDS[seed % 7], STARTS[seed // 4 % 3]
    kind = [at_rest, sheared, piped, piped][seed % 4]
    vary, difference = kind(tmp_path, state, draw), 10 ** draw(-2, 2)

    def solve(name, values, *settings, flags=()):
        case = STEADY | {"fluid": {"name": state[0]}} | vary(*values)
        return run(tmp_path / name, case, *settings, flags=[*flags, "--threads", "1"], status=None)

    flags = []
    if start != "cold":
        solve("below", (difference * draw(0, 1) ** 0.2, 1) if draw(0, 1) < 0.6 else (difference, draw(0.9, 1)))
        flags = [start, tmp_path / "below"]
    results = solve("run", (difference, 1), flags=flags)
    assert results.done.returncode == 0 and max(map(abs, results.summary["imbalance"].values())) <= 1e-5
    if kind is piped:
        # From the other side, so that what either lacks adds to the difference.
        solve("above", (1.05 * difference, 1.05))
        further = solve("further", (difference, 1), "time.residual_drop=10", flags=["--start-from", tmp_path / "above"])
        found, expected = figures(results, "wall"), figures(further, "wall")
    else:
        found, expected = figures(results, "ymin"), across_gap(results, state[0])
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-3, abs=0)


@pytest.mark.parametrize("start", [300, 300.005])
def test_conduction_in_a_large_box_of_water_is_right_or_not_converged(tmp_path, start):
    walls = {"ymin": WALL | {"temperature": "300 K"}, "ymax": WALL | {"temperature": "300.01 K"}}
    case = STEADY | {"mesh": box("quad", 10, (0.2, 0.2)), "fluid": {"name": "Water"}, "boundary": sides(2) | walls}
    results = run(tmp_path, case | {"initial": [{"pressure": 1e5, "temperature": f"{start} K"}]}, status=None)
    is_right = results.boundary("ymax")["heat_flow"] == pytest.approx(0.01 * 0.6095, rel=1e-3)
    assert results.done.returncode == 3 or is_right
    assert "residual_drop" not in results.done.stderr and "eddies" not in results.done.stderr


@pytest.mark.parametrize("size", [1e-3, 3e-3, 1e-2])
def test_walls_that_change_in_opposite_senses_balance_at_once_but_have_not_settled(tmp_path, size):
    def solve(name, excess, *flags):
        walls = {
            "ymin": WALL | {"temperature": f"{300 - excess} K"},
            "ymax": WALL | {"temperature": f"{300 + excess} K"},
        }
        case = STEADY | {"mesh": box("quad", [3, 12], (size, size)), "fluid": {"name": "Water"}}
        case |= {"boundary": sides(2) | walls, "initial": [{"pressure": 1e5, "temperature": "300 K"}]}
        return run(tmp_path / name, case, flags=flags, status=None)

    solve("first", 0.005)
    results = solve("second", 0.00502, "--start-from", tmp_path / "first")
    exact = 2 * 0.00502 * PropsSI("L", "P", 1e5, "T", 300, "Water")
    assert results.done.returncode == 3 or results.boundary("ymax")["heat_flow"] == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("speed", [1e-6, 1e-5, 1e-4])
def test_a_creeping_wall_has_the_right_friction_or_is_not_converged(tmp_path, speed):
    case = sheared(tmp_path, FLUIDS[0], random.Random(0).uniform)(10, 1)
    case["boundary"]["ymax"]["velocity"] = [speed, 0]
    results = run(tmp_path, STEADY | {"fluid": {"name": "Water"}} | case, status=None)
    if results.done.returncode != 3 or speed > 1e-5:
        assert figures(results, "ymin") == pytest.approx(across_gap(results, "Water"), rel=1e-3, abs=0)


def test_the_energy_imbalance_is_on_the_scale_of_the_heat(tmp_path):
    case = STEADY | {"fluid": {"name": "Water"}} | piped(tmp_path, FLUIDS[0], random.Random(1).uniform)(0.01, 1)
    results = run(tmp_path, case, "time.max_steps=8", status=3)
    boundaries, heat = results.summary["boundaries"].values(), results.boundary("wall")["heat_flow"]
    enthalpy = np.mean([results.boundary(name)["total"]["enthalpy"] for name in ["inlet", "outlet"]])
    lost = sum(boundary["energy_flow"] - enthalpy * boundary["mass_flow"] for boundary in boundaries)
    assert abs(lost / heat) > 1e-4 and results.summary["imbalance"]["energy"] == pytest.approx(lost / heat, rel=0.1)


def test_an_iterate_that_has_gone_astray_is_not_told_as_physics(tmp_path):
    """One blunt step from rest, at a CFL number far too high."""
    inlet = {"type": "total-inlet", "pressure": "60 bar", "temperature": "300 K"}
    ends = {"xmin": inlet, "xmax": {"type": "pressure-outlet", "pressure": "55 bar"}}
    case = {"mesh": box("line", 40), "fluid": {"name": "CO2"}, "time": {"mode": "steady"}, "boundary": ends}
    for phases in ["metastable", "equilibrium"]:
        settings = ["time.integrator=euler", "time.cfl=1", "scheme.limiter=none", f"physics.phases={phases}"]
        done = run(tmp_path / phases, case, *settings, "time.max_steps=3000", status=None).done
        assert done.returncode != 0
        assert not any(words in done.stderr for words in ["would condense", "solid", "no steady state", "eddies"])
