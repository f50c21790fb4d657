"""Mixtures' transport, smooth refrigerants, users' own fluids, blends that flash, and the range of validity."""

import json
import random
import shutil

import cantera
import numpy as np
import pytest
from CoolProp.CoolProp import AbstractState, FluidsList, PropsSI, get_fluid_param_string, iP, iT
from devices import channel, nozzle_mesh, steady
from support import FULL, ROOT, WALL, box, phivol, refusal, run, save
from theory import Isentrope

GASES = {"Hydrogen": "H2", "Nitrogen": "N2", "CO2": "CO2", "Methane": "CH4", "Oxygen": "O2", "Argon": "AR"}
GASES |= {"Ethane": "C2H6", "Propane": "C3H8", "CarbonMonoxide": "CO"}


def props(fluid, **state):
    done = phivol("props", fluid, "--json", *(word for key, value in state.items() for word in (f"--{key}", value)))
    return json.loads(done.stdout) | {"messages": done.stderr}


def at_rest(fluid, pressure, temperature):
    start, walls = {"pressure": pressure, "temperature": temperature}, {"xmin": WALL, "xmax": WALL}
    return {"mesh": box("line", [8]), "fluid": fluid, "time": {"max_steps": 2}, "initial": [start], "boundary": walls}


@pytest.mark.parametrize("seed", range(30))
def test_a_dilute_mixture_follows_kinetic_theory(seed):
    draw, gas = random.Random(seed), cantera.Solution("gri30.yaml", transport_model="multicomponent")
    names = ["Hydrogen", *draw.sample(list(GASES)[1:], draw.randint(1, 4))]
    fractions, temperature = np.array([draw.uniform(0.02, 1) for _ in names]), draw.uniform(300, 600)
    fractions /= fractions.sum()
    gas.TPX = temperature, 1e5, {GASES[name]: x for name, x in zip(names, fractions, strict=True)}
    mixture = "&".join(f"{name}[{x}]" for name, x in zip(names, fractions, strict=True))
    found = props(mixture, pressure=1e5, temperature=temperature)
    assert [found["viscosity"], found["conductivity"]] == pytest.approx(
        [gas.viscosity, gas.thermal_conductivity], rel=0.1
    )


def test_traces_count_in_a_dilute_gas():
    gas = cantera.Solution("gri30.yaml", transport_model="multicomponent")
    gas.TPX = 300, 1e5, "H2:0.988, CO2:0.004, AR:0.004, C3H8:0.004"
    found = props("Hydrogen[0.988]&CO2[0.004]&Argon[0.004]&Propane[0.004]", pressure=1e5, temperature=300)
    assert found["conductivity"] == pytest.approx(gas.thermal_conductivity, rel=0.02)


@pytest.mark.parametrize("name", ["R1336mzz(Z)", "R1224yd(Z)", "r-1224yd(z)"])
def test_new_working_fluids_have_their_usual_names(name):
    expected = PropsSI("D", "P", 1e6, "T", 420, "R1224YDZ" if "1224" in name else name)
    assert props(name, pressure=1e6, temperature=420)["density"] == pytest.approx(expected, rel=1e-10)


def test_a_name_without_its_isomer_is_offered_both():
    message = refusal("props", "R1336mzz", "--pressure", 1e5, "--temperature", 400)
    assert "R1336mzz(E)" in message and "R1336mzz(Z)" in message


def test_ice_is_refused_as_a_solid():
    assert "solid" in refusal("props", "Water", "--pressure", 1e5, "--temperature", 260)


def test_a_liquid_mixture_with_water_names_the_key_to_set():
    messages = props("Ethanol[0.3]&Water[0.7]", pressure=1e5, temperature=293)["messages"]
    assert "No rule holds" in messages and "fluid.viscosity" in messages


