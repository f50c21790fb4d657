"""Each figure holds for the case at hand, however that lies in space and whatever enters it."""

import csv

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from devices import channel, nozzle_mesh, steady, turned, with_port
from ducts import contour
from flashing import Expansion
from shapes import SYMMETRY, lattice, polygon
from support import AIR, CASES, WALL, box, gmsh, phivol, run, save, table
from test_mpi import mpirun

STEADY = {"mode": "steady"}
MOTIONS = {
    "turned by 90": lambda x, y: (-y, x),
    "turned by 10": lambda x, y: turned(x, y, 10),
    "turned by 217 and moved": lambda x, y: turned(x + 40, y - 7, 217),
    "mirrored": lambda x, y: (-x, y),
    "permuted": lambda x, y: (y, x),
}


def choked_flux(pressure, temperature):
    """Of air."""
    return pressure * np.sqrt(1.4 / 287 / temperature) / 1.2**3


@pytest.mark.parametrize("motion", MOTIONS)
@pytest.mark.parametrize("back_pressure", [1e5, 4e5, 4.9e5])
def test_a_nozzles_figures_do_not_depend_on_how_it_lies(tmp_path, motion, back_pressure):
    def solve(name, move):
        mesh = nozzle_mesh(tmp_path / name, *move(*channel(2.5, 1.6)))
        return run(tmp_path / name, steady(mesh, AIR, (5e5, 300), back_pressure)).summary

    plain, moved = solve("plain", lambda x, y: (x, y)), solve("moved", MOTIONS[motion])
    position, shock = moved["nozzle"].pop("shock_position"), plain["nozzle"].pop("shock_position")
    assert moved["nozzle"].pop("shock_distance") == pytest.approx(shock, abs=1e-4)
    assert position is None if " 1" in motion or " 2" in motion or not shock else abs(abs(position) - shock) < 1e-4
    assert moved["nozzle"].pop("discharge_reference") == plain["nozzle"].pop("discharge_reference")
    del plain["nozzle"]["shock_distance"]
    assert moved["nozzle"] == pytest.approx(plain["nozzle"], rel=5e-3)
    assert moved["thrust"] == pytest.approx(plain["thrust"], rel=5e-3)


def bent_passage(folder, move):
    """Between two thin blades that turn the flow by 40°."""
    x, part = np.meshgrid(np.linspace(-1, 2, 46), np.linspace(0, 1, 9), indexing="ij")
    y = np.where(x < 1, 0.42 * np.clip(x, 0, 1) ** 2, 0.42 + 0.84 * (x - 1)) + 0.4 * part
    mesh = lattice(folder / "row.su2", *move(x, y), ["inlet", "outlet", "below", "above"])
    lines = (folder / "row.su2").read_text().replace("NMARK= 4", "NMARK= 5").splitlines()
    blade = []
    for name in ["below", "above"]:
        at = lines.index(f"MARKER_TAG= {name}")
        blade += lines[at + 17 : at + 32]
        lines[at + 1 : at + 32] = ["MARKER_ELEMS= 30", *lines[at + 2 : at + 17]]
    (folder / "row.su2").write_text("\n".join([*lines, "MARKER_TAG= blade", "MARKER_ELEMS= 30", *blade]) + "\n")
    boundaries = {
        "inlet": {"type": "total-inlet", "pressure": 2e5, "temperature": 300},
        "outlet": {"type": "pressure-outlet", "pressure": 1.7e5, "non_reflecting": True},
        "blade": WALL,
        "below": {"type": "periodic", "partner": "above"},
    }
    return {"mesh": mesh | {"scale": "cm"}, "fluid": AIR, "time": STEADY, "boundary": boundaries}


@pytest.mark.parametrize("motion", MOTIONS)
def test_a_cascades_figures_do_not_depend_on_how_it_lies(tmp_path, motion):
    plain, moved = (
        run(tmp_path / name, bent_passage(tmp_path / name, move)).summary["cascade"]
        for name, move in [("plain", lambda x, y: (x, y)), ("moved", MOTIONS[motion])]
    )
    pitch = np.subtract(MOTIONS[motion](0, 1), MOTIONS[motion](0, 0))
    sense = np.sign(pitch[np.argmax(np.abs(pitch))])
    assert 30 < plain["exit_angle"] < 40 and sense * moved.pop("exit_angle") == pytest.approx(
        plain["exit_angle"], abs=0.05
    )
    assert moved.pop("inlet_angle") == pytest.approx(0, abs=0.01)
    assert moved == pytest.approx({key: plain[key] for key in moved}, rel=0.03)


