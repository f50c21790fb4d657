"""The meshes of `mesh.pipe` and `mesh.channel`, and `mesh.y_plus`. `make validate` runs the whole sweep."""

import json

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pipe_cases import DIAMETER, carbon_dioxide, channel, pipe, section, seeded
from support import CASES, FULL, overrides, phivol, refusal, run, save, table

FLUX, WARM = {"heat_flux": 1e3}, {"temperature": "301 K"}
# Each flow's f Re and Nusselt number, where it is developed.
LAMINAR = {
    "pipe, flux": (pipe(1000, 500, FLUX), 64, 48 / 11),
    "pipe, temperature": (pipe(200, 50, WARM), 64, 3.657),
    "channel, flux": (channel(100, 20, FLUX, FLUX), 96, 140 / 17),
    "channel, temperature": (channel(100, 12, WARM, WARM), 96, 7.541),
    "channel, one wall heated": (channel(100, 30, FLUX, {}), 96, 70 / 13),
}


def check(folder, case, *settings):
    return json.loads(phivol("check", save(folder, case), "--json", *overrides(settings)).stdout)


@pytest.mark.parametrize("name", list(LAMINAR)[: None if FULL else 4])
def test_default_cells_give_laminar_friction_and_heat(tmp_path, name):
    case, friction, nusselt = LAMINAR[name]
    row = section(run(tmp_path, case), 0.8)
    assert row["friction_factor"] * row["reynolds"] == pytest.approx(friction, rel=5e-3)
    assert row["nusselt"] == pytest.approx(nusselt, rel=5e-3)


@pytest.mark.parametrize("seed", range(108) if FULL else [16, 30])
def test_a_seeded_duct_converges_on_fine_wall_cells_and_takes_exactly_its_heat(tmp_path, seed):
    case, heat = seeded(seed)
    results = run(tmp_path, case, "time.max_steps=40")
    walls = [wall for wall in results.summary["boundaries"].values() if "y_plus" in wall]
    assert max(wall["y_plus"] for wall in walls) <= 1
    assert sum(wall["heat_flow"] for wall in walls) == pytest.approx(heat, rel=1e-9)
    inlet, outlet = (results.boundary(name)["total"]["enthalpy"] for name in ["inlet", "outlet"])
    assert results.mass_flow() * (outlet - inlet) == pytest.approx(heat, rel=1e-3)
    row = section(results, 0.7)
    enthalpy = PropsSI("H", "P", row["pressure"], "T", row["bulk_temperature"], case["fluid"]["name"])
    assert row["bulk_enthalpy"] == pytest.approx(enthalpy, rel=1e-6)


@pytest.mark.parametrize("y_plus", [0.1, 1, 5, 30, 100, 300] if FULL else [300])
def test_cells_aim_at_y_plus_and_grow_gently_from_the_wall(tmp_path, y_plus):
    reynolds = 3e5
    case = pipe(reynolds, 60, {}, flow="sst")
    case["mesh"] |= {"y_plus": y_plus}
    cells = run(tmp_path, case, "time.max_steps=0", status=3).cells
    thickness, faces = [], [DIAMETER / 2]
    for centroid in np.unique(cells["y"].round(13))[::-1]:
        thickness.append(2 * (faces[-1] - centroid))
        faces.append(faces[-1] - thickness[-1])
    # Prandtl's law gives this friction factor.
    factor = 0.0145
    assert thickness[0] / 2 / DIAMETER * reynolds * np.sqrt(factor / 8) == pytest.approx(y_plus, rel=0.15)
    growth = np.divide(thickness[1:], thickness[:-1])
    assert len(thickness) >= 4 and growth.min() > 0.999 and growth.max() < 1.2


def test_a_y_plus_beyond_the_pipe_leaves_a_few_even_cells(tmp_path):
    assert check(tmp_path, pipe(1e4, 60, {}, flow="sst"), "mesh.y_plus=300")["duct"]["cells"][1] == 4


