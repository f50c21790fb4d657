"""Unsteady flows against exact solutions and conservation laws."""

import json

import numpy as np
import pytest
from support import (
    AIR,
    CASES,
    DIMENSIONS,
    FIXTURES,
    FULL,
    WALL,
    box,
    hybrid_waves,
    largest_difference,
    periodic,
    phivol,
    read_grid,
    run,
    series,
    sides,
    table,
    waves,
)


def test_the_verification_suite_passes(tmp_path):
    phivol("verify", "--out", tmp_path)
    checks = json.loads((tmp_path / "verify.json").read_text())["checks"]
    assert len(checks) > 40 and all(check["passed"] for check in checks)
    assert (tmp_path / "plot-tube-dg1-density.svg").exists()


@pytest.mark.parametrize("element", ["tri", "tet"] if FULL else ["tri"])
def test_the_co2_tube_has_the_same_waves_on_simplices(tmp_path, element):
    stepping = ["time.integrator=ssprk2", "time.cfl=0.4"]
    fine = run(tmp_path / "line", CASES / "tube-co2.toml", "mesh.box.cells=[4000]", *stepping).cells
    across = DIMENSIONS[element] - 1
    mesh = f"mesh.box={{min={[0] + [0] * across}, max={[1] + [0.005] * across}, cells={[400] + [2] * across}}}"
    walls = [f"boundary.{name}.type=wall" for name in sides(across + 1) if name[0] != "x"]
    results = run(tmp_path / "out", CASES / "tube-co2.toml", mesh, f"mesh.box.element={element}", *walls, *stepping)
    expected = np.interp(results.cells["x"], fine["x"], fine["density"])
    assert np.abs(results.cells["density"] - expected).sum() / expected.sum() < 1.3 * 2.2e-3
    assert max(map(abs, results.summary["imbalance"].values())) < 1e-12


@pytest.mark.parametrize("element", [*DIMENSIONS, "hybrid", "plate"])
def test_uniform_flow_stays_uniform(tmp_path, element):
    mesh = box(element, 5) if element in DIMENSIONS else {"file": str(FIXTURES / f"{element}-41.msh")}
    dimension = DIMENSIONS.get(element, 3 if element == "hybrid" else 2)
    state = {"density": 200.0, "temperature": 340.0, "velocity": [80.0, -50.0, 30.0][:dimension]}
    names = sides(dimension) if element in DIMENSIONS else ["inlet", "outlet", "wall"]
    case = waves(mesh, {name: state | {"type": "farfield"} for name in names}, dimension, 50) | {"initial": [state]}
    cells = run(tmp_path, case).cells
    assert largest_difference(cells, state, ["density", "temperature"]) < 1e-13
    for axis, speed in zip("xyz", state["velocity"], strict=False):
        assert cells[f"velocity_{axis}"] == pytest.approx(speed, rel=1e-12)


@pytest.mark.parametrize("setting", ["fluid.eos=native", "fluid.eos=table", "time.mode=steady"])
def test_results_do_not_depend_on_the_thread_count(tmp_path, setting):
    case = CASES / "nozzle-3d.toml" if "steady" in setting else hybrid_waves(30)
    one, two = (run(tmp_path / str(count), case, setting, flags=["--threads", count]) for count in [1, 2])
    for name in ["cells.csv", "history.csv"]:
        assert (one.folder / name).read_bytes() == (two.folder / name).read_bytes()


@pytest.mark.parametrize("eos", ["native", "table"])
@pytest.mark.parametrize("instructions", ["scalar", "avx2", "avx512"])
def test_every_instruction_set_gives_coolprops_flow(tmp_path, instructions, eos):
    forced = {"PHIVOL_SIMD": instructions}
    if phivol("new", env=forced, status=None).returncode == 2:
        pytest.skip(f"this processor has no {instructions}")
    case = waves(box("prism", 5), periodic(3), 3, 20)
    ours = run(tmp_path / "ours", case, f"fluid.eos={eos}", env=forced)
    assert ours.summary["instruction_set"] == instructions
    theirs = run(tmp_path / "heos", case, "fluid.eos=coolprop-heos")
    assert largest_difference(ours.cells, theirs.cells) < (1e-11 if eos == "native" else 1e-7)
    assert max(map(abs, ours.summary["imbalance"].values())) < 1e-14


