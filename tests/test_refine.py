"""`phivol refine`, against known answers."""

import json
import random

import numpy as np
import pytest
from known_answers import KINDS
from layers import cavity
from support import CASCADE, CASES, FIXTURES, FULL, ROOT, WALL, box, gmsh, phivol, refusal, run, save, table, waves


def refine(folder, case, *flags, **options):
    done = phivol("refine", case, "--out", folder, *flags, **options)
    return json.loads((folder / "refine.json").read_text()), done


@pytest.mark.parametrize("first", range(0, 200, 20) if FULL else [0])
def test_error_bars_hold_the_exact_value_and_are_not_much_wider(tmp_path, first):
    ratios = []
    for seed in range(first, first + 20):
        folder = tmp_path / str(seed)
        folder.mkdir()
        case, key, exact = KINDS[seed % len(KINDS)](folder, random.Random(seed))
        result = refine(folder, save(folder, case), "--threads", 1)[0]["results"][key]
        ratios.append(result["error_bar"] / abs(result["value"] - exact))
    assert sum(ratio >= 1 for ratio in ratios) >= 18 and np.median(ratios) <= 5, ratios


def test_the_figures_are_those_of_celik_and_of_single_runs(tmp_path):
    settings = ["mesh.cells=[40, 6]"]
    study, done = refine(tmp_path / "refine", CASES / "contour.toml", "--set", *settings)
    assert [mesh["cells"] for mesh in study["meshes"]] == [240, 960, 3840]
    assert study["results"]["mass_flow"]["value"] == pytest.approx(
        run(tmp_path, CASES / "contour.toml").mass_flow(), 1e-5
    )
    assert any(result["asymptotic"] for result in study["results"].values())
    for result in study["results"].values():
        coarse, medium, fine = result["values"]
        if result["trend"] == "asymptotic":
            ratio = (coarse - medium) / (medium - fine)
            assert result["order"] == pytest.approx(np.log2(ratio))
            assert result["gci"] == pytest.approx(1.25 * abs(medium / fine - 1) / (ratio - 1))
            assert result["extrapolated"] == pytest.approx((ratio * fine - medium) / (ratio - 1))
        assert result["asymptotic"] != any(
            result["label"] in text for text in study["warnings"] if "asymptotic" in text
        )
    assert "faceted" not in done.stderr and "±" in done.stdout


def test_a_closed_domain_has_its_initial_mass_on_every_mesh(tmp_path):
    refine(tmp_path, save(tmp_path, cavity(100, 0.5, 8)), "--set", "output.cells_csv=true")
    for parts in [1, 2, 4]:
        assert table(tmp_path / f"mesh-{parts}/cells.csv")["density"].mean() == pytest.approx(1, rel=1e-11)


@pytest.mark.parametrize("time", [{"step": 0.05}, {"tolerance": 0.01}])
def test_the_bars_hold_the_error_of_implicit_steps(tmp_path, time):
    ends = {"xmin": "2e5 + 5*sin(2*pi*t)", "xmax": 2e5}
    boundary = {name: {"type": "pressure-outlet", "pressure": own, "temperature": 300} for name, own in ends.items()}
    case = {"mesh": box("line", 20), "fluid": {"name": "Water"}, "initial": [{"pressure": 2e5, "temperature": 300}]}
    case |= {"time": {"integrator": "implicit", "end": 2.5} | time, "boundary": boundary}
    results = refine(tmp_path, save(tmp_path, case))[0]["results"]
    # A rigid column has the mass flux 5 (1 − cos 2πt) / 2π, less what its inflow's dynamic pressure takes.
    flow, exact = results["mass_flow"], 5 / np.pi - (2.5 / np.pi) ** 2 * 1.5 * 2.5 / (2 * 996.6)
    assert abs(flow["value"] - exact) < flow["error_bar"] < 0.01


def test_a_mesh_file_is_split_and_stays_faceted(tmp_path):
    mesh = {"file": str(gmsh(FIXTURES / "plate.geo", tmp_path / "plate.msh"))}
    case = waves(mesh, dict.fromkeys(["inlet", "outlet", "wall"], WALL), 2, 1000)
    path = save(tmp_path, case | {"time": {"end": 1e-4}})
    study, done = refine(tmp_path, path)
    assert "faceted" in done.stderr and study["meshes"][2]["cells"] == 16 * study["meshes"][0]["cells"]
    refine(tmp_path, path)
    assert json.loads((tmp_path / "earlier-1/refine.json").read_text()) == study


def test_splitting_keeps_the_domain_of_every_kind_of_cell(tmp_path):
    for mesh in [ROOT / "cases/nozzle-3d.toml", CASCADE]:
        whole, split = (
            json.loads(phivol("check", mesh, "--json", "--set", f"mesh.refinement={parts}").stdout) for parts in [1, 2]
        )
        assert split["cells"] >= 2 ** whole["dimension"] * whole["cells"]
        assert split["volume"] == pytest.approx(whole["volume"], rel=1e-5)
        assert split["boundaries"] == pytest.approx(whole["boundaries"], rel=1e-4)


def test_an_unconverged_mesh_is_no_success(tmp_path):
    flags = ["--set", "mesh.cells=[40, 6]", "--set", "time.max_steps=1"]
    study, _ = refine(tmp_path, CASES / "contour.toml", *flags, status=3)
    assert any("in doubt" in warning for warning in study["warnings"])
    assert not any(result["asymptotic"] for result in study["results"].values())


def test_a_quasi_1d_nozzle_stays_one(tmp_path):
    study, _ = refine(tmp_path, CASES / "contour.toml", "--set", "mesh.cells=[40, 1]")
    result = study["results"]["discharge_coefficient"]
    assert [mesh["cells"] for mesh in study["meshes"]] == [40, 80, 160]
    assert result["value"] == pytest.approx(1, abs=result["error_bar"])


@pytest.mark.parametrize(
    ("case", "setting", "cause"),
    [
        ("contour", "mesh.cels=[4, 4]", "cells"),
        ("tube-lax", "time={max_steps=5}", "time.end"),
        ("bump", "mesh.refinement=3", "halved"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, case, setting, cause):
    assert cause in refusal("refine", CASES / f"{case}.toml", "--set", setting, "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()
