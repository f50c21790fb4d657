"""Rows that mixing planes join."""

import numpy as np
import pytest
from blades import loop, passage, seeded_stage, zweifel_pitch
from CoolProp.CoolProp import PropsSI
from rings import lattice, sector, wrapped, write_su2
from support import AIR, FULL, WALL, largest_difference, refusal, run, save
from test_mpi import mpirun


def plain_stage(flow="inviscid"):
    rows = [{"file": loop(own, shape="sharp").tolist(), "pitch": zweifel_pitch(own)} for own in [(0, 65), (15, -58)]]
    return passage(rows, AIR, (2e5, 400), 1.5e5, flow=flow) | {"zone": {"rotor": {"velocity": [0, 150]}}}


@pytest.mark.parametrize("seed", range(30) if FULL else [3, 4])
def test_seeded_stages_converge_and_conserve(tmp_path, seed):
    case = seeded_stage(seed)
    results = run(tmp_path, case)
    stage, fluid, inlet = results.summary["stage"], case["fluid"]["name"], case["boundary"]["inlet"]
    print(seed, results.summary["steps"])
    for flow in ["mass_flow", "energy_flow"]:
        ours, theirs = (results.boundary(name) for name in ["stator-exit", "rotor-entry"])
        assert ours[flow] / ours["area"] == pytest.approx(-theirs[flow] / theirs["area"], rel=1e-12)
    assert [stage["work_from_torque"], stage["work_from_swirl"]] == pytest.approx([stage["work"]] * 2, rel=1e-4)
    enthalpy, entropy = PropsSI(["H", "S"], "P", inlet["pressure"], "T", inlet["temperature"], fluid)
    ideal = enthalpy - PropsSI("H", "P", stage["rows"][1]["exit"]["pressure"], "S", entropy, fluid)
    assert stage["efficiency_total_static"] == pytest.approx(stage["work"] / ideal, rel=1e-3)
    assert all(row["entropy_rise"] > 0 for row in stage["rows"])


def test_a_compressor_finds_its_forward_flow(tmp_path):
    angles = {"rotor": (-55, -40), "stator": (32, 5)}
    rows = [
        {"name": name, "file": loop(own, 0.08, shape="sharp").tolist(), "pitch": 0.03} for name, own in angles.items()
    ]
    case = passage(rows, AIR, (1e5, 300), 1.02e5, flow="inviscid") | {"zone": {"rotor": {"velocity": [0, 150]}}}
    results = run(tmp_path, case)
    stage = results.summary["stage"]
    ideal = 1004.5 * 300 * (1 - (stage["rows"][1]["exit"]["total_pressure"] / 1e5) ** (2 / 7))
    assert stage["mass_flow"] > 0 and results.summary["steps"] < 30
    assert stage["efficiency_total_total"] == pytest.approx(ideal / stage["work"], rel=1e-3)


def test_ranks_threads_and_restarts_agree(tmp_path):
    case = plain_stage()
    whole = run(tmp_path / "whole", case)
    run(tmp_path / "parts", case, "time.max_steps=2", status=3)
    assert (
        largest_difference(run(tmp_path / "parts", case, flags=["--restart", "--threads", 2]).cells, whole.cells) == 0
    )
    many = run(tmp_path / "many", case, launcher=mpirun(3))
    assert largest_difference(many.cells, whole.cells) < 1e-4
    assert many.summary["stage"]["work"] == pytest.approx(whole.summary["stage"]["work"], rel=1e-5)


def test_an_annular_stage_at_a_large_radius_is_the_linear_one(tmp_path):
    case, radius = plain_stage(), 2.0
    linear = run(tmp_path / "linear", case)
    rows = wrapped(tmp_path / "linear", 0.0345, radius, [[-0.01, 0, 0.01], [-0.01, -0.004, 0.003, 0.01]])
    boundary = dict.fromkeys(["blade0", "blade1", "ends0", "ends1"], WALL)
    boundary |= {f"below{i}": sector(f"above{i}", row["pitch"] / radius) for i, row in enumerate(case["mesh"]["blade"])}
    boundary |= {"entry0": case["boundary"]["inlet"], "exit0": {"type": "mixing-plane", "partner": "entry1"}}
    boundary["exit1"] = {"type": "pressure-outlet", "pressure": 1.5e5, "radial_equilibrium": True}
    case |= {"mesh": {"file": write_su2(tmp_path / "annulus.su2", rows)}, "boundary": boundary}
    case["zone"] = {"2": {"rotation_rate": 150 / radius, "axis": [1, 0, 0]}}
    ours, theirs = run(tmp_path / "annular", case, flags=["--threads", 2]).summary["stage"], linear.summary["stage"]
    for key in ["work", "efficiency_total_total", "efficiency_total_static", "reaction"]:
        assert ours[key] == pytest.approx(theirs[key], rel=0.01), key
    passages = 2 * np.pi * radius / zweifel_pitch((0, 65))
    assert ours["mass_flow"] == pytest.approx(theirs["mass_flow"] * 0.02 * passages, rel=0.01)


