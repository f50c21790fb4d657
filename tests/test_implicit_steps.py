"""Implicit time steps: their order, their conservation, known flows, and seeded transients."""

import shlex

import numpy as np
import pytest
import transients
from CoolProp.CoolProp import PropsSI
from mesh_files import write_foam
from polyhedra import voronoi
from shapes import SOUND_SPEED
from support import (
    AIR,
    CASES,
    DIMENSIONS,
    FULL,
    WALL,
    box,
    largest_difference,
    periodic,
    phivol,
    refusal,
    run,
    save,
    series,
    sides,
    table,
    waves,
)
from test_mpi import mpirun
from transients import AT_REST, DENSITY, history, implicit

NON_REFLECTING = {"type": "pressure-outlet", "pressure": 1e5, "non_reflecting": True}
VARIABLES = ["T", "P", "e", "h", "s", "Et"]


def totals(cells, gravity=0.0):
    """The mass and the energy, from CoolProp's own equation."""
    masses = cells["density"] * cells["volume"]
    energy = PropsSI("U", "D", cells["density"], "T", cells["temperature"], "CO2") + gravity * cells["y"]
    return np.array([masses.sum(), masses @ (energy + sum(cells[f"velocity_{axis}"] ** 2 for axis in "xyz") / 2)])


@pytest.mark.parametrize("variable", VARIABLES)
def test_the_order_in_time_is_two(tmp_path, variable):
    case = waves(box("line", 200), periodic(1), 1, 0) | {"scheme": {"variable": variable}}
    case["initial"] = [{"density": "220 + 15*sin(2*pi*x)", "temperature": "330 + 3*cos(2*pi*x)", "velocity": [30]}]
    ends = [run(tmp_path, case | {"time": implicit(2e-3, step=2e-3 / steps)}).cells for steps in [12, 24, 48, 96]]
    for field in ["density", "temperature", "velocity_x"]:
        gaps = [np.linalg.norm(a[field] - b[field]) for a, b in zip(ends[:-1], ends[1:], strict=True)]
        assert -np.diff(np.log2(gaps)) == pytest.approx([2, 2], abs=0.12), field


@pytest.mark.parametrize("cfl, variable", list(zip([1, 30, 1e3, 1e4, 1e5, 1e6], VARIABLES, strict=True)) + [(1e6, "T")])
@pytest.mark.parametrize("tolerance", [1e-3, 1])
def test_mass_and_energy_are_conserved_however_loosely_it_iterates(tmp_path, cfl, variable, tolerance):
    case = waves(box("tri", 8), sides(2), 2, 0) | {"scheme": {"variable": variable}}
    # A stratified fluid at rest takes no steps that are thousands of its own periods long.
    gravity = 500 if cfl < 1e5 else 0
    case |= {"physics": {"flow": "laminar", "gravity": [0, -gravity]}, "fluid": {"name": "CO2", "viscosity": 20}}
    before = run(tmp_path, case).cells
    explicit = history(run(tmp_path, case, "time.max_steps=1", "physics.flow=inviscid"))
    step = cfl * explicit["time_step"][0] / explicit["cfl"][0]
    results = run(tmp_path, case | {"time": implicit(12 * step, step=step, tolerance=tolerance)})
    assert history(results)["cfl"].max() > 0.7 * cfl and largest_difference(before, results.cells) > 1e-2
    assert totals(results.cells, gravity) == pytest.approx(totals(before, gravity), rel=1e-11)
    assert max(map(abs, results.summary["imbalance"].values())) < 1e-13


def test_what_enters_and_leaves_is_what_the_history_has(tmp_path):
    case = transients.seeded(21)
    before, results = run(tmp_path, case, "time.max_steps=0").cells, run(tmp_path, case, "time.tolerance=1e-4")
    lines, gained = history(results), (results.cells["density"] - before["density"]) @ before["volume"]
    entered = -np.trapezoid(lines["mass_flow_inlet"] + lines["mass_flow_outlet"], lines["time"])
    assert gained == pytest.approx(entered, rel=1e-3)


