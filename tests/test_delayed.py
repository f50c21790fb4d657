"""Boiling and condensation that take time."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from delayed import seeded_boiling, seeded_condensing, seeded_wet_cascade, steam_nozzle, with_phases
from flashing import Expansion, fan, nozzle, pipe, seeded_tube
from support import CASES, FULL, WALL, box, phivol, refusal, run, save, sides, table

LIQUIDS = [("Water", 70e5, 550), ("CO2", 90e5, 300), ("Nitrogen", 30e5, 118)]
DIVERGING, CONVERGING = (3, 1.5, 24, 16), (3, 1.0, 24, 1)
# An independent quasi-1D integration with Hill's moments and IF97's vapour. It gives the place of the steepest rise of
# pressure, the highest subcooling, and the Sauter radius at some place.
INTEGRATED = {
    "moses203": (0.04211, 41.73, 0.05967, 1.37e-08),
    "moses252": (0.04445, 41.59, 0.0597, 1.378e-08),
    "moses257": (0.02858, 37.33, 0.06003, 3.167e-08),
    "mooreA": (0.0692, 37.58, 0.3698, 3.61e-08),
    "mooreB": (0.1304, 35.8, 0.37, 5.155e-08),
}


def quasi_1d(folder, fluid, pressure, temperature, shape, back):
    flux = Expansion(fluid, pressure, T=temperature).choke()[0]
    return nozzle(folder, fluid, {"pressure": pressure, "temperature": temperature}, back, flux, shape, cells=(200, 1))


@pytest.mark.parametrize("shape", [DIVERGING, CONVERGING], ids=str)
@pytest.mark.parametrize("total", LIQUIDS if FULL else LIQUIDS[:2], ids=str)
def test_a_short_time_gives_the_mass_flow_of_equilibrium(tmp_path, total, shape):
    flow = quasi_1d(tmp_path, *total, shape, total[1] / 4)
    results = run(tmp_path, with_phases(flow.case, "relaxation", relaxation_time=0))
    assert results.mass_flow() == pytest.approx(flow.mass_flow, rel=5e-3)


def test_a_long_time_gives_the_mass_flow_of_a_metastable_liquid(tmp_path):
    case = quasi_1d(tmp_path, *LIQUIDS[0], CONVERGING, 21e5).case
    frozen = run(tmp_path / "frozen", with_phases(case, "relaxation", relaxation_time="1000 s"))
    assert frozen.mass_flow() == pytest.approx(run(tmp_path, with_phases(case, "metastable")).mass_flow(), rel=1e-3)
    bernoulli = 0.002 * np.sqrt(2 * PropsSI("D", "P", 70e5, "T", 550, "Water") * 49e5)
    assert frozen.mass_flow() == pytest.approx(bernoulli, rel=0.01)


@pytest.mark.parametrize("name", INTEGRATED if FULL else ["moses257", "mooreB"])
def test_a_steam_nozzle_condenses_where_an_integration_says(tmp_path, name):
    rise, subcooling, place, radius = INTEGRATED[name]
    results = run(tmp_path, steam_nozzle(tmp_path, name, arc=0.823))
    cells = np.sort(results.cells, order="x")
    x, behind = cells["x"], (cells["x"] > 0.004) & (cells["x"] < 0.9 * cells["x"].max())
    assert x[behind][np.gradient(cells["pressure"], x)[behind].argmax()] == pytest.approx(rise, abs=0.02 * np.ptp(x))
    assert results.summary["phase_change"]["wilson_point"]["subcooling"] == pytest.approx(subcooling, abs=1)
    assert np.interp(place, x, cells["droplet_radius"]) == pytest.approx(radius, rel=0.15)
    assert results.summary["phase_change"]["entropy_rise"] == pytest.approx(results.summary["entropy_rise"], rel=0.05)


@pytest.mark.parametrize("seed", range(40) if FULL else [1, 2, 8, 15])
@pytest.mark.parametrize("seeded", [seeded_boiling, seeded_condensing])
def test_seeded_nozzles_converge_and_pass_no_less_than_in_equilibrium(tmp_path, seeded, seed):
    flow = seeded(tmp_path, seed)
    results = run(tmp_path, flow.case, "time.max_steps=150")
    assert results.mass_flow() > 0.98 * flow.mass_flow, flow.label
    assert results.summary["phase_change"]["entropy_rise"] > -1e-6, flow.label


@pytest.mark.parametrize("seed", range(20) if FULL else [6])
def test_seeded_cascades_converge_and_condense_towards_equilibrium(tmp_path, seed):
    results = run(tmp_path, seeded_wet_cascade(seed), "time.max_steps=200")
    cells = results.cells[results.cells["x"] > np.quantile(results.cells["x"], 0.99)]
    settled = 1 - PropsSI("Q", "P", cells["pressure"], "H", cells["enthalpy"], "Water")
    is_wet = settled < 1
    assert 0.3 < cells["wetness"][is_wet].sum() / settled[is_wet].sum() < 1.02
    assert all(results.cells[name].min() >= 0 for name in ["wetness", "droplet_number", "droplet_radius"])
    assert results.summary["phase_change"]["entropy_rise"] > 0


@pytest.mark.parametrize(
    ("fluid", "pressure", "subcooling"), [("Water", 70e5, 30), ("Water", 1.2e5, 10), ("Propane", 20e5, 20)]
)
def test_a_choked_leak_does_not_feel_its_back_pressure(tmp_path, fluid, pressure, subcooling):
    temperature = PropsSI("T", "P", pressure, "Q", 0, fluid) - subcooling
    flow = quasi_1d(tmp_path, fluid, pressure, temperature, CONVERGING, 0.1 * pressure)
    case = with_phases(flow.case, "relaxation")
    first, second = (
        run(tmp_path / str(part), case, f"boundary.outlet.pressure={part * pressure}", "time.max_steps=150")
        for part in [0.1, 0.02]
    )
    exits = [own.boundary("outlet")["static"]["pressure"] for own in [first, second]]
    assert [second.mass_flow(), exits[1]] == pytest.approx([first.mass_flow(), exits[0]], rel=1e-3)
    assert first.mass_flow() > flow.mass_flow


def test_boiling_within_one_cell_is_warned_of(tmp_path):
    case = quasi_1d(tmp_path, "Water", 3e5, 404.7, CONVERGING, 1e5).case
    abrupt = run(tmp_path, with_phases(case, "relaxation", relaxation_time=2e-5))
    resolved = run(tmp_path / "example", CASES / "delayed-flashing.toml")
    assert [any("within one cell" in text for text in own.summary["warnings"]) for own in [abrupt, resolved]] == [
        True,
        False,
    ]


def test_a_liquid_that_would_be_under_tension_is_warned_of(tmp_path):
    settings = ["physics.relaxation_time=1000", "mesh.cells=[60, 1]"]
    results = run(tmp_path, CASES / "delayed-flashing.toml", *settings, status=None)
    assert any("bears no tension" in warning for warning in results.summary["warnings"])


def test_a_sweep_shows_the_front_move(tmp_path):
    case = CASES / "wet-steam.toml"
    vary = ["--vary", "physics.nucleation.surface_tension_factor=0.9,1", "--set", "mesh.cells=[200, 1]"]
    phivol("sweep", case, *vary, "--out", tmp_path)
    points = table(tmp_path / "sweep.csv")
    assert np.all(np.diff(points["wilson_x"]) > 0) and np.all(np.diff(points["wilson_subcooling"]) > 0)
    boiling = PropsSI("T", "P", points["wilson_pressure"][1], "Q", 1, "Water")
    wilson = run(tmp_path / "one", case, "mesh.cells=[200, 1]").summary["phase_change"]["wilson_point"]
    assert points["wilson_subcooling"][1] == pytest.approx(boiling - wilson["temperature"], abs=0.01)


@pytest.mark.parametrize("flow", ["sst", "spalart-allmaras"])
@pytest.mark.parametrize("name", ["wet-steam", "delayed-flashing"])
def test_friction_takes_a_little_of_the_mass_flow(tmp_path, name, flow):
    case, cells = CASES / f"{name}.toml", "mesh.cells=[70, 28]"
    turbulent = run(tmp_path / flow, case, cells, f"physics.flow={flow}", "time.max_steps=150")
    assert 0.95 < turbulent.mass_flow() / run(tmp_path, case, cells).mass_flow() < 1


@pytest.mark.parametrize("integrator", ["ssprk2", "implicit"])
@pytest.mark.parametrize("seed", range(10) if FULL else [0, 3])
def test_a_closed_tube_keeps_its_energy_and_gains_entropy(tmp_path, seed, integrator):
    case = with_phases(seeded_tube(seed), "relaxation")

    def totals(end):
        cells = run(tmp_path / str(end), case, f"time.end={end}", f"time.integrator={integrator}").cells
        mass, energy = cells["density"] * cells["volume"], cells["enthalpy"] - cells["pressure"] / cells["density"]
        return mass.sum(), mass @ (energy + cells["velocity_x"] ** 2 / 2), mass @ cells["entropy"]

    mass, energy, entropy = np.transpose([totals(end) for end in [1e-6, 5e-4, 2e-3]])
    assert mass == pytest.approx(mass[0], rel=1e-11) and energy == pytest.approx(energy[0], rel=1e-11)
    assert np.all(np.diff(entropy) > 0)


def test_an_opened_pipe_dips_below_saturation_and_recovers(tmp_path):
    case = with_phases(pipe("Water", {"pressure": 70e5, "temperature": 505}, 0.015, 100, 4.0), "relaxation")
    run(tmp_path, case | {"output": {"probe": [{"name": "end", "at": [0.08]}]}})
    pressure = table(tmp_path / "probe-end.csv")["pressure"]
    saturation = PropsSI("P", "T", 505, "Q", 0, "Water")
    assert 0 < pressure.min() < pressure[-1] - 1e5 and pressure[-1] < saturation
    # In equilibrium the liquid boils as its isentrope meets the saturation line.
    assert pressure.min() < fan("Water", 70e5, 505)[1] - 1e5


@pytest.mark.parametrize("integrator", ["ssprk2", "implicit"])
@pytest.mark.parametrize(("phases", "state"), [("relaxation", {"subcooling": 5}), ("nucleation", {"superheat": 5})])
def test_a_restart_goes_on_exactly(tmp_path, phases, state, integrator):
    case = with_phases(pipe("Water", {"pressure": 10e5} | state, 5e-4, 60, 1.0), phases)
    case["time"]["integrator"] = integrator
    whole = run(tmp_path / "whole", case).cells
    run(tmp_path, case, "time.max_steps=8", status=None)
    assert run(tmp_path, case, flags=["--restart"]).cells.tobytes() == whole.tobytes()


@pytest.mark.parametrize("name", ["wet-steam", "delayed-flashing"])
def test_a_run_starts_from_another_model_or_mesh(tmp_path, name):
    case, cells = CASES / f"{name}.toml", "mesh.cells=[100, 6]"
    expected = run(tmp_path / "own", case, cells).mass_flow()
    settled = run(tmp_path / "other", case, cells, "physics.phases=equilibrium").mass_flow()
    run(tmp_path / "coarse", case, "mesh.cells=[50, 4]")
    for source in ["other", "coarse"]:
        started = run(tmp_path / "started", case, cells, flags=["--start-from", tmp_path / source / "checkpoint.h5"])
        assert started.mass_flow() == pytest.approx(expected, rel=1e-4)
    assert run(tmp_path / "other", case, cells, flags=["--restart"]).mass_flow() == pytest.approx(expected, rel=1e-4)
    back = run(tmp_path / "own", case, cells, "physics.phases=equilibrium", flags=["--restart"])
    assert back.mass_flow() == pytest.approx(settled, rel=1e-4)


@pytest.mark.parametrize(("phases", "state"), [("relaxation", {"subcooling": 5}), ("nucleation", {"superheat": 5})])
def test_a_duct_of_hexahedra_and_tables_give_the_flow_of_a_line(tmp_path, phases, state):
    line = with_phases(pipe("Water", {"pressure": 10e5} | state, 5e-4, 60, 1.0), phases)
    duct = line | {"mesh": box("hex", (60, 2, 2), (1.0, 0.5, 0.5)), "boundary": sides(3, WALL) | line["boundary"]}
    expected = run(tmp_path / "line", line).cells
    for case, settings in [(duct, []), (line, ["fluid.eos=table"])]:
        cells = np.sort(run(tmp_path / "other", case, *settings).cells, order="x")
        assert np.interp(expected["x"], cells["x"], cells["pressure"]) == pytest.approx(expected["pressure"], rel=0.02)


def test_liquid_below_the_triple_point_is_warned_of_and_has_no_efficiency(tmp_path):
    state = ["fluid.name=CO2", "boundary.inlet.pressure=20 bar", "boundary.inlet.superheat=10 K"]
    results = run(tmp_path, CASES / "wet-steam.toml", *state, "mesh.cells=[100, 1]")
    assert results.cells["pressure"].min() < PropsSI("ptriple", "CO2") and "Solid would form" in results.done.stderr
    assert results.summary["nozzle"].get("isentropic_efficiency") is None


def test_the_exit_pressure_falls_with_the_back_pressure_until_the_exit_chokes(tmp_path):
    settings = ["boundary.inlet.pressure=3 bar", "boundary.inlet.subcooling=1 K", "mesh.cells=[100, 1]"]
    backs = np.array([1.8e5, 1.5e5, 1.3e5, 0.5e5, 0.2e5])
    runs = [
        run(tmp_path, CASES / "delayed-flashing.toml", *settings, f"boundary.outlet.pressure={back}") for back in backs
    ]
    exits = np.array([results.boundary("outlet")["static"]["pressure"] for results in runs])
    assert (
        np.all(np.diff(exits) < 1e3)
        and np.all(exits > 0.98 * backs)
        and exits[-1] == pytest.approx(exits[-2], rel=1e-3)
    )


def test_a_line_has_the_pressure_of_its_cells_without_steps(tmp_path):
    results = run(tmp_path, CASES / "delayed-flashing.toml", "mesh.cells=[80, 1]")
    line, cells = table(tmp_path / "line-axis.csv")[5:-5], np.sort(results.cells, order="x")
    assert line["pressure"] == pytest.approx(np.interp(line["x"], cells["x"], cells["pressure"]), rel=2e-3)


def test_a_metastable_run_says_where_its_equation_is_unfit(tmp_path):
    warnings = run(tmp_path, CASES / "wet-steam.toml", "physics.phases=metastable", "mesh.cells=[60, 1]", status=None)
    assert all(words in warnings.done.stderr for words in ["c_v", '"nucleation"'])


@pytest.mark.parametrize(
    ("fluid", "physics", "state", "words"),
    [
        ("Methane[0.9]&Ethane[0.1]", {"phases": "relaxation"}, {}, ["mixture", "metastable"]),
        ("Methane[0.9]&Ethane[0.1]", {"phases": "nucleation"}, {}, ["mixture", "metastable"]),
        ("Novec649", {"phases": "nucleation"}, {"temperature": 400}, ["surface tension", "equilibrium"]),
        ("Water", {"phases": "relaxation", "relaxation_time": -1}, {}, ["zero or more", "Leave it out"]),
        ("Water", {"phases": "nucleation"}, {}, ["liquid", "relaxation"]),
    ],
)
def test_what_cannot_be_delayed_is_refused(tmp_path, fluid, physics, state, words):
    case = pipe(fluid, {"pressure": 2e5, "temperature": 300} | state, 1e-3, 10) | {"physics": physics}
    message = refusal("run", save(tmp_path, case))
    assert all(word in message for word in words), message
