"""The automatic wall treatment, roughness, and the warnings that go with them."""

import numpy as np
import pytest
from developed import FLUIDS, pipe, plate, properties
from heated_tubes import tube
from layers import couette
from pipe_cases import carbon_dioxide, through
from support import CASES, FULL, WALL, refusal, run, save, table
from turbulent import MODELS

Y_PLUS = [0.1, 1, 3, 5, 10, 20, 50, 100, 300]


def assert_alike(rows):
    """Friction within 3% and heat transfer within 5% of the first row's."""
    friction, heat = np.transpose(rows / np.array(rows[0]))
    assert friction == pytest.approx(1, abs=0.03) and heat == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("fluid", FLUIDS)
def test_a_pipe_has_the_same_friction_and_heat_transfer_at_any_y_plus(tmp_path, model, fluid):
    assert_alike([pipe(tmp_path / str(y), fluid, model, 1e6, y) for y in (Y_PLUS if FULL else Y_PLUS[::2])])


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("fluid", FLUIDS)
def test_so_has_a_plate(tmp_path, model, fluid):
    some = [3, 20, 300] if fluid == "gas" else [1, 10, 100]
    assert_alike([plate(tmp_path / str(y), fluid, model, y) for y in (Y_PLUS if FULL else some)])


@pytest.mark.parametrize(
    "fluid, conditions", [("gas", {"warming": 300}), ("gas", {"mach": 3}), ("liquid", {"warming": 80})]
)
def test_the_layer_has_the_fluids_own_properties_and_heat_of_friction(tmp_path, fluid, conditions):
    assert_alike([plate(tmp_path / str(y), fluid, MODELS[0], y, **conditions) for y in [0.5, 100]])


@pytest.mark.parametrize("model", MODELS)
def test_a_resolved_layer_is_left_as_it_is(tmp_path, model):
    fine = ["liquid", model, 1e5, 0.02]
    resolved = pipe(tmp_path / "resolved", *fine, "physics.wall_treatment=resolved", growth=1.08)
    assert pipe(tmp_path / "automatic", *fine, growth=1.08) == pytest.approx(resolved, rel=0.005)


@pytest.mark.parametrize("model", MODELS)
def test_only_the_speed_relative_to_a_wall_counts(tmp_path, model):
    case = couette("Water", 997, 300, 300, 20, 0.05, cells=40) | {"physics": {"flow": model}}
    case["initial"][0]["velocity"] = ["400 * y", 0]
    results = run(tmp_path, case)
    assert results.boundary("ymax")["y_plus"] > 100
    assert results.cells["velocity_x"].mean() == pytest.approx(10, rel=1e-3)


@pytest.mark.parametrize("model", MODELS)
def test_a_nozzle_passes_the_same_flow_on_thick_wall_cells(tmp_path, model):
    nozzle = [CASES / "turbulent-nozzle.toml", f"physics.flow={model}", "fluid.eos=table"]
    thin, thick = (run(tmp_path / str(y), *nozzle, "mesh.cells=[60, 40]", f"mesh.y_plus={y}") for y in [0.5, 15])
    assert thick.mass_flow() == pytest.approx(thin.mass_flow(), rel=1e-3)
    assert not thick.summary["warnings"]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("radius", [15, 60, 252])
def test_rough_pipes_have_nikuradses_friction(tmp_path, model, radius):
    for y_plus in [0.3, 50]:
        factor = pipe(tmp_path / str(y_plus), "liquid", model, 1e6, y_plus, roughness=1 / radius)[0]
        assert factor == pytest.approx((2 * np.log10(radius) + 1.74) ** -2, rel=0.06)


@pytest.mark.parametrize("model", MODELS)
def test_grains_in_the_sublayer_change_nothing(tmp_path, model):
    smooth, rough = (pipe(tmp_path / str(k), "gas", model, 1e5, 1, roughness=k) for k in [0, 2 / 2350])
    assert rough == pytest.approx(smooth, rel=0.01)


@pytest.mark.parametrize("fluid", FLUIDS)
def test_a_rough_pipe_has_the_heat_transfer_of_dipprey_and_sabersky(tmp_path, fluid):
    factor, stanton = pipe(tmp_path, fluid, "sst", 1e6, 5, roughness=1 / 100)
    grain, root = 1e6 / 200 * np.sqrt(factor / 8), np.sqrt(factor / 8)
    prandtl = table(tmp_path / "duct.csv")["prandtl"][0]
    assert stanton == pytest.approx(root**2 / (1 + root * (5.19 * grain**0.2 * prandtl**0.44 - 8.48)), rel=0.1)


def test_the_turbulent_prandtl_number_sets_the_heat_transfer(tmp_path):
    """Where it and the fluid's own are one, heat and momentum are alike."""
    _, viscosity, cp = properties("gas")
    alike = ["physics.turbulent_prandtl=1", f"fluid.conductivity={viscosity * cp}"]
    friction, stanton = plate(tmp_path, "gas", "sst", 30, *alike, mach=0.02)
    assert stanton == pytest.approx(friction / 2, rel=0.02)