def test_stokess_second_problem(tmp_path):
    results, rate = run(tmp_path, transients.stokes()), 2000 * np.pi
    cells, lines, depth = results.cells, history(results), np.sqrt(2 * 1.8e-5 / DENSITY / rate)
    assert abs(cells["velocity_x"] - np.exp(-cells["y"] / depth) * np.cos(cells["y"] / depth)).max() < 5e-3
    wall, amplitude = results.boundary("ymin"), np.sqrt(DENSITY * 1.8e-5 * rate)
    exact = -amplitude * wall["area"] * np.cos(rate * lines["time"] + np.pi / 4)
    assert len(lines) == 480 and abs(lines["force_x_ymin"] - exact).max() < 5e-3 * exact.max()
    assert (wall["frequency"], wall["rms"]["force"][0]) == pytest.approx((1000, exact.max() / np.sqrt(2)), rel=2e-3)
    assert cells["rms_velocity_x"] == pytest.approx(np.exp(-cells["y"] / depth) / np.sqrt(2), abs=3e-3)
    faces = table(tmp_path / "wall-ymin.csv")
    assert faces["rms_shear_x"] == pytest.approx(amplitude / np.sqrt(2), rel=5e-3)
    assert abs(faces["mean_shear_x"]).max() < 1e-3 * amplitude and abs(cells["mean_velocity_x"]).max() < 1e-3
    assert abs(lines["heat_flow_ymin"]).max() < 1e-9 * exact.max()


def test_a_water_hammer_has_joukowskys_pressure_and_period(tmp_path):
    run(tmp_path, transients.water_hammer())
    valve, (density, sound) = table(tmp_path / "probe-valve.csv"), PropsSI(["D", "A"], "P", 30e5, "T", 300, "Water")
    rise = (valve["pressure"] - 30e5) / (density * sound)
    assert [rise.max(), np.interp(0.008, valve["time"], rise)] == pytest.approx([1, 1], rel=0.01)
    falling = (valve["time"] > 0.01) & (abs(rise) < 0.9)
    assert np.interp(0, -rise[falling], valve["time"][falling]) == pytest.approx(20 / sound + 1e-3, rel=0.01)


def test_a_vortex_keeps_its_energy_alike_at_any_mach_number(tmp_path):
    def loss(mach, *settings):
        speed = mach * SOUND_SPEED
        velocity = [f"{speed}*sin(pi*x)*cos(pi*y)", f"-{speed}*cos(pi*x)*sin(pi*y)"]
        start = {"pressure": f"1e5 + {DENSITY * speed**2 / 4}*(cos(2*pi*x) + cos(2*pi*y))", "density": DENSITY}
        case = {"mesh": box("quad", 24), "fluid": AIR, "time": implicit(3 / speed), "boundary": sides(2)}
        cells = run(tmp_path, case | {"initial": [start | {"velocity": velocity}]}, *settings).cells
        return 1 - (cells["velocity_x"] ** 2 + cells["velocity_y"] ** 2).mean() / (speed**2 / 2)

    losses = [loss(mach) for mach in [0.1, 1e-2, 1e-4]]
    assert losses[2] == pytest.approx(losses[1], rel=0.2) and losses[1] < losses[0]
    assert 0 < losses[1] < 0.2 * loss(1e-2, "scheme.dissipation=acoustic")


def test_a_faint_sound_wave_keeps_its_amplitude_and_speed(tmp_path):
    start = {"pressure": "1e5 + sin(2*pi*x)", "density": f"{DENSITY} + sin(2*pi*x)/{SOUND_SPEED**2}"}
    start["velocity"] = [f"sin(2*pi*x)/{DENSITY * SOUND_SPEED}"]
    case = {"mesh": box("line", 400), "fluid": AIR, "time": implicit(5 / SOUND_SPEED), "boundary": periodic(1)}
    cells = run(tmp_path, case | {"initial": [start]}, "time.tolerance=1e-4").cells
    wave = 2j * np.mean((cells["pressure"] - 1e5) * np.exp(-2j * np.pi * cells["x"]))
    assert abs(wave) == pytest.approx(1, abs=2e-3) and abs(np.angle(wave)) < 2e-3 * 10 * np.pi