@pytest.mark.parametrize("axes", ["xyz", "yzx", "zxy", "zyx"])
def test_the_pitch_is_found_among_two_periodic_directions(tmp_path, axes):
    flow, pitch, span = axes
    direction = [{flow: np.cos(0.6), pitch: np.sin(0.6), span: 0}[axis] for axis in "xyz"]
    boundaries = {f"{axis}min": {"type": "periodic", "partner": f"{axis}max"} for axis in [pitch, span]} | {
        f"{flow}min": {"type": "total-inlet", "pressure": 1e5, "temperature": 300, "direction": direction},
        f"{flow}max": {"type": "pressure-outlet", "pressure": 0.9e5},
    }
    figures = run(tmp_path, {"mesh": box("hex", 4), "fluid": AIR, "time": STEADY, "boundary": boundaries}).summary
    assert figures["cascade"]["exit_angle"] == pytest.approx(np.degrees(0.6), abs=1e-3)


def test_a_cooled_blade_loses_what_its_exit_speed_lacks(tmp_path):
    case = bent_passage(tmp_path, lambda x, y: (x, y)) | {"physics": {"flow": "laminar"}}
    results = run(tmp_path, case, "fluid.viscosity=1e-3", "boundary.blade.temperature=200 K")
    figures, outlet = results.summary["cascade"], results.boundary("outlet")
    total_temperature = outlet["energy_flow"] / outlet["mass_flow"] / 1004.5
    speed_squared = figures["exit_mach"] ** 2 * 1.4 * 287 * total_temperature / (1 + 0.2 * figures["exit_mach"] ** 2)
    ideal = 2 * 1004.5 * 300 * (1 - (figures["exit_pressure"] / 2e5) ** (1 / 3.5))
    assert total_temperature < 298 and figures["kinetic_energy_loss"] == pytest.approx(
        1 - speed_squared / ideal, rel=1e-2
    )


@pytest.mark.parametrize("element", ["hex", "prism"])
def test_a_free_vortex_in_an_annulus_has_no_loss(tmp_path, element):
    recombine = "Recombine;" * (element == "hex")
    source = f"""Point(1) = {{0, 0.1, 0}}; Point(2) = {{0, 0.16, 0}}; Line(1) = {{1, 2}}; Transfinite Curve{{1}} = 17;
    a[] = Extrude {{{{1, 0, 0}}, {{0, 0, 0}}, Pi/30}} {{ Curve{{1}}; Layers{{3}}; {recombine} }};
    b[] = Extrude {{0.1, 0, 0}} {{ Surface{{a[1]}}; Layers{{12}}; Recombine; }};
    Physical Volume(1) = {{b[1]}}; Physical Surface("inlet") = {{a[1]}}; Physical Surface("outlet") = {{b[0]}};
    Physical Surface("near") = {{b[2]}}; Physical Surface("far") = {{b[4]}};
    Physical Surface("walls") = {{b[3], b[5]}};"""
    direction = [1, "-0.15*z/(y^2+z^2)", "0.15*y/(y^2+z^2)"]
    boundaries = {
        "inlet": {"type": "total-inlet", "pressure": 1e5, "temperature": 300, "direction": direction},
        "outlet": {"type": "pressure-outlet", "pressure": 0.93e5, "non_reflecting": True},
        "walls": WALL,
        "near": {"type": "periodic", "partner": "far", "rotation": {"angle": "6 deg", "axis": [1, 0, 0]}},
    }
    mesh = {"file": str(gmsh(source, tmp_path / "annulus.msh"))}
    summary = run(tmp_path, {"mesh": mesh, "fluid": AIR, "time": STEADY, "boundary": boundaries}).summary
    figures = summary["cascade"]
    assert max(abs(figures[f"{kind}_loss"]) for kind in ["kinetic_energy", "total_pressure"]) < 5e-3
    assert figures["entropy_rise"] == pytest.approx(summary["entropy_rise"], abs=0.02)


def slanted_stream(mach, angle, back_pressure):
    velocity = mach * np.sqrt(1.4 * 287 * 300) * np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    boundaries = {
        "xmin": {"type": "supersonic-inlet", "pressure": 1e5, "temperature": 300, "velocity": list(velocity)},
        "xmax": {"type": "pressure-outlet", "pressure": back_pressure},
        "ymin": {"type": "periodic", "partner": "ymax"},
    }
    return {"mesh": box("quad", [20, 4], (0.1, 0.02)), "fluid": AIR, "time": STEADY, "boundary": boundaries}


