"""The turbulence models, against NASA's solutions, exact decay and the laws of the wall."""

import re

import h5py
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from layers import annulus, cavity
from shapes import SYMMETRY, lattice
from support import (
    AIR,
    CASCADE,
    CASES,
    FULL,
    WALL,
    box,
    largest_difference,
    overrides,
    phivol,
    read_grid,
    refusal,
    run,
    save,
    series,
    table,
)
from test_mpi import mpirun
from test_restart import assert_same_files
from turbulent import MODELS, PLATE_FRICTION, extruded, turbulent, turbulent_pipe, turbulent_plate
from vtkmodules.vtkFiltersCore import vtkImplicitPolyDataDistance
from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter

NOZZLE = [CASES / "turbulent-nozzle.toml", "mesh.cells=[30, 32]", "mesh.wall_spacing=0.2 um", "fluid.eos=table"]


def friction(folder, case, dynamic):
    results = run(folder, case, "time.max_steps=200")
    wall = table(folder / "wall-plate.csv")
    assert not results.summary["warnings"]
    return np.interp(0.97, wall["x"], wall["shear_x"]) / dynamic


@pytest.mark.parametrize("model, allowed", [("spalart-allmaras", 0.005), ("sst", 0.02)])
def test_a_plate_has_nasas_friction_and_the_law_of_the_wall(tmp_path, model, allowed):
    ours = friction(tmp_path, *turbulent_plate(tmp_path, model, 1.5))
    assert ours == pytest.approx(PLATE_FRICTION[model], rel=allowed)
    cells, wall = table(tmp_path / "cells.csv"), table(tmp_path / "wall-plate.csv")[-2]
    column, speed = cells[np.abs(cells["x"] - wall["x"]) < 1e-9], np.sqrt(wall["shear_x"] / wall["density"])
    y_plus, u_plus = column["y"] * speed * wall["density"] / wall["viscosity"], column["velocity_x"] / speed
    sublayer, logarithmic = y_plus < 3, (y_plus > 60) & (y_plus < 400)
    assert u_plus[sublayer] == pytest.approx(y_plus[sublayer], rel=0.01)
    assert u_plus[logarithmic] == pytest.approx(np.log(y_plus[logarithmic]) / 0.41 + 5, rel=0.035)


def test_the_error_of_resolved_sst_falls_on_finer_grids_and_the_treatment_takes_it_out(tmp_path):
    def error(grid, treatment):
        case, dynamic = turbulent_plate(tmp_path / f"{treatment}{grid}", "sst", grid)
        case["physics"]["wall_treatment"] = treatment
        return abs(friction(tmp_path / f"{treatment}{grid}", case, dynamic) / PLATE_FRICTION["sst"] - 1)

    errors = np.array([error(grid, "resolved") for grid in ([0.7, 1, 2, 3] if FULL else [0.7, 1, 1.5])])
    assert np.all(errors[1:] < 0.8 * errors[:-1])
    assert error(0.7, "automatic") < 0.01 < errors[0]


@pytest.mark.parametrize("model", MODELS)
def test_a_plate_in_3d_has_the_friction_that_it_has_in_2d(tmp_path, model):
    case, dynamic = turbulent_plate(tmp_path, model, 0.7)
    solid = extruded(case, 0.1, 2, {"type": "periodic", "partner": "front"} if model == "sst" else SYMMETRY)
    assert friction(tmp_path / "3", solid, dynamic) == pytest.approx(friction(tmp_path / "2", case, dynamic), rel=1e-3)


@pytest.mark.skipif(not FULL, reason="`make validate` runs it")
@pytest.mark.parametrize("model", MODELS)
def test_a_plate_on_triangles_has_the_friction_that_it_has_on_quadrilaterals(tmp_path, model):
    quads, triangles = (
        friction(tmp_path / str(split), *turbulent_plate(tmp_path / str(split), model, 1.5, split))
        for split in (False, True)
    )
    assert triangles == pytest.approx(quads, rel=0.01)


