"""Zones that translate or rotate, and the boundaries that go with blade rows, against exact flows."""

import numpy as np
import pytest
from blades import loop, passage, zweifel_pitch
from rings import lattice, sector, write_su2
from scipy.optimize import brentq
from shapes import SOUND_SPEED
from support import AIR, FULL, WALL, box, largest_difference, periodic, refusal, run, save, sides
from transients import AT_REST, DENSITY, implicit

STEADY, SLIP = {"mode": "steady"}, WALL | {"slip": True}
VISCOUS_AIR = AIR | {"viscosity": "sutherland"}
NAMES = ["inlet", "outlet", "hub", "shroud", "below", "above"]


def stream(velocity, kind="farfield"):
    return {"type": kind, "velocity": list(velocity)} | AT_REST


@pytest.mark.parametrize("flow", ["inviscid", "sst"])
def test_a_row_that_translates_has_the_resting_rows_relative_flow(tmp_path, flow):
    blade = {"file": loop((30, -55), shape="sharp").tolist(), "pitch": zweifel_pitch((30, -55))}
    case = passage(blade, VISCOUS_AIR, (0, 0), 0.93e5, flow=flow)
    case["time"]["residual_drop"], case["boundary"]["inlet"] = 9, stream([70, 40])
    resting = run(tmp_path / "resting", case)
    case["boundary"]["inlet"] = stream([70, 40 - 150])
    moving = run(tmp_path / "moving", case | {"zone": {"all": {"velocity": [0, -150]}}})
    ours, theirs = moving.cells, resting.cells
    assert largest_difference(ours, theirs) < 1e-6
    assert ours["velocity_y"] + 150 == pytest.approx(theirs["velocity_y"], abs=1e-4)
    assert ours["relative_mach"] == pytest.approx(theirs["mach"], abs=1e-6)
    assert moving.summary["stage"]["rows"][0]["inlet"]["blade_speed"] == pytest.approx(-150)
    assert moving.summary["stage"]["power"] == pytest.approx(-150 * resting.boundary("blade")["force"][1], rel=1e-5)


@pytest.mark.parametrize("element", ["quad", "tri", "hex", "tet"])
@pytest.mark.parametrize("time", [{"max_steps": 30}, implicit(1e-2), STEADY], ids=["explicit", "implicit", "steady"])
def test_a_uniform_flow_stays_uniform_in_a_rotating_zone(tmp_path, element, time):
    mesh = box(element, 6)
    dimension = len(mesh["box"]["min"])
    axis = np.array([1, 2, 2]) / 3 if dimension == 3 else np.array([0, 0, 1])
    velocity = (60 * axis)[:dimension].tolist()
    zone = {"rotation_rate": "1500 rpm", "axis": axis.tolist(), "centre": [0.3, 0.2, 0]}
    case = {"mesh": mesh, "fluid": AIR, "time": time, "zone": {"all": zone}}
    case |= {"boundary": sides(dimension, stream(velocity)), "initial": [AT_REST | {"velocity": velocity}]}
    cells = run(tmp_path, case, status=None).cells
    assert cells["pressure"] == pytest.approx(1e5, rel=1e-7)
    for name, speed in zip("xyz", velocity, strict=False):
        assert cells[f"velocity_{name}"] == pytest.approx(speed, abs=1e-4)


@pytest.mark.parametrize("time", [{"end": 5e-3}, implicit(5e-3)], ids=["explicit", "implicit"])
def test_a_closed_rotor_conserves_its_mass_and_its_energy_in_its_own_frame(tmp_path, time):
    case = {"mesh": box("tri", 12), "fluid": AIR, "time": time, "boundary": sides(2), "initial": [AT_REST]}
    case["zone"] = {"all": {"rotation_rate": 100, "centre": [0.5, 0.5]}}

    def totals(cells):
        relative = cells["relative_velocity_x"] ** 2 + cells["relative_velocity_y"] ** 2
        blade_speed = 100 * np.hypot(cells["x"] - 0.5, cells["y"] - 0.5)
        energy = cells["pressure"] / 0.4 + cells["density"] * (relative - blade_speed**2) / 2
        return np.array([cells["density"], energy]) @ cells["volume"]

    before, after = run(tmp_path, case, "time.max_steps=0").cells, run(tmp_path, case).cells
    assert largest_difference(before, after) > 0.01
    assert totals(after) == pytest.approx(totals(before), rel=1e-12 if "integrator" not in time else 1e-6)


