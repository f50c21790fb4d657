"""The Python package as a guest in its user's process: errors, warnings, signals, threads and memory."""

import os
import pickle
import pty
import signal
import subprocess
import sys
import threading
import tomllib
import warnings
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pandas as pd
import phivol
import pytest
import support
from phivol import _core, _monitor
from support import AIR, CASES, box, sides, waves

CONTOUR, COARSE, BACK = CASES / "contour.toml", {"mesh.cells": [40, 6]}, "boundary.outlet.pressure"
ENDLESS = waves(box("quad", 30), sides(2), 2, 10**9)


def python(script, **options):
    return subprocess.Popen(
        [sys.executable, "-c", f"import phivol\n{script}"], stdout=subprocess.PIPE, text=True, **options
    )


def contour(**overrides):
    return lambda: phivol.run(CONTOUR, set={key.replace("__", "."): value for key, value in overrides.items()})


def nested():
    case = {"mesh": {}}
    case["mesh"]["box"] = case
    return case


@pytest.mark.parametrize(
    "call, words",
    [
        (contour(boundary__outlet__presure=1e5), 'boundary.outlet.*"presure".*Did you mean "pressure"'),
        (contour(boundary__outlet__pressure="3 mm"), "boundary.outlet.pressure"),
        (contour(boundary__outlet__pressure=np.nan), "boundary.outlet.pressure is .*no finite number"),
        (contour(boundary__outlet__pressure=1j), "boundary.outlet.pressure is of type complex"),
        (contour(boundary__outlet__pressure=np.array([1e5, 2e5])), "boundary.outlet.pressure is a list of 2"),
        (contour(boundary__outlet={"type": "pressure-outlet", "pressure": object()}), "boundary.outlet.pressure is of"),
        (contour(boundary__inlet__temperatur=None), 'boundary.inlet.temperatur.*Did you mean "temperature"'),
        (contour(mesh__cells=[40.5, 6]), "mesh.cells is 40.5"),
        (contour(mesh__contour=np.ones((2, 30))), "mesh.contour has a row of 30 numbers.*transpose"),
        (contour(mesh__contour=np.ones(30)), "mesh.contour.*pair of x and y"),
        (contour(mesh__contour=[[0, 1], [1, np.inf]]), r"mesh.contour.1.1 is .*no finite number"),
        (contour(mesh__contour={"x": [0, 1, 2], "y": [1, 2]}), "mesh.contour needs .* of one length"),
        (contour(mesh__contour=pd.DataFrame(np.eye(2), columns=["x", "x"])), 'mesh.contour has "x" twice'),
        (lambda: phivol.design("MM", pressure=9e5, temperature=525, axisymmetric="no"), "axisymmetric is of type str"),
        (contour(mesh__contour="absent.csv"), "no file .*absent.csv"),
        (contour(boundary__inlet__profile=np.ones((4, 2))), "boundary.inlet.profile.*named columns"),
        (lambda: phivol.run("absent.toml"), "absent.toml"),
        (lambda: phivol.run(42), "the case is of type int"),
        (lambda: phivol.run(nested()), "mesh holds itself"),
        (lambda: phivol.run({"mesh": {(1, 2): 3}}), "a key of mesh"),
        (lambda: phivol.run(CONTOUR, set=["fluid.eos=table"]), "set is of type list"),
        (lambda: phivol.run(CONTOUR, threads=-1), "threads is -1"),
        (lambda: phivol.run(CONTOUR, out=3), "out is of type int"),
        (lambda: phivol.run(CONTOUR, start_from={}), "start_from is of type dict"),
        (lambda: phivol.run(CONTOUR, start_from="absent"), "cannot start from absent"),
        (lambda: phivol.run(CONTOUR, restart=True), "folder out"),
        (lambda: phivol.run(CONTOUR, callback=1), "callback is of type int"),
        (lambda: phivol.check("absent.msh"), "absent.msh"),
        (lambda: phivol.sweep(CONTOUR, {}), "varies no key"),
        (lambda: phivol.sweep(CONTOUR, {BACK: 3e5}), f"{BACK}.*type float"),
        (lambda: phivol.sweep(CONTOUR, {BACK: [3e5, np.nan]}), f"{BACK}: value 1"),
        (lambda: phivol.sweep(CONTOUR, {BACK + "s": [3e5]}), "pressures"),
        (lambda: phivol.compare(CONTOUR, variants="T:table"), "variants is of type str"),
        (lambda: phivol.design("MM", pressure=9e5, temperature=525, throat=0.01), "one of mach and exit_pressure"),
        (lambda: phivol.design("MM", pressure="9 K", temperature=525, mach=2, throat=0.01), "^pressure: "),
        (lambda: phivol.design("MM", pressure=9e5, temperature=np.nan, mach=2, throat=0.01), "^temperature is no"),
    ],
)
def test_bad_input_names_its_place(call, words):
    with pytest.raises(phivol.InputError, match=words):
        call()


