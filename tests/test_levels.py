"""The steady solver's work per cell hardly grows with the mesh, and a run may start from another's flow."""

import shutil

import h5py
import numpy as np
import pytest
from shapes import SYMMETRY
from support import AIR, CASCADE, ROOT, WALL, box, largest_difference, phivol, run, save, sides, table
from theory import Isentrope

SHOCK = 13e5


def nozzle(cells, back_pressure=2e5, flow="inviscid"):
    return {
        "mesh": {"contour": str(ROOT / "meshes/contour.csv"), "cells": cells, "axisymmetric": True},
        "fluid": {"name": "MM", "eos": "table"},
        "physics": {"flow": flow},
        "time": {"mode": "steady"},
        "boundary": {
            "inlet": {"type": "total-inlet", "pressure": 18e5, "temperature": 523},
            "outlet": {"type": "pressure-outlet", "pressure": back_pressure},
            "wall": WALL,
            "axis": SYMMETRY,
        },
    }


def iterations(results):
    return results.summary["counters"]["linear_iterations"]


@pytest.mark.parametrize("back_pressure", [2e5, SHOCK, 15e5])
def test_ten_times_the_cells_take_about_as_many_steps(tmp_path, back_pressure):
    coarse, fine = (run(tmp_path, nozzle(cells, back_pressure)) for cells in [[120, 20], [380, 63]])
    assert fine.summary["steps"] <= 2 * coarse.summary["steps"] <= 30 and iterations(fine) <= 3 * iterations(coarse)
    assert fine.mass_flow() == pytest.approx(Isentrope("MM", 18e5, 523).choked_flux() * np.pi * 0.005**2, rel=5e-3)


@pytest.mark.parametrize(("element", "cells"), [("tri", [90, 30]), ("tet", [24, 8, 8]), ("prism", [30, 12, 12])])
def test_simplices_come_from_coarser_levels_too(tmp_path, element, cells):
    """A jet of another total pressure crosses a box, and leaves as it came."""
    inlet = {"type": "total-inlet", "pressure": "1.3e5 + 1e4 * cos(pi * y)", "temperature": 300}
    ends = {"xmin": inlet, "xmax": {"type": "pressure-outlet", "pressure": 1e5}}
    case = {"mesh": box(element, cells, (3, 1, 1)), "fluid": AIR, "time": {"mode": "steady"}}
    results = run(tmp_path, case | {"boundary": sides(len(cells)) | ends})
    ratio = 1.3 + 0.1 * np.cos(np.pi * results.cells["y"])
    assert results.cells["velocity_x"] == pytest.approx(np.sqrt(7 * 287 * 300 * (1 - ratio ** (-2 / 7))), rel=0.02)
    assert results.summary["steps"] <= 10


def test_levels_and_regions_give_the_same_bits_on_any_number_of_threads(tmp_path):
    one, three = (run(tmp_path / n, nozzle([200, 30], SHOCK), flags=["--threads", n]) for n in "13")
    assert (one.folder / "cells.csv").read_bytes() == (three.folder / "cells.csv").read_bytes()


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        (nozzle([150, 24], SHOCK), nozzle([100, 17], SHOCK)),
        (nozzle([60, 9], SHOCK), nozzle([200, 30], SHOCK)),
        (nozzle([120, 20], 12e5), nozzle([120, 20], 14e5)),
        (nozzle([120, 20]), nozzle([80, 40], flow="spalart-allmaras")),
        (nozzle([60, 40], flow="spalart-allmaras"), nozzle([90, 50], flow="sst")),
        (nozzle([60, 40], flow="sst"), nozzle([90, 50], flow="sst")),
        (nozzle([60, 40], flow="sst"), nozzle([120, 20])),
    ],
    ids=["coarser", "finer", "back pressure", "to turbulent", "other model", "finer layers", "to inviscid"],
)
def test_a_start_from_another_run_ends_where_a_fresh_one_does(tmp_path, earlier, later):
    source, fresh = run(tmp_path / "source", earlier), run(tmp_path / "fresh", later)
    results = run(tmp_path / "later", later, flags=["--start-from", source.folder])
    assert results.mass_flow() == pytest.approx(fresh.mass_flow(), rel=1e-6)
    assert largest_difference(results.cells, fresh.cells) < 2e-3
    assert (
        results.summary["steps"] <= 2 * fresh.summary["steps"] and "it starts from the flow in" in results.done.stderr
    )


