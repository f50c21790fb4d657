"""The verdicts of `phivol compare`, against real runs on each table."""

import json

import numpy as np
import pytest
from nozzles import nozzle
from support import CASES, FULL, overrides, phivol, run, save, table

TABLES = ["table", "coolprop-ttse", "coolprop-bicubic"]


def check_verdicts(folder, case, settings):
    variants = ",".join(f"T:{eos}" for eos in TABLES)
    done = phivol("compare", case, *overrides(settings), "--variants", variants, "--steps", 1, "--out", folder)
    verdicts = json.loads((folder / "compare.json").read_text())["verdicts"]
    assert done.stdout.splitlines()[:3] == [verdict["sentence"] for verdict in verdicts]
    assert (folder / "compare.html").read_text().count("<image") == 6

    exact = run(folder / "native", case, *settings)
    for eos, verdict in zip(TABLES, verdicts, strict=True):
        real = run(
            folder / eos,
            case,
            *settings,
            f"fluid.eos={eos}",
            f"time.max_steps={5 * exact.summary['steps']}",
            status=None,
        )
        assert verdict["converged"] == real.summary["converged"] == ("case converges" in verdict["sentence"])
        assert verdict["eos"] == eos and verdict["steps"] == real.summary["steps"]
        if verdict["converged"]:
            ours, theirs = (table(results.folder / "wall-wall.csv")["pressure"] for results in [real, exact])
            assert verdict["wall_pressure_deviation"] == pytest.approx(np.abs(ours / theirs - 1).max(), abs=1e-10)
            assert verdict["mass_flow_deviation"] == pytest.approx(
                abs(real.mass_flow() / exact.mass_flow() - 1), abs=1e-10
            )
    return [verdict["converged"] for verdict in verdicts]


def test_a_table_that_does_not_converge_is_named(tmp_path):
    assert check_verdicts(tmp_path, CASES / "contour.toml", []) == [True, False, True]


@pytest.mark.skipif(not FULL, reason="CoolProp builds its tables for each fluid")
@pytest.mark.parametrize("seed", range(20))
def test_verdicts_on_seeded_nozzles(tmp_path, seed):
    assert check_verdicts(tmp_path, save(tmp_path, nozzle(tmp_path, seed).case), [])[0]


def test_the_most_exact_variant_is_the_baseline(tmp_path):
    phivol("compare", CASES / "tube-co2.toml", "--steps", 5, "--variants", "T:table,T:native", "--out", tmp_path)
    assert json.loads((tmp_path / "compare.json").read_text())["baseline"] == "T:native"