def test_an_error_has_the_programs_message_and_pickles(tmp_path):
    path = support.save(tmp_path, tomllib.loads(CONTOUR.read_text()) | {"scheme": {"order": 3}})
    with pytest.raises(ValueError) as caught:
        phivol.run(path)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert support.refusal("run", path) == f"error: {copy}\n" and copy.key == "scheme.order"


def test_a_failed_run_has_its_last_good_solution():
    collapsing = {"type": "total-inlet", "pressure": "if(t > 2 ms, -1, 2e7)", "temperature": 330}
    with pytest.raises(phivol.SolverError, match="xmin") as caught:
        phivol.run(waves(box("quad", 8), sides(2) | {"xmin": collapsing}, 2, 10**6) | {"fluid": AIR})
    last = pickle.loads(pickle.dumps(caught.value)).result
    assert not last.converged and last.summary["time"] > 1.5e-3 and np.isfinite(last.cells["pressure"]).all()


def test_a_panic_is_an_exception():
    with pytest.raises(phivol.SolverError, match="bug.*on purpose"):
        _core.panic(_monitor.Monitor(threads=2))
    assert phivol.run(CONTOUR, set=COARSE).converged


def test_each_warning_is_pythons_once_and_names_the_callers_line():
    with pytest.warns(phivol.PhivolWarning) as caught:
        result = phivol.run(CONTOUR, set=COARSE | {"time.max_steps": 1, "boundary.inlet.viscosity_ratio": 5})
    *plain, last = caught
    assert [str(warning.message) for warning in plain] == result.warnings != []
    assert last.category is phivol.ConvergenceWarning and not result.converged
    assert {warning.filename for warning in caught} == {__file__}
    with warnings.catch_warnings(), pytest.raises(phivol.PhivolWarning, match="viscosity_ratio"):
        warnings.simplefilter("error")
        phivol.run(CONTOUR, set={"boundary.inlet.viscosity_ratio": 5})


def test_a_callback_sees_each_step_and_can_stop_the_run():
    steps = []
    result = phivol.run(ENDLESS, callback=lambda step: steps.append(step) or step.number == 7)
    assert result.summary["steps"] == 7 and not result.converged
    assert [[step.number, step.time] for step in steps] == np.transpose(
        [result.history[key] for key in ["step", "time"]]
    ).tolist()
    assert phivol.run(ENDLESS, callback=lambda step: next(iter([]))).summary["steps"] == 1
    assert phivol.run(ENDLESS, callback=lambda step: np.int64(step.number) > 2 or 12).summary["steps"] == 3
    with pytest.raises(ZeroDivisionError):
        phivol.run(ENDLESS, callback=lambda step: 1 / 0)


def test_ctrl_c_ends_the_run_within_a_step_and_leaves_its_checkpoint(tmp_path):
    script = f"""
import os, signal
def interrupt(step):
    if step.number == 5:
        os.kill(os.getpid(), signal.SIGINT)
try:
    phivol.run({ENDLESS!r}, out={str(tmp_path)!r}, callback=interrupt)
except KeyboardInterrupt:
    print("caught")
"""
    assert python(script).communicate(timeout=60)[0] == "caught\n"
    with h5py.File(tmp_path / "checkpoint.h5") as checkpoint:
        assert checkpoint.attrs["step"] in [5, 6]


