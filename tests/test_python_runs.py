"""The Python package's runs and studies, against the program's."""

import html
import json
import os
import pickle
import re
import tomllib

import numpy as np
import pandas as pd
import phivol
import pytest
import pyvista
import support
from mesh_files import write_foam
from pipe_cases import pipe
from polyhedra import voronoi
from support import AIR, CASES, FULL, box, series, sides, table, waves
from theory import Isentrope

pytestmark = pytest.mark.filterwarnings("ignore::phivol.PhivolWarning")

CONTOUR, COARSE, BACK = CASES / "contour.toml", {"mesh.cells": [40, 6]}, "boundary.outlet.pressure"
EXAMPLES = sorted(path.stem for path in CASES.glob("*.toml"))
SLOW = ["blowdown", "nozzle-3d", "heated-channel", "micro-nozzle", "turbulent-nozzle", "shedding"]


def timeless(values):
    """Without the times, which differ from run to run."""
    if isinstance(values, dict):
        return {key: timeless(value) for key, value in values.items() if "seconds" not in key}
    return [timeless(value) for value in values] if isinstance(values, list) else values


def assert_same_columns(ours, path):
    theirs = table(path)
    assert tuple(ours) == theirs.dtype.names
    assert all(np.array_equal(ours[name], theirs[name], equal_nan=True) for name in ours), path


def assert_has_the_files_tables(result, folder):
    for name in ["cells", "history"] + ["duct"] * (folder / "duct.csv").exists():
        assert_same_columns(getattr(result, name), folder / f"{name}.csv")
    for kind, tables in [("wall", result.walls), ("line", result.lines), ("probe", result.probes)]:
        assert len(tables) == len(list(folder.glob(f"{kind}-*.csv")))
        for name, columns in tables.items():
            assert_same_columns(columns, folder / f"{kind}-{name}.csv")


@pytest.mark.parametrize("name", [name for name in EXAMPLES if FULL or name not in SLOW])
def test_an_example_has_the_programs_summary_and_tables(tmp_path, monkeypatch, name):
    theirs = support.run(tmp_path / "program", CASES / f"{name}.toml")
    monkeypatch.chdir(tmp_path)
    ours = phivol.run(CASES / f"{name}.toml", set={"output.cells_csv": True})
    assert timeless(ours.summary) == timeless(theirs.summary)
    assert_has_the_files_tables(ours, theirs.folder)
    assert os.listdir(tmp_path) == ["program"]


def probed():
    return waves(box("tri", 8), sides(2), 2, 12) | {"output": {"probe": [{"name": "p", "at": [0.7, 0.2]}]}}


@pytest.mark.parametrize("is_pickled", [False, True])
@pytest.mark.parametrize("case", [probed(), pipe(2e4, 20, {"heat_flux": 1e4}, flow="sst")], ids=["unsteady", "duct"])
def test_a_result_writes_later_what_a_run_writes_at_once(tmp_path, case, is_pickled):
    at_once, result = support.run(tmp_path / "at-once", case), phivol.run(case, set={"output.cells_csv": True})
    (pickle.loads(pickle.dumps(result)) if is_pickled else result).write(tmp_path / "later")
    later = support.Results(tmp_path / "later")
    assert set(os.listdir(later.folder)) == set(os.listdir(at_once.folder)) - {"case.toml"}
    assert timeless(later.summary) == timeless(at_once.summary)
    for path in later.folder.glob("*.[cv][st][vu]"):
        assert path.read_bytes() == (at_once.folder / path.name).read_bytes(), path.name
    more = ["time.max_steps=14", "time.residual_drop=9"][: 1 + bool(result.duct)]
    ends = [support.run(of.folder, case, *more, flags=["--restart"], status=None).cells for of in [at_once, later]]
    assert np.array_equal(*ends)


def test_a_result_keeps_its_history_when_its_folder_is_used_again(tmp_path):
    short, long = (phivol.run(probed(), set={"time.max_steps": steps}, out=tmp_path) for steps in [3, 7])
    assert [of.history["step"][-1] for of in [short, long]] == [3, 7]
    assert phivol.run(probed(), out=tmp_path, restart=True).probes["p"]["step"].tolist() == list(range(13))


def test_a_result_starts_the_next_run_as_its_checkpoint_does(tmp_path):
    first, change = phivol.run(CONTOUR, set=COARSE, out=tmp_path), {"mesh.cells": [50, 8], BACK: "4 bar"}
    starts = [tmp_path, first, pickle.loads(pickle.dumps(first))]
    of_file, *others = (phivol.run(CONTOUR, set=change, start_from=start) for start in starts)
    assert all(np.array_equal(other.cells["mach"], of_file.cells["mach"]) for other in others)
    assert not np.array_equal(phivol.run(CONTOUR, set=change).cells["mach"], of_file.cells["mach"])