@pytest.mark.parametrize("seed", range(60) if FULL else [4, 22, 31, 44])
def test_a_heated_supercritical_tube_converges_and_balances(tmp_path, seed):
    case, heat = tube(seed)
    results = run(tmp_path, case, "time.max_steps=300")
    ends = [results.boundary(name)["total"]["enthalpy"] for name in ["inlet", "outlet"]]
    work = case["physics"]["gravity"][0] * case["mesh"]["pipe"]["length"]
    assert ends[1] - ends[0] == pytest.approx(heat + work, rel=1e-4)


def warnings(folder, case, *settings):
    return " ".join(run(folder, case, *settings).summary["warnings"])


def water_pipe(wall, temperature=293.15, mass_flow=0.6, flow="sst", y_plus=30, length=1, fluid=None):
    mesh = {"pipe": {"diameter": 0.02, "length": length}, "y_plus": y_plus}
    return through(mesh, {"wall": WALL | wall}, mass_flow, fluid or {"name": "Water"}, flow, 2e5, f"{temperature} K")


@pytest.mark.parametrize("model", MODELS)
def test_thick_cells_have_no_hot_spot_at_the_inlet(tmp_path, model):
    thin, thick = (run(tmp_path / str(y), water_pipe({"heat_flux": 3e5}, flow=model, y_plus=y)) for y in [1, 100])
    rises = [results.summary["duct"]["highest_wall_temperature"] - 293.15 for results in [thin, thick]]
    assert rises[1] == pytest.approx(rises[0], rel=0.05)
    rows = table(thick.folder / "duct.csv")
    assert rows["nusselt"][0] > rows["nusselt"][len(rows) // 2] / 1.1


def test_an_adiabatic_wall_stays_below_the_total_temperature_at_a_choked_exit(tmp_path):
    case = water_pipe({"roughness": 5e-5}, y_plus=0.5, fluid={"name": "Nitrogen"})
    case["boundary"]["inlet"] = {"type": "total-inlet", "pressure": 2e6, "temperature": 300}
    assert 295 < run(tmp_path, case).summary["duct"]["highest_wall_temperature"] < 300


@pytest.mark.parametrize(
    "case, words",
    [
        (water_pipe({"heat_flux": 8e5}, 340), "would boil on"),
        (water_pipe({"temperature": 350}, 470, 0.02), "would condense on"),
        (water_pipe({"temperature": 263}, y_plus=1), "would freeze on"),
        (water_pipe({"heat_flux": 1e3}, fluid={"name": "Water", "viscosity": 1e-3, "conductivity": 0.04}), "Prandtl"),
        (water_pipe({}, flow="laminar", y_plus=0.5), "likely turbulent"),
        (water_pipe({}, mass_flow=0.01, y_plus=0.5), "likely laminar"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_the_models_lack_gets_its_warning_and_no_other(tmp_path, case, words):
    said = warnings(tmp_path, case)
    assert [
        fate for fate in ["would boil", "would condense", "would freeze"] if fate in said and fate not in words
    ] == []
    assert words in said


def test_buoyancy_is_warned_of_in_any_fluid(tmp_path):
    case = water_pipe({"heat_flux": 3e4}, mass_flow=0.08, y_plus=1)
    assert "buoyancy parameter" in warnings(tmp_path / "up", case, "physics.gravity=[-9.81, 0]")
    assert not warnings(tmp_path / "weightless", case)


def test_a_wall_that_differs_from_the_bulk_gets_a_warning(tmp_path):
    coarse = [carbon_dioxide(1000, 2e5, diameters=40), "mesh.cells=[30, 16]", "mesh.y_plus=10"]
    assert "semi-local" in warnings(tmp_path / "plain", *coarse)
    assert "semi-local" not in warnings(tmp_path / "mended", *coarse, "physics.variable_properties=semi-local")
    assert not warnings(tmp_path / "mild", *coarse, "boundary.wall.heat_flux=1e4")


def test_cells_and_grains_beyond_the_law_get_a_warning(tmp_path):
    def said(name, *arguments, **options):
        pipe(tmp_path / name, "liquid", "sst", *arguments, **options)
        return (tmp_path / name / "summary.json").read_text()

    assert "only a few cells thick" in said("thick", 2e4, 100)
    assert "checked up to 300" in said("far", 1e7, 1000)
    assert "as large as its boundary layer" in said("rough", 1e6, 30, roughness=0.6)
    assert '"warnings": []' in said("fine", 1e6, 300)


@pytest.mark.parametrize(
    "settings, words",
    [
        (["boundary.wall.roughness=-20 um"], "negative roughness"),
        (["boundary.wall.roughness=45"], "Give its unit"),
        (["boundary.wall.roughness=1e-5 - 1e-4 * x"], "roughness is negative"),
        (["boundary.wall.roughness=20 um", "physics.wall_treatment=resolved"], "only the automatic"),
        (["boundary.wall.roughness=20 um", "boundary.wall.slip=true"], "slips"),
    ],
)
def test_bad_roughness_is_refused(tmp_path, settings, words):
    flags = [word for setting in settings for word in ("--set", setting)]
    assert words in refusal("run", save(tmp_path, carbon_dioxide(1000, 1e4)), *flags)
