"""Seeded ejectors and orifices with two phases and default settings. `make validate` runs them all."""

import pytest
from jets import ejector, orifice
from support import FULL, run


@pytest.mark.parametrize("seed", range(40) if FULL else [10, 21])
def test_an_ejectors_motive_nozzle_passes_nearly_its_ideal_flow(request, tmp_path, seed):
    if seed in (15, 37):
        request.applymarker(
            pytest.mark.xfail(reason="the mesh's error at the sharp throat is 1%, and the run warns of it")
        )
    case, ideal = ejector(tmp_path, seed)
    assert 0.9 < -run(tmp_path, case, "time.max_steps=600").mass_flow("motive") / ideal < 1.005


@pytest.mark.parametrize("seed", range(30) if FULL else [0, 5])
def test_an_orifice_passes_between_kirchhoffs_jet_and_an_ideal_nozzles(tmp_path, seed):
    case, ideal = orifice(tmp_path, seed)
    assert 0.6 < run(tmp_path, case, "time.max_steps=600").mass_flow() / ideal < 1
