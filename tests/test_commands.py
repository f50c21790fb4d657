"""props, compare, new and completions."""

import itertools
import json
import os
import pty
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from CoolProp.CoolProp import PropsSI
from support import CASCADE, CASES, PHIVOL, phivol, refusal

KEYS = {"pressure": "P", "temperature": "T", "density": "D", "energy": "U", "enthalpy": "H", "entropy": "S"}
DERIVED = {
    "sound_speed": "A",
    "compressibility": "Z",
    "fundamental_derivative": "fundamental_derivative_of_gas_dynamics",
}


def props(*arguments, **options):
    return json.loads(phivol("props", *arguments, "--json", **options).stdout)


@pytest.mark.parametrize("pair", list(itertools.combinations(KEYS, 2)), ids="-".join)
def test_props_gives_coolprops_state_from_any_pair(pair):
    expected = {name: PropsSI(key, "D", 50, "T", 560, "MDM") for name, key in (KEYS | DERIVED).items()}
    done = phivol("props", "mdm", "--json", *(f"--{name}={expected[name]!r}" for name in pair), status=None)
    if done.returncode == 0:
        found = json.loads(done.stdout)
        assert found["fluid"] == "MDM" and {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-9)
    else:
        assert set(pair) == {"temperature", "enthalpy"} and "560" in done.stderr and "50.000000 kg" in done.stderr


def test_props_refuses_what_is_no_single_state():
    assert "exactly two" in refusal("props", "CO2", "--pressure", "1 bar")
    assert "between the dew and the bubble line" in refusal("props", "Air", "--density", 400, "--temperature", 100)


def test_compare_runs_every_variant_while_another_process_builds_the_same_tables(tmp_path):
    cache = {"PHIVOL_CACHE": str(tmp_path / "cache")}
    state = ["CO2", "--density", 100, "--temperature", 400, "--eos", "coolprop-ttse"]
    with ThreadPoolExecutor() as pool:
        others = [pool.submit(props, *state, env=cache) for _ in range(2)]
        phivol("compare", CASES / "tube-co2.toml", "--steps", 20, "--out", tmp_path, env=cache)
    assert others[0].result() == others[1].result()
    assert others[0].result()["pressure"] == pytest.approx(PropsSI("P", "D", 100, "T", 400, "CO2"), rel=1e-3)

    variants = json.loads((tmp_path / "compare.json").read_text())["variants"]
    rows = {(row["variable"], row["eos"].removeprefix("coolprop-")): row for row in variants}
    assert len(rows) == 14 and all(bool(row["error"]) != ("seconds" in row) for row in variants)
    assert "CoolProp's tables" in rows["T", "ttse"]["error"]
    assert all(abs(rows[variable, "heos"]["energy_imbalance"]) < 1e-12 for variable in "TPehs")
    assert (
        rows["T", "native"]["eos_deviation"]["pressure"]
        < 1e-12
        < rows["T", "table"]["eos_deviation"]["pressure"]
        < 1e-7
    )
    assert rows["T", "heos"]["riemann"]["calls"] == pytest.approx(2 * 400 * rows["T", "heos"]["steps"], rel=0.01)
    assert "<svg" in (tmp_path / "compare.html").read_text()


def test_compare_takes_a_steady_case(tmp_path):
    phivol("compare", CASES / "contour.toml", "--variants", "T:native,h:table", "--out", tmp_path)
    second = json.loads((tmp_path / "compare.json").read_text())["variants"][1]
    assert second["deviation"]["mass_flow"] < 1e-4


def test_every_example_runs_where_new_puts_it(tmp_path):
    names = [line.split()[0] for line in phivol("new").stdout.splitlines()]
    assert sorted(names) == sorted(path.stem for path in CASES.glob("*.toml"))
    for name in names:
        phivol("new", name, cwd=tmp_path)
        phivol("run", "case.toml", cwd=tmp_path / name)
        assert json.loads((tmp_path / name / "case-out/summary.json").read_text())["converged"]
    assert "exists" in refusal("new", "nozzle", tmp_path / "nozzle") and '"nozzle"' in refusal("new", "nozle")


def test_progress_is_a_bar_on_a_terminal_and_lines_elsewhere(tmp_path):
    arguments = ["run", CASES / "tube-lax.toml", "--out", tmp_path, "--set", "mesh.box.cells=[2000]"]
    assert "\x1b" not in phivol(*arguments).stderr
    screen, terminal = pty.openpty()
    process = subprocess.Popen([PHIVOL, *arguments], stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.close(terminal)
    shown = b""
    with pytest.raises(OSError):
        while True:
            shown += os.read(screen, 4096)
    assert process.wait() == 0 and b"\x1b" in shown and b"%" in shown


def test_the_time_left_is_told_only_of_a_long_unsteady_run(tmp_path):
    assert "left" not in phivol("run", CASCADE, "--out", tmp_path / "steady").stderr
    endless = ["run", CASES / "tube-lax.toml", "--out", tmp_path, "--set", "time.end=1e6"]
    with subprocess.Popen([PHIVOL, *endless], stderr=subprocess.PIPE, text=True) as process:
        lines = (line for line in process.stderr if line.startswith("step"))
        first, _ = next(lines), next(line for line in lines if "left" in line)
        process.kill()
    assert "left" not in first


def test_completions_name_the_options():
    assert all("restart" in phivol("completions", shell).stdout for shell in ["bash", "zsh", "fish"])
