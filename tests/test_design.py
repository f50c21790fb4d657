"""`phivol design`, against gas dynamics and against the solver, which shares none of its method."""

import json
import random
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from nozzles import FLUIDS
from scipy.optimize import brentq
from support import FULL, phivol, refusal, run
from theory import Isentrope

TOLUENE = ["Toluene", "--pressure", "30 bar", "--temperature", "315 degC"]


def design(folder, *options):
    phivol("design", *options, "--out", folder)
    return np.loadtxt(folder / "contour.csv", delimiter=",", skiprows=1).T


def exit_cells(results):
    cells = results.cells
    return cells[np.argsort(cells["x"])[-results.summary["cells"] // 160 :]]


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize(("gamma", "mach"), [(1.4, 1.05), (1.4, 2), (1.4, 6), (1.05, 1.3), (1.05, 3), (5 / 3, 4)])
def test_an_ideal_gas_gets_the_exact_area_ratio(tmp_path, gamma, mach, power):
    options = ["--pressure", 1e6, "--temperature", 500, "--gamma", gamma, "--mach", mach, "--throat", "2 cm"]
    x, y = design(tmp_path, "ideal", *options, *["--axisymmetric"][: power - 1])
    exact = ((2 + (gamma - 1) * mach**2) / (gamma + 1)) ** ((gamma + 1) / (2 * gamma - 2)) / mach
    assert y.min() == pytest.approx(0.02) and (y[-1] / y.min()) ** power == pytest.approx(exact, rel=2e-3)
    slopes = np.diff(y) / np.diff(x)
    assert np.abs(np.diff(slopes)).max() < 0.03 and abs(slopes[-1]) < 0.003


def operating_point(seed):
    """A total state from which CoolProp's isentrope reaches the Mach number as a gas, and the pressure there."""
    draw, fluid = random.Random(seed).uniform, FLUIDS.split()[seed % 20]
    mach = 1.3 + 1.7 * (seed * 7 % 20 + draw(0, 1)) / 20
    while True:
        pressure, temperature = (
            PropsSI("pcrit", fluid) * 10 ** draw(-1, 0.3),
            PropsSI("Tcrit", fluid) * 10 ** draw(-0.03, 0.7),
        )
        try:
            flow, path = Isentrope(fluid, pressure, temperature), pressure * np.geomspace(0.999, 1e-3, 60)
            last = next(i for i, p in enumerate(path) if flow.speed(p) > mach * flow.at("A", p))
            gammas = flow.at("fundamental_derivative_of_gas_dynamics", path[: last + 1])
            is_gas = np.all(flow.at("Q", path[: last + 2]) == -1) and np.all(gammas > 0.02)
            if is_gas and temperature < PropsSI("Tmax", fluid) and flow.at("T", path[last]) > PropsSI("Tmin", fluid):
                back = brentq(lambda p, flow=flow: flow.speed(p) - mach * flow.at("A", p), path[last], path[last - 1])
                return flow, temperature, mach, back
        except ValueError:
            pass


@pytest.mark.parametrize("seed", range(80) if FULL else range(0, 40, 5))
def test_the_written_case_leaves_at_the_mach_number(tmp_path, seed):
    flow, temperature, mach, back = operating_point(seed)
    options = ["--pressure", flow.pressure, "--temperature", temperature, "--mach", mach, "--throat", "3 mm"]
    design(tmp_path, flow.fluid, *options, *["--axisymmetric"][: (seed + seed // 20) % 2])
    results = run(tmp_path / "out", tmp_path / "case.toml")
    cells = exit_cells(results)
    assert cells["mach"] == pytest.approx(mach, rel=0.01)
    assert np.abs(cells["velocity_y"] / cells["velocity_x"]).max() < 0.01
    assert results.summary["case"]["boundary"]["outlet"]["pressure"] == pytest.approx(back, rel=1e-5)
    assert not results.summary["warnings"]


@pytest.mark.parametrize(("shape", "share"), [(["--axisymmetric"], 1), (["--depth", "20 mm"], 0.5 / 0.02)])
def test_an_exit_pressure_and_a_mass_flow_are_met(tmp_path, shape, share):
    design(tmp_path, *TOLUENE, "--exit-pressure", "2 bar", "--mass-flow", "900 kg/h", *shape)
    results = run(tmp_path / "out", tmp_path / "case.toml")
    assert results.mass_flow() == pytest.approx(0.25 * share, rel=1e-3)
    assert exit_cells(results)["pressure"] == pytest.approx(2e5, rel=0.01)
    assert json.loads((tmp_path / "design.json").read_text())["mass_flow"] == pytest.approx(0.25)
    assert ElementTree.parse(tmp_path / "design.svg").getroot().tag.endswith("svg")


def state_in(message):
    bar, kelvin, density = re.search(r"at (\S+) bar, (\S+) K .*?, (\S+) kg/m", message).groups()
    return 1e5 * float(bar), float(kelvin), float(density)


def test_a_refusal_names_the_state_where_it_happens(tmp_path):
    size = ["--mach", 2, "--throat", "5 mm", "--out", tmp_path / "out"]
    message = refusal("design", "Water", "--pressure", "10 bar", "--temperature", 520, *size)
    pressure, temperature, _ = state_in(message)
    assert "dome" in message and temperature == pytest.approx(PropsSI("T", "P", pressure, "Q", 1, "Water"), abs=0.02)
    assert temperature == pytest.approx(Isentrope("Water", 1e6, 520).at("T", pressure), abs=0.02)

    message = refusal("design", "MD4M", "--pressure", "11 bar", "--temperature", 662.5, *size)
    _, temperature, density = state_in(message)
    gamma = PropsSI("fundamental_derivative_of_gas_dynamics", "T", temperature, "D", density, "MD4M")
    assert "Γ" in message and abs(gamma) < 2e-3
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--mach 0.8 --throat 5mm", "convergent"),
        ("--mach nan --throat 5mm", "--mach"),
        ("--mach 50 --throat 5mm", "Mach 7"),
        ("--mach 2 --throat -5mm", "positive"),
        ("--mach 2 --throat 5bar", "--throat"),
        ("--mach 2 --mass-flow 1e-30", "units"),
        ("--mach 2", "--throat"),
        ("--mach 2 --exit-pressure 1bar --throat 5mm", "--exit-pressure"),
        ("--exit-pressure 31bar --throat 5mm", "not below"),
        ("--mach 2 --throat 5mm --gamma 1.3", "ideal"),
    ],
)
def test_an_impossible_design_writes_nothing(tmp_path, options, cause):
    assert cause in refusal("design", *TOLUENE, *options.split(), "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_design_replaces_no_file(tmp_path):
    (tmp_path / "case.toml").write_text("mine")
    assert "exists" in refusal("design", *TOLUENE, "--mach", 2, "--throat", "5 mm", "--out", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_numbers_without_their_units_are_pointed_out(tmp_path):
    rest = ["--mach", 2, "--out", tmp_path, "--throat", 5]
    assert "liquid at 30 bar and 315 K" in refusal(
        "design", "Toluene", "--pressure", "30 bar", "--temperature", 315, *rest
    )
    warnings = phivol("design", "Toluene", "--pressure", 30, "--temperature", "315 degC", *rest).stderr
    assert '"30 bar"' in warnings and '"5 mm"' in warnings
