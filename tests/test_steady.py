"""Nozzles and channels against gas dynamics, with default settings."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from support import AIR, CASES, ROOT, WALL, box, gmsh, run, table
from theory import Isentrope, shock_area, wedge_pressure

MDM = Isentrope("MDM", 9e5, 542.15)
CO2 = Isentrope("CO2", 200e5, 400)
STEADY = {"mode": "steady"}


@pytest.fixture(scope="module")
def stretched(tmp_path_factory):
    """The example nozzle with cells of 8 µm at its wall."""
    text = (ROOT / "meshes/nozzle.geo").read_text() + "Transfinite Curve{-5, -6, -7} = 29 Using Progression 1.21;"
    return f"mesh.file={gmsh(text, tmp_path_factory.mktemp('mesh') / 'stretched.msh')}"


@pytest.mark.parametrize("setting", ["fluid.eos=native", "fluid.eos=table", "scheme.variable=s", "scheme.flux=hlle"])
def test_a_choked_nozzle_passes_the_isentropic_mass_flow(tmp_path, setting):
    results = run(tmp_path, CASES / "nozzle.toml", setting, "time.residual_drop=8")
    assert results.mass_flow() == pytest.approx(MDM.choked_flux() * 0.008, rel=4e-4)
    assert results.mass_flow() == pytest.approx(-results.mass_flow("inlet"), rel=1e-6)
    assert "mass flow" in results.done.stdout and "flow.pvd" in results.done.stdout


def test_local_time_steps_reach_the_implicit_solvers_answer(tmp_path):
    coarse = ["mesh.cells=[40, 6]", "time.residual_drop=7"]
    implicit = run(tmp_path / "implicit", CASES / "contour.toml", *coarse)
    explicit = run(tmp_path / "explicit", CASES / "contour.toml", *coarse, "time.integrator=ssprk2")
    assert explicit.cells["pressure"] == pytest.approx(implicit.cells["pressure"], rel=1e-4)


def test_a_step_limit_ends_with_status_3_and_results(tmp_path):
    results = run(tmp_path, CASES / "nozzle.toml", "time.max_steps=3", status=3)
    assert results.summary["steps"] == 3 and not results.summary["converged"]


def test_forces_and_totals_obey_the_conservation_laws(tmp_path):
    results = run(tmp_path, CASES / "nozzle.toml", "time.residual_drop=8")
    inlet, outlet, wall = map(results.boundary, ["inlet", "outlet", "wall"])
    assert inlet["total"]["pressure"] == pytest.approx(9e5, rel=1e-4)
    assert outlet["total"]["enthalpy"] == pytest.approx(MDM.enthalpy, rel=1e-5)
    assert abs(results.summary["entropy_rise"]) < 0.05
    impulse = -inlet["force"][0] - inlet["mass_flow"] * inlet["static"]["speed"] - wall["force"][0]
    assert results.summary["thrust"] == pytest.approx(impulse - 1e5 * outlet["area"], rel=1e-3)


@pytest.mark.parametrize("bar", [2, 4, 5.5, 6, 6.5, 7, 7.5, 8, 8.5, 8.9])
def test_stretched_cells_converge_at_any_back_pressure(tmp_path, stretched, bar):
    results = run(tmp_path, CASES / "nozzle.toml", stretched, f"boundary.outlet.pressure={bar} bar")
    is_choked = bar < 8.4
    expected = MDM.choked_flux() * 0.008 if is_choked else MDM.flux(bar * 1e5) * 0.013
    assert results.mass_flow() == pytest.approx(expected, rel=2e-3 if is_choked else 8e-3)
    if 6.5 <= bar <= 8:
        axis = table(tmp_path / "line-axis.csv")
        x = axis["x"][np.argmax(np.diff(axis["pressure"]))]
        area = 1 + 5 / 8 * np.sin(np.pi / 2 * x / 0.07) ** 2
        assert area == pytest.approx(shock_area(MDM, 13 / 8, bar * 1e5), rel=5e-3)


def test_liquid_like_co2_converges_at_mach_0_05(tmp_path, stretched):
    inlet = ["boundary.inlet.pressure=400 bar", "boundary.inlet.temperature=313.15"]
    results = run(
        tmp_path, CASES / "nozzle.toml", stretched, "fluid.name=CO2", *inlet, "boundary.outlet.pressure=395e5"
    )
    expected = Isentrope("CO2", 400e5, 313.15).speed(395e5)
    assert results.boundary("outlet")["static"]["speed"] == pytest.approx(expected, rel=1e-3)


def test_a_round_nozzle_agrees_in_3d_and_axisymmetric(tmp_path):
    x = np.concatenate([np.linspace(-20, 0, 41), np.linspace(0.5, 25, 50)])
    radius = 5 + np.where(x < 0, 3 * np.sin(np.pi * x / 40) ** 2, 0.5 * np.sin(np.pi * x / 50) ** 2)
    np.savetxt(tmp_path / "wall.csv", np.column_stack([x, radius]), delimiter=",")
    case = {
        "mesh": {"contour": "../wall.csv", "scale": 0.001, "axisymmetric": True},
        "fluid": {"name": "CO2"},
        "time": STEADY,
        "boundary": {
            "inlet": {"type": "total-inlet", "pressure": 200e5, "temperature": 400},
            "outlet": {"type": "pressure-outlet", "pressure": 40e5},
            "wall": WALL,
            "axis": {"type": "symmetry"},
        },
    }
    flat = run(tmp_path / "flat", case).mass_flow()
    assert flat == pytest.approx(CO2.choked_flux() * np.pi * 0.005**2, rel=1e-3)
    source = ROOT / "meshes/nozzle-3d.geo"
    for name, value, tolerance in [("refinement", 1.5, 5e-3), ("tetrahedra_only", 1, 2e-2)]:
        mesh = gmsh(source, tmp_path / f"{name}.msh", "-setnumber", name, value)
        quarter = run(tmp_path / name, CASES / "nozzle-3d.toml", f"mesh.file={mesh}").mass_flow()
        assert 4 * quarter == pytest.approx(flat, rel=tolerance)


def test_the_entropy_error_over_a_bump_falls_at_second_order(tmp_path):
    errors, counts = [], []
    for refinement in [1, 2]:
        mesh = gmsh(ROOT / "meshes/bump.geo", tmp_path / "bump.msh", "-setnumber", "refinement", refinement)
        cells = run(tmp_path / "out", CASES / "bump.toml", f"mesh.file={mesh}", "time.residual_drop=8").cells
        excess = cells["entropy"] - PropsSI("S", "P", 10e5, "T", 510, "MM")
        errors.append(np.sqrt(np.average(excess**2, weights=cells["volume"])))
        counts.append(len(cells))
    assert 2 * np.log(errors[0] / errors[1]) / np.log(counts[1] / counts[0]) > 1.9


def test_an_oblique_shock_in_mdm_has_the_exact_pressure(tmp_path):
    (tmp_path / "ramp.csv").write_text(f"0,1\n0.2,1\n1,{1 - 0.8 * np.tan(np.radians(10))}\n")
    stream = {"type": "supersonic-inlet", "pressure": 4e5, "temperature": 535, "velocity": [241, 0]}
    case = {
        "mesh": {"contour": "ramp.csv", "cells": [100, 80]},
        "fluid": {"name": "MDM"},
        "time": STEADY,
        "boundary": {"inlet": stream, "outlet": {"type": "transmissive"}, "wall": WALL, "axis": WALL},
    }
    wall = table(run(tmp_path, case).folder / "wall-wall.csv")
    expected = wedge_pressure("MDM", 4e5, 535, 241, np.radians(10))
    assert wall["pressure"][wall["x"] > 0.5] == pytest.approx(expected, rel=2e-4)


def test_a_blunt_body_has_no_carbuncle(tmp_path):
    shell = """
        Point(1) = {0, 0, 0}; Point(2) = {0, 1, 0}; Point(3) = {-1, 0, 0}; Point(4) = {0, -1, 0};
        Point(5) = {0, 3, 0}; Point(6) = {-1.8, 0, 0}; Point(7) = {0, -3, 0}; Point(8) = {1.6, 0, 0};
        Circle(1) = {2, 1, 3}; Circle(2) = {3, 1, 4}; Circle(3) = {5, 8, 6}; Circle(4) = {6, 8, 7};
        Line(5) = {2, 5}; Line(6) = {4, 7}; Curve Loop(1) = {5, 3, 4, -6, -2, -1}; Plane Surface(1) = {1};
        Transfinite Curve{1:4} = 81; Transfinite Curve{5, 6} = 31; Transfinite Surface{1} = {2, 5, 7, 4};
        Recombine Surface{1}; Physical Surface(1) = {1};
        Physical Curve("body") = {1, 2}; Physical Curve("far") = {3, 4}; Physical Curve("exit") = {5, 6};"""
    mach = 8
    stream = {"type": "farfield", "pressure": 1e4, "density": 1.4, "velocity": [100 * mach, 0]}
    case = {
        "mesh": {"file": str(gmsh(shell, tmp_path / "shell.msh"))},
        "fluid": AIR,
        "time": STEADY,
        "boundary": {"far": stream, "exit": {"type": "transmissive"}, "body": WALL},
    }
    results = run(tmp_path, case)
    pitot = 1e4 * (1.2 * mach**2) ** 3.5 * (6 / (7 * mach**2 - 1)) ** 2.5
    body = np.sort(table(tmp_path / "wall-body.csv"), order="y")
    assert body["pressure"][79:81] == pytest.approx(pitot, rel=1e-3)
    assert np.all(np.diff(body["pressure"][80:]) < 0)
    assert abs(results.boundary("body")["force"][1]) < 1e-4 * pitot


def test_a_mass_flow_inlet_recovers_the_total_pressure(tmp_path):
    flow = run(tmp_path / "total", CASES / "nozzle.toml").mass_flow()
    inlet = f"boundary.inlet={{type='mass-flow-inlet', mass_flow={flow}, temperature=542.15}}"
    results = run(tmp_path / "mass", CASES / "nozzle.toml", inlet)
    assert results.mass_flow("inlet") == pytest.approx(-flow, rel=1e-9)
    assert results.boundary("inlet")["total"]["pressure"] == pytest.approx(9e5, rel=1e-3)


def test_an_outlet_feeds_reversed_flow_as_a_reservoir(tmp_path):
    ends = {
        "xmin": {"type": "pressure-outlet", "pressure": 180e5},
        "xmax": {"type": "pressure-outlet", "pressure": 200e5, "temperature": 400},
    }
    results = run(tmp_path, {"mesh": box("line", 20), "fluid": {"name": "CO2"}, "time": STEADY, "boundary": ends})
    assert results.mass_flow("xmax") == pytest.approx(-CO2.flux(180e5), rel=1e-4)


def test_an_inlet_profile_travels_down_a_channel(tmp_path):
    boundaries = {
        "xmin": {"type": "total-inlet", "pressure": "190 bar + 10 bar * y", "temperature": 400},
        "xmax": {"type": "pressure-outlet", "pressure": 180e5},
        "ymin": WALL,
        "ymax": WALL,
    }
    case = {"mesh": box("quad", 8), "fluid": {"name": "CO2"}, "time": STEADY, "boundary": boundaries}
    cells = run(tmp_path, case).cells
    expected = [Isentrope("CO2", 190e5 + 10e5 * y, 400).speed(180e5) for y in cells["y"]]
    assert cells["velocity_x"] == pytest.approx(expected, rel=1e-4)


def test_a_periodic_sector_keeps_angular_momentum(tmp_path):
    sector = """
        Point(1) = {1, 0, 0}; Point(2) = {2, 0, 0}; Line(1) = {1, 2}; Transfinite Curve{1} = 41;
        s[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 6} { Curve{1}; Layers{16}; Recombine; };
        Physical Curve("a") = {1}; Physical Curve("b") = {s[0]}; Physical Surface(1) = {s[1]};
        Physical Curve("inlet") = {s[2]}; Physical Curve("outlet") = {s[3]};"""
    boundaries = {
        "inlet": {"type": "total-inlet", "pressure": 200e5, "temperature": 400, "direction": ["-x - y", "x - y"]},
        "outlet": {"type": "pressure-outlet", "pressure": 180e5},
        "a": {"type": "periodic", "partner": "b", "rotation": "30 deg"},
    }
    mesh = {"file": str(gmsh(sector, tmp_path / "sector.msh"))}
    cells = run(tmp_path, {"mesh": mesh, "fluid": {"name": "CO2"}, "time": STEADY, "boundary": boundaries}).cells
    swirl = cells["x"] * cells["velocity_y"] - cells["y"] * cells["velocity_x"]
    assert swirl.min() > 50 and np.ptp(swirl) < 3e-3 * swirl.mean()


def test_an_expansion_into_the_dome_is_reported(tmp_path):
    inlet = ["boundary.inlet.pressure=200 bar", "boundary.inlet.temperature=400"]
    results = run(tmp_path, CASES / "nozzle.toml", "fluid.name=CO2", *inlet, "boundary.outlet.pressure=20 bar")
    assert "would condense" in results.done.stderr
    cells, guards = results.cells, results.summary["guards"]
    cold = cells[cells["pressure"] < 73e5]
    subcooling = PropsSI("T", "P", cold["pressure"], "Q", 1, "CO2") - cold["temperature"]
    assert guards["cells_in_dome"] == np.sum(subcooling > 0) > 0
    assert guards["deepest_subcooling"]["kelvin"] == pytest.approx(subcooling.max(), abs=1e-3)


@pytest.mark.parametrize(
    ("case", "setting", "words"),
    [
        ("tube-dg2", "time.max_steps=5", "Γ < 0"),
        ("tube-co2", "initial=[{pressure=1e6, temperature=2500}]", "stated range"),
    ],
)
def test_unusual_states_are_reported(tmp_path, case, setting, words):
    assert words in run(tmp_path, CASES / f"{case}.toml", setting).done.stderr
