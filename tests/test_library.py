"""The programs of examples/, which `make test` has built."""

import re
import subprocess

import numpy as np
import pytest
from support import PHIVOL
from theory import Isentrope


def figures(name):
    words = subprocess.run([PHIVOL.parent / "examples" / name], capture_output=True, text=True, check=True).stdout
    return {label: float(value) for label, value in re.findall(r"(.+): (\S+)", words)}


def test_the_nozzle_is_choked():
    ideal = Isentrope("Toluene", 30e5, 588).choked_flux() * np.pi * 0.005**2
    assert figures("nozzle")["mass flow"] == pytest.approx(ideal, rel=5e-3)


def test_a_programs_own_equation_keeps_its_entropy_in_a_fan_and_its_energy():
    found = figures("own_equation")
    assert found["speed of the contact"] > 100 and abs(found["change of entropy through the fan"]) < 0.05
    assert abs(found["energy imbalance"]) < 1e-14


def test_a_designed_nozzle_passes_its_mass_flow_and_less_against_a_high_pressure():
    found = figures("workflows")
    flux = Isentrope("MM", 9e5, 525).choked_flux()
    assert [found["mass flow"], flux * np.pi * found["throat radius"] ** 2] == pytest.approx([0.2, 0.2], rel=0.01)
    assert found["highest Mach number"] == pytest.approx(1.8, rel=0.01)
    assert found["mass flow against 8.9 bar"] < found["mass flow against 8.8 bar"] <= found["mass flow"]
