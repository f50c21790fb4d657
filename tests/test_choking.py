"""The verdict on choking, against a second run at a lower back pressure."""

import h5py
import numpy as np
import pytest
from devices import channel, device, nozzle_mesh, steady
from shapes import polygon
from support import AIR, FULL, WALL, run, table
from test_mpi import mpirun

BACK = "boundary.outlet.pressure"


def lower_back_pressure(case):
    supply, back = (case["boundary"][name]["pressure"] for name in ["inlet", "outlet"])
    return f"{BACK}={back - 0.2 * min(back, supply - back)}"


@pytest.mark.parametrize("first", range(0, 200 if FULL else 40, 40))
def test_forty_devices_are_choked_if_a_lower_back_pressure_draws_no_more(tmp_path, first):
    verdicts = []
    for seed in range(first, first + 40):
        case = device(tmp_path / str(seed), seed)
        results = run(tmp_path / f"{seed}/own", case, status=None)
        lower = run(tmp_path / f"{seed}/lower", case, lower_back_pressure(case), status=None)
        verdicts.append(results.summary["nozzle"]["choked"])
        if verdicts[-1] is not None and lower.summary["converged"]:
            assert verdicts[-1] == (lower.mass_flow("inlet") / results.mass_flow("inlet") < 1.001), seed
    assert verdicts.count(None) <= 4 and min(verdicts.count(True), verdicts.count(False)) >= 8


def elbow(folder, back_pressure):
    """A nozzle bent by a right angle, whose jet a shock slows before it leaves."""
    along, across = channel(2.5, 1.8)
    radius = 30 / np.pi
    x, y = (radius - across) * np.sin(along / radius), radius - (radius - across) * np.cos(along / radius)
    return steady(nozzle_mesh(folder, x, y), AIR, (5e5, 300), back_pressure, axis=WALL)


def test_a_trial_leaves_the_solution_as_it_is_and_works_on_ranks(tmp_path):
    case = elbow(tmp_path, 4.2e5)
    results = run(tmp_path / "serial", case)
    assert results.summary["nozzle"]["choked"] and results.boundary("outlet")["static"]["mach"] < 0.6
    assert results.mass_flow() == table(results.folder / "history.csv")["mass_flow_outlet"][-1]
    assert "none, since no single straight passage" in results.done.stdout
    assert "none is located" in results.done.stdout
    with h5py.File(results.folder / "checkpoint.h5") as checkpoint:
        assert np.array_equal(checkpoint["cells/density"], results.cells["density"])
    assert run(tmp_path / "ranks", case, launcher=mpirun(2)).summary["nozzle"]["choked"]


@pytest.mark.parametrize(("mass_flow", "is_choked"), [(0.95, False), (1.2, True)])
def test_a_given_mass_flow_is_choked_if_its_pressure_ignores_the_outlets(tmp_path, mass_flow, is_choked):
    inlet = f"boundary.inlet={{type='mass-flow-inlet', mass_flow={mass_flow}, temperature=300}}"
    own, lower = (run(tmp_path / str(back), elbow(tmp_path, back), inlet) for back in [4.2e5, 4.18e5])
    fall = own.boundary("inlet")["total"]["pressure"] - lower.boundary("inlet")["total"]["pressure"]
    assert own.summary["nozzle"]["choked"] == (fall < 20) == is_choked


@pytest.mark.parametrize(("second", "verdict"), [(1.1e5, True), (4.7e5, None)])
def test_two_channels_are_choked_if_both_are(tmp_path, second, verdict):
    corners = [(0, 0), (14, 0), (14, 1.5), (7, 1.5), (5, 2.5), (7, 4), (14, 4), (14, 5), (0, 5)]
    names = ["axis", "outlet", "wall", "wall", "wall", "wall", "second", "wall", "inlet"]
    outlet = {"type": "pressure-outlet", "pressure": second}
    case = steady(polygon(tmp_path, corners, names, 0.25), AIR | {"viscosity": 2e-3}, (5e5, 300), 1e5, second=outlet)
    case["physics"] = {"flow": "laminar"}
    own, lower = run(tmp_path / "own", case), run(tmp_path / "lower", case, f"boundary.second.pressure={0.98 * second}")
    assert (lower.mass_flow("inlet") / own.mass_flow("inlet") < 1.001) == bool(verdict)
    assert own.summary["nozzle"]["choked"] is verdict and "choked towards outlet" in own.done.stdout


def test_an_unconverged_run_has_no_verdict(tmp_path):
    results = run(tmp_path, elbow(tmp_path, 1e5), "time.max_steps=12", status=3)
    assert results.summary["nozzle"]["choked"] is None and "choked" not in results.done.stdout