@pytest.mark.parametrize("angle", [20, 60])
def test_an_outlet_feels_its_pressure_unless_its_normal_flow_is_supersonic(tmp_path, angle):
    own, lower = (run(tmp_path / str(back), slanted_stream(1.6, angle, back)) for back in [0.9e5, 0.85e5])
    is_felt = abs(own.boundary("xmax")["bulk"]["pressure"] - lower.boundary("xmax")["bulk"]["pressure"]) > 1
    assert ("outflow is supersonic" in own.done.stdout) == (not is_felt) == (angle == 20)


def test_an_axially_subsonic_inlet_reports_the_state_that_enters(tmp_path):
    results = run(tmp_path, slanted_stream(1.6, 60, 1.2e5))
    entering, cells = results.boundary("xmin")["static"], results.cells
    assert [entering["pressure"], entering["mach"]] == pytest.approx([1.2e5, cells["mach"].mean()], rel=1e-4)
    assert "axially subsonic" in results.summary["warnings"][0]


@pytest.mark.parametrize("back_pressure", [1e5, 4.8e5])
def test_hot_and_cold_streams_are_each_measured_against_their_own_isentrope(tmp_path, back_pressure):
    """With one total pressure, the Mach numbers are those of a uniform flow (Munk and Prim 1947)."""
    case = steady(nozzle_mesh(tmp_path, *channel(2.5, 1.6, (60, 32))), AIR, (5e5, 300), back_pressure)
    plain = run(tmp_path / "plain", case).summary["nozzle"]
    layered = run(tmp_path, case, "boundary.inlet.temperature=300 + 600 * y / 2.5 mm")
    for key in ["discharge_coefficient", "isentropic_efficiency"]:
        assert layered.summary["nozzle"][key] == pytest.approx(plain[key], abs=3e-3)
    wall = table(tmp_path / "wall-wall.csv")
    assert wall["isentropic_mach"] == pytest.approx(wall["mach"], abs=0.02)


@pytest.mark.parametrize("first", [6, 26, 40])
def test_a_side_port_does_not_move_the_throat(tmp_path, first):
    mesh = with_port(nozzle_mesh(tmp_path, *channel(2.5, 1.6)), first, first + 2)
    port = {"type": "mass-flow-inlet", "mass_flow": 0.01, "temperature": 300}
    results = run(tmp_path, steady(mesh, AIR, (5e5, 300), 1e5, port=port))
    figures, passing = results.summary["nozzle"], -results.mass_flow("inlet") + 0.01 * (first < 24)
    assert figures["choked"] and figures["throat_area"] == pytest.approx(1e-3, rel=1e-6)
    assert figures["discharge_coefficient"] == pytest.approx(passing / 1e-3 / choked_flux(5e5, 300), abs=1e-3)


def ejector(folder):
    """Planar, with a motive throat of 1 mm beside a suction channel."""
    motive = [(0, 0), (40, 0), (40, 4), (14, 4), (0, 6), (0, 3), (10, 1.4), (10, 1.3), (7, 1), (0, 2.5)]
    names = ["axis", "outlet", "wall", "wall", "suction", "wall", "wall", "wall", "wall", "motive"]
    boundaries = {
        "motive": {"type": "total-inlet", "pressure": 4e5, "temperature": 300},
        "suction": {"type": "total-inlet", "pressure": 1e5, "temperature": 300},
        "outlet": {"type": "pressure-outlet", "pressure": 0.9e5},
        "wall": WALL,
        "axis": SYMMETRY,
    }
    mesh = polygon(folder, motive, names, 0.3) | {"scale": "mm"}
    return {"mesh": mesh, "fluid": AIR, "time": STEADY, "boundary": boundaries}


@pytest.mark.parametrize("ranks", [1, 2])
def test_an_ejector_has_its_own_figures_in_place_of_a_nozzles(tmp_path, ranks):
    results = run(tmp_path, ejector(tmp_path), launcher=mpirun(ranks))
    figures, motive = results.summary["ejector"], -results.mass_flow("motive")
    assert figures["entrainment_ratio"] == pytest.approx(-results.mass_flow("suction") / motive)
    assert figures["motive_discharge_coefficient"] == pytest.approx(motive / 1e-3 / choked_flux(4e5, 300), rel=1e-5)
    assert figures["pressure_lift"] == pytest.approx(results.boundary("outlet")["bulk"]["pressure"] - 1e5, abs=50)
    assert "nozzle" not in results.summary and "entrainment" in results.done.stdout
    assert not any(word in results.done.stdout for word in ["efficiency", "thrust"])


