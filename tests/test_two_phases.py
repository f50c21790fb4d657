"""Liquid and vapour in equilibrium, against CoolProp and quadrature along its isentropes."""

import json

import numpy as np
import pytest
from CoolProp.CoolProp import FluidsList, PropsSI, get_fluid_param_string
from flashing import EQUILIBRIUM, Expansion, fan, nozzle, pipe, seeded_nozzle, seeded_tube
from support import CASES, FULL, WALL, box, periodic, phivol, refusal, run, save, sides, table

CHOKED = [
    ("CO2", 84.74e5, 313.88),
    ("CO2", 90e5, 300.0),
    ("Water", 70e5, 550.0),
    ("CO2", 58.96e5, 314.67),
    ("Water", 2e5, 400.0),
    ("Nitrogen", 30e5, 118.0),
]
PIPES = [(122.2e5, 297.75), (104e5, 313.15), (40.4e5, 283.35)]


def props(*arguments):
    return json.loads(phivol("props", *arguments, "--json").stdout)


def choked(folder, fluid, pressure, temperature, **options):
    flux, _ = Expansion(fluid, pressure, T=temperature).choke()
    return nozzle(folder, fluid, {"pressure": pressure, "temperature": temperature}, 0.25 * pressure, flux, **options)


def pure_fluids():
    names = sorted(name for name in FluidsList() if get_fluid_param_string(name, "pure") == "true")
    return names if FULL else ["Water"]


@pytest.mark.parametrize("fluid", pure_fluids())
def test_props_agree_with_coolprop_on_the_line_and_in_the_dome(fluid):
    # CoolProp's own states of propylene glycol are not in equilibrium below 320 K.
    low, high = 320 if fluid == "PropyleneGlycol" else PropsSI("Ttriple", fluid), 0.999 * PropsSI("Tcrit", fluid)
    for temperature, quality in [(low, 0.4), (0.5 * (low + high), 0), (high, 0.7)]:
        ours, rt = props(fluid, "--temperature", temperature, "--quality", quality), 8.3145 * temperature
        p, rho, e, s = (PropsSI(key, "T", temperature, "Q", quality, fluid) for key in "PDUS")
        assert [ours["pressure"], ours["density"], ours["quality"]] == pytest.approx([p, rho, quality], rel=1e-8, abs=0)
        expected = pytest.approx([e, s * temperature], abs=1e-8 * rt / PropsSI("M", fluid))
        assert [ours["energy"], ours["entropy"] * temperature] == expected
        assert ours["phase"] == ("two-phase" if quality else "liquid")
        assert ours["saturation_temperature"] == pytest.approx(temperature, rel=1e-7)


def test_two_phases_mix_their_viscosities_by_mass_and_their_conductivities_by_volume():
    ours = props("CO2", "--pressure", "40 bar", "--enthalpy", 300e3)
    x = PropsSI("Q", "P", 40e5, "H", 300e3, "CO2")
    mu, k, rho = ([PropsSI(key, "P", 40e5, "Q", q, "CO2") for q in [0, 1]] for key in "VLD")
    void = x * ours["density"] / rho[1]
    expected = [x, 1 / (x / mu[1] + (1 - x) / mu[0]), void * k[1] + (1 - void) * k[0]]
    assert [ours["quality"], ours["viscosity"], ours["conductivity"]] == pytest.approx(expected, rel=1e-6)
    assert ours["cp"] is None


@pytest.mark.parametrize("total", CHOKED if FULL else CHOKED[1:3], ids=str)
def test_nozzles_choke_as_their_isentropes_do(tmp_path, total):
    flow = choked(tmp_path, *total)
    results = run(tmp_path, flow.case)
    print(flow.label, results.summary["steps"], results.mass_flow() / flow.mass_flow - 1)
    assert results.mass_flow() == pytest.approx(flow.mass_flow, rel=0.002)
    outlet = results.boundary("outlet")["static"]
    expected = Expansion(total[0], total[1], T=total[2]).at(outlet["pressure"]).Q()
    assert outlet["quality"] == pytest.approx(expected, abs=1e-3)
    assert not any("metastable" in warning for warning in results.summary["warnings"])


@pytest.mark.parametrize("seed", range(60) if FULL else [3, 14, 16])
def test_seeded_nozzles_converge_to_the_choked_flow(tmp_path, seed):
    flow = seeded_nozzle(tmp_path, seed)
    results = run(tmp_path, flow.case, "time.max_steps=400")
    print(flow.label, results.summary["steps"], results.mass_flow() / flow.mass_flow - 1)
    assert results.mass_flow() == pytest.approx(flow.mass_flow, rel=0.006)


def test_a_sharper_throat_passes_less_liquid_and_one_cell_across_passes_all(tmp_path):
    def shortfall(length, across):
        flow = choked(tmp_path, *CHOKED[1], shape=(3, 1.5, length, length), cells=(200, across))
        return 1 - run(tmp_path, flow.case).mass_flow() / flow.mass_flow

    # In potential flow the wall's speed exceeds the mean in proportion to its curvature.
    assert shortfall(8, 12) / shortfall(16, 12) == pytest.approx(4, rel=0.25)
    assert abs(shortfall(8, 1)) < 1e-3