@pytest.mark.parametrize("name", ["tube-co2", "tube-123", "tube-colliding", "blowdown"])
def test_strong_waves_agree_with_explicit_steps(tmp_path, name):
    explicit, ours = (run(tmp_path, CASES / f"{name}.toml", *sets).cells for sets in [[], ["time.integrator=implicit"]])
    for field in ["density", "pressure"]:
        assert abs(ours[field] - explicit[field]).sum() < 0.02 * explicit[field].sum()


@pytest.mark.parametrize("element", ["tet", "prism", "polyhedra"])
def test_3d_cells_agree_with_explicit_steps(tmp_path, element):
    mesh = (
        {"file": str(write_foam(tmp_path / "mesh", voronoi(3, 8, warp=0.05)))}
        if element == "polyhedra"
        else box(element, 7)
    )
    case = waves(mesh, sides(3), 3, 0) | {"scheme": {"limiter": "venkatakrishnan"}}
    explicit, ours = (run(tmp_path, case | {"time": time}).cells for time in [{"end": 2e-3}, implicit(2e-3)])
    assert (ours["density"] - explicit["density"]).std() < 0.1 * explicit["density"].std()
    late = run(tmp_path, case | {"time": implicit(0.3)})
    assert late.summary["counters"]["explicit_steps"] == 0 and late.cells["mach"].max() < ours["mach"].max()


@pytest.mark.skipif(not FULL, reason="takes minutes")
@pytest.mark.parametrize("mach", [0.1, 0.01])
def test_shedding_cylinders(tmp_path, mach):
    for build, diameter, known in [
        (transients.cylinder, 1, (0.1648, 1.319)),
        (transients.channel_cylinder, 0.1, (0.30184, 3.196)),
    ]:
        results = run(tmp_path, build(tmp_path, mach))
        # The channel is given its mass flow, and its friction compresses the inflow.
        cells, body = results.cells, results.boundary("body")
        density = cells["mean_density"][cells["x"] < cells["x"].min() + 0.3 * diameter].mean()
        speed = mach * SOUND_SPEED * DENSITY / density
        found = body["frequency"] * diameter / speed, body["mean"]["force"][0] / (0.5 * density * speed**2 * diameter)
        print(mach, found)
        assert found == pytest.approx(known, rel=0.02)


@pytest.mark.parametrize("seed", range(40) if FULL else [1, 5, 6, 7, 12, 17, 19, 35])
def test_seeded_transients_reach_their_ends(tmp_path, seed):
    summary = run(tmp_path, transients.seeded(seed)).summary
    assert summary["status"] == "done" and summary["counters"]["explicit_steps"] < 10
    assert max(map(abs, summary["imbalance"].values())) < 1e-12


@pytest.mark.parametrize("seed, integrator", [(6, "implicit"), (33, "implicit"), (9, "ssprk2")])
def test_restarts_and_threads_change_no_bit(tmp_path, seed, integrator):
    case = transients.seeded(seed)
    case["time"] |= {"integrator": integrator, "max_steps": 60}
    case["output"] = {"average_from": history(run(tmp_path, case))["time"][20] * 1.01}
    whole = run(tmp_path / "whole", case)
    run(tmp_path / "parts", case, "time.max_steps=13")
    for steps in [37, 60]:
        parts = run(tmp_path / "parts", case, f"time.max_steps={steps}", flags=["--restart", "--threads", 2])
    for name in ["cells.csv", "history.csv", "wall-wall.csv"]:
        assert (tmp_path / "whole" / name).read_text() == (tmp_path / "parts" / name).read_text(), name
    assert whole.summary["boundaries"] == parts.summary["boundaries"] and whole.boundary("wall")["rms"]["force"][0] > 0


