"""Laminar flows against exact solutions and conservation laws."""

import json

import h5py
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from layers import LAMINAR, STEADY, annulus, cavity, couette, exact_couette, manufactured, pipe, plate
from scipy.special import erfc
from support import (
    AIR,
    CASES,
    FULL,
    WALL,
    box,
    hybrid_waves,
    largest_difference,
    periodic,
    phivol,
    read_grid,
    refusal,
    run,
    save,
    series,
    sides,
    table,
    waves,
)
from test_mpi import mpirun
from test_restart import assert_same_files

# Thick enough that diffusion sets the time step.
SYRUP = {"name": "CO2", "viscosity": 300, "conductivity": 3e5}
STIRRED = waves(box("tri", 20), periodic(2), 2, 40) | LAMINAR | {"fluid": SYRUP}
STIRRED["boundary"] |= {"ymin": WALL | {"temperature": 340, "velocity": [30, 0]}, "ymax": WALL | {"heat_flux": 1e6}}
UNSTEADY = {
    "stirred": STIRRED,
    "hybrid": hybrid_waves(20) | LAMINAR | {"fluid": {"name": "CO2", "viscosity": 1}},
    "periodic": waves(box("tet", 5), periodic(3), 3, 20) | LAMINAR | {"fluid": SYRUP},
}


COARSEST = {"line": 32, "quad": 16, "tri": 16} | ({"hex": 8, "prism": 8, "tet": 5} if FULL else {})
# A wall's normal stress is first order on triangles. docs/validation.md has all orders.
BELOW_SECOND_ORDER = {("tri", "walls"): {"density"}, ("tet", "periodic"): {"density", "temperature"}}


@pytest.mark.parametrize("closure", ["periodic", "walls"])
@pytest.mark.parametrize("element", COARSEST)
def test_a_manufactured_flow_converges_at_second_order(tmp_path, element, closure):
    runs = [run(tmp_path / str(n), manufactured(element, n * COARSEST[element], closure)) for n in [2, 4]]
    medium, fine = (results.summary["manufactured_error"] for results in runs)
    orders = {name: np.log2(medium[name] / fine[name]) for name in fine}
    print(element, closure, orders)
    assert len(orders) == 3 and min(orders.values()) > 1.2
    assert {name for name in orders if orders[name] < 1.8} == BELOW_SECOND_ORDER.get((element, closure), set())


@pytest.mark.parametrize(
    "fluid, pressure, hot, speed", [("CO2", 9e6, 340, 10), ("Nitrogen", 1e5, 400, 300)], ids=["CO2", "N2"]
)
@pytest.mark.parametrize("element", ["quad", "tri", "hex"])
def test_couette_flow_has_its_shear_and_heat_and_keeps_its_mass(tmp_path, element, fluid, pressure, hot, speed):
    shear, heat, density = exact_couette(fluid, pressure, 300, hot, speed, 1e-4)
    results = run(tmp_path, couette(fluid, density, 300, hot, speed, 1e-4, element))
    cold, moving, cells = table(tmp_path / "wall-ymin.csv"), table(tmp_path / "wall-ymax.csv"), results.cells
    assert cold["shear_x"].mean() == pytest.approx(shear, rel=4e-4)
    assert cold["heat_flux"].mean() == pytest.approx(-heat, rel=1e-3)
    assert moving["heat_flux"].mean() == pytest.approx(heat - shear * speed, rel=1e-3)
    assert np.average(cells["density"], weights=cells["volume"]) == pytest.approx(density, rel=1e-13)
    assert cells["pressure"] == pytest.approx(pressure, rel=1e-3)
    assert moving["temperature"] == pytest.approx(hot) and moving["velocity_x"] == pytest.approx(speed)
    assert cold["density"] == pytest.approx(PropsSI("D", "P", pressure, "T", 300, fluid), rel=1e-3)