def test_a_contour_follows_y_plus(tmp_path):
    def spacing(y_plus):
        done = phivol("check", CASES / "turbulent-nozzle.toml", "--json", "--set", f"mesh.y_plus={y_plus}")
        return json.loads(done.stdout)["contour"]["wall_spacing"]

    assert spacing(30) / spacing(0.3) == pytest.approx(100, rel=0.05)


def test_heating_roughness_and_a_high_prandtl_number_thin_the_wall_cells(tmp_path):
    def spacing(case, *settings):
        return check(tmp_path, case, *settings)["duct"]["wall_spacing"]

    assert spacing(carbon_dioxide(1000, 2e5)) < spacing(carbon_dioxide(1000, 0))
    liquid = pipe(1e5, 60, FLUX, flow="sst")
    assert spacing(liquid, "fluid.conductivity=0.004") <= spacing(liquid) / 4
    assert spacing(liquid, "boundary.wall.roughness=0.2 mm", "mesh.y_plus=1") < spacing(liquid, "mesh.y_plus=1") / 1.3


def test_the_keys_of_a_mesh_apply(tmp_path):
    case = channel(100, 20, FLUX, {})
    given = check(tmp_path, case, "mesh.cells=[10, 8]", "mesh.wall_spacing=0.1 mm", "mesh.refinement=3")
    assert given["duct"]["cells"] == [30, 24] and given["duct"]["wall_spacing"] == pytest.approx(1e-4 / 3)
    assert given["boundaries"] == pytest.approx({"inlet": 0.005, "outlet": 0.005, "lower": 0.2, "upper": 0.2})
    scaled = check(tmp_path, case, "mesh.channel={height=5, length=200}", "mesh.scale=mm")
    assert scaled["volume"] == pytest.approx(given["volume"]) and not scaled["warnings"]
    assert "millimetres" in check(tmp_path, case, "mesh.channel={height=5, length=200}")["warnings"][0]
    for cells in [[1, 1], [5, 3]]:
        assert check(tmp_path, channel(100, 20, {"heat_flux": "x > 0.1"}, {}), f"mesh.cells={cells}")[
            "cells"
        ] == np.prod(cells)


def test_a_restart_keeps_the_mesh_or_says_how_to(tmp_path):
    case = pipe(500, 30, FLUX)
    whole, size = run(tmp_path / "whole", case), check(tmp_path, case)["duct"]
    run(tmp_path, case, "time.max_steps=2", status=3)
    assert "duct.csv" not in [file.name for file in tmp_path.iterdir()]
    run(tmp_path, case, flags=["--restart"])
    assert (tmp_path / "duct.csv").read_text() == (whole.folder / "duct.csv").read_text()
    faster = pipe(5000, 30, FLUX)
    assert "give mesh.wall_spacing and mesh.cells" in run(tmp_path, faster, flags=["--restart"], status=2).done.stderr
    run(
        tmp_path,
        faster,
        f"mesh.cells={size['cells']}",
        f"mesh.wall_spacing={size['wall_spacing']}",
        flags=["--restart"],
    )
    assert table(tmp_path / "duct.csv")["reynolds"] == pytest.approx(5000)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["mesh.pipe.diameter=-1"], "mesh.pipe.diameter"),
        (["mesh.pipe={length=1}"], 'lacks "diameter"'),
        (["mesh.pipe.height=1"], 'no key "height"'),
        (["mesh.pipe.length=1e300"], "Check its unit"),
        (["mesh.pipe.length=1e-9"], "times the diameter"),
        (["mesh.pipe.length=1 + x"], "mesh.pipe.length"),
        (["mesh.pipe.diameter=6 mm", "mesh.scale=mm"], "names its unit"),
        (["mesh.channel={height=1, length=1}"], "Give exactly one"),
        (["mesh.axisymmetric=false"], "a pipe is axisymmetric"),
        (["mesh.y_plus=0"], "mesh.y_plus"),
        (["mesh.wall_spacing=1e-20"], "billionth"),
        (["mesh.cells=[100000000, 100000000]"], "cells"),
        (["boundary.axis.type=wall"], "needs no condition"),
    ],
)
def test_a_bad_pipe_is_refused(tmp_path, settings, words):
    assert words in refusal("check", save(tmp_path, pipe(100, 10, {})), *overrides(settings))