def test_ranks_agree_and_share_a_checkpoint(tmp_path):
    case = transients.seeded(24)
    case["output"] = {"average_from": 0}
    one = run(tmp_path / "one", case)
    run(tmp_path / "many", case, "time.max_steps=100", launcher=mpirun(3))
    many = run(tmp_path / "many", case, flags=["--restart"], launcher=mpirun(2))
    assert largest_difference(many.cells, one.cells, ["mean_pressure", "mean_temperature"]) < 2e-3
    ours, theirs = (table(own.folder / "wall-wall.csv") for own in [many, one])
    assert largest_difference(ours, theirs, ["mean_pressure", "rms_pressure"]) < 1e-2
    assert abs(many.summary["imbalance"]["energy"]) < 1e-13


def test_steps_meet_the_output_times_and_a_long_one_is_retried(tmp_path):
    case = transients.seeded(3)
    end = case["time"]["end"]
    results = run(tmp_path, case, f"output.every={end / 3.5}", f"time.step={end / 5}", "boundary.inlet.pressure=2e7")
    assert [time for time, _ in series(tmp_path)] == [0, *(end / 3.5 * np.arange(1, 4)), end]
    assert results.summary["counters"]["shortened_steps"] > 0 and results.summary["time"] == end


@pytest.mark.parametrize("name", ["flashing-nozzle", "heated-channel"] + ["turbulent-nozzle"] * FULL)
def test_a_steady_flow_stays_as_it_is(tmp_path, name):
    steady = run(tmp_path / "steady", CASES / f"{name}.toml")
    passage = steady.cells["density"] @ steady.cells["volume"] / steady.mass_flow()
    sets = ["time.mode=unsteady", "time.integrator=implicit", f"time.end={20 * passage}"]
    results = run(tmp_path / "later", CASES / f"{name}.toml", *sets, flags=["--start-from", tmp_path / "steady"])
    assert results.mass_flow() == pytest.approx(steady.mass_flow(), rel=1e-3)
    assert "would not show" in results.done.stdout or name == "heated-channel"


def test_a_stalled_run_gives_a_command_that_goes_on_in_time(tmp_path):
    case = transients.cylinder(tmp_path, 0.2, (32, 24))
    case |= {"time": {"mode": "steady", "max_steps": 1500}, "output": {"every": 1000}}
    # Newton's method would find the unstable steady flow, if it were let.
    rules = {"PHIVOL_SOLVER": "highest_cfl=5,main_patience=5,tightening_patience=5,retries=0"}
    stalled = run(tmp_path / "a b", case, "time.residual_drop=7", env=rules, status=3)
    command = shlex.split(stalled.done.stderr.splitlines()[-1].removesuffix("."))
    assert "Hz in the force along y at body" in phivol(*command[1:]).stdout


def test_a_slow_flow_that_starts_near_round_off_gets_a_true_verdict(tmp_path):
    plates = {"ymin": {"type": "wall", "temperature": "305 + x"}, "ymax": {"type": "wall", "temperature": 295}}
    case = {"mesh": box("quad", 24), "fluid": {"name": "Water", "viscosity": 1, "prandtl": 1}}
    case |= {"physics": {"flow": "laminar", "gravity": [0, -9.81]}, "time": {"mode": "steady"}}
    case |= {"initial": [{"pressure": 2e6, "temperature": 297}], "boundary": sides(2) | plates}
    settled = run(tmp_path, case)
    assert settled.summary["residual_drop"] < 6 and "residual at round-off" in settled.done.stdout
    assert settled.boundary("ymin")["heat_flow"] == pytest.approx(-settled.boundary("ymax")["heat_flow"], rel=1e-5)