@pytest.mark.parametrize("setting", ["scheme.variable=" + name for name in ["P", "e", "h", "s", "Et"]])
def test_every_variable_gives_the_same_steady_flow(tmp_path, setting):
    shear, _, density = exact_couette("Nitrogen", 1e5, 300, 400, 300, 1e-6)
    case = couette("Nitrogen", density, 300, 400, 300, 1e-6, cells=16)
    for integrator in ["implicit", "ssprk2"]:
        wall = run(tmp_path / integrator, case, setting, f"time.integrator={integrator}").boundary("ymin")
        assert wall["friction_force"][0] / wall["area"] == pytest.approx(shear, rel=3e-4)


@pytest.mark.parametrize("element", ["quad", "tri"])
@pytest.mark.parametrize("axisymmetric", [True, False])
def test_poiseuille_flow_has_its_pressure_drop_and_profile(tmp_path, element, axisymmetric):
    cells, wall = run(tmp_path, pipe(element, axisymmetric=axisymmetric)).cells, table(tmp_path / "wall-ymax.csv")
    shear = (4 if axisymmetric else 3) * PropsSI("V", "P", 1e5, "T", 293.15, "Water") * 0.1 / 1e-4
    wall, cells = (rows[(rows["x"] > 1e-3) & (rows["x"] < 1.6e-3)] for rows in (wall, cells))
    assert wall["shear_x"] == pytest.approx(shear, rel=5e-3)
    assert np.polyfit(wall["x"], wall["pressure"], 1)[0] == pytest.approx(-(1 + axisymmetric) * shear / 1e-4, rel=5e-3)
    parabola = 0.1 * (2 if axisymmetric else 1.5) * (1 - (cells["y"] / 1e-4) ** 2)
    assert np.abs(cells["velocity_x"] - parabola).max() < 5e-3 * parabola.max()


@pytest.mark.parametrize("mach, triangles", [(0.2, False), (0.2, True), (0.02, False)])
def test_a_flat_plate_has_the_friction_of_blasius(tmp_path, mach, triangles):
    case, momentum_flux = plate(tmp_path, mach, triangles=triangles)
    results, wall = run(tmp_path, case), table(tmp_path / "wall-plate.csv")
    wall = wall[(wall["x"] > 0.05) & (wall["x"] < 0.95)]
    assert 2 * wall["shear_x"] / momentum_flux == pytest.approx(0.664 / np.sqrt(1e5 * wall["x"]), rel=0.02)
    assert results.summary["steps"] <= 100
    if mach > 0.1:
        assert (wall["temperature"] / 300 - 1) / (0.2 * mach**2) == pytest.approx(np.sqrt(0.72), rel=0.02)


def test_a_sector_between_turning_cylinders_has_their_torque(tmp_path):
    run(tmp_path, annulus(tmp_path, 30))
    for name, shear in [("inner", 2 * 2e-5 * 1000 * 4 / 3), ("outer", 2 * 2e-5 * 1000 / 3)]:
        wall = table(tmp_path / f"wall-{name}.csv")
        assert np.hypot(wall["shear_x"], wall["shear_y"]) == pytest.approx(shear, rel=5e-3)


def test_a_cavity_has_the_reverse_flow_of_ghia_ghia_and_shin(tmp_path):
    line = "output.line=[{name='middle', from=[0.5, 0], to=[0.5, 1]}]"
    run(tmp_path, cavity(100, 0.01), line)
    lid = 0.01 * np.sqrt(1.4 * 287 * 300)
    assert table(tmp_path / "line-middle.csv")["velocity_x"].min() / lid == pytest.approx(-0.2109, rel=0.02)