def bare_rows(folder, start=0.05, radii=(0.1, 0.2)):
    """Two annular sectors without blades. The second begins at x = `start`, and lies between two `radii`."""
    names, pitches = ["inlet", "outlet", "hub", "shroud", "below", "above"], np.radians([12, 8])
    front = lattice(np.linspace(0, 0.05, 5), np.linspace(0.1, 0.2, 5), np.linspace(0, pitches[0], 4), names)
    xs, others = np.linspace(start, start + 0.05, 5), [f"{name}2" for name in names]
    back = lattice(xs, np.linspace(*radii, 8), np.linspace(0, pitches[1], 3), others)
    boundary = dict.fromkeys(["hub", "shroud", "hub2", "shroud2"], WALL)
    boundary |= {"below": sector("above", pitches[0]), "below2": sector("above2", pitches[1])}
    boundary["outlet"] = {"type": "mixing-plane", "partner": "inlet2"}
    boundary["inlet"] = {"type": "total-inlet", "pressure": 1.1e5, "temperature": 300}
    boundary["outlet2"] = {"type": "pressure-outlet", "pressure": 1e5, "temperature": 400}
    mesh, zone = {"file": write_su2(folder / "rows.su2", [front, back])}, {"rotation_rate": 300, "axis": [1, 0, 0]}
    return {"mesh": mesh, "fluid": AIR, "time": {"mode": "steady"}, "boundary": boundary, "zone": {"2": zone}}


def test_a_rotor_without_blades_has_no_efficiency(tmp_path):
    stage = run(tmp_path, bare_rows(tmp_path), "boundary.inlet.angle=40 deg").summary["stage"]
    assert stage["work_from_torque"] == pytest.approx(0, abs=1e-6)
    assert stage["efficiency_total_total"] is None


@pytest.mark.parametrize("time", [{"mode": "steady"}, {"end": 0.02}, {"end": 0.02, "integrator": "implicit"}])
def test_a_plane_passes_a_reversed_flow(tmp_path, time):
    case = bare_rows(tmp_path) | {"time": time, "initial": [{"pressure": 1.1e5, "temperature": 300}]}
    cells = run(tmp_path, case, "boundary.outlet2.pressure=1.2e5").cells
    assert cells["velocity_x"] == pytest.approx(-np.sqrt(2009 * 400 * (1 - (1.1 / 1.2) ** (2 / 7))), rel=2e-3)
    assert cells["total_temperature"] == pytest.approx(400, abs=0.05)


@pytest.mark.parametrize(
    "options, setting, cause",
    [
        ({"start": 0.06}, None, "0.01 m apart"),
        ({"radii": (0.1, 0.18)}, None, "do not face each other"),
        ({}, "boundary.outlet.partner=outlet2", "cannot be the partner"),
        ({}, "boundary.outlet={type='mixing-plane'}", "has no partner"),
        ({}, "zone.2.axis=[0, 1, 0]", "does not repeat"),
    ],
)
def test_bad_planes_are_refused(tmp_path, options, setting, cause):
    path = save(tmp_path, bare_rows(tmp_path, **options))
    assert cause in refusal("check", path, *(["--set", setting] if setting else []))


def test_a_restart_follows_a_change_of_the_rotors_speed(tmp_path):
    case, faster = plain_stage(), "zone.rotor.velocity=[0, 200]"
    before = run(tmp_path / "restarted", case).summary["stage"]
    restarted = run(tmp_path / "restarted", case, faster, flags=["--restart"]).summary["stage"]
    fresh = run(tmp_path / "fresh", case, faster).summary["stage"]
    assert restarted["reaction"] == pytest.approx(fresh["reaction"], abs=1e-4)
    assert restarted["reaction"] != pytest.approx(before["reaction"], abs=1e-2)
