"""Steady flows that users bring, with default settings: slow ones, thin cells, shocks, backflow."""

import numpy as np
import pytest
from nozzles import nozzle
from shapes import SYMMETRY, aerofoil, clustered, cylinder, lattice, polygon, sphere
from support import AIR, CASES, FULL, WALL, run, table
from theory import Isentrope


def pressure_coefficients(results, mach):
    return (table(results.folder / "wall-body.csv")["pressure"] - 1e5) / (0.7e5 * mach**2)


def test_slow_flow_round_a_cylinder_is_potential_flow_at_any_mach_number(tmp_path):
    found = {}
    for mach in [0.1, 0.01, 0.001]:
        results = run(tmp_path, cylinder(tmp_path, mach), "time.max_steps=150")
        found[mach] = pressure_coefficients(results, mach)
        assert [found[mach].max(), found[mach].min()] == pytest.approx([1, -3], rel=0.015)
    assert found[0.001] == pytest.approx(found[0.01], abs=1e-3)


def test_without_the_low_mach_flux_the_error_grows_as_the_flow_slows(tmp_path):
    drag = [
        run(tmp_path, cylinder(tmp_path, 0.01), f"scheme.low_mach={flag}").boundary("body")["force"][0]
        for flag in ["true", "false"]
    ]
    assert 0 < 10 * drag[0] < drag[1]


@pytest.mark.parametrize("cells", [(48, 48), (32, 28), (96, 64)] if FULL else [(48, 48)], ids=str)
@pytest.mark.parametrize("first", [1e-2, 1e-3, 1e-4, 1e-5, 1e-6])
def test_thin_cells_at_a_curved_wall_converge(tmp_path, first, cells):
    found = pressure_coefficients(run(tmp_path, cylinder(tmp_path, 0.3, first, cells), "time.max_steps=100"), 0.3)
    # The isentropic stagnation pressure, and the peak of Janzen and Rayleigh's series to Mach squared.
    assert [found.max(), found.min()] == pytest.approx([1.0227, -3 - 2.417 * 0.3**2], rel=0.03)


def layer(folder, first, inlet):
    """A straight channel whose cells are thin at its floor."""
    x, y = np.meshgrid(np.linspace(0, 1, 21), clustered(first, 30), indexing="ij")
    boundaries = {"inlet": inlet, "outlet": {"type": "pressure-outlet", "pressure": 1e5}, "wall": WALL}
    mesh = lattice(folder / "layer.su2", x, y, ["inlet", "outlet", "wall", "wall"])
    return {"mesh": mesh, "fluid": AIR, "time": {"mode": "steady"}, "boundary": boundaries}


@pytest.mark.parametrize("first", [1e-4, 1e-6])
def test_a_shear_layer_in_thin_cells_stays_sharp(tmp_path, first):
    inlet = {"type": "total-inlet", "pressure": f"if(y < {30 * first}, 1.03 bar, 1.1 bar)", "temperature": 300}
    cells = run(tmp_path, layer(tmp_path, first, inlet)).cells
    ratio = np.where(cells["y"] < 30 * first, 1.03, 1.1)
    assert cells["velocity_x"] == pytest.approx(np.sqrt(7 * 287 * 300 * (1 - ratio ** (-2 / 7))), rel=1e-3)


def test_a_warm_layer_does_not_upset_the_pressure_of_a_slow_flow(tmp_path):
    profile = {"temperature": "400 - 100 * tanh(y / 0.03)", "velocity": ["2 + 8 * tanh(y / 0.03)", 0]}
    cells = run(tmp_path, layer(tmp_path, 1e-3, {"type": "farfield", "pressure": 1e5} | profile)).cells
    assert cells["velocity_x"] == pytest.approx(2 + 8 * np.tanh(cells["y"] / 0.03), rel=1e-3)


@pytest.mark.parametrize("first", [1e-3, 1e-4, 1e-6] if FULL else [1e-5])
@pytest.mark.parametrize("mach", [2, 5])
def test_a_bow_shock_converges_to_the_pitot_pressure(tmp_path, mach, first):
    run(tmp_path, sphere(tmp_path, mach, first), "time.max_steps=300")
    pitot = 1e5 * (1.2 * mach**2) ** 3.5 * (6 / (7 * mach**2 - 1)) ** 2.5
    assert table(tmp_path / "wall-body.csv")["pressure"][0] == pytest.approx(pitot, rel=0.01)