def test_turbulence_far_from_a_wall_decays_as_its_equations_say(tmp_path):
    case = turbulent("sst", mode="unsteady", end=2e-3, integrator="ssprk3") | {
        "mesh": box("quad", 12),
        "fluid": AIR | {"viscosity": 2e-5},
        "initial": [{"pressure": 1e5, "temperature": 300, "velocity": [100, 0]}],
        "boundary": {"xmin": {"type": "periodic", "partner": "xmax"}, "ymin": WALL, "ymax": SYMMETRY},
    }
    results = run(tmp_path, case)
    far, k, omega = results.cells[results.cells["y"] > 0.6], 1.5, 1.5 * 1e5 / 287 / 300 / 2e-4
    stretch = 1 + 0.0828 * omega * 2e-3
    assert far["specific_dissipation"] == pytest.approx(omega / stretch, rel=1e-4)
    assert far["turbulent_kinetic_energy"] == pytest.approx(k * stretch ** (-0.09 / 0.0828), rel=1e-4)
    ratio = far["turbulent_kinetic_energy"] / far["specific_dissipation"]
    assert far["eddy_viscosity"] == pytest.approx(far["density"] * ratio, rel=1e-12)
    assert max(map(abs, results.summary["imbalance"].values())) < 1e-13


# Within the first cell, a high ν̃ decays and so does the k of a low ratio.
@pytest.mark.parametrize("model, ratio", [("spalart-allmaras", 200), ("sst", 2000)])
def test_an_inflow_has_the_turbulence_that_it_is_given(tmp_path, model, ratio):
    case, _ = turbulent_plate(tmp_path, model, 0.7)
    settings = [f"boundary.inlet.viscosity_ratio={ratio}"] + ["boundary.inlet.turbulence_intensity=1%"] * (
        model == "sst"
    )
    cells = run(tmp_path, case, *settings).cells
    first = cells[(cells["x"] < cells["x"].min() + 1e-9) & (cells["y"] < 0.1)]
    assert first["eddy_viscosity"] / first["viscosity"] == pytest.approx(ratio, rel=2e-3)
    if model == "sst":
        assert first["turbulent_kinetic_energy"] == pytest.approx(1.5e-4 * first["velocity_x"] ** 2, rel=3e-3)


@pytest.mark.parametrize("seed", [0, 7] if FULL else [0])
def test_a_heated_pipe_has_gnielinskis_nusselt_number(tmp_path, seed):
    case, shear = turbulent_pipe(tmp_path, seed)
    cells = run(tmp_path, case, "mesh.cells=[40, 56]", "boundary.wall.heat_flux=1000").cells
    wall = table(tmp_path / "wall-wall.csv")[35]
    section = cells[np.abs(cells["x"] - wall["x"]) < 1e-6 * wall["x"]]
    flux = section["density"] * section["velocity_x"]
    bulk = np.average(section["temperature"], weights=flux * section["volume"])
    density, viscosity, conductivity, prandtl = (
        PropsSI(key, "P", wall["pressure"], "T", bulk, case["fluid"]["name"]) for key in ["D", "V", "L", "PRANDTL"]
    )
    flux, diameter = np.average(flux, weights=section["volume"]), 2 * wall["y"]
    eighth, reynolds = shear * density / flux**2, flux * diameter / viscosity
    nusselt = eighth * (reynolds - 1000) * prandtl / (1 + 12.7 * np.sqrt(eighth) * (prandtl ** (2 / 3) - 1))
    assert 1000 * diameter / conductivity / (wall["temperature"] - bulk) == pytest.approx(nusselt, rel=0.1)


def distances_to_segments(points, starts, ends):
    along, offsets = (ends - starts)[None], points[:, None] - starts[None]
    part = np.clip((offsets * along.conj()).real / np.abs(along) ** 2, 0, 1)
    return np.abs(offsets - part * along).min(axis=1)


