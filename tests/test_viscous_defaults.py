"""Seeded laminar flows with default settings. `make validate` runs them all."""

import numpy as np
import pytest
from ducts import heated_duct, laminar_nozzle, sheared_gap
from support import CASES, FULL, run, table

MOST_STEPS = "time.max_steps=200"


@pytest.mark.parametrize("seed", range(60) if FULL else [0, 1, 2, 13])
def test_a_laminar_nozzle_converges_and_loses_the_mass_flow_of_its_layer(tmp_path, seed):
    case, reynolds, ideal = laminar_nozzle(tmp_path, seed)
    results = run(tmp_path, case, MOST_STEPS)
    assert results.boundary("wall")["y_plus"] < 2 and results.mass_flow() < ideal
    if seed % 3 == 0:
        assert results.boundary("wall")["y_plus"] > 0.25
        # The displacement thickness is a few throat heights over the root of the Reynolds number.
        assert 0.5 < (1 - results.mass_flow() / ideal) * np.sqrt(reynolds) < 8


@pytest.mark.parametrize("seed", range(40) if FULL else [3, 25])
def test_a_supercritical_fluid_takes_up_its_walls_heat(tmp_path, seed):
    case, enthalpy = heated_duct(tmp_path, seed)
    results = run(tmp_path, case, MOST_STEPS)
    assert max(map(abs, results.summary["imbalance"].values())) <= 1e-5
    rise = results.boundary("outlet")["total"]["enthalpy"] - enthalpy
    assert results.mass_flow() * rise == pytest.approx(results.boundary("wall")["heat_flow"], rel=1e-3)


@pytest.mark.parametrize("seed", range(40) if FULL else [1, 2, 4, 7])
def test_a_sheared_gap_has_the_exact_shear_and_heat(tmp_path, seed):
    case, shear, heat = sheared_gap(seed)
    run(tmp_path, case, MOST_STEPS)
    wall = table(tmp_path / "wall-ymin.csv")
    assert [wall["shear_x"].mean(), -wall["heat_flux"].mean()] == pytest.approx([shear, heat], rel=5e-3)


@pytest.mark.parametrize("axisymmetric, nusselt", [(True, 48 / 11), (False, 140 / 17)])
def test_a_gently_heated_duct_has_the_nusselt_number_of_theory(tmp_path, axisymmetric, nusselt):
    settings = [f"mesh.axisymmetric={str(axisymmetric).lower()}", "mesh.cells=[60, 24]", "boundary.wall.heat_flux=100"]
    mass_flow = 20 * (np.pi * 1e-8 if axisymmetric else 1e-4)
    cells = run(tmp_path, CASES / "heated-channel.toml", *settings, f"boundary.inlet.mass_flow={mass_flow}").cells
    wall = table(tmp_path / "wall-wall.csv")[45]
    section = cells[np.abs(cells["x"] - wall["x"]) < 1e-9]
    bulk = np.average(section["temperature"], weights=section["density"] * section["velocity_x"] * section["volume"])
    diameter = 2e-4 if axisymmetric else 4e-4
    assert 100 * diameter / wall["conductivity"] / (wall["temperature"] - bulk) == pytest.approx(nusselt, rel=5e-3)