def test_a_non_reflecting_outlet_holds_its_pressure_in_shear_or_its_drift_is_warned_of(tmp_path):
    ends = {"xmin": {"type": "mass-flow-inlet", "mass_flow": 16.5, "temperature": 300}, "xmax": NON_REFLECTING}
    case = {"fluid": AIR | {"viscosity": 0.04}, "physics": {"flow": "laminar"}, "time": implicit(0.5)}
    case |= {"mesh": box("tri", [40, 10], [2.2, 0.41]), "initial": [AT_REST | {"velocity": [35, 0]}]}
    case |= {"boundary": sides(2) | ends}
    assert run(tmp_path, case).boundary("xmax")["static"]["pressure"] == pytest.approx(1e5, abs=0.02 * 700)
    results = run(tmp_path, case | {"time": {"end": 0.3}})
    is_off = abs(results.boundary("xmax")["static"]["pressure"] / 1e5 - 1) > 0.02
    assert is_off == any("has drifted" in warning for warning in results.summary["warnings"])


def pulse(element, outlet, height=10):
    """A sound pulse of a `height` in Pa that runs towards the `outlet`, and has passed it by the end."""
    mesh, shape = (
        box(element, [100, 2, 2][: DIMENSIONS[element]], (1, 0.02, 0.02)),
        f"({height})*exp(-((x - 0.5)/0.1)^2)",
    )
    start = {"pressure": f"1e5 + {shape}", "density": f"{DENSITY} + {shape}/{SOUND_SPEED**2}"}
    start["velocity"] = [f"{shape}/{DENSITY * SOUND_SPEED}", 0, 0][: DIMENSIONS[element]]
    boundary = sides(DIMENSIONS[element]) | {"xmax": outlet}
    return {"mesh": mesh, "fluid": AIR, "time": implicit(1 / SOUND_SPEED), "boundary": boundary, "initial": [start]}


@pytest.mark.parametrize("element", ["line", "tri", "tet", "prism"])
def test_a_pulse_leaves_through_a_non_reflecting_outlet(tmp_path, element):
    case = pulse(element, NON_REFLECTING)
    whole = run(tmp_path / "whole", case).cells
    # The pull towards the given pressure sends back K/2 times the pulse's integral over time.
    assert abs(whole["pressure"] - 1e5).max() == pytest.approx(0.15 * 10 * 0.1 * np.sqrt(np.pi), rel=0.1)
    run(tmp_path / "parts", case, "time.max_steps=55")
    assert largest_difference(run(tmp_path / "parts", case, flags=["--restart"]).cells, whole) == 0


@pytest.mark.parametrize("element", ["tri", "tet", "prism"])
@pytest.mark.parametrize("speed", [0.02, 5])
def test_a_non_reflecting_outlet_is_a_duct_to_a_slow_flow(tmp_path, element, speed):
    rate, dimension = speed / 0.1, DIMENSIONS[element]
    inlet = {"type": "mass-flow-inlet", "temperature": 300}
    inlet["mass_flow"] = f"{speed * 0.1 ** (dimension - 1)} * 996.6 * (1 - cos({rate}*t))"
    case = {"mesh": box(element, 4, [0.1] * 3), "fluid": {"name": "Water"}, "time": implicit(4.5 * np.pi / rate)}
    case |= {"initial": [{"pressure": 2e6, "temperature": 300}]}
    case["boundary"] = sides(dimension) | {"xmin": inlet, "xmax": NON_REFLECTING | {"pressure": 2e6}}
    cells = run(tmp_path, case).cells
    assert cells["pressure"] - 2e6 == pytest.approx(996.6 * speed * rate * (0.1 / 0.3 + 0.1 - cells["x"]), rel=0.01)


def test_a_transmissive_boundary_on_tetrahedra_is_warned_of(tmp_path):
    for element, is_told in [("hex", False), ("tet", True)]:
        done = run(tmp_path, pulse(element, {"type": "transmissive"}), "time.max_steps=3").done
        assert ("can run away" in done.stderr) == is_told