def test_the_wall_distance_reaches_the_blades_of_other_passages(tmp_path):
    cells = run(tmp_path, CASCADE, "time.max_steps=0", status=3).cells
    wall, points = table(tmp_path / "wall-blade.csv"), cells["x"] + 1j * cells["y"]
    middle, half = wall["x"] + 1j * wall["y"], 0.5j * wall["area"] * (wall["normal_x"] + 1j * wall["normal_y"])
    each = [distances_to_segments(points + 0.034j * shift, middle - half, middle + half) for shift in range(-3, 4)]
    assert np.any(np.argmin(each, axis=0) != 3)
    assert cells["wall_distance"] == pytest.approx(np.min(each, axis=0), rel=1e-8)


def test_the_wall_distance_follows_a_rotation(tmp_path):
    case = annulus(tmp_path, 30) | turbulent("sst", max_steps=0)
    angle, radius = np.meshgrid(np.radians(np.linspace(30, 0, 7)), np.linspace(1e-3, 2e-3, 21), indexing="ij")
    spiral = radius * np.exp(1j * (angle + 1500 * (radius - 1e-3)))
    case["mesh"] = lattice(tmp_path / "spiral.su2", spiral.real, spiral.imag, ["last", "first", "inner", "outer"])
    cells = run(tmp_path, case, "boundary.outer.slip=true", status=3).cells
    corners = 1e-3 * np.exp(1j * np.radians(np.arange(0, 361, 5)))
    exact = distances_to_segments(cells["x"] + 1j * cells["y"], corners[:-1], corners[1:])
    assert cells["wall_distance"] == pytest.approx(exact, rel=1e-9)


def test_the_wall_distance_in_3d_is_vtks(tmp_path):
    cells = run(tmp_path, CASES / "nozzle-3d.toml", "physics.flow=sst", "time.max_steps=0", status=3).cells
    surface, distance = vtkGeometryFilter(), vtkImplicitPolyDataDistance()
    surface.SetInputData(read_grid(tmp_path / "wall-wall.vtu")[0])
    surface.Update()
    distance.SetInput(surface.GetOutput())
    exact = [abs(distance.EvaluateFunction(cell["x"], cell["y"], cell["z"])) for cell in cells]
    assert cells["wall_distance"] == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_threads_restarts_and_ranks_change_no_turbulent_flow(tmp_path, model):
    case, *settings = [*NOZZLE, f"physics.flow={model}"]
    one = run(tmp_path / "one", case, *settings, flags=["--threads", 1])
    assert_same_files(run(tmp_path / "two", case, *settings, flags=["--threads", 2]), one)
    for steps in [5, one.summary["steps"] - 12, one.summary["steps"] - 2]:
        run(tmp_path / str(steps), case, *settings, f"time.max_steps={steps}", status=3)
        assert_same_files(run(tmp_path / str(steps), case, *settings, flags=["--restart"]), one)
    # Ranks take another path, and six orders leave a wall cell's state open by more than this.
    further = [case, *settings, "time.residual_drop=8"]
    serial, ranks = run(tmp_path / "serial", *further), run(tmp_path / "ranks", *further, launcher=mpirun(3))
    assert largest_difference(ranks.cells, serial.cells) < 1e-6

    # The steady flow is one of the unsteady equations too, which each rank solves as one process would.
    last = one.summary["steps"] + 40
    settings += [f"time={{max_steps={last}}}", "initial=[{pressure=1e5, temperature=600}]"]
    serial, ranks = (
        run(tmp_path / name, case, *settings, flags=["--restart", one.folder / "checkpoint.h5"], **options).cells
        for name, options in [("unsteady", {}), ("unsteady-ranks", {"launcher": mpirun(3)})]
    )
    assert largest_difference(ranks, serial, ["density", "eddy_viscosity", "wall_distance"]) < 1e-11
    variable = "specific_dissipation" if model == "sst" else "nu_tilde"
    assert serial[variable] == pytest.approx(one.cells[variable], rel=0.02)