@pytest.mark.parametrize(
    "call",
    [
        f"phivol.run({ENDLESS!r})",
        f"phivol.sweep({ENDLESS!r}, {{'time.cfl': [0.3, 0.4]}})",
        "phivol.Fluid('CO2').state(energy=np.full(10**6, 4e5), enthalpy=4.5e5)",
    ],
    ids=["run", "sweep", "states"],
)
def test_other_threads_go_on_and_ctrl_c_comes_through(call):
    script = f"""
import numpy as np, os, signal, threading
threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    {call}
except KeyboardInterrupt:
    print("caught")
"""
    assert python(script).communicate(timeout=60)[0] == "caught\n"


def test_progress_shows_on_a_terminal_alone():
    script = f"import time\nphivol.run({ENDLESS!r}, callback=lambda step: time.sleep(0.12) or step.number > 7)"
    assert python(script, stderr=subprocess.PIPE).communicate(timeout=60)[1] == ""
    ours, theirs = pty.openpty()
    python(script, stderr=theirs).communicate(timeout=60)
    shown = os.read(ours, 10_000).decode()
    assert "step 7, t = " in shown and shown.endswith(" \r") and "\n" not in shown


def test_four_threads_give_the_results_of_four_single_runs(tmp_path):
    changes = [{BACK: 25e5}, {"fluid.eos": "table"}, {"fluid.eos": "table", BACK: 2e5}, {"physics.flow": "sst"}]
    start = threading.Barrier(4)

    def solve(index, wait=start.wait):
        wait()
        return phivol.run(CONTOUR, set={"mesh.cells": [40, 24]} | changes[index], out=tmp_path / str(index)).cells

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(solve, range(4)))
    for index, cells in enumerate(together):
        assert np.array_equal(cells["pressure"], solve(index, lambda: None)["pressure"])


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_runs_work_in_other_processes_after_one_in_this(tmp_path, method):
    (tmp_path / "script.py").write_text(f"""
import multiprocessing, numpy as np, phivol
def solve(start):
    phivol.Fluid("CO2", threads=2).state(pressure=np.linspace(1e5, 2e5, 9999), temperature=300).density
    result = phivol.run({str(CONTOUR)!r}, set={COARSE!r}, start_from=start, threads=2)
    result.report()
    return result
if __name__ == "__main__":
    first = solve(None)
    with multiprocessing.get_context({method!r}).Pool(2) as pool:
        pairs = zip(pool.map(solve, [None, first]), [first, solve(first)])
    print([np.array_equal(theirs.cells["mach"], ours.cells["mach"]) for theirs, ours in pairs])
""")
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True, timeout=60)
    assert done.stdout == "[True, True]\n", done.stderr


def test_a_thousand_runs_do_not_grow_the_process():
    script = f"""
import resource
def solve(count):
    for i in range(count):
        phivol.run({waves(box("quad", 5), sides(2), 2, 2)!r}, set={{"time.cfl": 0.1 + i * 1e-4}}, threads=2).cells
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(-solve(1) + solve(1000))
"""
    assert int(python(script).communicate(timeout=200)[0]) < 50 * 1024


def test_a_killed_sweep_over_two_keys_goes_on(tmp_path):
    arguments = (str(CONTOUR), {BACK: "3..26 bar:6", "boundary.inlet.temperature": [590, 600, 610]})
    script = f"phivol.sweep(*{arguments!r}, set={{'mesh.cells': [80, 12]}}, out={str(tmp_path)!r}, progress=True)"
    with python(script, stderr=subprocess.PIPE) as process:
        next(line for line in process.stderr if " of 18 points" in line and int(line.split(" of")[0].split()[-1]) > 2)
        process.send_signal(signal.SIGKILL)
    before = np.loadtxt(tmp_path / "sweep.csv", delimiter=",", skiprows=1, usecols=3)
    after = phivol.sweep(*arguments, set={"mesh.cells": [80, 12]}, out=tmp_path)
    assert 2 < len(before) < 18 and after["converged"].sum() == 18 and np.isin(before, after["mass_flow"]).all()
