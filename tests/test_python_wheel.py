"""The wheel that `make test` has built, in an environment of its own, and the package's types and manual."""

import doctest
import os
import re
import signal
import subprocess
import sys
import venv
import zipfile

import phivol
import pytest
from support import CASES, FULL, ROOT

WHEELS = list(ROOT.glob("dist/*.whl"))


def succeed(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def python_blocks(page):
    return "".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL))


def assert_works(folder, source, path):
    """Installs from a source with only this `path`, and runs the README's example and the command."""
    venv.create(folder / "env", with_pip=True)
    scripts = folder / "env/bin"
    options = {"cwd": folder, "env": os.environ | {"PATH": f"{scripts}:{path}"}}
    succeed(scripts / "pip", "install", "--quiet", "--no-compile", source, **options)
    installed = succeed(scripts / "pip", "freeze", **options)
    assert re.findall(r"^\w+", installed, re.MULTILINE) == ["numpy", "phivol"]
    mass_flow = succeed(scripts / "python", "-Werror", "-c", python_blocks("README.md"), **options).split()[0]
    assert float(mass_flow) == pytest.approx(0.69567, rel=1e-3)
    succeed(scripts / "phivol", "new", "nozzle", **options)
    assert "converged after" in succeed(scripts / "phivol", "run", "nozzle", **options)


def test_the_wheel_needs_no_compiler(tmp_path):
    assert_works(tmp_path, *WHEELS, path="/nowhere")


def test_it_needs_no_library_beyond_manylinux_and_has_its_licences():
    assert "-cp310-abi3-manylinux" in WHEELS[0].name
    verdict = " ".join(succeed(sys.executable, "-m", "auditwheel", "show", *WHEELS).split())
    assert 'platform tag: "manylinux' in verdict
    with zipfile.ZipFile(*WHEELS) as wheel:
        assert [name for name in wheel.namelist() if ".so" in name] == ["phivol/_core.abi3.so"]
        licences = wheel.read("phivol/THIRD-PARTY-LICENCES").decode()
    assert all(name in licences for name in ["Ian H. Bell", "The HDF Group", "pyo3"])


@pytest.mark.skipif(not FULL, reason="each compiles for ten minutes")
@pytest.mark.parametrize("kind", ["git", "sdist"])
def test_the_source_installs_too(tmp_path, kind):
    succeed(sys.executable, "-m", "maturin", "sdist", "--out", tmp_path, cwd=ROOT)
    source = f"git+file://{ROOT}" if kind == "git" else next(tmp_path.glob("*.tar.gz"))
    assert_works(tmp_path, source, os.environ["PATH"])


def test_the_command_has_the_programs_statuses(tmp_path):
    command = [sys.executable, "-m", "phivol", "run", CASES / "tube-co2.toml", "--out", tmp_path, "--set"]
    assert subprocess.run([*command, "time.ende=1"], capture_output=True).returncode == 2
    with subprocess.Popen([*command, "time.end=1e3"], stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("step"))
        process.send_signal(signal.SIGINT)
        assert "is in the checkpoint" in process.communicate()[1] and process.returncode == 130


def test_the_stubs_fit_the_module_and_type_a_users_script(tmp_path):
    succeed(sys.executable, "-m", "mypy.stubtest", "phivol", cwd=tmp_path)

    (tmp_path / "script.py").write_text("""
import phivol
fluid = phivol.Fluid("CO2")
one: float = fluid.state(pressure="9 bar", temperature=300).density
many: tuple[int, ...] = fluid.state(pressure=[1e5, 2e5], temperature=300).density.shape
fluid.state(presure=1e5, temperature=300)  # type: ignore[call-overload]
""")
    succeed(sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "script.py", cwd=tmp_path)


def test_the_examples_of_the_manual_and_the_docstrings_run(tmp_path):
    succeed(sys.executable, "-c", python_blocks("docs/python.md"), cwd=tmp_path)
    assert os.listdir(tmp_path) == []
    outcomes = [doctest.testmod(phivol), doctest.DocTestRunner().run(*doctest.DocTestFinder().find(phivol.Fluid.state))]
    assert all(outcome.attempted and not outcome.failed for outcome in outcomes)
