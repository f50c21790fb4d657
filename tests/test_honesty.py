"""A result means what it says, and a likely slip is pointed out."""

import json
import random
import re

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from shapes import cylinder
from support import AIR, CASES, WALL, box, phivol, read_grid, run, save, table
from theory import Isentrope

STEADY = {"mode": "steady"}
SYMMETRY = {"type": "symmetry"}


def duct(folder, fluid, total, back_pressure, heights=(10, 5, 7), **mesh):
    """Smooth walls through the heights of inlet, throat and outlet, in mm."""
    x = np.linspace(-50, 50, 101)
    y = heights[1] + (np.where(x < 0, heights[0], heights[2]) - heights[1]) * np.sin(np.pi * x / 100) ** 2
    folder.mkdir(exist_ok=True)
    np.savetxt(folder / "contour.csv", np.column_stack([x, y]), delimiter=",", header="x [mm],y [mm]", comments="")
    boundaries = {
        "inlet": {"type": "total-inlet", "pressure": total[0], "temperature": total[1]},
        "outlet": {"type": "pressure-outlet", "pressure": back_pressure},
        "wall": WALL,
        "axis": SYMMETRY,
    }
    mesh = {"contour": str(folder / "contour.csv"), "cells": [40, 6]} | mesh
    return {"mesh": mesh, "fluid": fluid, "time": STEADY, "boundary": boundaries}


def pipe(fluid, initial, xmin, xmax, end):
    case = {"mesh": box("line", 100), "fluid": {"name": fluid}, "time": {"end": end}, "initial": [initial]}
    return case | {"boundary": {"xmin": xmin, "xmax": xmax}}