@pytest.mark.parametrize(
    "settings",
    [
        ["fluid.eos=table"],
        ["fluid.eos=coolprop-heos", "scheme.variable=Et"],
        ["time.integrator=ssprk2", "time.residual_drop=4"],
        ["physics.flow=spalart-allmaras", "mesh.cells=[60, 24]"],
    ],
    ids=str,
)
def test_every_method_flashes_alike(tmp_path, settings):
    flow = choked(tmp_path, *CHOKED[0], shape=(3, 1.5, 8, 8), cells=(60, 4))
    assert run(tmp_path, flow.case, *settings).mass_flow() == pytest.approx(flow.mass_flow, rel=0.015)


@pytest.mark.parametrize(
    ("given", "second"),
    [
        ({"quality": 0}, {"Q": 0}),
        ({"quality": "30%"}, {"Q": 0.3}),
        ({"superheat": "18 degF"}, 10),
        ({"subcooling": 5}, -5),
    ],
    ids=str,
)
def test_an_inlet_takes_a_distance_from_saturation(tmp_path, given, second):
    if not isinstance(second, dict):
        second = {"T": PropsSI("T", "P", 5e5, "Q", 0, "R134a") + second}
    expansion = Expansion("R134a", 5e5, **second)
    flow = nozzle(tmp_path, "R134a", {"pressure": 5e5} | given, 1e5, expansion.choke()[0], cells=(200, 1))
    results = run(tmp_path, flow.case)
    assert results.boundary("inlet")["total"]["enthalpy"] == pytest.approx(expansion.enthalpy, rel=1e-5)
    assert results.mass_flow() == pytest.approx(flow.mass_flow, rel=0.005)


@pytest.mark.parametrize("state", PIPES if FULL else PIPES[:1], ids=str)
def test_an_opened_pipe_has_the_exact_plateau_and_outflow(tmp_path, state):
    head, plateau, flux = fan("CO2", *state)
    results = run(tmp_path, pipe("CO2", dict(zip(["pressure", "temperature"], state, strict=True)), 80 / head))
    cells = results.cells
    level = np.median(cells["pressure"][abs(cells["pressure"] / plateau - 1) < 0.02])
    print(level / plateau - 1, results.mass_flow("xmax") / flux - 1, results.summary["imbalance"])
    assert [level, results.mass_flow("xmax")] == pytest.approx([plateau, flux], rel=2e-4)
    assert abs(results.summary["imbalance"]["energy"]) < 1e-11
    assert results.summary["warnings"] == [] or "Γ < 0" in results.summary["warnings"][0]
    wet = cells[cells["quality"] % 1 > 0][::50]
    assert wet["quality"] == pytest.approx(PropsSI("Q", "D", wet["density"], "T", wet["temperature"], "CO2"), abs=1e-8)


@pytest.mark.parametrize("seed", range(100) if FULL else [3, 21])
def test_seeded_tubes_conserve_and_hold_equilibrium_states(tmp_path, seed):
    case = seeded_tube(seed)
    results, fluid = run(tmp_path, case), case["fluid"]["name"]
    assert max(map(abs, results.summary["imbalance"].values())) < 1e-11
    expected = PropsSI("P", "D", results.cells["density"], "T", results.cells["temperature"], fluid)
    assert results.cells["pressure"] == pytest.approx(expected, rel=1e-6)


def test_a_cold_liquid_that_is_let_out_chokes_on_the_saturation_line(tmp_path):
    state = {"pressure": 200e5, "temperature": 420.0}
    head, plateau, flux = fan("Water", *state.values())
    results = run(tmp_path, pipe("Water", state, 80 / head, 200))
    assert results.mass_flow("xmax") == pytest.approx(flux, rel=2e-5)
    assert results.cells["pressure"][-1] == pytest.approx(plateau, rel=5e-4)


def test_water_hammer_cavitates_and_returns_when_the_column_does(tmp_path):
    case = pipe("Water", {"pressure": 3e5, "temperature": 293.15, "velocity": [0.4]}, 0.45, 200)
    case["boundary"] = {"xmin": {"type": "pressure-outlet", "pressure": 3e5}, "xmax": WALL}
    case["output"] = {"probe": [{"name": "valve", "at": [99.9]}]}
    results = run(tmp_path, case)
    probe, saturation = table(tmp_path / "probe-valve.csv"), PropsSI("P", "T", 293.15, "Q", 0, "Water")
    assert probe["pressure"].min() == pytest.approx(saturation, rel=2e-3)
    assert np.all(probe["pressure"] > (1 - 1e-7) * PropsSI("P", "T", probe["temperature"], "Q", 0, "Water"))
    # Each round trip of sound slows the column by 2 ΔP/ρc, so the cavity lasts for two.
    c, impedance = (PropsSI("A", "P", 3e5, "T", 293.15, "Water") * factor for factor in [1, 998.3])
    step, trip = (3e5 - saturation) / impedance, 200 / c
    closing = 2 * trip + trip * (0.4 - step) / (3 * step - 0.4)
    boiling = probe["time"][probe["pressure"] < 2 * saturation]
    assert [boiling[0], boiling[np.argmax(np.diff(np.append(boiling, 1)) > 0.02)]] == pytest.approx(
        [trip, closing], rel=0.03
    )
    assert abs(results.summary["imbalance"]["energy"]) < 1e-11