def test_a_pickle_has_its_tables_without_the_cases_files(tmp_path, monkeypatch):
    support.phivol("new", "contour", tmp_path / "mine")
    monkeypatch.chdir(tmp_path)
    result = phivol.run("mine", set=COARSE)
    stored = pickle.dumps(result)
    monkeypatch.chdir("/")
    assert "<h1>mine</h1>" in pickle.loads(stored).report()
    (tmp_path / "mine/contour.csv").unlink()
    copy = pickle.loads(stored)
    assert copy.figures == result.figures and np.array_equal(copy.lines["axis"]["mach"], result.lines["axis"]["mach"])
    with pytest.raises(phivol.InputError, match="contour.csv"):
        copy.report()


def test_a_pickle_is_not_reopened_with_another_profile(tmp_path):
    profile, overrides = tmp_path / "inlet.csv", COARSE | {"boundary.inlet.pressure": None}
    profile.write_text("r,pressure\n0,30e5\n0.012,29e5\n")
    result = phivol.run(CONTOUR, set=overrides | {"boundary.inlet.profile": profile})
    profile.write_text("r,pressure\n0,25e5\n0.012,24e5\n")
    copy = pickle.loads(pickle.dumps(result))
    with pytest.raises(phivol.InputError, match="profile .* has changed"):
        copy.write(tmp_path / "out")
    assert copy._repr_html_() is None


@pytest.mark.parametrize("element", ["line", "tri", "hex", "prism", "tet"])
def test_pyvista_gets_the_mesh_of_the_vtu_file(tmp_path, element):
    dimension = support.DIMENSIONS[element]
    case = waves(box(element, 3), sides(dimension), dimension, 2) | {"fluid": AIR}
    phivol.run(case, set={"output.old_vtk_prisms": False}, out=tmp_path)
    result = phivol.run(case)
    ours, theirs = result.to_pyvista(), pyvista.read(series(tmp_path)[-1][1])
    assert np.array_equal(ours.cells, theirs.cells) and np.array_equal(ours.points, theirs.points)
    assert np.array_equal(ours.celltypes, theirs.celltypes)
    sizes = ours.compute_cell_sizes()[["Length", "Area", "Volume"][dimension - 1]]
    assert sizes == pytest.approx(result.cells["volume"], rel=1e-9)
    assert all(np.array_equal(ours[name], theirs[name]) for name in theirs.cell_data)


def test_a_notebook_gets_the_report():
    result = phivol.run(CONTOUR, set=COARSE)
    source = re.fullmatch(r'<iframe srcdoc="([^"]*)" [^>]*></iframe>', result._repr_html_())[1]
    assert html.unescape(source) == result.report() and "converged after" in repr(result)


def known(result):
    return {key: value for key, value in result.figures.items() if value is not None}


X = np.linspace(-30, 50, 41)
R = 5 + X**2 / 300


@pytest.mark.parametrize(
    "contour",
    [
        np.column_stack([X, R]) / 1000,
        np.asfortranarray(np.column_stack([X, R]) / 1000)[::-1],
        [(np.float64(x / 1000), r / 1000) for x, r in zip(X, R, strict=True)],
        {"x [mm]": X.astype(np.int32), "r [mm]": R},
        pd.DataFrame({"diameter [mm]": 2 * R, "x [mm]": X}),
        pd.DataFrame(np.column_stack([X, R]) / 1000),
        {"x [mm]": pd.Series(X), "r [mm]": pd.Series(R)},
        np.rec.fromarrays([X / 1000, R / 1000], names="x,y"),
    ],
)
def test_a_contour_may_be_arrays(tmp_path, contour):
    np.savetxt(tmp_path / "wall.csv", np.column_stack([X, R]) / 1000, delimiter=",")
    numbers = {"mesh.cells": np.array([40, 6]), BACK: np.float32(2e5), "mesh.axisymmetric": np.True_}
    listed, filed = (phivol.run(CONTOUR, set=numbers | {"mesh.contour": of}) for of in [contour, tmp_path / "wall.csv"])
    assert known(listed) == pytest.approx(known(filed), rel=1e-7) and listed.warnings == filed.warnings


def test_a_profile_may_be_arrays():
    r = np.linspace(0, 0.012, 5)
    listed = {"boundary.inlet.pressure": None, "boundary.inlet.profile": {"r": r, "pressure [bar]": 30 - 100 * r}}
    ours, theirs = (
        phivol.run(CONTOUR, set=COARSE | of) for of in [listed, {"boundary.inlet.pressure": "30e5 - 1e7*y"}]
    )
    assert known(ours) == pytest.approx(known(theirs), rel=1e-7)


