"""Gravity: fluids at rest, conservation, buoyancy and open boundaries."""

import random

import numpy as np
import pytest
from buoyant import DE_VAHL_DAVIS, LE_QUERE, RESTING, G, cavity, gibbs_energies, speeds, square, tank
from CoolProp.CoolProp import PropsSI
from pipe_cases import DIAMETER, VISCOSITY, pipe
from support import CASES, DIMENSIONS, FULL, ROOT, WALL, box, read_grid, refusal, run, save, series, sides, table, waves

TANKS = [(fluid, element) for fluid in RESTING for element in ["tri", "tet"]]


@pytest.mark.parametrize("seed", range(40 if FULL else 4))
def test_a_fluid_at_rest_stays_at_rest(tmp_path, seed):
    draw, (fluid, element) = random.Random(seed).uniform, TANKS[seed % 4]
    height, direction = 10 ** draw(-2, 1.3), [draw(-1, 1) for _ in range(3)]
    case = tank(fluid, element, height, direction, 4)
    case["initial"][0]["pressure_at"] = [height * (part < 0) for part in direction[: DIMENSIONS[element]]]
    cells = run(tmp_path, case | {"time": {"max_steps": 200}}).cells
    assert speeds(cells).max() < 1e-8 * np.sqrt(G * height)
    # An isothermal fluid at rest has the same sum of Gibbs and potential energy everywhere.
    potential = -sum(part * cells[axis] for part, axis in zip(case["physics"]["gravity"], "xyz", strict=False))
    assert np.ptp(gibbs_energies(RESTING[fluid][0], cells) + potential) < 1e-6 * G * height + 1e-6


def test_so_it_does_on_a_hybrid_mesh(tmp_path):
    case = tank("dense CO2", "tet", 1, [1, -2, 0.5]) | {"mesh": {"file": str(ROOT / "meshes/nozzle-3d.msh")}}
    case |= {"boundary": dict.fromkeys(["inlet", "outlet", "wall", "sides"], WALL), "time": {"max_steps": 40}}
    case["mesh"]["scale"] = 0.01
    assert speeds(run(tmp_path, case).cells).max() < 1e-8


@pytest.mark.parametrize("fluid, element", TANKS)
def test_a_steady_tank_is_at_rest_and_keeps_its_mass(tmp_path, fluid, element):
    (name, pressure, temperature), case = RESTING[fluid], tank(fluid, element, 1, [0.3, -1, 0.2], 4)
    del case["initial"][0]["pressure_at"]
    case["boundary"]["ymin"] = WALL | {"temperature": temperature}
    cells = run(tmp_path, case | {"time": {"mode": "steady"}}, "physics.flow=laminar").cells
    assert speeds(cells).max() < 1e-8 * np.sqrt(G)
    density = PropsSI("D", "P", pressure, "T", temperature, name)
    assert cells["density"].mean() == pytest.approx(density, rel=1e-6)
    fall = -np.polyfit(
        cells["y"] - 0.3 * cells["x"] - (0.2 * cells["z"] if element == "tet" else 0), cells["pressure"], 1
    )
    assert fall[0] == pytest.approx(-density * case["physics"]["gravity"][1], rel=1e-3)


@pytest.mark.parametrize("fluid", RESTING)
@pytest.mark.parametrize("kind", ["pressure-outlet", "non-reflecting", "total-inlet", "farfield", "transmissive"])
def test_open_boundaries_bear_the_fluids_weight(tmp_path, fluid, kind):
    (_, pressure, temperature), case = RESTING[fluid], tank(fluid, "tri", 1, [0, -1])
    case["initial"][0]["pressure_at"] = [0, 0.5]
    given = {"type": kind, "pressure": pressure, "temperature": temperature}
    special = {
        "non-reflecting": given | {"type": "pressure-outlet", "non_reflecting": True},
        "farfield": given | {"velocity": [0, 0]},
        "transmissive": {"type": kind},
    }
    case["boundary"] |= dict.fromkeys(["xmin", "xmax"], special.get(kind, given))
    assert speeds(run(tmp_path, case | {"time": {"max_steps": 200}}).cells).max() < 1e-8 * np.sqrt(G)


@pytest.mark.parametrize(
    "element, variable, flow", [("tri", "T", "inviscid"), ("tet", "P", "laminar"), ("quad", "s", "laminar")]
)
def test_total_and_potential_energy_are_conserved(tmp_path, element, variable, flow):
    dimension = DIMENSIONS[element]
    gravity = np.array([3e3, -2e4, 5e3][:dimension])
    case = waves(box(element, 6), sides(dimension), dimension, 1) | {"scheme": {"variable": variable}}
    case["physics"] = {"gravity": gravity.tolist(), "flow": flow}

    def energies(steps):
        results = run(tmp_path / str(steps), case, f"time.max_steps={steps}")
        cells, volumes = results.cells, read_grid(series(results.folder)[-1][1])[1][["Area", "Volume"][dimension - 2]]
        assert abs(results.summary["imbalance"]["energy"]) < 1e-11
        own = PropsSI("U", "D|gas", cells["density"], "T", cells["temperature"], "CO2") + speeds(cells) ** 2 / 2
        potential = -sum(part * cells[axis] for part, axis in zip(gravity, "xyz", strict=False))
        return np.array([own, potential]) @ (cells["density"] * volumes)

    before, after = energies(1), energies(150)
    assert abs(after[1] - before[1]) > 1e-4 * before[0]
    assert after.sum() == pytest.approx(before.sum(), rel=1e-11)