@pytest.mark.parametrize("fluid", ["R141b", "R142b", "RC318", "R236FA", "R227EA"])
def test_a_vapour_whose_correlation_fails_converges_like_the_estimate(tmp_path, fluid):
    total = (6e5, PropsSI("T", "P", 6e5, "Q", 1, fluid) + 10)
    mesh = {"contour": str(ROOT / "meshes/contour.csv"), "cells": [60, 24], "axisymmetric": True}
    case = steady({}, {"name": fluid}, total, 0.4e5) | {"mesh": mesh, "physics": {"flow": "spalart-allmaras"}}
    own, estimated = run(tmp_path / "own", case), run(tmp_path / "chung", case, "fluid.viscosity=chung")
    assert own.summary["steps"] <= estimated.summary["steps"] + 3 and "fail" not in own.done.stderr
    assert own.mass_flow() == pytest.approx(estimated.mass_flow(), rel=1e-3)


@pytest.mark.parametrize("fluid", FluidsList() if FULL else ["CO2", "SulfurHexafluoride", "Neon"])
def test_an_expansion_whose_isentrope_leaves_the_equations_range_gets_its_report(tmp_path, fluid):
    total = (0.1 * PropsSI("pcrit", fluid), PropsSI("Tcrit", fluid))
    mesh = {"contour": str(ROOT / "meshes/contour.csv"), "cells": [60, 24], "axisymmetric": True}
    case = steady({}, {"name": fluid}, total, 0.3 * total[0]) | {"mesh": mesh, "physics": {"flow": "spalart-allmaras"}}
    ideal = Isentrope(fluid, *total).choked_flux() * np.pi * 0.005**2
    assert -run(tmp_path, case).mass_flow("inlet") == pytest.approx(0.99 * ideal, rel=0.01)
    assert (tmp_path / "report.html").exists()


def own_fluid(folder, name, change=lambda fluid: None):
    [fluid] = json.loads(get_fluid_param_string(name, "JSON"))
    change(fluid)
    (folder / "mine.json").write_text(json.dumps([fluid], indent=1))
    return str(folder / "mine.json")


def heavier(fluid):
    fluid["EOS"][0]["molar_mass"] *= 2
    del fluid["EOS"][0]["SUPERANCILLARY"]


@pytest.mark.parametrize("name", ["Toluene", "R141b", "Water"])
def test_a_file_gives_what_coolprop_makes_of_it(tmp_path, name):
    found = props(own_fluid(tmp_path, name), pressure=2e5, temperature=480)
    for key, letter in [("density", "D"), ("sound_speed", "A"), ("viscosity", "V"), ("conductivity", "L")]:
        assert found[key] == pytest.approx(PropsSI(letter, "P", 2e5, "T", 480, name), rel=1e-8)


def test_a_file_without_a_saturation_curve_boils_where_its_equation_does(tmp_path):
    found = props(own_fluid(tmp_path, "Toluene", heavier), temperature=450, quality=0.5)
    assert found["pressure"] == pytest.approx(PropsSI("P", "T", 450, "Q", 0.5, "Toluene"), rel=1e-8)
    assert found["density"] == pytest.approx(2 * PropsSI("D", "T", 450, "Q", 0.5, "Toluene"), rel=1e-8)


