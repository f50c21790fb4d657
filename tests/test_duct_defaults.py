"""Seeded long, slow and liquid ducts with default settings. `make validate` runs them all."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from long_ducts import duct
from shapes import SYMMETRY, polygon
from solids import solid_duct
from support import FULL, WALL, box, run, sides, table


@pytest.mark.parametrize("seed", range(200) if FULL else [0, 6, 7, 15, 26, 33, 44])
def test_a_duct_converges_with_poiseuilles_friction_and_its_walls_heat(tmp_path, seed):
    given = duct(tmp_path, seed)
    results = run(tmp_path, given.case, "time.max_steps=80")
    flow, heat = results.mass_flow(), results.boundary("wall")["heat_flow"]
    inlet, outlet = (results.boundary(name)["total"]["enthalpy"] for name in ["inlet", "outlet"])
    if heat:
        assert flow * (outlet - inlet) == pytest.approx(heat, rel=5e-3)
    is_developed = given.length / given.diameter > 5 + 0.12 * given.reynolds
    if given.case["physics"]["flow"] == "laminar" and is_developed and not heat:
        wall = table(tmp_path / "wall-wall.csv")
        place = wall[np.argmin(np.abs(wall["x"] - 0.8 * given.length))]
        speed = flow / results.boundary("outlet")["area"] / place["density"]
        factor = 8 if given.case["mesh"]["axisymmetric"] else 12
        assert place["shear_x"] == pytest.approx(factor * place["viscosity"] * speed / given.diameter, rel=0.01)


@pytest.mark.parametrize("seed", [6, 7, 8])
def test_a_duct_ten_times_as_long_takes_at_most_three_times_the_steps(tmp_path, seed):
    short, long = (run(tmp_path / str(length), duct(tmp_path, seed, length).case) for length in [100, 1000])
    assert long.summary["steps"] <= 3 * short.summary["steps"]


@pytest.mark.parametrize("difference", [0.01, 1, 10])
def test_water_at_rest_in_a_large_box_conducts_as_fourier_says(tmp_path, difference):
    walls = {"ymin": WALL | {"temperature": "300 K"}, "ymax": WALL | {"temperature": f"{300 + difference} K"}}
    case = {"mesh": box("quad", 10, (0.2, 0.2)), "fluid": {"name": "Water"}, "boundary": sides(2) | walls}
    case |= {"physics": {"flow": "laminar"}, "time": {"mode": "steady"}}
    results = run(tmp_path, case | {"initial": [{"pressure": 1e5, "temperature": "300 K"}]})
    conductivity = PropsSI("L", "P", results.cells["pressure"].mean(), "T", 300 + difference / 2, "Water")
    assert results.boundary("ymax")["heat_flow"] == pytest.approx(conductivity * difference, rel=1e-3)


@pytest.mark.parametrize("seed", range(10) if FULL else [1])
def test_a_duct_of_tetrahedra_and_prisms_converges(tmp_path, seed):
    case = solid_duct(tmp_path, seed)
    results = run(tmp_path, case, "time.max_steps=60")
    assert results.mass_flow() == pytest.approx(case["boundary"]["inlet"]["mass_flow"], rel=1e-5)
    assert results.summary["entropy_rise"] > 0


def widening(folder, element, speed, size):
    """Laminar water at a Reynolds number of 50, in a round pipe that steps from a radius of 10 mm to twice that."""
    corners = [(0, 0), (16, 0), (16, 2), (4, 2), (4, 1), (0, 1)]
    mesh = polygon(folder, corners, ["axis", "outlet", "wall", "wall", "wall", "inlet"], size, element)
    inflow = {"mass_flow": 997 * speed * np.pi * 1e-4, "temperature": "298 K"}
    return {
        "mesh": mesh | {"scale": 0.01, "axisymmetric": True},
        "fluid": {"name": "Water", "viscosity": 997 * speed * 0.02 / 50},
        "physics": {"flow": "laminar"},
        "time": {"mode": "steady"},
        "boundary": {
            "inlet": {"type": "mass-flow-inlet"} | inflow,
            "outlet": {"type": "pressure-outlet", "pressure": 1e5},
            "wall": WALL,
            "axis": SYMMETRY,
        },
    }


@pytest.mark.parametrize("element", ["tri", "quad"])
@pytest.mark.parametrize("size", [0.17, 0.3])
def test_a_slow_liquid_is_similar_to_a_fast_one_and_a_step_is_no_nozzle(tmp_path, element, size):
    def friction(speed):
        results = run(tmp_path / str(speed), widening(tmp_path, element, speed, size), "time.max_steps=20")
        assert "nozzle" not in results.summary and "coefficient" not in results.done.stderr
        return results.boundary("wall")["friction_force"][0] / speed**2

    assert friction(2e-3) == pytest.approx(friction(0.2), rel=1e-3)