def test_a_wall_that_starts_drags_the_fluid_along_as_stokes_found(tmp_path):
    case = LAMINAR | {
        "mesh": box("quad", [1, 80], (1e-6, 2e-5)),
        "fluid": AIR | {"viscosity": 1e-4},
        "time": {"end": 4e-8},
        "initial": [{"density": 1, "temperature": 300}],
        "boundary": periodic(1) | {"ymin": WALL | {"velocity": [1, 0]}, "ymax": WALL | {"slip": True}},
    }
    cells = run(tmp_path, case).cells
    assert np.abs(cells["velocity_x"] - erfc(cells["y"] / np.sqrt(4 * 1e-4 * 4e-8))).max() < 2e-3
    assert not table(tmp_path / "wall-ymax.csv")["shear_x"].any()


def test_a_shock_has_the_structure_that_becker_found(tmp_path):
    ahead = {"density": 1, "pressure": 1 / 1.4, "velocity": [2]}
    behind = {"density": 8 / 3, "pressure": 4.5 / 1.4, "velocity": [0.75]}
    case = LAMINAR | {
        "mesh": box("line", 400),
        "fluid": {"eos": "ideal", "gas_constant": 1, "gamma": 1.4, "viscosity": 0.02, "prandtl": 0.75},
        "time": {"end": 0.6},
        "initial": [ahead, behind | {"where": "x > 0.4"}],
        "boundary": {"xmin": ahead | {"type": "supersonic-inlet"}, "xmax": {"type": "transmissive"}},
    }
    cells = run(tmp_path, case).cells
    steepest = (1.4 + 1) / (2 * 1.4) * 2 / (4 / 3 * 0.02) * (np.sqrt(2) - np.sqrt(0.75)) ** 2
    assert -np.gradient(cells["velocity_x"], cells["x"]).min() == pytest.approx(steepest, rel=0.01)


def test_a_closed_box_without_a_wall_temperature_keeps_its_energy(tmp_path):
    walls = {"xmin": WALL | {"heat_flux": "2 kW/m2"}, "xmax": WALL | {"heat_flux": "-2 kW/m2"}}
    case = STEADY | {
        "mesh": box("line", 40, [1e-3]),
        "fluid": AIR | {"viscosity": "sutherland", "conductivity": "25 mW/(m K)"},
        "initial": [{"pressure": 1e5, "temperature": 300}],
        "boundary": walls,
    }
    results = run(tmp_path, case)
    assert np.polyfit(results.cells["x"], results.cells["temperature"], 1)[0] == pytest.approx(-8e4, rel=1e-4)
    assert results.cells["pressure"] == pytest.approx(1e5, rel=1e-7)
    assert results.cells["density"].mean() == pytest.approx(1e5 / 287 / 300, rel=1e-13)
    ends = [table(tmp_path / f"wall-{name}.csv")["temperature"][0] for name in walls]
    assert ends[0] - ends[1] == pytest.approx(80, rel=1e-4)

    heated = run(tmp_path / "heated", case, "boundary.xmax.heat_flux=0", "time.max_steps=60", status=None)
    assert not heated.summary["converged"] and "no wall has a temperature" in heated.done.stderr


def test_a_periodic_box_comes_to_rest_with_its_mass_momentum_and_energy(tmp_path):
    case = waves(box("quad", 12), periodic(2), 2, 0) | LAMINAR | {"fluid": SYRUP}
    first, last = (
        run(tmp_path / "first", case).cells,
        run(tmp_path / "last", case | STEADY, "time.residual_drop=8").cells,
    )

    def totals(cells):
        energy = cells["enthalpy"] + (cells["velocity_x"] ** 2 + cells["velocity_y"] ** 2) / 2
        rho = cells["density"]
        return [rho.sum(), (rho * cells["velocity_x"]).sum(), (rho * energy - cells["pressure"]).sum()]

    assert totals(last) == pytest.approx(totals(first), rel=1e-11) and np.ptp(last["temperature"]) < 1e-4


@pytest.mark.parametrize("variable", ["T", "P", "e", "h", "s", "Et"])
def test_energy_is_conserved_with_what_walls_add(tmp_path, variable):
    results = run(tmp_path, STIRRED, f"scheme.variable={variable}")
    assert max(map(abs, results.summary["imbalance"].values())) < 1e-13
    assert results.boundary("ymax")["heat_flow"] == pytest.approx(1e6)


