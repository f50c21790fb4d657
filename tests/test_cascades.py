"""A cascade's boundaries and figures."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from layers import annulus
from scipy.optimize import brentq
from shapes import SYMMETRY
from support import (
    AIR,
    CASCADE,
    CASES,
    WALL,
    box,
    gmsh,
    largest_difference,
    overrides,
    phivol,
    refusal,
    run,
    save,
    table,
)
from test_mpi import mpirun
from theory import Isentrope

SOUND_SPEED = np.sqrt(1.4 * 287 * 300)


def test_the_mixed_out_figures_follow_from_the_blades_force(tmp_path):
    results = run(tmp_path, CASCADE)
    figures, inflow, ideal = results.summary["cascade"], results.boundary("inlet"), Isentrope("MM", 12e5, 508.15)
    flux, speed, angle = results.mass_flow() / 0.034, inflow["static"]["speed"], np.radians(5)
    force = np.array(results.boundary("blade")["force"]) / 0.034
    push = inflow["static"]["pressure"] + flux * speed * np.cos(angle) - force[0]
    sideways = speed * np.sin(angle) - force[1] / flux

    def mixed(key, axial):
        return PropsSI(key, "P", push - flux * axial, "D", flux / axial, "MM")

    axial = brentq(lambda u: mixed("H", u) + (u**2 + sideways**2) / 2 - ideal.enthalpy, 45, 70)
    pressure, total = push - flux * axial, PropsSI("P", "H", ideal.enthalpy, "S", mixed("S", axial), "MM")
    assert figures["inlet_angle"] == pytest.approx(5, abs=0.01)
    assert figures["exit_angle"] == pytest.approx(np.degrees(np.arctan2(sideways, axial)), abs=0.01)
    assert figures["exit_pressure"] == pytest.approx(pressure, rel=1e-4)
    assert figures["total_pressure_loss"] == pytest.approx((12e5 - total) / (total - pressure), rel=0.01)
    loss = 1 - (axial**2 + sideways**2) / ideal.speed(pressure) ** 2
    assert figures["kinetic_energy_loss"] == pytest.approx(loss, rel=0.01)

    wall = table(tmp_path / "wall-blade.csv")
    wall = wall[wall["pressure"] < 11.9e5]
    exact = ideal.speed(wall["pressure"]) / ideal.at("A", wall["pressure"])
    assert wall["isentropic_mach"] == pytest.approx(exact, abs=2e-3)
    report = (tmp_path / "report.html").read_text()
    assert all(words in report for words in ["mixed-out exit", "mixed-out loss", "Isentropic Mach number on"])
    ranks = run(tmp_path / "ranks", CASCADE, launcher=mpirun(2)).summary["cascade"]
    assert ranks == pytest.approx(figures, rel=1e-4)


def test_a_ring_keeps_its_swirl_and_mixes_out_in_its_own_directions(tmp_path):
    case = annulus(tmp_path, 10) | {"physics": {}, "fluid": AIR, "initial": []}
    direction = [f"{np.cos(0.5)}*x - {np.sin(0.5)}*y", f"{np.sin(0.5)}*x + {np.cos(0.5)}*y"]
    case["boundary"] |= {
        "inner": {"type": "total-inlet", "pressure": 1e5, "temperature": 300, "direction": direction},
        "outer": {"type": "pressure-outlet", "pressure": 0.9999e5, "non_reflecting": True},
    }
    figures = run(tmp_path, case).summary["cascade"]
    assert [figures["inlet_angle"], figures["exit_angle"]] == pytest.approx([np.degrees(0.5)] * 2, abs=0.1)
    assert abs(figures["kinetic_energy_loss"]) < 0.01


def test_a_non_reflecting_outlet_lets_a_blades_shock_out(tmp_path):
    def pressures(behind, is_open):
        folder = tmp_path / f"{behind}-{is_open}"
        mesh = gmsh(CASCADE.with_name("cascade.geo"), tmp_path / f"{behind}.msh", "-setnumber", "behind", behind)
        settings = [f"mesh.file={mesh}", "physics.flow=spalart-allmaras", "boundary.outlet.pressure=5.5e5"]
        run(folder, CASCADE, *settings, f"boundary.outlet.non_reflecting={str(is_open).lower()}")
        return table(folder / "wall-blade.csv")["pressure"]

    far = pressures(60, True)
    plain, non_reflecting = (np.sqrt(np.mean((pressures(4, is_open) - far) ** 2)) for is_open in (False, True))
    assert non_reflecting < 0.2 * plain


def duct(outlet, **time):
    inlet = {"type": "total-inlet", "pressure": 1e5, "temperature": 300}
    return {"mesh": box("line", 200), "fluid": AIR, "time": time, "boundary": {"xmin": inlet, "xmax": outlet}}


def test_a_sound_wave_leaves_through_a_non_reflecting_outlet_and_the_mean_returns(tmp_path):
    pulse = "100*exp(-((x - 0.6)/0.04)^2)"
    start = {"pressure": f"1e5 + {pulse}", "density": f"1e5/287/300 + {pulse}/{SOUND_SPEED**2}"}
    start["velocity"] = [f"{pulse}*287*300/1e5/{SOUND_SPEED}"]
    echoes = []
    for is_open in (False, True):
        outlet = {"type": "pressure-outlet", "pressure": 1e5, "non_reflecting": is_open}
        cells = run(tmp_path / str(is_open), duct(outlet, end=0.8 / SOUND_SPEED) | {"initial": [start]}).cells
        echoes.append(np.abs(cells["pressure"] - 1e5).max())
    assert echoes[0] > 80 and echoes[1] < 3
    case = duct(outlet, end=40 / SOUND_SPEED) | {"initial": [{"pressure": 1.01e5, "temperature": 300}]}
    cells = run(tmp_path / "mean", case, "boundary.xmin={type='wall'}", "mesh.box.cells=[40]").cells
    assert cells["pressure"] == pytest.approx(1e5, abs=5)


@pytest.mark.parametrize("case, back", [(CASES / "contour.toml", 29.8e5), (CASCADE, 10.5e5)])
def test_a_mass_flow_outlet_finds_the_pressure_that_passes_its_flow(tmp_path, case, back):
    outlet = "boundary.outlet={{type='{}-outlet', {}={}}}".format
    mass_flow = run(tmp_path / "pressure", case, outlet("pressure", "pressure", back)).mass_flow()
    results = run(tmp_path / "mass", case, outlet("mass-flow", "mass_flow", mass_flow))
    assert results.mass_flow() == pytest.approx(mass_flow, rel=1e-12)
    assert largest_difference(results.cells, table(tmp_path / "pressure/cells.csv")) < 1e-4


def test_a_mass_flow_outlet_draws_its_flow_from_a_closed_pipe(tmp_path):
    case = duct({"type": "mass-flow-outlet", "mass_flow": "1e4*t"}, end=4e-3)
    cells = run(tmp_path, case | {"initial": [{"density": 1, "temperature": 300}]}, "boundary.xmin={type='wall'}").cells
    assert cells["density"].mean() == pytest.approx(1 - 1e4 * 4e-3**2 / 2, rel=1e-10)


def test_a_mass_flow_beyond_choking_is_not_passed_off_as_met(tmp_path):
    settings = ["mesh.cells=[60, 8]", "boundary.outlet={type='mass-flow-outlet', mass_flow=5}"]
    results = run(tmp_path, CASES / "contour.toml", *settings, status=None)
    assert results.mass_flow() < 2
    assert any("has not reached its mass flow of 5 kg/s" in words for words in results.summary["warnings"])


PROFILES = {
    "plain": "y,pressure,temperature,angle [rad]\n0,1.2e5,300,0\n0.1,1.3e5,320,0\n",
    "units": "y [mm],Total pressure [bar],T0 (degC),angle [deg]\n100,1.3,46.85,0\n0,1.2,26.85,0\n",
    "german": "Messung 7\r\n\r\ny;p0;Tt\r\nmm;kPa;K\r\n0,0;120,0;300\r\n50,0;125,0;310\r\n100,0;130,0;320\r\n",
    "spaces": "# y [cm]  total pressure [MPa]  total temperature [K]\n0 0.12 300\n10 0.13 320\n",
    "export": "x,y,z,static_pressure,total_pressure_Pa,total_temperature\n0,0,0,1,12e4,300\n0,0.1,0,1,13e4,320\n",
}


def profiled(folder, text, **keys):
    (folder / "inlet.csv").write_bytes(text.encode("utf-16" if "Messung" in text else "utf-8"))
    inlet, outlet = {"type": "total-inlet", "profile": "inlet.csv"} | keys, {"type": "pressure-outlet", "pressure": 1e5}
    boundaries = {"xmin": inlet, "xmax": outlet, "ymin": SYMMETRY, "ymax": WALL}
    return {"mesh": box("quad", [8, 20], (0.2, 0.1)), "fluid": AIR, "time": {"mode": "steady"}, "boundary": boundaries}


@pytest.mark.parametrize("name", PROFILES)
def test_each_streamline_has_the_total_state_of_its_place_in_the_profile(tmp_path, name):
    results = run(tmp_path, profiled(tmp_path, PROFILES[name]))
    cells = results.cells
    heating = 1 + 0.2 * cells["mach"] ** 2
    assert cells["pressure"] * heating**3.5 == pytest.approx(1.2e5 + 1e5 * cells["y"], rel=1e-5)
    assert cells["temperature"] * heating == pytest.approx(300 + 200 * cells["y"], rel=1e-5)
    assert ["static_pressure" in words for words in results.summary["warnings"]] == [True] * (name == "export")


def test_a_profile_gives_an_angle_a_velocity_or_turbulence(tmp_path):
    periodic = ["boundary.ymin={type='periodic', partner='ymax'}", "boundary.ymax={type='periodic'}"]
    case = profiled(tmp_path, "y (m),alpha (°)\n0,30\n0.1,30\n", pressure=1.2e5, temperature=300)
    cells = run(tmp_path, case, *periodic).cells
    assert cells["velocity_y"] / cells["velocity_x"] == pytest.approx(np.tan(np.pi / 6), rel=1e-5)

    text = "y,u [km/s],Tu [%],viscosity ratio\n0,0.6,0.1,5e4\n0.1,0.62,0.1,5e4\n"
    case = profiled(tmp_path, text, type="supersonic-inlet", pressure=1e5, temperature=300)
    cells = run(tmp_path, case, "physics.flow=sst", "fluid.viscosity=1e-8").cells
    cells = cells[(cells["y"] < 0.07) & (cells["x"] < 0.02)]
    assert cells["velocity_x"] == pytest.approx(600 + 200 * cells["y"], rel=1e-4)
    assert cells["turbulent_kinetic_energy"] == pytest.approx(1.5e-6 * cells["velocity_x"] ** 2, rel=0.02)


def test_a_profile_in_the_wrong_unit_gets_a_warning(tmp_path):
    (warning,) = run(tmp_path, profiled(tmp_path, "y,p,T\n0,1.2e5,300\n100,1.3e5,320\n")).summary["warnings"]
    assert "from 0 to 100 m, and its boundary from 0 to 0.1 m" in warning


@pytest.mark.parametrize(
    ("fluid", "text", "words"),
    [
        (AIR, "y,p0,T0\n0,1.2e5,25\n0.1,1.2e5,30\n", '"T0 [degC]"'),
        (AIR, "y,p0,T0\n0,1.2,300\n0.1,1.3,300\n", '"p0 [bar]"'),
        ({"name": "Toluene"}, "y,p0,T0\n0,30e5,310\n0.1,30e5,320\n", "lets in liquid"),
        (AIR, "y,p0,T0,Tu\n0,1.2e5,300,0.01\n0.1,1.2e5,300,0.02\n", "ignores turbulence_intensity"),
        ({"name": "Toluene"}, "y,p0,T0 [K]\n0,30e5,310\n0.1,30e5,320\n", None),
        ({"name": "Water"}, "y,p0,T0\n0,3e5,298\n0.1,3e5,330\n", None),
    ],
)
def test_a_profile_gets_the_case_files_warnings(tmp_path, fluid, text, words):
    warnings = phivol("check", save(tmp_path, profiled(tmp_path, text) | {"fluid": fluid})).stderr
    assert words in warnings if words else not warnings


@pytest.mark.parametrize(
    "text, words",
    [
        ("0,1e5,300\n1,1e5,300\n", "no header"),
        ("y,p,T\n", "no line holds two numbers"),
        ("p,T\n1e5,300\n", "no column x, y, z or r"),
        ("y,p\n0,1e5\n", 'lacks "temperature"'),
        ("y,p,T\n0,1e5,300\n1,1e5\n", "line 3"),
        ("y,p,T\nO,1e5,#N/A\n1,1e5,300\n", "line 2"),
        ("y,p,T\n0,1e5,300\n0,2e5,300\n", "two different lines"),
        ("y,p [barg],T\n0,1,300\n", "no known unit of pressure"),
        ("y,p0,pt,T\n0,1e5,1e5,300\n", 'both "p0" and "pt"'),
        ("y,p,T\n0,1,2,300\n", "more columns than the header"),
        ("y,p,T,Tu\n0,1.2e5,300,5\n", "per cent"),
        ("y,p,T\n0,1.2e5,-3\n", "temperature"),
    ],
)
def test_a_bad_profile_is_refused_with_its_cause(tmp_path, text, words):
    assert words in refusal("check", save(tmp_path, profiled(tmp_path, text)))


@pytest.mark.parametrize(
    "settings, words",
    [
        (["boundary.inlet.angle=30"], '"30 deg"'),
        (["boundary.inlet.angle=120 deg"], "does not point into the domain"),
        (["boundary.inlet.direction=[1, 0]"], "both an angle and a direction"),
        (["boundary.inlet.profile=none.csv"], "cannot read the profile"),
        (["boundary.outlet.non_reflecting=maybe"], "non_reflecting"),
        (["boundary.outlet={type='mass-flow-outlet', mass_flow=-1}"], "mass flow is negative"),
        (["boundary.outlet={type='mass-flow-outlet'}"], 'lacks "mass_flow"'),
    ],
)
def test_bad_boundaries_of_a_cascade_are_refused_with_their_cause(settings, words):
    air = "fluid={eos='ideal', gas_constant=287, gamma=1.4, viscosity=2e-5}"
    assert words in refusal("check", CASCADE, *overrides([air, *settings]))