@pytest.mark.parametrize("change", ["boundary.wall.heat_flux=0", "boundary.inlet.mass_flow=0.005*(1 - 5*t*exp(-10*t))"])
def test_a_turbulent_tube_comes_to_its_steady_flow_in_long_steps(tmp_path, change):
    inlet = {"type": "mass-flow-inlet", "mass_flow": 0.005, "temperature": 298}
    case = {"mesh": {"pipe": {"diameter": 0.004, "length": 0.4}, "cells": [40, 20], "wall_spacing": 3e-6}}
    case |= {"fluid": {"name": "CO2", "eos": "table"}, "physics": {"flow": "sst"}, "time": {"mode": "steady"}}
    case["boundary"] = {"inlet": inlet, "outlet": {"type": "pressure-outlet", "pressure": 8e6}}
    case["boundary"]["wall"] = WALL | {"heat_flux": 0}
    steady, flags = run(tmp_path / "steady", case), ["--start-from", tmp_path / "steady"]
    later = run(tmp_path / "later", case | {"time": implicit(2, max_steps=1000)}, change, flags=flags)
    assert later.summary["status"] == "done" and later.summary["counters"]["rejected_steps"] < 100
    assert later.cells["pressure"] - 8e6 == pytest.approx(steady.cells["pressure"] - 8e6, rel=0.02, abs=3)


def test_a_long_explicit_run_is_told_of_implicit_steps(tmp_path):
    case = {"mesh": box("line", 100), "fluid": AIR, "initial": [AT_REST], "boundary": sides(1, WALL)}
    for end, is_told in [(10, False), (13, True)]:
        done = run(tmp_path, case | {"time": {"end": end, "max_steps": 1}}).done
        assert ('time.integrator = "implicit"' in done.stderr) == is_told


@pytest.mark.parametrize(
    "setting, cause",
    [
        ("time.step=0", "positive"),
        ("time.tolerance=-1", "positive"),
        ("time.tolerance=5", "relative error"),
        ("output.average_from=2", "the run ends at 1 s"),
        ("output.average_from=-1", "before the start"),
        ("time.integrator=ssprk2", "is for implicit steps"),
        ("scheme.contacts=pressure-preserving", "conserve energy"),
    ],
)
def test_bad_input_is_refused(tmp_path, setting, cause):
    case = {
        "mesh": box("line", 9),
        "fluid": AIR,
        "time": implicit(1, step=0.1),
        "initial": [AT_REST],
        "boundary": sides(1),
    }
    assert cause in refusal("run", save(tmp_path, case), "--set", setting)


@pytest.mark.parametrize("element", ["tri", "tet"])
@pytest.mark.parametrize("step", [None, 5e-3])
@pytest.mark.parametrize("kind", ["pressure-outlet", "total-inlet"])
def test_a_slow_flow_through_a_boundary_of_given_pressure_is_isentropic(tmp_path, element, step, kind):
    mesh, is_inlet = box(element, 10 if element == "tri" else 4, (0.1, 0.1, 0.1)), kind == "total-inlet"
    change = 500 if is_inlet else -500
    opening = {"type": kind, "pressure": f"5e6 + {change}*t^2"} | ({"temperature": 320} if is_inlet else {})
    case = {"mesh": mesh, "fluid": {"name": "Nitrogen"}, "initial": [{"pressure": 5e6, "temperature": 320}]}
    case |= {"time": implicit(2) | ({"step": step} if step else {})}
    cells = run(tmp_path, case | {"boundary": sides(len(mesh["box"]["min"])) | {"xmax": opening}}).cells
    entropy = PropsSI("S", "P", 5e6, "T", 320, "Nitrogen")
    density, temperature, sound = PropsSI(["D", "T", "A"], "P", 5e6 + 4 * change, "S", entropy, "Nitrogen")
    speed = -4 * change / (density * sound**2)
    assert cells["temperature"][cells["x"] < 0.05] == pytest.approx(temperature, abs=1e-4)
    assert cells["velocity_x"] == pytest.approx(speed * cells["x"], abs=0.01 * abs(speed))