@pytest.mark.parametrize("search", ["newton", "secant"])
@pytest.mark.parametrize("variable", ["T", "P", "e", "h", "s", "Et"])
def test_energy_is_conserved_by_coolprops_own_count(tmp_path, variable, search):
    from CoolProp.CoolProp import PropsSI

    def energy(steps):
        scheme = [f"scheme.variable={variable}", f"scheme.search={search}", "time.integrator=ssprk3"]
        cells = run(tmp_path / str(steps), waves(box("tet", 4), sides(3), 3, steps), *scheme).cells
        kinetic = sum(cells[f"velocity_{axis}"] ** 2 for axis in "xyz") / 2
        internal = PropsSI("U", "D", cells["density"], "T", cells["temperature"], "CO2")
        return np.sum(cells["volume"] * cells["density"] * (internal + kinetic))

    assert energy(40) == pytest.approx(energy(0), rel=1e-12)


@pytest.mark.parametrize("linearisation", ["mean", "old", "new"])
def test_each_linearisation_finds_newtons_root(tmp_path, linearisation):
    case = waves(box("tri", 8), sides(2), 2, 30) | {"scheme": {"order": 1}}
    secant = run(tmp_path / "secant", case, "scheme.search=secant", f"scheme.linearisation={linearisation}")
    assert largest_difference(secant.cells, run(tmp_path / "newton", case).cells) < 1e-10


def test_hlle_smears_a_contact_that_hllc_keeps(tmp_path):
    initial = [{"pressure": 1e5, "density": 1}, {"where": "x > 0.5", "pressure": 1e5, "density": 4}]
    case = waves(box("line", 50), sides(1), 1, 50) | {"fluid": AIR, "initial": initial}
    hllc, hlle = (run(tmp_path / flux, case, f"scheme.flux={flux}").cells for flux in ["hllc", "hlle"])
    assert hllc["density"] == pytest.approx(np.where(hllc["x"] > 0.5, 4, 1), rel=1e-12)
    assert 1.5 < hlle["density"][24] < hlle["density"][25] < 3.5


def test_a_pressure_that_varies_in_time_sends_a_sound_wave(tmp_path):
    inlet = {"type": "pressure-outlet", "pressure": "1 bar + 10 Pa * sin(2*pi*t / 1 ms)^2", "temperature": 300}
    case = {
        "mesh": box("line", 400),
        "fluid": AIR,
        "time": {"end": "2 ms"},
        "initial": [{"pressure": 1e5, "temperature": 300}],
        "boundary": {"xmin": inlet, "xmax": WALL},
        "output": {"probe": [{"name": "ear", "at": [0.25]}]},
    }
    probe = table(run(tmp_path, case).folder / "probe-ear.csv")
    delayed = np.maximum(probe["time"] - 0.25 / np.sqrt(1.4 * 287 * 300), 0)
    assert probe["pressure"] - 1e5 == pytest.approx(10 * np.sin(2e3 * np.pi * delayed) ** 2, abs=0.3)


def test_a_run_that_blows_up_names_the_cell_and_keeps_the_last_good_solution(tmp_path):
    results = run(tmp_path, CASES / "tube-co2.toml", "time.cfl=8", status=1)
    assert all(word in results.done.stderr for word in ["cell", "at (0.", "kg/m³", "last good solution"])
    assert results.summary["status"] == "failed" and not results.summary["converged"]
    _, fields = read_grid(series(tmp_path)[-1][1])
    assert all(np.isfinite(values).all() for values in fields.values()) and fields["density"].min() > 0