def test_a_checkpoint_of_other_equations_goes_on_as_a_turbulent_flow(tmp_path):
    run(tmp_path / "on", *NOZZLE, "physics.flow=inviscid")
    for model, name in zip(MODELS, ["nu_tilde", "specific_dissipation"], strict=True):
        restarted = run(tmp_path / "on", *NOZZLE, f"physics.flow={model}", flags=["--restart"])
        fresh = run(tmp_path / model, *NOZZLE, f"physics.flow={model}")
        assert restarted.boundary("wall")["friction_force"] == pytest.approx(
            fresh.boundary("wall")["friction_force"], rel=1e-3
        )
        with h5py.File(tmp_path / "on/checkpoint.h5") as checkpoint:
            assert np.array_equal(checkpoint[f"cells/scalar_{name}"], restarted.cells[name])
        for field in [name, "eddy_viscosity", "wall_distance"]:
            assert np.array_equal(read_grid(series(tmp_path / "on")[-1][1])[1][field], restarted.cells[field])


def test_thick_cells_on_a_resolved_wall_get_a_warning_whose_spacing_mends_them(tmp_path):
    resolved = [*NOZZLE, "physics.wall_treatment=resolved"]
    (warning,) = run(tmp_path / "thick", *resolved, "mesh.wall_spacing=2 um").summary["warnings"]
    wall = table(tmp_path / "thick/wall-wall.csv")
    y_plus, x, spacing = re.search(r"reaches (\S+) on .* at \((\S+),.*spacing = \"(.*)\"", warning).groups()
    assert float(y_plus) == pytest.approx(wall["y_plus"].max(), abs=0.05)
    assert float(x) == pytest.approx(wall["x"][wall["y_plus"].argmax()], rel=1e-3)
    mended = run(tmp_path / "thin", *resolved, f"mesh.wall_spacing={spacing}")
    assert not mended.summary["warnings"] and 0.7 < mended.boundary("wall")["y_plus"] < 1.4


@pytest.mark.parametrize(
    "settings, words",
    [
        (["boundary.blade.type=symmetry"], "needs the distance to a wall"),
        (["boundary.blade.slip=true", "physics.flow=spalart-allmaras"], "sticks to none"),
        (["boundary.inlet.turbulence_intensity=-0.01"], "turbulence_intensity is negative"),
        (["boundary.inlet.turbulence_intensity=5"], '"5%"'),
        (["boundary.inlet.turbulence_intensity=y"], "intensity is negative"),
        (["boundary.inlet.viscosity_ratio=0"], "viscosity_ratio is not positive"),
        (["boundary.inlet.viscosity_ratio=1 + t"], "a steady run has no time"),
        (["boundary.outlet.viscosity_ratio=1"], "viscosity_ratio"),
        (["physics.flow=k-omega-sst"], '"sst"'),
    ],
)
def test_bad_turbulent_input_is_refused_with_its_cause(settings, words):
    air = "fluid={eos='ideal', gas_constant=287, gamma=1.4, viscosity=2e-5}"
    assert words in refusal("check", CASCADE, *overrides([air, *settings]))


def test_a_key_that_the_flow_ignores_gets_a_warning(tmp_path):
    inflow = {"type": "farfield", "pressure": 1e5, "temperature": 300, "velocity": [0, 0], "turbulence_intensity": 0.1}
    case = cavity(100, 0.1, 4) | turbulent("spalart-allmaras")
    case["boundary"]["ymin"] = inflow
    assert "ignores turbulence_intensity" in phivol("check", save(tmp_path, case)).stderr


def test_too_few_cells_across_a_wall_layer_are_warned_of():
    check = ["check", CASES / "contour.toml", "--set", "physics.flow=sst"]
    assert "too few" in phivol(*check, "--set", "mesh.cells=[160, 24]").stderr
    assert "too few" not in phivol(*check, "--unset", "mesh.cells").stderr
