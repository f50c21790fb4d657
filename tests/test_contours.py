"""Contours as people draw them: each is read as it was meant, or refused with the cause."""

import json

import numpy as np
import openpyxl
import pytest
from support import AIR, WALL, phivol, refusal, run, save

X, R = np.array([-30.0, -15, 0, 25, 50]), np.array([12, 8.5, 5, 6.5, 8])


def nozzle(folder, contour, name="wall.csv", **mesh):
    if contour is not None:
        (folder / name).write_text(contour)
    boundaries = {
        "inlet": {"type": "total-inlet", "pressure": "2 bar", "temperature": 300},
        "outlet": {"type": "pressure-outlet", "pressure": "0.1 bar"},
        "wall": WALL,
        "axis": {"type": "symmetry"},
    }
    mesh = {"contour": name, "cells": [40, 6], "axisymmetric": True} | mesh
    return save(folder, {"mesh": mesh, "fluid": AIR, "time": {"mode": "steady"}, "boundary": boundaries})


def listing(header, *columns, separator=","):
    return header + "\n" + "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def check(case):
    return json.loads(phivol("check", case, "--json").stdout)


@pytest.fixture(scope="module")
def volume(tmp_path_factory):
    found = check(nozzle(tmp_path_factory.mktemp("plain"), listing("x,y", X / 1e3, R / 1e3)))["volume"]
    frusta = np.pi / 3 * np.diff(X) * (R[1:] ** 2 + R[1:] * R[:-1] + R[:-1] ** 2)
    assert found == pytest.approx(frusta.sum() * 1e-9, rel=5e-3)
    return found


def assert_is_the_nozzle(found, volume):
    expected = {"length": 0.08, "throat_x": 0, "throat_height": 0.005, "has_two_walls": False}
    assert found["contour"] == pytest.approx(expected, abs=1e-15) and found["warnings"] == []
    assert found["volume"] == pytest.approx(volume, rel=1e-12)


@pytest.mark.parametrize(
    "contour",
    [
        listing("x [mm],diameter [mm]", X, 2 * R),
        listing("Axial position (mm),Inner Diameter (mm)", X, 2 * R),
        listing("z_mm,D_mm", X, 2 * R),
        listing("Länge [mm];Durchmesser [mm]", X, 2 * R, separator=";"),
        listing("x [mm],full height [mm]", X, 2 * R),
        listing("x [mm],half-height [mm]", X, R),
        listing("x,area", X / 1e3, np.pi * (R / 1e3) ** 2),
        listing("x [mm],A [cm^2]", X, np.pi * (R / 10) ** 2),
        listing("x (in),cross-section area (sq in)", X / 25.4, np.pi * (R / 25.4) ** 2),
        listing("x [inches],r [inches]", X / 25.4, R / 25.4),
        listing("x in millimetres,radius in Millimeters", X, R),
        listing("x / mm,r / mm", X, R),
        listing("x [mm],r [mm]", X, R, separator=" , "),
        listing("x [um] ,r [um]", (X * 1e3).astype(int), (R * 1e3).astype(int), separator=" ,"),
        listing("x,r\nmm,cm", X, R / 10),
        listing("[mm],[mm]", X, R),
        listing("x [mm],r [mm]\nmm,mm", X, R),
        listing("x [um],r [um]", [f'"{x:,.0f}"' for x in X * 1e3], [f'"{r:,.1f}"' for r in R * 1e3]),
        listing(
            "x [µm];r [µm]",
            X.astype(int) * 1000,
            [f"{r:_.1f}".replace(".", ",").replace("_", ".") for r in R * 1e3],
            separator=";",
        ),
        listing("r [mm],z [mm]", R, X),
        listing("# r [mm] z [mm]", R, X, separator=" "),
        listing("x [mm],y [mm],z [mm]", X, R, 0 * X),
        listing("x [mm],Mach,wall temperature [K],area [mm2],r [mm]", X, R, R, R, R),
        listing("x [mm],y [mm]", X, -R),
        listing("x [mm],y_lower [mm],y_upper [mm]", X, -R, R),
        listing("x [mm],y [mm]", [*X, *X[::-1], X[0]], [*R, *-R[::-1], R[0]]),
        listing("x [mm],y [mm]", [*X, X[-1], X[0]], [*R, 0, 0]),
    ],
    ids=lambda contour: contour.splitlines()[0],
)
def test_a_contour_is_read_as_it_was_meant(tmp_path, volume, contour):
    assert_is_the_nozzle(check(nozzle(tmp_path, contour)), volume)


