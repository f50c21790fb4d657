"""Seeded turbulent flows with default settings. `make validate` runs them all."""

import numpy as np
import pytest
from support import FULL, run, table
from turbulent import operating_point, stator, turbulent_nozzle, turbulent_pipe


@pytest.mark.parametrize("seed", range(60) if FULL else [1, 2, 7, 10])
def test_a_stator_converges_at_any_operating_point(tmp_path, seed):
    results = run(tmp_path, stator(seed), "time.max_steps=300")
    figures = results.summary["cascade"]
    assert figures["isentropic_exit_mach"] == pytest.approx(operating_point(seed)[-1], abs=0.03)
    assert -76 < figures["exit_angle"] < -66 and 0.01 < figures["kinetic_energy_loss"] < 0.15


@pytest.mark.parametrize("seed", range(36) if FULL else [3, 21])
def test_a_turbulent_nozzle_converges_on_the_mesh_that_it_is_given(tmp_path, seed):
    case, reynolds, ideal = turbulent_nozzle(tmp_path, seed)
    results = run(tmp_path, case, "time.max_steps=600")
    assert results.boundary("wall")["y_plus"] < 2 and results.mass_flow() < ideal
    if seed % 3 == 0:
        assert results.boundary("wall")["y_plus"] > 0.25
        assert 1 - results.mass_flow() / ideal < 0.2 * reynolds**-0.2


@pytest.mark.parametrize("seed", range(20) if FULL else [2])
def test_a_pipe_has_the_friction_of_prandtls_law(tmp_path, seed):
    case, shear = turbulent_pipe(tmp_path, seed)
    run(tmp_path, case, "time.max_steps=300")
    assert np.mean(table(tmp_path / "wall-wall.csv")["shear_x"][-20:-5]) == pytest.approx(shear, rel=0.06)
