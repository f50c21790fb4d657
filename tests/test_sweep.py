"""`phivol sweep`, against single runs."""

import csv
import json
import shutil
import signal
import subprocess

import numpy as np
import pytest
from nozzles import nozzle
from support import CASES, FULL, PHIVOL, ROOT, phivol, refusal, run, save
from theory import normal_shock

CONTOUR = [CASES / "contour.toml", "--set", "mesh.cells=[60, 10]"]
RELEASED = ROOT / "tests/fixtures/a108679"
BACK = "boundary.outlet.pressure"


def sweep(folder, vary, *flags, case=CONTOUR, **options):
    done = phivol("sweep", *case, "--vary", vary, "--out", folder, *flags, env={"RAYON_NUM_THREADS": "2"}, **options)
    return rows(folder), done


def rows(folder):
    with (folder / "sweep.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("seed", range(18) if FULL else [3, 13])
def test_back_pressures_agree_with_single_runs(tmp_path, seed):
    sample = nozzle(tmp_path, seed)
    path, ends = save(tmp_path, sample.case), [part * sample.flow.pressure for part in (0.2, 0.99)]
    count, flow = 20 if FULL else 8, sample.flow
    ahead = flow.supersonic_pressure(sample.exit_area)
    behind_exit_shock = normal_shock(flow.fluid, ahead, flow.at("D", ahead), flow.speed(ahead))[0]
    found, _ = sweep(tmp_path / "sweep", f"{BACK}={ends[0]}..{ends[1]}:{count}", case=[path])
    assert [float(row["value"]) for row in found] == pytest.approx(np.linspace(*ends, count))
    for row in found:
        single = run(tmp_path / row["value"], path, f"{BACK}={row['value']}")
        figures = single.summary["nozzle"]
        assert row["converged"] == "true" and float(row["mass_flow"]) == pytest.approx(single.mass_flow(), rel=1e-4)
        assert row["choked"] == json.dumps(figures["choked"])
        # With the shock at the very exit, there are several steady states.
        if not 0.9 < float(row["value"]) / behind_exit_shock < 1:
            assert float(row["exit_mach"]) == pytest.approx(figures["exit_mach"], rel=0.01)


@pytest.mark.parametrize(
    ("vary", "values"),
    [
        (f"{BACK}=2,3,4 bar", [2e5, 3e5, 4e5]),
        (f"{BACK}=0.4 MPa .. 2 bar : 3", [4e5, 3e5, 2e5]),
        (f"{BACK}=1 bar,2..3 bar:2", [1e5, 2e5, 3e5]),
        ("boundary.inlet.temperature=320..340 degC:3", [593.15, 603.15, 613.15]),
        ("mesh.cells=[40,6],[80, 12]", [[40, 6], [80, 12]]),
        ("mesh.cells.0=40..80:3", [40, 60, 80]),
        ("fluid.eos=native,table", ["native", "table"]),
        ("fluid.name=Toluene,Benzene", ["Toluene", "Benzene"]),
    ],
)
def test_any_key_takes_a_list_or_a_range(tmp_path, vary, values):
    found, _ = sweep(tmp_path, vary)
    points = json.loads((tmp_path / "sweep.json").read_text())["points"]
    assert [point["value"] for point in points] == (pytest.approx(values) if "boundary" in vary else values)
    last = run(tmp_path / "single", CONTOUR[0], CONTOUR[2], f"{vary.split('=')[0]}={points[-1]['text']}")
    assert float(found[-1]["mass_flow"]) == pytest.approx(last.mass_flow(), rel=1e-5)


def test_an_unsteady_case_reports_its_probes(tmp_path):
    case = [CASES / "tube-lax.toml", "--set", 'output.probe=[{name="a", at=[0.6]}]']
    found, _ = sweep(tmp_path, "time.end=0.05,0.1", "--fields", case=case)
    assert float(found[1]["kinetic_energy"]) > float(found[0]["kinetic_energy"])
    probe = np.genfromtxt(tmp_path / "point-0.1/probe-a.csv", delimiter=",", names=True)
    assert float(found[1]["pressure_a"]) == pytest.approx(probe["pressure"][-1])


def test_an_unsteady_point_that_stops_short_has_no_figures(tmp_path):
    found, _ = sweep(
        tmp_path, "time.end=0.005,0.1", case=[CASES / "tube-lax.toml", "--set", "time.max_steps=100"], status=3
    )
    assert found[0]["kinetic_energy"] and not found[1]["kinetic_energy"] and "max_steps" in found[1]["error"]


def test_the_flows_of_other_points_are_set_aside(tmp_path):
    for values in ["2,3", "3,4"]:
        sweep(tmp_path, f"{BACK}={values} bar", "--fields")
    folders = {str(path.parent.relative_to(tmp_path)) for path in tmp_path.rglob("summary.json")}
    assert folders == {"earlier-1/point-2bar", "point-3bar", "point-4bar"}


def test_a_point_whose_fields_were_deleted_is_run_again(tmp_path):
    sweep(tmp_path, f"{BACK}=2,3,4 bar", "--fields")
    shutil.rmtree(tmp_path / "point-2bar")
    next((tmp_path / "point-3bar").glob("flow-*.vtu")).unlink()
    assert "1 of 3 points are done" in sweep(tmp_path, f"{BACK}=2,3,4 bar", "--fields")[1].stderr
    assert len(list(tmp_path.glob("point-*/flow-*.vtu"))) == 3


def test_several_keys_give_their_grid_and_one_may_replace_another(tmp_path):
    inlet, coarse = "boundary.inlet.superheat", ["--set", "mesh.cells=[40, 6]", "--unset", "boundary.inlet.temperature"]
    found, done = sweep(tmp_path, f"{inlet}=20,40", "--vary", f"{BACK}=3,20,26 bar", *coarse)
    assert [[float(row[key]) for key in [inlet, BACK]] for row in found] == [
        [a, b] for a in [20, 40] for b in [3e5, 20e5, 26e5]
    ]
    single = run(tmp_path / "single", CONTOUR[0], f"{inlet}=40", f"{BACK}=26 bar", flags=coarse)
    assert float(found[-1]["mass_flow"]) == pytest.approx(single.mass_flow(), rel=1e-4)
    assert done.stdout.split()[:2] == [inlet, BACK]
    assert (
        "6 of 9 points are done"
        in sweep(tmp_path, f"{inlet}=20,30,40", "--vary", f"{BACK}=3,20,26 bar", *coarse)[1].stderr
    )


@pytest.mark.parametrize(
    "flags, words",
    [
        (["--vary", f"{BACK}=4,5 bar"], "varied twice"),
        (["--vary", "time.cfl=1..2:1000", "--vary", "time.max_steps=1..9:9"], "more than 10000 points"),
        (["--vary", "scheme.flux=hllc,HLLC"], "scheme.flux=hllc,HLLC: all values give the same case"),
        (["--unset", "boundary.inlet.temp"], 'Did you mean "temperature"'),
    ],
)
def test_a_bad_grid_is_refused(tmp_path, flags, words):
    assert words in refusal("sweep", *CONTOUR, "--out", tmp_path, "--vary", f"{BACK}=2,3 bar", *flags)


def test_text_that_looks_like_a_formula_stays_text(tmp_path):
    found, _ = sweep(tmp_path, "fluid.name=Toluene,=1+1,@A1", status=3)
    assert [row["value"] for row in found] == ["Toluene", "'=1+1", "'@A1"]


def test_a_killed_sweep_of_many_points_keeps_those_that_its_table_still_lacks(tmp_path):
    case, vary = [*CONTOUR, "--set", "mesh.cells=[16, 2]"], f"{BACK}=1..2 bar:1000"
    with subprocess.Popen(
        [PHIVOL, "sweep", *case, "--vary", vary, "--out", tmp_path], stderr=subprocess.PIPE, text=True
    ) as process:
        next(line for line in process.stderr if line.startswith("400/1000"))
        process.kill()
        told = 400 + len(process.stderr.readlines())
    found, done = sweep(tmp_path, vary, case=case)
    assert int(done.stderr.split("note: ")[1].split()[0]) >= told and len(found) == 1000
    assert not (tmp_path / "sweep.journal").exists()


def test_a_released_sweep_is_kept_whole_and_solved_anew(tmp_path):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    found, _ = sweep(tmp_path, f"{BACK}=1,1.2 bar", case=[tmp_path / "cones.toml"])
    assert (tmp_path / "earlier-1/sweep.json").read_bytes() == (RELEASED / "sweep.json").read_bytes()
    assert [row["choked"] for row in found] == ["true"] * 2


def test_a_point_that_fails_is_a_row_with_its_reason(tmp_path):
    found, done = sweep(tmp_path, "time.max_steps=1,<b>many,50", status=3)
    assert [row["converged"] for row in found] == ["false", "false", "true"] and "2 of 3" in done.stderr
    assert "residual" in found[0]["error"] and "many" in found[1]["error"] and not found[0]["mass_flow"]
    assert "<b>many" not in (tmp_path / "sweep.html").read_text()


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_sweep_loses_no_finished_point(tmp_path, blow):
    vary = f"{BACK}=17..28 bar:20"
    command = [PHIVOL, "sweep", *CONTOUR, "--vary", vary, "--out", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("4/20"))
        process.send_signal(blow)
        process.stderr.read()
    before = rows(tmp_path)
    after, done = sweep(tmp_path, vary)
    assert 4 <= len(before) < 20 == len(after) and all(row in after for row in before)
    assert "4/20" not in done.stderr.split() and not (tmp_path / "earlier-1").exists()


def test_a_changed_case_is_solved_anew_and_the_earlier_sweep_is_kept(tmp_path):
    contour = np.loadtxt(CASES / "../meshes/contour.csv", delimiter=",", skiprows=1) / 1000
    case, found = [*CONTOUR, "--set", f"mesh.contour={tmp_path / 'wall.csv'}"], []
    for scale in [1, 2]:
        np.savetxt(tmp_path / "wall.csv", scale * contour, delimiter=",")
        found.append(sweep(tmp_path, f"{BACK}=2,3 bar", case=case)[0])
    assert rows(tmp_path / "earlier-1") == found[0]
    assert float(found[1][0]["mass_flow"]) == pytest.approx(4 * float(found[0][0]["mass_flow"]), rel=1e-5)


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ("boundary.outlet.presure=1,2 bar", '"pressure"'),
        ("boundary.outlt.pressure=1,2 bar", "outlt"),
        ("fluid.gamma=1.2,1.3", "no effect"),
        ("fluid.name=Tolune,Benzne", "Tolune"),
        (BACK, "KEY="),
        (f"{BACK}=", "empty"),
        (f"{BACK}=1..2 bar:0", "empty"),
        (f"{BACK}=2 bar..200 kPa:5", "empty"),
        (f"{BACK}=1..2 bar", "count"),
        (f"{BACK}=1..2 bar:-3", "count"),
        (f"{BACK}=1..2 bar:99999999999", "count"),
        (f"{BACK}=1..two:3", "two"),
        (f"{BACK}=1..2 K:3", "pressure"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, vary, cause):
    (tmp_path / "sweep.csv").write_text("earlier")
    assert cause in refusal("sweep", *CONTOUR, "--vary", vary, "--out", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
