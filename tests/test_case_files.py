"""Case files and contours as people save them, and bad ones."""

import json

import pytest
from support import overrides, phivol, refusal, run

CASE = """# Düse, 27 °C
[mesh]
contour = "wall.csv"
cells = [12, 3]

[fluid]
eos = "ideal"
gas_constant = 287.0
gamma = 1.4

[time]
mode = "steady"

[boundary.inlet]
type = "total-inlet"
pressure = 200000.0
temperature = 300.15

[boundary.outlet]
type = "pressure-outlet"
pressure = 50000.0

[boundary.wall]
type = "wall"

[boundary.axis]
type = "symmetry"
"""
CONTOUR = "x,y\n0,0.02\n0.025,0.0125\n0.05,0.01\n0.1,0.015\n"


def place(folder, case=CASE, contour=CONTOUR):
    for name, content in [("case.toml", case), ("wall.csv", contour)]:
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / "case.toml"


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    return run(folder, place(folder)).mass_flow()


@pytest.mark.parametrize(
    "case",
    [
        *(CASE.encode(encoding) for encoding in ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
        CASE.replace("\n", "\r\n"),
        CASE.upper().replace("WALL.CSV", "wall.csv"),
        CASE.replace(".0\n", "\n"),
        CASE.replace("[12, 3]", "[12.0, 3.0]"),
        CASE.replace("200000.0", '"2 bar"').replace("300.15", '"27 °C"').replace("50000.0", '"50kPa"').encode("cp1252"),
        CASE.replace("total-inlet", "total_inlet"),
    ],
    ids=lambda _: "",
)
def test_a_case_saved_otherwise_gives_the_same_result(tmp_path, clean, case):
    assert run(tmp_path, place(tmp_path, case)).mass_flow() == pytest.approx(clean, rel=1e-12)


@pytest.mark.parametrize(
    "contour",
    [
        *(("Düse 1\n" + CONTOUR).encode(encoding) for encoding in ["utf-8-sig", "utf-16", "cp1252"]),
        CONTOUR.upper().replace("\n", "\r\n"),
        CONTOUR.replace(",", ";").replace(".", ","),
        CONTOUR.replace(",", "\t"),
        CONTOUR.removeprefix("x,y\n"),
        "Nozzle, rev. 2\n\nx [mm];r [mm]\n0;20\n25;12,5\n50;10\n100;15\n;\n",
        'point,y (cm),x (cm)\n1,"1,5",10\n2,1,5\n3,"1,25","2,5"\n4,2,0',
    ],
    ids=lambda _: "",
)
def test_a_contour_saved_otherwise_gives_the_same_result(tmp_path, clean, contour):
    assert run(tmp_path, place(tmp_path, contour=contour)).mass_flow() == pytest.approx(clean, rel=1e-12)


@pytest.mark.parametrize(
    ("contour", "words"),
    [
        ("0,0,0,02\n0,05,0,01\n", "semicolons"),
        (CONTOUR.replace("0.0125", "n/a"), "wall.csv, line 3"),
        *((CONTOUR.replace("0,0.02\n", row), "wall.csv, line 2") for row in ["0,n/a\n", "0,\n", "０,０.０２\n"]),
        (CONTOUR.replace("x,y\n0,0.02", "0,#REF!"), "wall.csv, line 1"),
        (CONTOUR.replace("0.05,", "#DIV/0!,"), "wall.csv, line 4"),
        (CONTOUR.replace("0.05,", "0.01,"), "rise"),
        (CONTOUR.replace("0.0125", "-0.0125"), "axis"),
        ("x,y\n", "two numbers"),
        ("1,1\n" * 200_000, "100000"),
    ],
    ids=lambda _: "",
)
def test_an_unclear_contour_is_refused(tmp_path, contour, words):
    assert words in refusal("run", place(tmp_path, contour=contour))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("temperature =", "temprature =", ["case.toml, line 17", '"temperature"']),
        ("[time]", "[tiem]", ["case.toml, line 11", '"time"']),
        ("boundary.wall", "boundary.wal", ["case.toml, line 23", '"wall"']),
        ('"pressure-outlet"', '"presure-outlet"', ["case.toml, line 20", '"pressure-outlet"']),
        ('[boundary.axis]\ntype = "symmetry"', "", ["axis", "condition"]),
        ("200000.0", "-2", ["case.toml, line ", "pressure"]),
        ("200000.0", "nan", ["case.toml, line 16"]),
        ("200000.0", "2 bar", ["case.toml, line 16", "quot"]),
        ("200000.0", '"2 K"', ["case.toml, line 16", "bar"]),
        ("200000.0", '"1e5 * sqrt(y - 1)"', ["inlet"]),
        ("300.15", "300,15", ["case.toml, line 17"]),
        ("300.15", '"' + "(" * 1000 + "1" + ")" * 1000 + '"', ["case.toml, line 17", "100"]),
        ("[12, 3]", "[" * 100_000, ["case.toml, line 4"]),
        ("[12, 3]", "[400000000, 400000000]", ["cells"]),
        ("[12, 3]", "[20000, 20000]", ["memory"]),
        ("[12, 3]", "[2500, 2000]", ["memory"]),
        ("wall.csv", "absent.csv", ["case.toml, line 3", "absent.csv"]),
        ('"steady"', '"unsteady"', ["end"]),
        ("# D", "#" + " " * 2_000_000, ["limit"]),
    ],
    ids=lambda _: "",
)
def test_a_bad_case_is_refused_with_its_place(tmp_path, old, new, words):
    message = refusal("run", place(tmp_path, CASE.replace(old, new)))
    assert all(word in message for word in words), message
    assert not (tmp_path / "case-out").exists()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["fluid={name='Toluen'}"], '"Toluene"'),
        (["fluid={name='Methane[0.9]&Ethane[0.2]'}"], "sum to 1.1"),
        (["fluid={name='R410A.mix', eos='coolprop-ttse'}"], "pure fluids"),
        (["fluid={name='CO2'}", "initial=[{density=400, temperature=280}]"], "liquid and vapour"),
        (["scheme.limitter=none"], '"limiter"'),
        (["time.cfl"], "KEY=VALUE"),
        (["output.probe=[{name='p', at=[5, 5]}]"], "outside"),
        (["boundary.wall={type='periodic', partner='axis'}"], "periodic"),
    ],
)
def test_a_bad_override_is_refused(tmp_path, settings, words):
    assert words in refusal("run", place(tmp_path), *overrides(settings))


def test_the_summary_holds_the_case_as_resolved(tmp_path):
    summary = run(tmp_path, place(tmp_path), "boundary.inlet.pressure=3 bar").summary
    assert summary["case"]["boundary"]["inlet"]["pressure"] == 3e5 and summary["coolprop_version"] == "8.1.0"
    assert summary["case"]["scheme"]["limiter"] == "venkatakrishnan"
    assert json.loads(phivol("check", tmp_path / "case.toml", "--json").stdout)["cells"] == summary["cells"] == 36