def test_a_discs_torque_is_von_karmans(tmp_path):
    rate, viscosity, radius, pitch = 100, 1.8e-4, 0.1, np.radians(10)
    depth = np.sqrt(viscosity / DENSITY / rate)
    xs, radii = depth * 12 * np.expm1(np.linspace(0, 3, 33)) / np.expm1(3), np.linspace(0.02, 1.3, 33) * radius
    mesh = write_su2(tmp_path / "disc.su2", [lattice(xs, radii, [0, pitch / 2, pitch], ["disc", *NAMES[1:]])])
    inflow = {"type": "total-inlet"} | AT_REST
    boundary = {"disc": WALL, "outlet": inflow, "hub": SLIP, "below": sector("above", pitch)}
    boundary["shroud"] = {"type": "pressure-outlet"} | AT_REST
    case = {"mesh": {"file": mesh}, "fluid": AIR | {"viscosity": viscosity}, "physics": {"flow": "laminar"}}
    case |= {"time": STEADY, "boundary": boundary, "zone": {"all": {"rotation_rate": rate, "axis": [1, 0, 0]}}}
    results = run(tmp_path, case)
    faces = np.genfromtxt(tmp_path / "wall-disc.csv", delimiter=",", names=True)
    torques = (faces["y"] * faces["shear_z"] - faces["z"] * faces["shear_y"]) * faces["area"]
    assert results.boundary("disc")["torque"][0] == pytest.approx(torques.sum(), rel=1e-9)
    inner = np.hypot(faces["y"], faces["z"]) < radii[24]
    exact = -0.6159 * viscosity * rate / depth * pitch * (radii[24] ** 4 - radii[0] ** 4) / 4
    assert torques[inner].sum() == pytest.approx(exact, rel=0.02)


def radial_blade(radii, angles, thickness):
    """A section that turns between two `angles` from the way of the flow, from one of two `radii` to the other."""
    x, y = loop(angles, thickness, shape="sharp", width=abs(np.log(radii[1] / radii[0]))).T
    points = radii[0] * np.exp(x * np.sign(radii[1] - radii[0]) + 1j * y)
    return np.column_stack([points.real, points.imag]).tolist()


# The outward rotor diffuses its flow, and takes hundreds of steps.
ROTORS = [((0.1, 0.07), 1500, 70, 2.3e5), ((0.07, 0.1), 1200, 68, 2.6e5)]


@pytest.mark.parametrize("radii, rate, angle, back", ROTORS if FULL else ROTORS[:1])
def test_an_inviscid_radial_rotor_keeps_its_rothalpy(tmp_path, radii, rate, angle, back):
    blade = {"file": radial_blade(radii, (10, -55), 0.1), "count": 19}
    case = passage(blade, AIR, (3e5, 500), back, angle, "inviscid") | {"zone": {"blade": {"rotation_rate": rate}}}
    results = run(tmp_path, case)
    cells, stage = results.cells, results.summary["stage"]
    swirl = cells["x"] * cells["velocity_y"] - cells["y"] * cells["velocity_x"]
    rothalpy, place = 1004.5 * cells["total_temperature"] - rate * swirl, np.log(np.hypot(cells["x"], cells["y"]))
    inner, outer = (rothalpy[abs(place - end) < 0.05].mean() for end in [place.min(), place.max()])
    assert abs(inner - outer) < 1e-3 * abs(stage["work"])
    assert [stage["work_from_torque"], stage["work_from_swirl"]] == pytest.approx([stage["work"]] * 2, rel=1e-3)
    # The stage's torque is for the inflow, and the wall's for the outflow.
    torque = 19 * results.boundary("blade")["torque"][2]
    flows = [abs(results.boundary(name)["mass_flow"]) for name in ["inlet", "outlet"]]
    assert stage["torque"] == pytest.approx(torque * flows[0] / flows[1], rel=1e-6)
    assert stage["rows"][0]["inlet"]["angle"] == pytest.approx(angle, abs=0.1)
    assert stage["efficiency_total_total"] > 0.98