def test_an_ejector_whose_outlet_flows_back_keeps_its_figures(tmp_path):
    case = ejector(tmp_path) | {"fluid": AIR | {"viscosity": 3e-3}, "physics": {"flow": "laminar"}}
    results = run(tmp_path, case, "boundary.outlet.pressure=2.6e5")
    ratio = results.mass_flow("suction") / results.mass_flow("motive")
    assert ratio < -1 and results.summary["ejector"]["entrainment_ratio"] == pytest.approx(ratio)


def test_a_jet_into_a_plenum_has_the_coefficient_of_a_finer_mesh(tmp_path):
    corners = [(0, 0), (20, 0), (20, 7), (6, 7), (6, 2), (1.5, 4), (0, 4)]
    names = ["axis", "outlet", "outlet", "wall", "wall", "wall", "inlet"]
    found = []
    for size in [0.4, 0.2]:
        mesh = polygon(tmp_path, corners, names, size)
        case = steady(mesh, AIR | {"viscosity": 1e-3}, (4e5, 300), 2.6e5, wall=WALL | {"slip": True})
        found.append(run(tmp_path / str(size), case | {"physics": {"flow": "laminar"}}).summary["nozzle"])
    assert found[0]["choked"] is False and found[1]["choked"] is False
    assert 0.93 < found[1]["discharge_coefficient"] < 1
    assert found[0]["discharge_coefficient"] == pytest.approx(found[1]["discharge_coefficient"], abs=0.02)


def test_an_uneven_inflow_that_partly_returns_has_no_ideal(tmp_path):
    case = steady(nozzle_mesh(tmp_path, *channel(2.5, 1.6)), AIR, ("5e5 - 1.5e5 * (y / 0.0025)^2", 300), 1e5)
    results = run(tmp_path, case)
    figures = results.summary["nozzle"]
    assert figures["discharge_coefficient"] is None and figures["isentropic_efficiency"] is None
    assert "leaves through an inlet again" in results.done.stdout


def test_a_sweep_shows_one_of_the_warnings_that_differ_in_numbers(tmp_path):
    case = save(tmp_path, ejector(tmp_path) | {"fluid": AIR | {"viscosity": 3e-3}, "physics": {"flow": "laminar"}})
    done = phivol("sweep", case, "--vary", "boundary.outlet.pressure=2.4,2.5,2.6 bar")
    assert done.stderr.count('"suction" leaves the domain') == 1 and "Likewise at 2.5 bar, 2.6 bar" in done.stderr


def test_a_sweep_lists_each_open_boundarys_flow(tmp_path):
    phivol("sweep", save(tmp_path, ejector(tmp_path)), "--vary", "boundary.suction.pressure=1,1.05 bar")
    with (tmp_path / "case-sweep/sweep.csv").open() as file:
        for row in csv.DictReader(file):
            motive, suction, outlet = (float(row[f"mass_flow_{name}"]) for name in ["motive", "suction", "outlet"])
            assert [float(row["entrainment_ratio"]), outlet] == pytest.approx(
                [suction / motive, -motive - suction], rel=1e-5
            )


def test_a_chamber_around_the_nozzle_does_not_widen_its_throat(tmp_path):
    corners = [(0, 0), (24, 0), (24, 6), (4, 6), (4, 3), (12, 1.6), (12, 1.3), (8, 1), (0, 2.5)]
    names = ["axis", "outlet", "wall", "wall", "wall", "wall", "wall", "wall", "inlet"]
    case = steady(polygon(tmp_path, corners, names, 0.4), AIR, (4e5, 300), 1e5)
    assert run(tmp_path, case, "time.max_steps=15", status=None).summary["nozzle"]["throat_area"] == pytest.approx(1e-3)


def test_a_discharge_coefficient_names_its_reference(tmp_path):
    for back_pressure, reference, words in [
        (1e5, "choked", "against choked"),
        (4.9e5, "throat-pressure", "mean pressure"),
    ]:
        results = run(tmp_path, steady(nozzle_mesh(tmp_path, *channel(2.5, 1.6)), AIR, (5e5, 300), back_pressure))
        assert results.summary["nozzle"]["discharge_reference"] == reference and words in results.done.stdout