def test_a_heat_flux_raises_the_energy_of_the_cells_by_its_integral(tmp_path):
    case = waves(box("tri", 12), sides(2) | {"ymax": WALL | {"heat_flux": "1e9*t/(1 ms)"}}, 2, 0)
    case |= LAMINAR | {"fluid": SYRUP}
    energies = []
    for name, end in [("first", {"max_steps": 0}), ("last", {"end": 1e-4})]:
        cells = run(tmp_path / name, case | {"time": end}).cells
        internal = PropsSI("U", "D", cells["density"], "T", cells["temperature"], "CO2")
        kinetic = (cells["velocity_x"] ** 2 + cells["velocity_y"] ** 2) / 2
        energies.append((cells["density"] * (internal + kinetic) * cells["volume"]).sum())
    assert energies[1] - energies[0] == pytest.approx(1e12 * 1e-8 / 2, rel=1e-6)


@pytest.mark.parametrize("name", UNSTEADY)
def test_threads_restarts_and_ranks_change_nothing(tmp_path, name):
    case = UNSTEADY[name]
    one = run(tmp_path / "one", case, flags=["--threads", 1])
    assert max(map(abs, one.summary["imbalance"].values())) < 1e-13
    assert_same_files(run(tmp_path / "two", case, flags=["--threads", 2]), one)
    run(tmp_path / "parts", case, "time.max_steps=7")
    assert_same_files(run(tmp_path / "parts", case, flags=["--restart"]), one)
    assert largest_difference(run(tmp_path / "ranks", case, launcher=mpirun(3)).cells, one.cells) < 1e-12


@pytest.mark.parametrize("name", ["nozzle", "cavity"])
def test_threads_restarts_and_ranks_change_no_steady_flow(tmp_path, name):
    case, *settings = (
        [CASES / "micro-nozzle.toml", "mesh.cells=[40, 16]"] if name == "nozzle" else [cavity(100, 0.1, 20)]
    )
    one = run(tmp_path / "one", case, *settings, flags=["--threads", 1])
    assert_same_files(run(tmp_path / "two", case, *settings, flags=["--threads", 2]), one)
    run(tmp_path / "parts", case, *settings, "time.max_steps=7", status=None)
    assert_same_files(run(tmp_path / "parts", case, *settings, flags=["--restart"]), one)
    # Explicit steps do the same arithmetic on any ranks. Implicit ones take another way, to a residual at round-off.
    explicit, implicit = ["time.integrator=ssprk2", "time.max_steps=200"], ["time.residual_drop=20"]
    for method, status, allowed in [(explicit, 3, 1e-12), (implicit, 0, 1e-11)]:
        serial = run(tmp_path / "serial", case, *settings, *method, status=status).cells
        ranks = run(tmp_path / "ranks", case, *settings, *method, status=status, launcher=mpirun(3)).cells
        assert largest_difference(ranks, serial) < allowed


def test_an_inviscid_checkpoint_goes_on_as_a_laminar_flow(tmp_path):
    mesh = ["mesh.cells=[40, 16]", "mesh.wall_spacing=1 um"]
    inviscid = run(tmp_path / "on", CASES / "micro-nozzle.toml", *mesh, "physics.flow=inviscid")
    with h5py.File(tmp_path / "on/checkpoint.h5") as checkpoint:
        assert checkpoint.attrs["format_version"] == 1
    laminar = run(tmp_path / "on", CASES / "micro-nozzle.toml", *mesh, flags=["--restart"])
    fresh = run(tmp_path / "fresh", CASES / "micro-nozzle.toml", *mesh)
    assert laminar.mass_flow() == pytest.approx(fresh.mass_flow(), rel=1e-5)
    assert laminar.mass_flow() < 0.97 * inviscid.mass_flow()