@pytest.mark.parametrize("eos", ["native", "table"])
def test_a_checkpoint_knows_its_file(tmp_path, eos):
    own_fluid(tmp_path, "Toluene")
    case = save(tmp_path, at_rest({"file": "mine.json", "eos": eos}, 2e5, 480))
    phivol("run", case, status=None)
    assert "continuing from step 2" in phivol("run", case, "--restart", "--set", "time.max_steps=4", status=None).stderr
    own_fluid(tmp_path, "Toluene", heavier)
    assert "its fluid is Toluene-" in phivol("run", case, "--restart", status=2).stderr


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda equation: equation["alphar"][0].update(type="ResidualHelmholtzAssociating"), "HelmholtzAssociating"),
        (lambda equation: equation["alpha0"][0].update(type="IdealGasHelmholtzGERG2004Cosh"), "GERG2004Cosh"),
        (lambda equation: equation["alphar"][0]["t"].pop(), "but 11 of t"),
        (lambda equation: equation["alphar"][0]["n"].__setitem__(0, 0.97), "SUPERANCILLARY"),
        (lambda equation: equation.pop("gas_constant"), "gas_constant"),
        (lambda equation: equation.update(molar_mass=92.1), "kg/mol"),
        (lambda equation: equation["SUPERANCILLARY"].update(jexpansions_p=[]), "empty"),
        (lambda equation: equation.update(alpha0=[]), "below 1.5 R"),
        (lambda equation: equation.update(T_max="700"), "T_max"),
    ],
)
def test_a_damaged_file_is_refused_by_name(tmp_path, change, words):
    file = own_fluid(tmp_path, "Toluene", lambda fluid: change(fluid["EOS"][0]))
    message = refusal("run", save(tmp_path, at_rest({"file": file}, 2e5, 480)))
    assert words in message and "mine.json" in message


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda fluid: fluid["STATES"]["critical"].update(rhomolar=5000), "critical rhomolar"),
        (lambda fluid: fluid["ANCILLARIES"]["melting_line"].update(parts=[]), "melting_line"),
        (lambda fluid: fluid.update(EOS=[]), "EOS: the list is empty"),
    ],
)
def test_damage_outside_the_equation_is_refused_by_name(tmp_path, change, words):
    assert words in refusal("props", own_fluid(tmp_path, "CO2", change), "--pressure", 1e5, "--temperature", 300)


@pytest.mark.parametrize("water", [0.3, 0.4, 0.5, 0.55, 0.8])
def test_the_dew_line_of_a_far_from_ideal_liquid_is_found(water):
    name = f"Water[{water}]&Ethanol[{1 - water:.2f}]"
    found = props(name, pressure=1e5, temperature=420)
    assert found["saturation_temperature"] == pytest.approx(PropsSI("T", "P", 1e5, "Q", 1, name), abs=0.1)
    assert found["density"] == pytest.approx(PropsSI("D", "P", 1e5, "T|gas", 420, name), rel=1e-8)


def test_water_and_oil_may_be_two_liquids():
    found = props("Water[0.5]&n-Heptane[0.5]", pressure=1e6, temperature=300)
    assert "may have two phases" in found["messages"] and found["phase"] is None


@pytest.mark.parametrize("values", [[], [1, 2]])
def test_a_short_list_in_a_transport_model_is_refused(tmp_path, values):
    file = own_fluid(tmp_path, "Toluene", lambda fluid: fluid["TRANSPORT"]["conductivity"]["residual"].update(d=values))
    assert "TRANSPORT.conductivity.residual" in refusal("props", file, "--pressure", 1e5, "--temperature", 450)


@pytest.mark.parametrize("fluid", ["R404A", "R410A", "R507A", "SES36"])
def test_a_blend_does_not_boil_above_its_critical_pressure(fluid):
    assert "saturated only" in refusal("props", fluid, "--pressure", 6e6, "--quality", 0.5)


@pytest.mark.parametrize("fluid", ["R404A", "R410A", "R507A"])
def test_a_blend_with_little_glide_flashes_as_coolprops_does(tmp_path, fluid):
    total = (1.08 * PropsSI("P", "T", 313, "Q", 0, fluid), 313)
    case = steady(nozzle_mesh(tmp_path, *channel(2.5, 1.5, (120, 8))), {"name": fluid}, total, 5e5)
    results = run(tmp_path, case | {"physics": {"phases": "equilibrium"}})
    enthalpy, entropy = (PropsSI(key, "P", total[0], "T", total[1], fluid) for key in "HS")
    fluxes = []
    for pressure in np.linspace(0.6, 0.92, 60) * total[0]:
        densities, enthalpies, entropies = np.array([PropsSI(key, "P", pressure, "Q", [0, 1], fluid) for key in "DHS"])
        quality = (entropy - entropies[0]) / (entropies[1] - entropies[0])
        mixed = np.array([1 - quality, quality])
        fluxes += [np.sqrt(2 * (enthalpy - mixed @ enthalpies)) / (mixed @ (1 / densities))] if quality > 0 else []
    assert results.mass_flow() == pytest.approx(1e-3 * max(fluxes), rel=0.03) and "glide" in results.done.stderr