@pytest.mark.parametrize("element, cells", [("line", 4), ("line", 8), ("quad", 6), ("hex", 4)])
def test_sound_between_walls_does_not_grow(tmp_path, element, cells):
    mesh, start = box(element, cells), AT_REST | {"pressure": "1e5 + 10*cos(pi*x)"}
    case = {"mesh": mesh, "fluid": AIR, "time": implicit(0.5), "boundary": sides(len(mesh["box"]["min"]))}
    assert np.ptp(run(tmp_path, case | {"initial": [start]}).cells["pressure"]) < 20


@pytest.mark.parametrize("step", [None, 0.02])
def test_the_means_of_a_slow_liquid_are_those_of_its_history(tmp_path, step):
    ends = {"xmin": "2e5 + 5*sin(2*pi*t)", "xmax": 2e5}
    boundary = {name: {"type": "pressure-outlet", "pressure": own, "temperature": 300} for name, own in ends.items()}
    case = {"mesh": box("line", 20), "fluid": {"name": "Water"}, "initial": [{"pressure": 2e5, "temperature": 300}]}
    case |= {"time": implicit(3) | ({"step": step} if step else {}), "boundary": boundary}
    figures = run(tmp_path, case, "output.average_from=1").summary["boundaries"]["xmax"]
    # A rigid column has the mass flux 5 (1 − cos 2πt) / 2π.
    assert [figures[key]["mass_flow"] for key in ["mean", "rms"]] == pytest.approx(
        [2.5 / np.pi, 2.5 / np.pi / np.sqrt(2)], rel=0.01
    )


def test_steps_that_follow_a_slow_flows_sound_say_so(tmp_path):
    case = {"mesh": box("line", 50), "fluid": AIR, "initial": [AT_REST | {"pressure": "1e5 + cos(pi*x)"}]}
    for time, is_told in [(implicit(100), True), (implicit(100, step=1), False)]:
        done = run(tmp_path, case | {"time": time, "boundary": sides(1)}, "time.max_steps=50").done
        assert ("short enough for sound" in done.stdout) == is_told


def test_ringing_on_prisms_is_warned_of_and_the_advice_holds(tmp_path):
    case = {"mesh": box("prism", 4), "fluid": AIR, "time": implicit(1), "boundary": sides(3)}
    case["initial"] = [AT_REST | {"pressure": "1e5 + 10*cos(pi*x)"}]
    assert "grow by itself" in run(tmp_path, case).done.stderr
    for advice in ["scheme.limiter=barth-jespersen", "time.step=0.02"]:
        results = run(tmp_path, case, advice)
        assert np.ptp(results.cells["pressure"]) < 20 and "grow by itself" not in results.done.stderr


@pytest.mark.parametrize(
    "element, fluid, pressure, temperature", [("tri", "CO2", 9e6, 310), ("tet", "Water", 2e5, 300)]
)
def test_backflow_keeps_its_entropy(tmp_path, element, fluid, pressure, temperature):
    mesh = box(element, 8 if element == "tri" else 4)
    ends = {"xmin": f"{pressure} + 500*sin(t)", "xmax": pressure}
    boundary = {name: {"type": "pressure-outlet", "pressure": own} for name, own in ends.items()}
    case = {"mesh": mesh, "fluid": {"name": fluid}, "initial": [{"pressure": pressure, "temperature": temperature}]}
    cells = run(tmp_path, case | {"time": implicit(10), "boundary": sides(len(mesh["box"]["min"])) | boundary}).cells
    # The dynamic pressure alone is worth 0.002 K in the CO2, at each of five passages.
    assert cells["temperature"] == pytest.approx(temperature, abs=0.02)
    assert cells["velocity_x"] == pytest.approx(np.mean(cells["velocity_x"]), rel=1e-3)


