"""Mixtures of fixed composition, against CoolProp."""

import json
import re

import CoolProp
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from flashing import nozzle
from scipy.optimize import fsolve, minimize_scalar
from support import FULL, phivol, refusal, run

GAS, STREAM = "Methane[0.9]&Ethane[0.07]&Propane[0.03]", "CO2[0.95]&Nitrogen[0.05]"
ENVELOPES = [(GAS, 30e5), ("R407C.mix", 10e5), (STREAM, 50e5), ("Ethanol[0.3]&Water[0.7]", 5e5), ("Air.mix", 20e5)]


def props(*arguments):
    return json.loads(phivol("props", *arguments, "--json").stdout)


def choked_flux(fluid, pressure, temperature):
    names, fractions = zip(*re.findall(r"([^&]+)\[(.*?)\]", fluid), strict=True)
    state = CoolProp.AbstractState("HEOS", "&".join(names))
    state.set_mole_fractions([float(fraction) for fraction in fractions])
    state.specify_phase(CoolProp.iphase_gas)
    state.update(CoolProp.PT_INPUTS, pressure, temperature)
    total, enthalpy, entropy = state.rhomass(), state.hmass(), state.smass()

    def flux(density):
        fsolve(lambda t: state.update(CoolProp.DmassT_INPUTS, density, t[0]) or state.smass() - entropy, temperature)
        return density * np.sqrt(2 * (enthalpy - state.hmass()))

    return -minimize_scalar(lambda density: -flux(density), bounds=(0.5 * total, 0.8 * total)).fun


def single_phase(folder, fluid, pressure, temperature, flux=0, shape=(3, 1.2, 10, 8), cells=(200, 12)):
    flow = nozzle(folder, fluid, {"pressure": pressure, "temperature": temperature}, 1e5, flux, shape, cells=cells)
    del flow.case["physics"]
    return flow


@pytest.mark.parametrize(
    ("total", "eos", "cells"),
    [
        ((STREAM, 150e5, 420.0), "native", (200, 12)),
        ((GAS, 70e5, 320.0), "table", (200, 12)),
        ((GAS, 70e5, 320.0), "coolprop-heos", (100, 1)),
    ],
    ids=str,
)
def test_a_nozzle_chokes_as_the_isentrope_does(tmp_path, total, eos, cells):
    flow = single_phase(tmp_path, *total, choked_flux(*total), cells=cells)
    results = run(tmp_path, flow.case, f"fluid.eos={eos}")
    print(flow.label, results.mass_flow() / flow.mass_flow - 1)
    assert results.mass_flow() == pytest.approx(flow.mass_flow, rel=1e-3)
    assert results.summary["warnings"] == []


@pytest.mark.parametrize(("fluid", "pressure"), ENVELOPES if FULL else ENVELOPES[:2])
def test_dew_and_bubble_points_are_coolprops(fluid, pressure):
    for quality in [0, 1]:
        ours = props(fluid, "--pressure", pressure, "--quality", quality)
        expected = [PropsSI(key, "P", pressure, "Q", quality, fluid) for key in "TD"]
        assert [ours["temperature"], ours["density"]] == pytest.approx(expected, rel=1e-4)


def test_a_liquid_blend_is_found_from_pressure_and_temperature():
    ours = props("r-407c.mix", "--pressure", "20 bar", "--temperature", 280)
    assert ours["density"] == pytest.approx(PropsSI("D", "P", 20e5, "T", 280, "R407C.mix"), rel=1e-9)
    assert [ours["fluid"], ours["phase"]] == ["R407C.mix", "liquid"]


def test_a_trace_of_water_does_not_hide_the_dome_of_the_rest():
    wet = "CO2[0.9999]&Water[0.0001]"
    assert props(wet, "--pressure", 150e5, "--temperature", 300)["density"] == pytest.approx(
        PropsSI("D", "P", 150e5, "T", 300, "CO2"), rel=1e-3
    )
    assert "between the dew" in refusal("props", wet, "--density", 400, "--temperature", 290)


def test_a_flow_that_crosses_the_dew_line_gets_a_warning(tmp_path):
    results = run(tmp_path, single_phase(tmp_path, GAS, 70e5, 320.0, shape=(3, 1.5, 8, 8), cells=(40, 1)).case)
    cells, (warning,) = results.cells[-12:], results.summary["warnings"]
    depths = [PropsSI("T", "P", cell["pressure"], "Q", 1, GAS) - cell["temperature"] for cell in cells]
    assert "crossed the dew line" in warning and "equilibrium" not in warning
    assert results.summary["guards"]["deepest_subcooling"]["kelvin"] == pytest.approx(max(depths), abs=0.02)


def test_where_the_envelope_is_not_found_the_run_says_so(tmp_path):
    flow = single_phase(tmp_path, "Amarillo.mix", 50e5, 120.0, cells=(20, 1))
    results = run(tmp_path, flow.case, "boundary.outlet.pressure=49 bar")
    assert any("could not be found" in warning for warning in results.summary["warnings"])


@pytest.mark.parametrize(
    ("fluid", "words"),
    [
        ("CO2[0.9]&Nitrogen[0.05]", "sum to 0.95"),
        ("CO2[95]&Nitrogen[5]", "Write 95% as 0.95"),
        ("CO2&Nitrogen", "CO2[0.95]&Nitrogen[0.05]"),
        ("MM[0.5]&MDM[0.5]", "no data on the pair MM and MDM"),
        ("CO2[0.5]&Nitrogn[0.5]", 'Did you mean "Nitrogen"'),
        ("R407.mix", 'Did you mean "R407'),
        ("R407C.mix", "between the dew and the bubble line"),
    ],
)
def test_a_bad_mixture_is_refused_with_the_way_out(fluid, words):
    assert words in refusal("props", fluid, "--pressure", "10 bar", "--temperature", 295)