@pytest.mark.parametrize("rayleigh", DE_VAHL_DAVIS)
def test_de_vahl_davis_cavities(tmp_path, rayleigh):
    case, conducted = cavity(square(tmp_path, 40), rayleigh, [301, 299], 1.8e-5)
    results = run(tmp_path, case)
    assert results.boundary("xmin")["heat_flow"] / conducted == pytest.approx(DE_VAHL_DAVIS[rayleigh], rel=0.01)


@pytest.mark.parametrize("law", LE_QUERE)
def test_le_quere_cavities(tmp_path, law):
    viscosity = 1.716e-5 * (600 / 273.15) ** 1.5 * (273.15 + 110.4) / (600 + 110.4)
    case, conducted = cavity(square(tmp_path, 64), 1e6, [960, 240], viscosity, None if law == "constant" else law)
    results, (nusselt, pressure) = run(tmp_path, case), LE_QUERE[law]
    assert results.boundary("xmin")["heat_flow"] / conducted == pytest.approx(nusselt, rel=0.01)
    assert results.cells["pressure"].mean() / 101325 == pytest.approx(pressure, rel=0.002)


def test_a_cavity_of_water_on_triangles(tmp_path):
    """Its Nusselt number at Ra = 1e4 is within a few per cent of air's, since Pr counts little above one."""
    keys = ["D", "V", "L", "C", "isobaric_expansion_coefficient"]
    density, viscosity, conductivity, cp, expansion = (PropsSI(key, "P", 1e5, "T", 300, "Water") for key in keys)
    side = (1e4 * viscosity * conductivity / (G * expansion * density**2 * cp)) ** (1 / 3)
    case = cavity(box("tri", 32, [side] * 2), 1, [300.5, 299.5], 1)[0]
    case |= {"fluid": {"name": "Water"}, "physics": {"flow": "laminar", "gravity": [0, -G]}}
    assert run(tmp_path, case).boundary("xmin")["heat_flow"] / conductivity == pytest.approx(2.26, rel=0.015)


@pytest.mark.parametrize("gravity", [-G, G])
def test_a_vertical_pipe_adds_the_weight_to_its_pressure_drop(tmp_path, gravity):
    case, density = pipe(100, 60, {}), PropsSI("D", "P", 1e5, "T", 300, "Water")
    level = run(tmp_path / "level", case).summary["duct"]
    vertical = run(tmp_path / "vertical", case, f"physics.gravity=[{gravity}, 0]").summary["duct"]
    assert vertical["pressure_drop"] - level["pressure_drop"] == pytest.approx(
        -density * gravity * 60 * DIAMETER, rel=1e-5
    )
    assert vertical["friction_factor"] == pytest.approx(level["friction_factor"], rel=1e-4)


def test_a_level_channel_has_poiseuilles_flow_up_to_its_hydrostatic_outlet(tmp_path):
    case = pipe(100, 30, {}) | {"mesh": {"channel": {"height": DIAMETER, "length": 30 * DIAMETER}}}
    case["boundary"] |= {"lower": case["boundary"].pop("wall"), "upper": WALL}
    case["boundary"]["inlet"]["mass_flow"] = 20 * VISCOSITY
    run(tmp_path, case, f"physics.gravity=[0, {-G}]")
    rows = table(tmp_path / "duct.csv")[-10:]
    assert rows["friction_factor"] * rows["reynolds"] == pytest.approx(96, rel=0.005)


def test_a_nozzles_figures_are_withheld_where_weight_counts(tmp_path):
    nozzle = [CASES / "contour.toml", "mesh.cells=[40, 6]"]
    assert run(tmp_path / "light", *nozzle, "physics.gravity=[-9.81, 0]").summary["nozzle"]["choked"]
    heavy = run(tmp_path / "heavy", *nozzle, "physics.gravity=[-1e4, 0]").summary
    assert not heavy.get("nozzle") and any("weight" in warning for warning in heavy["warnings"])


@pytest.mark.parametrize(
    "setting, words",
    [
        ("physics.gravity=[0, -9.81]", "across the axis"),
        ("physics.gravity=[1, 0, 2]", "3 components"),
        ("physics.gravity=['9.81 m/s', 0]", "acceleration"),
        ("physics.gravity=['9.81 * x', 0]", "constant"),
    ],
)
def test_bad_gravity_is_refused(tmp_path, setting, words):
    assert words in refusal("run", save(tmp_path, pipe(100, 10, {})), "--set", setting.replace("'", '"'))