CHANGES = {
    "inlet pressure": lambda draw: [f"boundary.inlet.pressure={draw(10.5, 20)} bar"],
    "inlet temperature": lambda draw: [f"boundary.inlet.temperature={draw(420, 600)}"],
    "inlet direction": lambda draw: [f"boundary.inlet.direction=[1, '{draw(10, 30)} * y']"],
    "inlet type": lambda draw: [f"boundary.inlet={{type='mass-flow-inlet', mass_flow={draw(4, 8)}, temperature=400}}"],
    "outlet pressure": lambda draw: [f"boundary.outlet.pressure={draw(9.5, 9.9)} bar"],
    "choking": lambda draw: [f"boundary.outlet.pressure={draw(1, 2)} bar"],
    "a slight change": lambda draw: [f"boundary.outlet.pressure={draw(9.301, 9.303)} bar"],
    "eos": lambda _: ["fluid.eos=table"],
    "variable": lambda _: ["scheme.variable=P"],
    "order": lambda _: ["scheme.order=1"],
    "limiter": lambda _: ["scheme.limiter=none"],
    "flux": lambda _: ["scheme.flux=hlle"],
    "integrator": lambda _: ["time.integrator=ssprk2", "scheme.order=1", "scheme.search=secant"],
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_restart_with_a_changed_case_gives_a_fresh_runs_answer(tmp_path, change):
    settings = CHANGES[change](random.Random(change).uniform)
    case = duct(tmp_path, {"name": "CO2"}, (10e5, 400), 9.3e5)
    run(tmp_path / "restarted", case)
    restarted = run(tmp_path / "restarted", case, *settings, flags=["--restart"])
    fresh = run(tmp_path / "fresh", case, *settings)
    for name in ["inlet", "outlet"]:
        assert restarted.mass_flow(name) == pytest.approx(fresh.mass_flow(name), rel=1e-4)
    assert restarted.summary["converged"] and abs(restarted.summary["imbalance"]["mass"]) < 1e-5


@pytest.mark.parametrize(
    "earlier",
    [["scheme.order=1", "time.integrator=ssprk2"], ["time={end=1e-4}", "initial=[{pressure=1e5, density=1}]"]],
)
def test_an_implicit_restart_from_explicit_steps_gives_a_fresh_runs_answer(tmp_path, earlier):
    case = duct(tmp_path, AIR, (2e5, 300), 0.2e5)
    run(tmp_path / "restarted", case, *earlier)
    restarted = run(tmp_path / "restarted", case, "time.max_steps=100000", flags=["--restart"])
    assert restarted.mass_flow() == pytest.approx(run(tmp_path / "fresh", case).mass_flow(), rel=1e-4)


def test_a_run_is_converged_only_once_its_boundary_flows_balance(tmp_path):
    case = duct(tmp_path, AIR, (2e5, 300), 1.98e5) | {"scheme": {"order": 1}}
    results = run(tmp_path, case, "time.integrator=ssprk2", "time.residual_drop=1")
    assert results.mass_flow() == pytest.approx(-results.mass_flow("inlet"), rel=2e-3)
    early = np.argmax(
        table(tmp_path / "history.csv")["residual"] < 0.1 * table(tmp_path / "history.csv")["residual"][0]
    )
    stopped = run(
        tmp_path, case, "time.integrator=ssprk2", "time.residual_drop=1", f"time.max_steps={early + 1}", status=3
    )
    assert "out of balance" in stopped.done.stderr


def test_a_vessel_that_fills_up_converges_to_rest(tmp_path):
    ends = {"xmin": {"type": "total-inlet", "pressure": 2e5, "temperature": 300}, "xmax": WALL}
    case = {"mesh": box("line", 20), "fluid": AIR, "time": STEADY, "boundary": ends}
    results = run(tmp_path, case | {"initial": [{"pressure": 1e5, "temperature": 300}]})
    assert results.boundary("xmin")["static"]["mach"] < 1e-9
    assert results.boundary("xmax")["force"][0] == pytest.approx(2e5, rel=1e-6)


@pytest.mark.parametrize("name", ["bump", "contour", "nozzle", "nozzle-3d", "far-field", "water"])
def test_wall_pressures_integrate_to_the_force(tmp_path, name):
    cases = {"far-field": cylinder(tmp_path, 0.01), "water": duct(tmp_path, {"name": "Water"}, (2e5, 293), 1.9e5)}
    results = run(tmp_path, cases.get(name, CASES / f"{name}.toml"))
    walls = {name: figures for name, figures in results.summary["boundaries"].items() if figures["type"] == "wall"}
    assert walls and max(map(abs, results.summary["imbalance"].values())) < 1e-5
    assert ("thrust" in results.done.stdout) == (name not in ["bump", "far-field"])
    for wall, figures in walls.items():
        faces = table(tmp_path / f"wall-{wall}.csv")
        force = np.array([np.sum(faces["pressure"] * faces["area"] * faces[f"normal_{axis}"]) for axis in "xyz"])
        force[1:] *= not results.summary["case"]["mesh"]["axisymmetric"]
        assert force == pytest.approx(figures["force"], rel=1e-10, abs=1e-14 * np.linalg.norm(force))
        assert np.array_equal(read_grid(tmp_path / f"wall-{wall}.vtu")[1]["pressure"], faces["pressure"])


@pytest.mark.parametrize("shape", ["planar", "round", "both walls", "3d"])
@pytest.mark.parametrize(("fluid", "back_pressure"), [("Water", 9.8e5), ("Nitrogen", 9.8e5), ("Nitrogen", 1e5)])
def test_one_cell_across_gives_the_quasi_1d_answer(tmp_path, shape, fluid, back_pressure):
    case = duct(tmp_path, {"name": fluid}, (10e5, 300), back_pressure, cells=[300, 1], axisymmetric=shape == "round")
    areas = {
        "planar": lambda h: h,
        "round": lambda h: np.pi * h**2,
        "both walls": lambda h: 2 * h,
        "3d": lambda h: h**2,
    }
    if shape == "both walls":
        x, y = np.loadtxt(tmp_path / "contour.csv", delimiter=",", skiprows=1).T
        np.savetxt(tmp_path / "contour.csv", np.column_stack([x, -y, y]), header="x[mm] y_lower[mm] y_upper[mm]")
    if shape == "3d":
        case["mesh"] = {"file": str(square_duct(tmp_path)), "scale": "mm"}
    flow = Isentrope(fluid, 10e5, 300)
    expected = (
        flow.flux(back_pressure) * areas[shape](7e-3)
        if back_pressure > 5e5
        else flow.choked_flux() * areas[shape](5e-3)
    )
    assert run(tmp_path, case).mass_flow() == pytest.approx(expected, rel=5e-3)


def square_duct(folder):
    """The contour's duct as one row of hexahedra, as wide as it is high."""
    x = np.linspace(-50, 50, 301)
    y = np.interp(x, *np.loadtxt(folder / "contour.csv", delimiter=",", skiprows=1).T)
    nodes = [f"{a} {b * j} {b * k}" for a, b in zip(x, y, strict=True) for j, k in [(0, 0), (1, 0), (1, 1), (0, 1)]]
    starts = range(0, len(nodes) - 4, 4)

    def marker(name, faces):
        return [
            f"MARKER_TAG= {name}",
            f"MARKER_ELEMS= {len(faces)}",
            *("9 " + " ".join(map(str, face)) for face in faces),
        ]

    def sides(*corners):
        return [[n + i, n + (i + 1) % 4, n + 4 + (i + 1) % 4, n + 4 + i] for n in starts for i in corners]

    cells = ["12 " + " ".join(map(str, range(n, n + 8))) for n in starts]
    markers = marker("inlet", [range(4)]) + marker("outlet", [range(len(nodes) - 4, len(nodes))])
    markers += marker("wall", sides(1, 2)) + marker("axis", sides(0, 3))
    lines = ["NDIME= 3", f"NELEM= {len(cells)}", *cells, f"NPOIN= {len(nodes)}", *nodes, "NMARK= 4", *markers]
    (folder / "duct.su2").write_text("\n".join(lines) + "\n")
    return folder / "duct.su2"


def test_an_outlet_that_stops_at_the_spinodal_says_so(tmp_path):
    outlet = {"type": "pressure-outlet", "pressure": 1e5}
    results = run(tmp_path, pipe("CO2", {"pressure": 200e5, "temperature": 313.15}, WALL, outlet, 1e-3))
    [warning] = [warning for warning in results.summary["warnings"] if "xmax" in warning]
    reached = float(re.search(r"but (\S+) Pa", warning)[1])
    assert "spinodal" in warning and reached == pytest.approx(results.cells["pressure"][-1], rel=1e-2)


def test_an_inlet_that_does_not_let_in_what_it_is_given_says_so(tmp_path):
    case = duct(tmp_path, AIR, (2e5, 300), 1e5)
    stream = "boundary.inlet={type='supersonic-inlet', pressure=2e5, temperature=300, velocity=[300, 0]}"
    assert "subsonic" in run(tmp_path, case, stream).summary["warnings"][0]
    backwards = run(tmp_path, case, "boundary.outlet={type='pressure-outlet', pressure=2.02e5, temperature=300}")
    assert ["backwards" in backwards.summary["warnings"][0], "leaves" in backwards.summary["warnings"][1]] == [True] * 2
    assert backwards.done.stderr.index("backwards") < backwards.done.stderr.index("step 1")


def test_a_negative_pressure_is_named(tmp_path):
    water = {"pressure": 2e5, "temperature": 300, "velocity": [1]}
    results = run(tmp_path, pipe("Water", water, WALL, {"type": "transmissive"}, 1e-4))
    density, sound_speed = (PropsSI(key, "P", 2e5, "T", 300, "Water") for key in "DA")
    [warning] = results.summary["warnings"]
    assert "negative" in warning and "cavitate" in warning
    assert results.summary["guards"]["lowest_pressure"]["pressure"] == pytest.approx(
        2e5 - density * sound_speed, rel=0.03
    )


def test_a_numerical_failure_is_not_blamed_on_condensation(tmp_path):
    unconverged = run(tmp_path, duct(tmp_path, {"name": "CO2"}, (100e5, 330), 20e5), "time.max_steps=6", status=3)
    assert unconverged.summary["guards"]["cells_in_dome"] > 0
    unstable = run(tmp_path, CASES / "tube-co2.toml", "time.cfl=8", status=1)
    assert "time.cfl" in unstable.done.stderr
    assert not any(word in results.done.stderr for results in [unconverged, unstable] for word in ["condense", "boil"])


def test_more_steps_are_advised_only_while_the_residual_falls(tmp_path):
    case = duct(tmp_path, AIR, (2e5, 300), 0.2e5)
    assert "raise time.max_steps" in run(tmp_path, case, "time.max_steps=8", status=3).done.stderr
    cycling = ["scheme.limiter=barth-jespersen", "time.integrator=ssprk2"]
    message = run(
        tmp_path, cylinder(tmp_path, 0.6, cells=(24, 16)), *cycling, "time.max_steps=20000", status=3
    ).done.stderr
    assert "stalled" in message and "max_steps" not in message


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("boundary.outlet.pressure=3", '"3 bar"'),
        ("boundary.inlet.temperature=315", '"315 degC"'),
        ("boundary.outlet.pressure=31 bar", "backwards"),
        ("boundary.inlet.temperature=1.01 * 315 degC", "scaled"),
        ("mesh.contour=bare.csv", "80 m long"),
    ],
)
def test_a_likely_slip_gets_a_warning_before_the_first_step(tmp_path, setting, words):
    phivol("new", "contour", tmp_path / "mine")
    (tmp_path / "mine/bare.csv").write_text("0,12\n30,5\n80,8\n")
    done = phivol("run", tmp_path / "mine", "--quiet", "--set", setting, "--set", "time.max_steps=1", status=3)
    assert words in done.stderr.splitlines()[0] and done.stderr.count(words) == 1
    assert words in json.loads((tmp_path / "mine/case-out/summary.json").read_text())["warnings"][0]