def test_wall_files_summary_and_report_tell_of_friction_and_heat(tmp_path):
    results = run(tmp_path, CASES / "micro-nozzle.toml", "mesh.cells=[60, 24]", "boundary.wall.temperature=350")
    wall, figures, cells = table(tmp_path / "wall-wall.csv"), results.boundary("wall"), results.cells
    friction, push = ((wall["area"] * part).sum() for part in [wall["shear_x"], wall["pressure"] * wall["normal_x"]])
    assert figures["friction_force"] == pytest.approx([friction, 0, 0], rel=1e-10)
    assert figures["force"] == pytest.approx([friction + push, 0, 0], rel=1e-10)
    assert figures["heat_flow"] == pytest.approx((wall["area"] * wall["heat_flux"]).sum(), rel=1e-10)
    # The total enthalpy alone would lack the work of the stress on the outlet.
    gain = results.boundary("outlet")["energy_flow"] + results.boundary("inlet")["energy_flow"]
    assert figures["heat_flow"] == pytest.approx(gain, rel=1e-4)
    assert 0.3 < figures["y_plus"] == wall["y_plus"].max() < 1.5
    for name, key in [("viscosity", "V"), ("conductivity", "L")]:
        exact = PropsSI(key, "D", cells["density"], "T|gas", cells["temperature"], "Nitrogen")
        assert cells[name] == pytest.approx(exact, rel=1e-3)
        assert np.array_equal(read_grid(series(tmp_path)[-1][1])[1][name], cells[name])
    assert np.array_equal(read_grid(tmp_path / "wall-wall.vtu")[1]["shear"][:, 0], wall["shear_x"])
    report = (tmp_path / "report.html").read_text()
    assert all(words in report for words in ["Shear on", "y+ on", "Heat flux on", "friction along x"])


@pytest.mark.parametrize("lower", [False, True])
def test_a_contour_has_the_wall_spacing_that_it_is_given(tmp_path, lower):
    walls = "x (mm),y upper (mm),y lower (mm)\n0,2,-1\n10,5,-4\n" if lower else "x (mm),y (mm)\n0,2\n10,5\n"
    (tmp_path / "wall.csv").write_text(walls)
    case = {"mesh": {"contour": "wall.csv", "wall_spacing": "2 um"}, "fluid": AIR, "time": {"max_steps": 0}}
    case |= {"initial": [{"pressure": 1e5, "temperature": 300}]}
    cells = run(tmp_path, case | {"boundary": dict.fromkeys(["inlet", "outlet", "axis", "wall"], WALL)}).cells
    gaps = [2e-3 + 0.3 * cells["x"] - cells["y"]] + [cells["y"] + 1e-3 + 0.3 * cells["x"]] * lower
    for gap in gaps:
        assert np.sort(gap)[:160] / np.hypot(1, 0.3) == pytest.approx(1e-6, rel=1e-3)


@pytest.mark.parametrize("fluid", ["CO2", "Water", "R245fa"])
def test_props_gives_coolprops_transport_properties(fluid):
    done = phivol("props", fluid, "--pressure", "80 bar", "--temperature", 310, "--json")
    for name, key in [("viscosity", "V"), ("conductivity", "L"), ("cp", "C"), ("cv", "O"), ("prandtl", "PRANDTL")]:
        assert json.loads(done.stdout)[name] == pytest.approx(PropsSI(key, "P", 8e6, "T", 310, fluid), rel=1e-7)
    assert not done.stderr


def test_the_estimate_is_named_once_and_is_coolprops_where_that_uses_it(tmp_path):
    case = waves(box("line", 8), sides(1), 1, 2) | LAMINAR
    vapour = case | {"fluid": {"name": "MM"}, "initial": [{"pressure": 5e5, "temperature": 500}]}
    results = run(tmp_path / "MM", vapour)
    assert results.done.stderr.count("Chung") == 1 and "%" in results.summary["warnings"][0]
    ours = run(tmp_path / "pentane", vapour | {"fluid": {"name": "Isopentane", "viscosity": "chung"}}).cells
    assert ours["viscosity"] == pytest.approx(PropsSI("V", "P", 5e5, "T", 500, "Isopentane"), rel=5e-3)