@pytest.mark.parametrize("element", ["tri", "tet", "prism"])
def test_backflow_keeps_its_entropy_over_thirty_passages(tmp_path, element):
    ends = {"xmin": 1e5 + 0.5 * DENSITY * 100**2, "xmax": 1e5}
    boundary = {name: {"type": "pressure-outlet", "pressure": own} for name, own in ends.items()}
    case = {"mesh": box(element, 4), "fluid": AIR, "time": implicit(0.3)}
    case |= {"initial": [AT_REST | {"velocity": [100, 0, 0][: DIMENSIONS[element]]}]}
    ours, explicit = (
        run(tmp_path, case | {"boundary": sides(DIMENSIONS[element]) | boundary}, *sets).cells["temperature"]
        for sets in [[], ["time.integrator=ssprk2"]]
    )
    # The speed is worth 5 K.
    assert np.ptp(ours) < 0.05 and ours.mean() == pytest.approx(explicit.mean(), abs=1)


def test_a_pipe_has_its_steady_mesh(tmp_path):
    inlet = {"type": "mass-flow-inlet", "mass_flow": 1e-5, "temperature": 300}
    case = {"mesh": {"pipe": {"diameter": 0.004, "length": 0.1}}, "fluid": {"name": "Nitrogen"}, "initial": [AT_REST]}
    case |= {"physics": {"flow": "laminar"}}
    case["boundary"] = {"inlet": inlet, "outlet": {"type": "pressure-outlet", "pressure": 1e5}, "wall": WALL}
    times = [{"mode": "steady"}, implicit(1)]
    steady, unsteady = (run(tmp_path, case | {"time": time}, "time.max_steps=1", status=None).cells for time in times)
    assert np.array_equal(steady["x"], unsteady["x"])


@pytest.mark.parametrize("time", [implicit(1 / SOUND_SPEED), {"end": 1 / SOUND_SPEED}])
def test_a_pulse_that_draws_fluid_in_leaves_through_an_outlet_with_a_temperature(tmp_path, time):
    case = pulse("line", NON_REFLECTING | {"temperature": 300}, -10) | {"time": time}
    assert abs(run(tmp_path, case).cells["pressure"] - 1e5).max() < 0.6


def test_a_duct_fills_through_a_non_reflecting_outlet(tmp_path):
    outlet = NON_REFLECTING | {"pressure": 3e5, "temperature": 400}
    case = {"mesh": box("line", 40), "fluid": AIR, "initial": [AT_REST], "boundary": {"xmin": WALL, "xmax": outlet}}
    assert "lags behind" in run(tmp_path, case | {"time": implicit(0.003)}).done.stderr
    results = run(tmp_path, case | {"time": implicit(0.2)})
    assert results.cells["pressure"] == pytest.approx(3e5, rel=1e-3) and not results.summary["warnings"]
    assert results.cells["temperature"][0] == pytest.approx(300 * 3 ** (0.4 / 1.4), rel=2e-3)


def test_layers_that_overturn_at_an_outlet_are_warned_of_and_the_advice_holds(tmp_path):
    layers = {"temperature": "300 + 100*y", "pressure": "1e5*((300 + 100*y)/310)^(-981/28700)"}
    case = {"mesh": box("quad", [40, 8], [1, 0.2]), "fluid": AIR, "physics": {"gravity": [0, -981]}}
    case |= {"time": implicit(3), "initial": [layers]}
    for outlet, is_told in [({"pressure": 1e5}, True), (layers, False)]:
        results = run(tmp_path, case | {"boundary": sides(2) | {"xmax": {"type": "pressure-outlet"} | outlet}})
        assert ("layers overturn" in results.done.stderr) == is_told
    assert results.cells["temperature"] == pytest.approx(300 + 100 * results.cells["y"], abs=0.2)