def test_a_wave_of_quality_travels_at_uniform_pressure(tmp_path):
    def error(cells):
        start = {"pressure": 40e5, "quality": "0.5 + 0.3*sin(2*pi*x)", "velocity": [50]}
        found = run(tmp_path, pipe("CO2", start, 0.02, cells, 1.0) | {"boundary": periodic(1)}).cells
        assert found["pressure"] == pytest.approx(40e5, rel=1e-9)
        return np.mean(abs(found["quality"] - 0.5 - 0.3 * np.sin(2 * np.pi * found["x"])))

    assert error(50) > 3 * error(100)


def test_a_closed_box_settles_with_its_mass_and_energy(tmp_path):
    start = [{"temperature": 280, "quality": 0.2}, {"where": "x > 0.5", "temperature": 270, "quality": 0.6}]
    case = {"mesh": box("line", 10), "fluid": {"name": "CO2"}, "initial": start, "boundary": sides(1)}
    cells = run(tmp_path, case | {"physics": EQUILIBRIUM, "time": {"mode": "steady"}}).cells
    rho, e = (PropsSI(key, "T", [280, 270], "Q", [0.2, 0.6], "CO2") for key in "DU")
    assert cells["pressure"] == pytest.approx(PropsSI("P", "D", rho.mean(), "U", rho @ e / rho.sum(), "CO2"), rel=1e-5)


@pytest.mark.parametrize("is_steady", [False, True])
def test_the_triple_point_stops_a_run_with_its_last_good_solution(tmp_path, is_steady):
    case = pipe("CO2", {"pressure": 9e5, "superheat": 1}, 0.1, 100)
    if is_steady:
        case = nozzle(tmp_path, "CO2", {"pressure": 15e5, "superheat": 1}, 1e5, 0, (3, 3, 8, 12), cells=(60, 4)).case
    results = run(tmp_path, case, status=1)
    assert all(words in results.done.stderr for words in ["Solid formation", "triple point", " at (", "kg/m³"])
    assert results.summary["status"] == "failed"
    assert results.cells["temperature"][results.cells["quality"] % 1 > 0].min(initial=300) >= 216.59


def test_a_restart_goes_on_exactly_and_may_change_the_phases(tmp_path):
    case = pipe("CO2", {"pressure": 100e5, "temperature": 295}, 0.02, 100)
    whole = run(tmp_path / "whole", case).cells
    run(tmp_path, case, "time.max_steps=12", status=None)
    assert np.array_equal(run(tmp_path, case, flags=["--restart"]).cells, whole)

    flow = choked(tmp_path, "Water", 2e5, 400.0, cells=(60, 4))
    assert 'phases = "equilibrium"' in run(tmp_path / "steam", flow.case, "physics.phases=metastable").done.stderr
    assert run(tmp_path / "steam", flow.case, flags=["--restart"]).mass_flow() == pytest.approx(
        flow.mass_flow, rel=5e-3
    )


def test_a_dry_flow_differs_between_the_models_by_the_error_of_the_mesh(tmp_path):
    flows = [
        run(tmp_path, CASES / "contour.toml", f"physics.phases={phases}") for phases in ["metastable", "equilibrium"]
    ]
    assert flows[1].mass_flow() == pytest.approx(flows[0].mass_flow(), rel=1e-3)
    assert flows[1].summary["guards"]["cells_in_dome"] == 0


@pytest.mark.parametrize(
    ("fluid", "phases", "state", "words"),
    [
        ("CO2", "metastable", {"pressure": 40e5, "quality": 0.5}, 'physics.phases = "equilibrium"'),
        ("CO2", "equilibrium", {"pressure": 80e5, "superheat": 5}, "saturated only from"),
        ("CO2", "equilibrium", {"pressure": 1e5, "quality": 0.5}, "saturated only from"),
        ("CO2", "equilibrium", {"pressure": 40e5, "quality": "x"}, "between 0 and 1"),
        ("CO2", "equilibrium", {"pressure": 40e5, "quality": 0.5, "temperature": 280}, "one of quality"),
        ("CO2", "equilibrium", {"density": 100, "temperature": 200}, "solid"),
        ("Air", "equilibrium", {"pressure": 1e5, "temperature": 300}, "pseudo-pure"),
        ("CO2[0.9]&Argon[0.1]", "equilibrium", {"pressure": 1e5, "temperature": 300}, 'phases = "metastable"'),
    ],
)
def test_what_cannot_be_is_refused_with_its_cause(tmp_path, fluid, phases, state, words):
    case = pipe(fluid, state, 0.1, 10) | {"physics": {"phases": phases}}
    assert words in refusal("run", save(tmp_path, case), "--out", tmp_path)