@pytest.mark.parametrize("header", ["x,r", "x [mm],r [mm]", "x/r_t,r/r_t"])
def test_a_scale_may_be_a_unit(tmp_path, volume, header):
    assert_is_the_nozzle(check(nozzle(tmp_path, listing(header, X, R), scale="mm")), volume)


def test_a_workbook_is_read_like_its_csv(tmp_path, volume):
    book = openpyxl.Workbook()
    book.active["A1"] = "Notes on the design"
    sheet = book.create_sheet("wall")
    sheet["B1"] = "Nozzle 7"
    for number, row in enumerate([("x [mm]", "diameter [mm]"), *zip(X, 2 * R, strict=True)], start=3):
        sheet[f"B{number}"], sheet[f"C{number}"] = row
    sheet["XFD1048576"] = "stray"
    book.save(tmp_path / "wall.xlsx")
    case = nozzle(tmp_path, None, "wall.xlsx")
    assert_is_the_nozzle(check(case), volume)
    sheet["C6"] = "#DIV/0!"
    book.save(tmp_path / "wall.xlsx")
    assert "line 6" in refusal("check", case)
    (tmp_path / "wall.xlsx").write_bytes((tmp_path / "wall.xlsx").read_bytes()[:900])
    assert "workbook" in refusal("check", case)


def test_two_walls_pass_the_flow_of_the_gap_between_them(tmp_path):
    x = np.linspace(-30, 30, 41)
    upper, lower = 7 + (x / 15) ** 2, 2 - (x / 30) ** 2
    contour = listing("x [mm],y_lower [mm],y_upper [mm]", x, lower, upper)
    flux = 2e5 * np.sqrt(1.4 / (287 * 300)) / 1.2**3
    for is_round, area in [(False, 5e-3), (True, np.pi * (7**2 - 2**2) * 1e-6)]:
        results = run(tmp_path / "out", nozzle(tmp_path, contour, axisymmetric=is_round))
        assert results.mass_flow() == pytest.approx(flux * area, rel=5e-3)
        assert "length 60 mm, throat gap 5 mm" in results.done.stderr


@pytest.mark.parametrize(
    ("contour", "mesh", "words"),
    [
        (listing("x,area", X, R), {"axisymmetric": False}, "planar"),
        (listing("x [mm],area [mm]", X, R), {}, "unit of area"),
        (listing("x [mm],A/A*", X, R), {}, "ratio"),
        (listing("x/L,r/L", X, R), {}, "mesh.scale"),
        (listing("x/L,r/r_t", X, R), {"scale": 0.1}, "different lengths"),
        (listing("x [mm],width [mm]", X, R), {}, "half"),
        (listing("x [furlong],r [furlong]", X, R), {}, "furlong"),
        (listing("x,circumference", X, R), {}, "not understood"),
        (listing("foo [mm],bar [mm]", X, R), {}, "not understood"),
        (listing("x,y1,y2", X, R, 2 * R), {}, '"y1" and "y2"'),
        (listing("x,y,z", X, R, R), {}, "z varies"),
        (listing("x,y_lower,y_upper", X, -R / 2, R), {}, "mirror"),
        (listing("x,y_lower,y_upper", X, 0 * R + 6, R), {"axisymmetric": False}, "lower wall"),
        (listing("x [mm],r [mm]", X, R), {"scale": "cm"}, "mesh.scale"),
        ("0 mm,12 mm\n30,5\n", {}, "lacks the unit"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_contour_that_may_mean_several_things_is_refused(tmp_path, contour, mesh, words):
    assert words in refusal("check", nozzle(tmp_path, contour, **mesh))


@pytest.mark.parametrize(
    ("above", "words"),
    [
        ("foo,bar", "foo,bar"),
        ("All dimensions in cm\nx,r", "in cm"),
        ("# diameters of the bore", "bore"),
        ("x_thou,r_thou", "thou"),
    ],
)
def test_words_that_are_not_understood_are_not_ignored(tmp_path, above, words):
    assert words in check(nozzle(tmp_path, listing(above, X / 1e3, R / 1e3)))["warnings"][0]