def test_laws_and_units_give_their_values(tmp_path):
    case = waves(box("line", 8), sides(1), 1, 0) | LAMINAR | {"initial": [{"pressure": 1e5, "temperature": 400}]}
    cells = run(tmp_path / "air", case | {"fluid": AIR | {"viscosity": "Sutherland"}}).cells
    assert cells["viscosity"] == pytest.approx(2.2852e-5, rel=1e-4)
    assert cells["viscosity"] * 3.5 * 287 / cells["conductivity"] == pytest.approx(0.72)
    for index, text in enumerate(["20 uPa s", "0.02 mPa·s", "0.02 cP", "2e-5 Pa*s", "2e-5 kg/(m s)", "2e-5"]):
        cells = run(tmp_path / str(index), case | {"fluid": AIR | {"viscosity": text, "prandtl": 2}}).cells
        assert cells["viscosity"] == pytest.approx(2e-5) and cells["conductivity"] == pytest.approx(2e-5 * 502.25)


@pytest.mark.parametrize(
    "settings, words",
    [
        (["fluid.viscosity=-1e-5"], "fluid.viscosity is -1e-5"),
        (["fluid.viscosity=0"], "positive"),
        (["fluid.viscosity=southerland"], '"sutherland"'),
        (["fluid.viscosity=2 bar"], "Pa s"),
        (["fluid.prandtl=-1"], "fluid.prandtl"),
        (["fluid.conductivity=0.02"], "both a conductivity and a Prandtl number"),
        (["fluid={eos='ideal', gas_constant=287, gamma=1.4}"], "no viscosity of its own"),
        (["boundary.ymin.heat_flux=5"], "both a temperature and a heat_flux"),
        (["boundary.ymin.temperature=-5"], "temperature is not positive"),
        (["boundary.ymax.velocity=[0, 1]"], "crosses the wall"),
        (["boundary.ymax.velocity=[10, 0.1]"], "crosses the wall"),
        (["boundary.ymax.velocity=[10, 0, 1]"], "the mesh is 2D"),
        (["boundary.ymax.slip=true"], "slips"),
        (["boundary.xmin={type='wall', heat_flux='5 mW/m2'}"], "heat_flux"),
        (["mesh.wall_spacing=1e-6"], "is for a contour"),
        (["physics.flow=laminer"], '"laminar"'),
    ],
)
def test_bad_viscous_input_is_refused_with_its_cause(tmp_path, settings, words):
    flags = [word for setting in settings for word in ("--set", setting)]
    assert words in refusal("run", save(tmp_path, cavity(100, 0.1, 4)), *flags)


def test_an_inviscid_case_warns_of_the_viscous_keys_that_it_ignores(tmp_path):
    warnings = phivol("check", save(tmp_path, cavity(100, 0.1, 4)), "--set", "physics.flow=inviscid").stderr
    assert "ignores viscosity and prandtl" in warnings and "ignores temperature and velocity" in warnings


def test_a_heated_channel_has_a_falling_pressure_along_its_line_and_no_thrust(tmp_path):
    results = run(tmp_path, CASES / "heated-channel.toml", "mesh.cells=[40, 16]", "boundary.wall.heat_flux=3e4")
    line, wall = table(tmp_path / "line-axis.csv")[20:-5], table(tmp_path / "wall-wall.csv")
    drop = wall["pressure"][0] - 80e5
    assert line["pressure"] == pytest.approx(np.interp(line["x"], wall["x"], wall["pressure"]), abs=0.01 * drop)
    assert "thrust" not in results.done.stdout