@pytest.mark.parametrize("fluid", ["R407C", "Air"])
def test_a_blend_with_more_glide_is_refused(tmp_path, fluid):
    case = at_rest({"name": fluid}, 1e5, 300) | {"physics": {"phases": "equilibrium"}}
    assert "differ in composition" in refusal("run", save(tmp_path, case))


def test_fractions_that_miss_one_by_rounding_are_scaled():
    state, thirds = {"pressure": 1e5, "temperature": 300}, "Methane[{0}]&Ethane[{0}]&Nitrogen[{0}]"
    rounded = props(thirds.format(0.333), **state)
    assert rounded["density"] == pytest.approx(props(thirds.format(1 / 3), **state)["density"], rel=1e-12)
    assert "sum to 0.999" in rounded["messages"]
    assert "sum to 0.99," in refusal("props", "Methane[0.9]&Ethane[0.09]", "--pressure", 1e5, "--temperature", 300)


@pytest.mark.parametrize(("fluid", "pressure"), [("CO2", 1e8), ("Nitrogen", 1e8), ("Methane", 5e7), ("Water", 9e8)])
def test_a_state_beyond_the_melting_line_gets_a_warning(tmp_path, fluid, pressure):
    melting = AbstractState("HEOS", fluid).melting_line(iT, iP, pressure)
    for shift in [-0.2, 0.2]:
        assert ("solid" in props(fluid, pressure=pressure, temperature=melting + shift)["messages"]) == (shift < 0)
    results = run(tmp_path, at_rest({"name": fluid}, pressure, f"{melting - 0.2} K"), status=None)
    assert results.summary["guards"]["cells_beyond_melting_line"] == 8 and "melting line" in results.done.stderr


@pytest.mark.parametrize(
    ("fluid", "pressure", "temperature"), [("CO2", 1e5, 215), ("Xenon", 1e4, 158), ("R114", 2e4, 260)]
)
def test_a_gas_below_the_lowest_temperature_is_found(fluid, pressure, temperature):
    found = props(fluid, pressure=pressure, temperature=temperature)
    assert found["compressibility"] == pytest.approx(1, abs=0.03) and "stated range" in found["messages"]


@pytest.mark.parametrize(
    ("fluid", "pressure", "temperature", "is_solid"),
    [("CO2", 2e5, 180, True), ("Water", 1e7, 270, True), ("Water", 1e8, 270, False), ("R114", 5e5, 260, False)]
    + [("Helium", 1e5, 2, False)],
)
def test_a_liquid_below_the_triple_point_is_solid(fluid, pressure, temperature, is_solid):
    assert ("solid" in props(fluid, pressure=pressure, temperature=temperature)["messages"]) == is_solid


def test_a_lower_limit_that_is_no_triple_point_is_not_called_one():
    message = refusal("props", "R114", "--density", 100, "--temperature", 260)
    assert "lower limit" in message and "triple" not in message


@pytest.mark.parametrize("name", ["R1234yf-steady", "R1233zdE-unsteady"])
def test_a_released_checkpoint_goes_on_though_its_fluids_data_have_changed(tmp_path, name):
    fixture = ROOT / "tests/fixtures/a108679" / name
    (tmp_path / "old").mkdir()
    shutil.copy(fixture.with_suffix(".h5"), tmp_path / "old/checkpoint.h5")
    summaries = []
    for folder, flags in [("old", ["--restart"]), ("new", [])]:
        more = ["--set", "time.max_steps=500", "--out", tmp_path / folder]
        done = phivol("run", fixture.with_suffix(".toml"), *flags, *more)
        assert ("CoolProp 7.2.0's data" in done.stderr) == bool(flags)
        summaries.append(json.loads((tmp_path / folder / "summary.json").read_text()))
    continued, fresh = (summary["boundaries"]["xmax"] for summary in summaries)
    assert continued["static"] == pytest.approx(fresh["static"], rel=1e-3)
    assert max(map(abs, summaries[0]["imbalance"].values())) < 1e-5