def test_a_designs_case_needs_no_file_and_is_the_programs(tmp_path):
    flags = ["--pressure", "30 bar", "--temperature", "588", "--mach", "2", "--throat", "5 mm", "--axisymmetric"]
    support.phivol("design", "Toluene", *flags, "--out", tmp_path)
    nozzle = phivol.design(
        "Toluene", pressure="30 bar", temperature=np.int64(588), mach=2, throat="5 mm", axisymmetric=True
    )
    assert nozzle.figures == json.loads((tmp_path / "design.json").read_text())
    assert np.array_equal(nozzle.contour, np.loadtxt(tmp_path / "contour.csv", delimiter=",", skiprows=1))
    case = tomllib.loads((tmp_path / "case.toml").read_text())
    assert {**nozzle.case, "mesh": None} == {**case, "mesh": None}
    ideal = Isentrope("Toluene", 30e5, 588).choked_flux() * np.pi * 0.005**2
    assert phivol.run(nozzle.case).figures["mass_flow"] == pytest.approx(ideal, rel=5e-3)


def test_check_refine_and_compare_give_the_programs_json(tmp_path):
    for path in [CONTOUR, support.ROOT / "meshes/bump.msh"]:
        assert phivol.check(path) == json.loads(support.phivol("check", path, "--json").stdout)
    support.phivol("refine", CONTOUR, "--set", "mesh.cells=[20, 3]", "--out", tmp_path)
    ours, theirs = (
        phivol.refine(CONTOUR, set={"mesh.cells": [20, 3]}),
        json.loads((tmp_path / "refine.json").read_text()),
    )
    assert ours["results"] == theirs["results"] and "error bar" in repr(pickle.loads(pickle.dumps(ours)))
    compared = phivol.compare(CONTOUR, set=COARSE, variants=["Et:native", "T:table"], out=tmp_path / "compared")
    assert compared == json.loads((tmp_path / "compared/compare.json").read_text())
    assert compared["verdicts"][0]["converged"]


def test_a_sweep_over_two_keys_agrees_with_single_runs(tmp_path):
    overrides = COARSE | {"boundary.inlet.temperature": None}
    vary = {"boundary.inlet.superheat": np.array([20, 40]), BACK: "3..26 bar:3"}
    frame = pd.DataFrame(phivol.sweep(CONTOUR, vary, set=overrides, out=tmp_path))
    assert frame[BACK].tolist() == [3e5, 14.5e5, 26e5] * 2 and frame["converged"].all()
    for _, row in frame.iterrows():
        single = phivol.run(CONTOUR, set=overrides | {key: row[key] for key in vary}).figures
        for key in ["mass_flow", "mass_flow_inlet", "thrust"]:
            assert row[key] == pytest.approx(single[key], rel=1e-4)
    written = pd.read_csv(tmp_path / "sweep.csv")
    assert list(written) == list(frame) and np.allclose(written["mass_flow"], frame["mass_flow"], rtol=1e-14)


def test_a_point_that_fails_is_nan_and_warns():
    with pytest.warns(phivol.ConvergenceWarning, match="1 of 2 points failed"):
        found = phivol.sweep(CONTOUR, {"time.max_steps": [1, 50]}, set=COARSE)
    assert np.isnan(found["mass_flow"]).tolist() == [True, False] and "residual" in found["error"][0]


def test_polyhedra_and_averages_survive_a_pickle_and_reach_pyvista(tmp_path):
    mesh = write_foam(tmp_path / "mesh", voronoi(3, 4))
    case = support.waves({"file": str(mesh)}, support.sides(3), 3, 1000)
    result = phivol.run(case, set={"time.integrator": "implicit", "time.end": 1e-3, "output.average_from": 0})
    lines, copy = result.history, pickle.loads(pickle.dumps(result))
    mean = np.trapezoid(lines["force_x_xmax"], lines["time"]) / (lines["time"][-1] - lines["time"][0])
    assert result.figures["mean_force_x_xmax"] == pytest.approx(mean, rel=1e-3)
    assert phivol.check(mesh)["cells"] == 64 and copy.to_pyvista().volume == pytest.approx(1)
    copy.write(tmp_path / "out")
    assert support.read_grid(support.series(tmp_path / "out")[-1][1])[1]["rms_pressure"] == pytest.approx(
        result.cells["rms_pressure"]
    )


def test_a_designed_stator_runs_as_a_stage_without_files():
    blading = {"exit_angle": "76 deg", "pitch": "40 mm", "trailing_edge": "0.5 mm"}
    stator = phivol.design("MM", pressure="12 bar", temperature="235 degC", mach=1.5, **blading)
    assert stator.figures["stator"]["pitch"] == pytest.approx(0.04)
    result = phivol.run(CASES / "stage.toml", set={"mesh.blade.0.file": stator.contour})
    assert result.figures["power"] == pytest.approx(result.figures["work"] * result.figures["mass_flow"])
    assert result.figures["mass_flow"] == pytest.approx(stator.figures["mass_flow"], rel=0.015)