@pytest.mark.parametrize(
    ("mach", "incidence", "first"), [(0.8, 1.25, 1e-5), (0.85, 0, 1e-4), *[(0.75, 2, 1e-3), (0.78, 3, 1e-6)] * FULL]
)
def test_a_transonic_aerofoil_converges_and_its_drag_is_its_shocks_loss(tmp_path, mach, incidence, first):
    results = run(tmp_path, aerofoil(tmp_path, mach, incidence, first), "time.max_steps=300")
    drag = np.dot(results.boundary("body")["force"][:2], [np.cos(np.radians(incidence)), np.sin(np.radians(incidence))])
    # Oswatitsch's theorem. The far field is not far enough to make it exact.
    loss = 300 * results.summary["entropy_rise"] * 1e5 / (287 * 300) * results.boundary("far")["area"] / np.pi
    assert results.cells["mach"].max() > 1.2 and drag == pytest.approx(loss, rel=0.25)


@pytest.mark.parametrize("seed", range(200) if FULL else range(0, 200, 11))
def test_a_seeded_nozzle_converges_to_its_mass_flow(tmp_path, seed):
    drawn = nozzle(tmp_path, seed)
    found = run(tmp_path, drawn.case).mass_flow()
    assert found == pytest.approx(drawn.mass_flow, rel=0.01 if drawn.is_choked else 0.02), drawn.label


def co2_nozzle(pressure, temperature, back_pressure):
    inlet = [f"boundary.inlet.pressure={pressure}", f"boundary.inlet.temperature={temperature}"]
    return [CASES / "nozzle.toml", "fluid.name=CO2", *inlet, f"boundary.outlet.pressure={back_pressure}"]


@pytest.mark.parametrize("cfl", [1, 10, 1000])
def test_a_start_that_strays_towards_the_spinodal_survives(tmp_path, cfl):
    results = run(tmp_path, *co2_nozzle(140e5, 390, 25e5), f"time.cfl={cfl}")
    assert results.mass_flow() == pytest.approx(Isentrope("CO2", 140e5, 390).choked_flux() * 0.008, rel=6e-4)


@pytest.mark.parametrize("conditions", [(90e5, 310, 10e5), (75e5, 315, 10e5), (120e5, 320, 20e5)], ids=str)
def test_an_expansion_that_does_meet_the_spinodal_stops_there(tmp_path, conditions):
    results = run(tmp_path, *co2_nozzle(*conditions), status=1)
    assert "spinodal" in results.summary["error"] and results.cells["pressure"].min() > 0


def test_backflow_into_a_dump_keeps_the_inlets_total_enthalpy(tmp_path):
    corners = [(-20, 0), (45, 0), (45, 16), (25, 16), (25, 6), (0, 4), (-20, 9)]
    mesh = polygon(tmp_path, corners, ["axis", "outlet", "outlet", "wall", "wall", "wall", "inlet"], 0.9)
    boundaries = {
        "inlet": {"type": "total-inlet", "pressure": 15e5, "temperature": 420},
        "outlet": {"type": "pressure-outlet", "pressure": 3e5},
        "wall": WALL,
        "axis": SYMMETRY,
    }
    mesh["scale"] = "mm"
    results = run(
        tmp_path, {"mesh": mesh, "fluid": {"name": "Isobutane"}, "time": {"mode": "steady"}, "boundary": boundaries}
    )
    assert " in and " in results.done.stdout and results.cells["temperature"].max() < 420
    assert results.boundary("outlet")["total"]["enthalpy"] == pytest.approx(
        Isentrope("Isobutane", 15e5, 420).enthalpy, rel=1e-3
    )


def test_a_flow_that_does_not_settle_stops_early_and_says_where_it_moves(tmp_path):
    """A thin, hot and nearly stagnant layer needs far longer steps than the solver may take here."""
    inlet = {
        "type": "total-inlet",
        "pressure": "if(y < 3e-5, 1.001 bar, 1.1 bar)",
        "temperature": "if(y < 3e-5, 900, 300)",
    }
    results = run(
        tmp_path, layer(tmp_path, 1e-6, inlet), status=3, env={"PHIVOL_SOLVER": "highest_cfl=1,drift_coherence=2"}
    )
    stall, history = results.summary["stall"], table(tmp_path / "history.csv")
    assert results.summary["status"] == "stalled" and results.summary["steps"] < 1000
    assert (
        stall["position"][1] < 0.01 and "still swings" in results.done.stderr and "max_steps" not in results.done.stderr
    )
    recent = history[history["step"] >= (stall["since"] + results.summary["steps"]) / 2]
    swing = max(np.ptp(recent[f"mass_flow_{name}"]) for name in ["inlet", "outlet"])
    assert stall["mass_flow_swing"] == pytest.approx(swing / results.mass_flow(), rel=0.05)