@pytest.mark.parametrize("case", sorted(CASES.glob("*.toml")), ids=lambda path: path.stem)
def test_the_examples_have_no_slips(case):
    assert json.loads(phivol("check", case, "--json").stdout)["warnings"] == []


@pytest.mark.parametrize(
    ("fluid", "temperature"), [("Water", 298), ("Water", 353), ("Ethanol", 293), ("Toluene", 313.15)]
)
def test_a_liquid_at_an_everyday_temperature_gets_no_warning(tmp_path, fluid, temperature):
    assert not phivol("check", save(tmp_path, duct(tmp_path, {"name": fluid}, (5e5, temperature), 1e5))).stderr


def test_each_inlet_is_shown_with_its_phase_and_superheat(tmp_path):
    superheat = 542.15 - PropsSI("T", "P", 9e5, "Q", 1, "MDM")
    assert (
        f"vapour at 9 bar and 542.15 K (269 °C), {superheat:.2f} K of superheat"
        in phivol("check", CASES / "nozzle.toml").stdout
    )
    water = phivol("check", save(tmp_path, duct(tmp_path, {"name": "Water"}, (2e5, 293), 1.95e5)), "--json")
    found = json.loads(water.stdout)
    assert found["inflows"]["inlet"]["phase"] == "liquid" and found["warnings"] == []