@pytest.mark.parametrize("model", ["spalart-allmaras", "sst"])
def test_thin_layers_on_a_curved_wall_carry_over_to_a_finer_mesh(tmp_path, model):
    """Without its wall distances, as earlier releases wrote it, a checkpoint gives a far worse start."""
    case = nozzle([50, 40], flow=model)
    checkpoint = run(tmp_path / "source", case).folder / "checkpoint.h5"
    with h5py.File(shutil.copy(checkpoint, tmp_path / "older.h5"), "r+") as file:
        del file["cells/wall_distance"]
    layered, plain = (
        run(tmp_path / source.stem, case, "mesh.refinement=2", flags=["--start-from", source])
        for source in [checkpoint, tmp_path / "older.h5"]
    )
    assert layered.mass_flow() == pytest.approx(plain.mass_flow(), rel=1e-6)
    first = [table(of.folder / "history.csv")["residual"][0] for of in [layered, plain]]
    assert first[0] < 0.1 * first[1]


def test_a_start_from_the_answer_takes_one_step_and_keeps_the_earlier_results(tmp_path):
    first = run(tmp_path, CASCADE).mass_flow()
    again = run(tmp_path, CASCADE, flags=["--start-from", tmp_path])
    assert again.summary["steps"] == 1 and again.mass_flow() == pytest.approx(first, rel=1e-6)
    assert (tmp_path / "earlier-1/checkpoint.h5").exists()


def still_air(element, cells, temperature):
    mesh, time = box(element, cells), {"end": 1e-12}
    initial = [{"pressure": 1e5, "temperature": temperature}]
    return {"mesh": mesh, "fluid": AIR, "time": time, "initial": initial, "boundary": sides(len(mesh["box"]["cells"]))}


@pytest.mark.parametrize(("source", "target"), [("quad", "tri"), ("tet", "hex"), ("line", "line")])
def test_an_unsteady_run_takes_over_a_linear_field_without_a_start_of_its_own(tmp_path, source, target):
    run(tmp_path / "source", still_air(source, 9, "300 + 40 * x + 20 * y"))
    case = {key: value for key, value in still_air(target, 13, 0).items() if key != "initial"}
    cells = run(tmp_path / "target", case, flags=["--start-from", tmp_path / "source/checkpoint.h5"]).cells
    error = np.abs(cells["temperature"] - (300 + 40 * cells["x"] + 20 * cells["y"]))
    assert np.median(error) < 0.05 and error.max() < 3 and cells["pressure"] == pytest.approx(1e5, rel=1e-6)


def test_a_checkpoint_that_does_not_fit_is_refused_and_nothing_is_written(tmp_path):
    case = still_air("quad", 9, 300)
    checkpoint = run(tmp_path / "source", case).folder / "checkpoint.h5"
    with h5py.File(shutil.copy(checkpoint, tmp_path / "nan.h5"), "r+") as file:
        file["cells/pressure"][3] = np.nan
    for change, source, cause in [
        ({"mesh": box("quad", 9, (0.5, 1))}, checkpoint, "far outside"),
        ({"mesh": box("quad", 9, (3, 1))}, checkpoint, "its volume is 0.33"),
        ({"mesh": box("hex", 4, (1, 1, 0.1)), "boundary": sides(3)}, checkpoint, "another domain"),
        ({"fluid": {"name": "CO2"}}, checkpoint, "Use the same fluid"),
        ({"initial": [{"pressure": 1e5, "temperature": "300 - 900 * x"}]}, checkpoint, "is impossible"),
        ({}, tmp_path / "nan.h5", "pressure is no number"),
        ({}, tmp_path / "source/summary.json", "no HDF5 file"),
        ({}, tmp_path / "missing.h5", "no such file"),
    ]:
        arguments = [save(tmp_path, case | change), "--out", tmp_path / "out", "--start-from", source]
        assert cause in phivol("run", *arguments, status=2).stderr and not (tmp_path / "out").exists()