@pytest.mark.parametrize(
    ("fluid", "pressure", "temperature", "parallel"),
    [("R134a", 20e5, 325, 0), ("CO2", 65e5, 285, 0), ("Water", 20e5, 465, 2)],
)
def test_a_default_mesh_resolves_the_kink_at_which_a_liquid_flashes(tmp_path, fluid, pressure, temperature, parallel):
    points = dict([(-30, 7), (-22, 7), (0, 1.5), (parallel, 1.5), (20, 2.8)])
    mesh = contour(tmp_path, *1e-3 * np.array(list(points.items())).T) | {"axisymmetric": True}
    case = steady(mesh, {"name": fluid}, (pressure, temperature), 0.15 * pressure) | {
        "physics": {"phases": "equilibrium"}
    }
    del case["mesh"]["scale"]
    most = Expansion(fluid, pressure, T=temperature).choke()[0] * np.pi * 1.5e-3**2
    results = run(tmp_path, case)
    assert 0.9 * most < results.mass_flow() < 1.005 * most and "impossible" not in results.done.stderr
    coarse = run(tmp_path / "coarse", case, "mesh.cells=[15, 4]", status=None)
    assert ("impossible" in coarse.done.stderr) == (coarse.summary["converged"] and coarse.mass_flow() > 1.005 * most)


def test_a_heated_outlets_bulk_state_is_that_of_the_energy_balance(tmp_path):
    results = run(tmp_path, CASES / "heated-channel.toml")
    inlet, outlet, fluid = (
        results.boundary("inlet"),
        results.boundary("outlet"),
        results.summary["case"]["fluid"]["name"],
    )
    heat = sum(boundary["heat_flow"] for boundary in results.summary["boundaries"].values())
    enthalpy, bulk = inlet["total"]["enthalpy"] + heat / results.mass_flow(), outlet["bulk"]
    assert bulk["temperature"] == pytest.approx(PropsSI("T", "P", bulk["pressure"], "H", enthalpy, fluid), abs=0.01)
    assert abs(outlet["static"]["temperature"] - bulk["temperature"]) > 0.1
    for state in (boundary["bulk"] for boundary in results.summary["boundaries"].values() if boundary["area"] > 0):
        found = [PropsSI(key, "D", state["density"], "T", state["temperature"], fluid) for key in "PHS"]
        assert found == pytest.approx([state[key] for key in ["pressure", "enthalpy", "entropy"]], rel=1e-7)


def test_an_outlets_states_carry_its_flows_at_a_sharp_lip_too(tmp_path):
    corners, names = [(0, 0), (4, 0), (4, 0.5), (4, 2), (0, 2)], ["axis", "outlet", "wall", "wall", "inlet"]
    results = run(tmp_path, steady(polygon(tmp_path, corners, names, 0.17), AIR, (10e5, 300), 7e5))
    outlet = results.boundary("outlet")
    assert outlet["total"]["enthalpy"] == pytest.approx(outlet["energy_flow"] / outlet["mass_flow"], rel=1e-9)
    assert outlet["total"]["temperature"] == pytest.approx(300, abs=0.01)
    assert results.summary["nozzle"]["isentropic_efficiency"] < 1
    assert ("exit pressure" in results.done.stdout) == (abs(outlet["bulk"]["pressure"] / 7e5 - 1) > 0.01)


@pytest.mark.parametrize(("cells", "heat_flux", "is_excused"), [(8, -100, False), (200, -3e6, True)])
def test_cooling_excuses_only_as_high_a_coefficient_as_it_can_cause(tmp_path, cells, heat_flux, is_excused):
    """Eight cells are too few to resolve the throat."""
    mesh = contour(tmp_path, [0, 0.01, 0.02], [0.003, 0.001, 0.0015]) | {"cells": [cells, 1]}
    case = steady({}, AIR | {"viscosity": 1e-7, "conductivity": 50}, (10e5, 300), 1e5) | {"mesh": mesh}
    summary = run(tmp_path, case, "physics.flow=laminar", f"boundary.wall.heat_flux={heat_flux}").summary
    assert summary["nozzle"]["discharge_coefficient"] > 1.005
    assert any("impossible" in warning for warning in summary["warnings"]) != is_excused