def test_a_swirling_annulus_follows_radial_equilibrium_across_a_mixing_plane(tmp_path):
    pitches = np.radians([12, 8])
    front = lattice(np.linspace(0, 0.05, 7), np.linspace(0.1, 0.2, 17), np.linspace(0, pitches[0], 4), NAMES)
    radii = 0.1 + 0.1 * np.linspace(0, 1, 24) ** 1.2
    back = lattice(np.linspace(0.05, 0.1, 7), radii, np.linspace(1, 1 + pitches[1], 3), [f"{name}2" for name in NAMES])
    boundary = dict.fromkeys(["hub", "shroud", "hub2", "shroud2"], WALL)
    boundary["inlet"] = {"type": "total-inlet", "pressure": 1.1e5, "temperature": 300, "angle": "45 deg"}
    boundary["outlet"] = {"type": "mixing-plane", "partner": "inlet2"}
    boundary["outlet2"] = {"type": "pressure-outlet", "pressure": 1e5, "radial_equilibrium": True}
    boundary |= {"below": sector("above", pitches[0]), "below2": sector("above2", pitches[1])}
    case = {"mesh": {"file": write_su2(tmp_path / "rows.su2", [front, back])}, "fluid": AIR, "time": STEADY}
    results = run(tmp_path, case | {"boundary": boundary, "zone": {"2": {"rotation_rate": 700, "axis": [1, 0, 0]}}})
    cells = results.cells
    radius, speed = np.hypot(cells["y"], cells["z"]), cells["mach"] * cells["sound_speed"]
    # With one total state and one angle, the speed goes as the radius to the power −sin² α.
    assert speed * np.sqrt(radius) == pytest.approx(np.mean(speed * np.sqrt(radius)), rel=0.01)
    assert cells["total_pressure"] == pytest.approx(1.1e5, abs=100)
    for flow in ["mass_flow", "energy_flow"]:
        ours, theirs = (results.boundary(name)[flow] for name in ["outlet", "inlet2"])
        assert ours / pitches[0] == pytest.approx(-theirs / pitches[1], rel=1e-12)


def prandtl_meyer(mach):
    return np.sqrt(6) * np.arctan(np.sqrt((mach**2 - 1) / 6)) - np.arctan(np.sqrt(mach**2 - 1))


@pytest.mark.parametrize("given", [59, 63])
def test_a_supersonic_inflow_finds_the_unique_incidence_of_thin_plates(tmp_path, given):
    along = np.linspace(0, 0.1, 40)
    plate = np.concatenate([along, (along + 2e-4j * np.sin(np.pi * along / 0.1) ** 2 * -1)[-2:0:-1]])
    plate *= np.exp(1j * np.radians(61))
    case = passage({"file": np.column_stack([plate.real, plate.imag]).tolist(), "pitch": 0.04}, AIR, (0, 0), 0.8e5)
    velocity = 1.5 * SOUND_SPEED * np.array([np.cos(np.radians(given)), np.sin(np.radians(given))])
    case["boundary"]["inlet"] = stream(velocity.tolist(), "supersonic-inlet")
    results = run(tmp_path, case, "physics.flow=inviscid")
    mach = brentq(lambda mach: prandtl_meyer(mach) - prandtl_meyer(1.5) - np.radians(given - 61), 1, 2)
    assert results.summary["cascade"]["inlet_angle"] == pytest.approx(61, abs=0.1)
    assert results.boundary("inlet")["static"]["mach"] == pytest.approx(mach, abs=0.004)
    assert "axially subsonic" in results.done.stderr


@pytest.mark.parametrize(
    "change, cause",
    [
        ({"zone": {"rotor": {"velocity": [0, 5]}}}, 'no zone "rotor"'),
        ({"zone": {"all": {"rotation_rate": 5}}}, "does not repeat"),
        ({"zone": {"all": {"rotation_rate": 5, "axis": [1, 0, 0]}}}, "out of the mesh's plane"),
        ({"zone": {"all": {"rotation_rate": "5 m/s"}}}, "rotation rate"),
        ({"zone": {"all": {"rotation_rate": 5, "velocity": [0, 5]}}}, "either translates or rotates"),
        ({"zone": {"all": {"velocity": [0, 5]}}}, "less that of its zone, crosses the wall"),
    ],
)
def test_bad_zones_are_refused(tmp_path, change, cause):
    walls = dict.fromkeys(["ymin", "ymax"], WALL | {"velocity": [0, 0]})
    case = {"mesh": box("quad", 4), "fluid": VISCOUS_AIR, "physics": {"flow": "laminar"}, "time": {"end": 1}}
    case |= {"initial": [AT_REST], "boundary": walls | periodic(1)}
    assert cause in refusal("check", save(tmp_path, case | change))
