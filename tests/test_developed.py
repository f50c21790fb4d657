"""Fully developed flow in periodic domains, heat sources, and the models' allowance for variable properties."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from developed import channel
from pipe_cases import DIAMETER, LIQUID, VISCOSITY, endless, pipe
from support import AIR, FULL, WALL, box, periodic, refusal, run, save, table

DENSITY = PropsSI("D", "P", 1e5, "T", 300, "Water")
# The DNS of Patel, Boersma and Pecnik, and of Trettel and Larsson: the arguments of `channel`, and the bulk u+.
DNS = {
    "constReTauStar": ((395, (-1, -0.5, 0), 95), 29.797),
    "gasLike": ((950, (-1, 0.7, 0), 75), 33.332),
    "liquidLike": ((150, (0, -1, 0), 62), 15.009),
    "M1.7R600": ((971.69, (-1, 0.75, 0.75), 0, 0.073055, 0.7), 23.139),
    "M3.0R600": ((1876.1, (-1, 0.75, 0.75), 0, 0.096855, 0.7), 30.634),
}
# The bulk u+ of Spalart-Allmaras and SST in those channels and in two without heat, by an independent 1D program.
STANDARD = {
    (182.09,): (15.900, 15.208),
    (5185.9,): (23.845, 23.779),
    DNS["constReTauStar"][0]: (28.353, 26.486),
    DNS["gasLike"][0]: (35.257, 24.973),
    DNS["liquidLike"][0]: (14.453, 15.991),
    DNS["M1.7R600"][0]: (22.656, 21.141),
    DNS["M3.0R600"][0]: (29.431, 25.207),
}


@pytest.mark.parametrize("arguments", list(STANDARD) if FULL else [(182.09,), (5185.9,), DNS["gasLike"][0]], ids=str)
@pytest.mark.parametrize("model", [0, 1])
def test_channels_have_the_friction_of_the_standard_models(tmp_path, arguments, model):
    bulk = channel(tmp_path, ["spalart-allmaras", "sst"][model], *arguments)
    assert (STANDARD[arguments][model] / bulk) ** 2 == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("name", DNS)
def test_semi_local_sst_is_near_the_dns(tmp_path, name):
    arguments, bulk = DNS[name]
    assert (bulk / channel(tmp_path, "sst", *arguments, variable_properties="semi-local")) ** 2 == pytest.approx(
        1, abs=0.15
    )


def test_a_gradient_and_its_mass_flow_give_the_same_flow(tmp_path):
    mass_flow = 500 * VISCOSITY * np.pi * DIAMETER / 4
    gradient = -128 * VISCOSITY * mass_flow / (np.pi * DENSITY * DIAMETER**4)
    case = pipe(500, 2, {"heat_flux": 100})
    given = run(tmp_path / "flow", endless(case, mass_flow=mass_flow))
    assert given.summary["duct"]["pressure_gradient"] == pytest.approx(gradient, rel=0.002)
    assert table(tmp_path / "flow/duct.csv")["nusselt"] == pytest.approx(48 / 11, rel=0.005)
    found = run(tmp_path / "gradient", endless(case, pressure_gradient=[given.summary["duct"]["pressure_gradient"], 0]))
    assert -found.mass_flow("inlet") == pytest.approx(-given.mass_flow("inlet"), rel=1e-5) == mass_flow


def test_a_film_that_falls_has_the_flow_of_its_weight(tmp_path):
    boundaries = periodic(1) | {"ymin": WALL, "ymax": {"type": "symmetry"}}
    case = {
        "mesh": box("tri", [3, 24], [1e-4, 2e-4]),
        "fluid": LIQUID,
        "boundary": boundaries,
        "time": {"mode": "steady"},
    }
    case |= {"physics": {"flow": "laminar", "gravity": [9.81, -5]}, "initial": [{"pressure": 1e5, "temperature": 300}]}
    assert -run(tmp_path, case).mass_flow("xmin") == pytest.approx(
        DENSITY**2 * 9.81 * 8e-12 / (3 * VISCOSITY), rel=0.005
    )


def test_an_unsteady_flow_is_accelerated_by_its_gradient_or_comes_to_its_mass_flow(tmp_path):
    case = {"mesh": box("tri", 4), "fluid": AIR, "boundary": periodic(2), "time": {"end": 0.1}}
    case["initial"] = [{"density": 2, "temperature": 300}]
    pushed = run(tmp_path / "pushed", case, "physics.pressure_gradient=[-200, 100]")
    assert (pushed.cells["velocity_x"], pushed.cells["velocity_y"]) == (pytest.approx(10), pytest.approx(-5))
    assert pushed.cells["temperature"] == pytest.approx(300) and abs(pushed.summary["imbalance"]["energy"]) < 1e-13
    assert run(tmp_path / "held", case, "physics.mass_flow=-6").cells["velocity_x"] == pytest.approx(-3, rel=1e-6)


def test_a_heat_source_warms_a_box_and_bends_a_slabs_temperature(tmp_path):
    case = {"mesh": box("line", 40), "fluid": AIR, "initial": [{"density": 1, "temperature": 300}]}
    closed = case | {"boundary": {"xmin": WALL, "xmax": WALL}, "time": {"end": 0.01}}
    warmed = run(tmp_path / "box", closed, 'physics.heat_source="1 MW/m3 * t / 0.01 s"')
    assert warmed.cells["temperature"] == pytest.approx(300 + 5e3 / (287 / 0.4), rel=1e-9)
    slab = case | {"boundary": dict.fromkeys(["xmin", "xmax"], WALL | {"temperature": 300}), "time": {"mode": "steady"}}
    slab |= {"fluid": AIR | {"viscosity": 2e-5, "conductivity": 0.03}, "physics": {"flow": "laminar", "heat_source": 6}}
    cells = run(tmp_path / "slab", slab).cells
    assert cells["temperature"] - 300 == pytest.approx(100 * cells["x"] * (1 - cells["x"]), abs=0.02)


def test_a_heat_source_in_a_pipe_raises_the_enthalpy_that_leaves(tmp_path):
    results = run(tmp_path, pipe(100, 20, {}), 'physics.heat_source="if(x > 0.05, 1e5, 0)"')
    rise = results.boundary("outlet")["bulk"]["enthalpy"] - results.boundary("inlet")["bulk"]["enthalpy"]
    assert rise * results.mass_flow() == pytest.approx(1e5 * 0.15 * np.pi * DIAMETER**2 / 4, rel=1e-4)


def test_the_heat_of_friction_alone_does_not_keep_a_run_from_ending(tmp_path):
    case = endless(pipe(5e3, 2, {"temperature": 300}, flow="spalart-allmaras"), pressure_gradient=[-6, 0])
    case["mesh"]["pipe"], case["fluid"] = {"diameter": 0.04, "length": 0.02}, {"name": "Water"}
    results = run(tmp_path, case, "time.max_steps=60")
    figures = results.summary["duct"]
    assert figures["friction_factor"] == pytest.approx(0.316 * figures["reynolds"] ** -0.25, rel=0.1)


def test_a_restart_with_another_drive_finds_its_flow(tmp_path):
    case = endless(pipe(500, 2, {}), mass_flow=0.004) | {"mesh": box("quad", [3, 16], [0.01, 0.005])}
    case["boundary"] = periodic(1) | {"ymin": WALL, "ymax": WALL}
    run(tmp_path, case)
    assert run(tmp_path, case, "physics.mass_flow=0.008", flags=["--restart"]).mass_flow("xmin") == pytest.approx(
        -0.008
    )


@pytest.mark.parametrize(
    "is_periodic, physics, words",
    [
        (False, {"pressure_gradient": [-50, 0]}, "no periodic boundary"),
        (False, {"mass_flow": 0.01}, "no periodic boundary"),
        (True, {"mass_flow": 0.01, "pressure_gradient": [-50, 0]}, "both"),
        (True, {"pressure_gradient": [0, -50]}, "across the axis"),
        (False, {"heat_source": "1e3 * t"}, "steady run has no time"),
        (False, {"heat_source": "sqrt(x - 0.05)"}, "not a finite number"),
        (False, {"turbulent_prandtl": 0}, "from 0.01 to 100"),
    ],
)
def test_bad_drives_and_sources_are_refused(tmp_path, is_periodic, physics, words):
    case = pipe(100, 10, {})
    case = endless(case, **physics) if is_periodic else case | {"physics": case["physics"] | physics}
    assert words in refusal("run", save(tmp_path, case))
