"""The `nozzle` of summary.json, against quasi-1D theory with CoolProp."""

import numpy as np
import pytest
from nozzles import nozzle
from support import CASES, FULL, run
from theory import Isentrope, shock_area


@pytest.mark.parametrize("seed", range(60) if FULL else [0, 4, 8, 10, 12, 17, 21])
def test_a_seeded_nozzle_has_the_figures_of_theory(tmp_path, seed):
    sample = nozzle(tmp_path, seed)
    results = run(tmp_path, sample.case)
    figures, flow, (x, areas) = results.summary["nozzle"], sample.flow, sample.contour
    assert figures["choked"] == sample.is_choked and ("not choked" in results.done.stdout) != sample.is_choked
    assert figures["discharge_coefficient"] == pytest.approx(1, abs=0.01 if sample.is_choked else 0.02)
    assert (figures["shock_position"] is not None) == (sample.regime == "shocked")
    if sample.is_choked:
        ideal = flow.choked_flux() * figures["throat_area"]
        assert figures["discharge_coefficient"] == pytest.approx(results.mass_flow() / ideal, rel=1e-5)
        assert ideal == pytest.approx(sample.mass_flow, rel=2e-3)
    if sample.regime == "shocked":
        back = sample.case["boundary"]["outlet"]["pressure"]
        speed = results.boundary("outlet")["static"]["speed"]
        assert figures["isentropic_efficiency"] == pytest.approx((speed / flow.speed(back)) ** 2, rel=0.1)
        if np.interp(figures["shock_position"], x, areas) < 1.9:
            area = shock_area(flow, sample.exit_area, back)
            assert figures["shock_position"] == pytest.approx(np.interp(area, areas[x > 0], x[x > 0]), abs=0.08 * x[-1])
    if sample.regime == "supersonic":
        pressure = flow.supersonic_pressure(sample.exit_area)
        assert figures["exit_mach"] == pytest.approx(flow.speed(pressure) / flow.at("A", pressure), rel=0.01)
        assert figures["isentropic_efficiency"] == pytest.approx(1, abs=0.005)


def test_a_mesh_file_in_3d_has_its_throat_found(tmp_path):
    results = run(tmp_path, CASES / "nozzle-3d.toml")
    inlet, case = results.boundary("inlet")["total"], results.summary["case"]
    flux = Isentrope(case["fluid"]["name"], inlet["pressure"], inlet["temperature"]).choked_flux()
    assert results.summary["nozzle"]["throat_area"] == pytest.approx(results.mass_flow() / flux, rel=0.02)


@pytest.mark.parametrize("name", ["cascade", "heated-channel", "tube-lax"])
def test_other_flows_are_no_nozzles(tmp_path, name):
    assert "nozzle" not in run(tmp_path, CASES / f"{name}.toml", "time.max_steps=2", status=None).summary


def test_a_slanted_throat_has_no_discharge_coefficient(tmp_path):
    x = np.linspace(-0.04, 0.04, 81)
    middle, gap = 0.012 * np.tanh(x / 0.015), 0.008 - 0.005 * np.exp(-((x / 0.015) ** 2))
    np.savetxt(
        tmp_path / "walls.csv",
        np.column_stack([x, middle - gap, middle + gap]),
        delimiter=",",
        header="x,y_lower,y_upper",
    )
    settings = [
        f"mesh.contour={tmp_path / 'walls.csv'}",
        "mesh.axisymmetric=false",
        "mesh.cells=[80, 10]",
        "output.line=[]",
    ]
    figures = run(tmp_path, CASES / "contour.toml", *settings, "boundary.axis.type=wall").summary["nozzle"]
    assert figures["choked"] and figures["discharge_coefficient"] is None


def test_an_efficiency_above_one_is_blamed_on_the_mesh(tmp_path):
    (tmp_path / "cone.csv").write_text("x [mm],r [mm]\n-30,13\n-20,13\n0,5")
    results = run(
        tmp_path,
        CASES / "contour.toml",
        f"mesh.contour={tmp_path / 'cone.csv'}",
        "mesh.cells=[40, 8]",
        "output.line=[]",
    )
    assert results.summary["nozzle"]["choked"] and "the mesh's error" in results.done.stderr
