"""duct.csv, the figures of a straight duct, and its correlations and warnings."""

import json
import re

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pipe_cases import DIAMETER, VISCOSITY, carbon_dioxide, channel, endless, pipe, section, through
from shapes import SYMMETRY, lattice, polygon
from support import FULL, WALL, box, gmsh, phivol, run, save, table

FLUX, WARM = WALL | {"heat_flux": 1e3}, WALL | {"temperature": "301 K"}
COARSE = "mesh.cells=[40, 12]"


def assert_developed(row, friction, nusselt, tolerance):
    assert row["friction_factor"] * row["reynolds"] == pytest.approx(friction, rel=tolerance)
    assert row["nusselt"] == pytest.approx(nusselt, rel=tolerance)


@pytest.mark.parametrize("element", ["hex", "prism", "tet"] if FULL else ["hex"])
def test_a_quarter_of_a_square_duct_against_z_has_shah_and_londons_figures(tmp_path, element):
    mesh = box(element, [10, 10, 24], (DIAMETER / 2, DIAMETER / 2, 8 * DIAMETER))
    walls = {"xmin": SYMMETRY, "ymin": SYMMETRY, "xmax": WARM, "ymax": WARM}
    results = run(tmp_path, through(mesh, walls, 50 * VISCOSITY * DIAMETER / 4, ends=["zmax", "zmin"]))
    row = section(results, 0.8)
    assert_developed(row, 56.91, 2.976, 0.01)
    assert row["reynolds"] == pytest.approx(50, rel=1e-4) and row["x"] == pytest.approx(1.7 * DIAMETER, rel=0.1)


def test_a_slanted_sector_of_tetrahedra_is_a_pipe(tmp_path):
    text = """SetFactory("OpenCASCADE"); Cylinder(1) = {0, 0, 0, 2, 4, 4, 1, Pi / 3};
        Mesh.MeshSizeMin = 0.16; Mesh.MeshSizeMax = 0.16; Physical Volume(1) = {1}; Physical Surface("wall") = {1};
        Physical Surface("outlet") = {2}; Physical Surface("inlet") = {3}; Physical Surface("sides") = {4, 5};"""
    mesh = {"file": str(gmsh(text, tmp_path / "sector.msh")), "scale": DIAMETER / 2}
    results = run(tmp_path, through(mesh, {"wall": FLUX, "sides": SYMMETRY}, 15 * VISCOSITY * np.pi * DIAMETER / 24))
    assert_developed(section(results, 0.65), 64, 48 / 11, 0.03)
    assert table(tmp_path / "duct.csv")["x"][[0, -1]] == pytest.approx([0, 3 * DIAMETER], abs=0.1 * DIAMETER)


def test_triangles_keep_the_energy_balance_in_every_section(tmp_path):
    mesh = polygon(tmp_path, [(0, 0), (12, 0), (12, 0.25), (0, 0.25)], ["middle", "outlet", "wall", "inlet"], 0.03)
    flow = 100 * VISCOSITY / 4
    results = run(tmp_path, through(mesh | {"scale": DIAMETER}, {"wall": FLUX, "middle": SYMMETRY}, flow))
    assert_developed(section(results, 0.8), 96, 140 / 17, 0.01)
    rows = table(tmp_path / "duct.csv")[200:-20]
    gains = 1e3 / flow * (rows["x"] - rows["x"][0])
    assert np.ptp(rows["bulk_enthalpy"] - gains) < 0.5 * gains[1]


def test_an_annulus_is_judged_by_its_heated_wall(tmp_path):
    path = tmp_path / "walls.csv"
    path.write_text(f"x,r_inner,r_outer\n0,{DIAMETER / 2},{DIAMETER}\n{20 * DIAMETER},{DIAMETER / 2},{DIAMETER}\n")
    mesh = {"contour": str(path), "axisymmetric": True, "cells": [40, 32], "wall_spacing": 1}
    results = run(tmp_path, through(mesh, {"wall": WALL, "axis": FLUX}, 50 * VISCOSITY * np.pi * 3 * DIAMETER / 4))
    # Lundberg, McCuen and Reynolds's figures for a ratio of radii of one half.
    assert_developed(section(results, 0.8), 95.25, 6.181, 5e-3)
    assert section(results, 0.8)["heated_perimeter"] == pytest.approx(np.pi * DIAMETER)


def test_undefined_figures_are_left_empty(tmp_path):
    def rows(case):
        results = run(tmp_path, case, COARSE)
        assert "nan" not in (tmp_path / "duct.csv").read_text().lower()
        return table(tmp_path / "duct.csv"), results.summary["duct"]

    partly, _ = rows(pipe(100, 20, {"heat_flux": "if(x > 0.1, 1e3, 0)"}))
    assert list(np.isnan(partly["nusselt"])) == list(partly["x"] < 0.1) == list(partly["heat_flux"] == 0)
    spent, _ = rows(pipe(10, 40, WARM))
    assert np.isfinite(spent["nusselt"][0]) and np.isnan(spent["nusselt"][spent["x"] > 0.1]).all()
    across, _ = rows(channel(10, 20, WARM, {"temperature": "299 K"}))
    assert np.isnan(across["nusselt"]).all()
    dragged, duct = rows(channel(10, 20, {}, {"velocity": [0.001, 0]}))
    assert np.isnan(dragged["friction_factor"]).all() and duct["friction_factor"] is None


@pytest.mark.parametrize("shape", ["taper", "offset", "ripple", "inviscid", "at rest"])
def test_other_flows_are_no_ducts(tmp_path, shape):
    x, y = np.meshgrid(np.linspace(0, 20, 61), np.linspace(0, 1, 9), indexing="ij")
    y = {
        "taper": y * (1 - 0.003 * x),
        "offset": y + 0.15 * np.sin(x / 20 * np.pi / 2) ** 4,
        "ripple": y * (1 + 0.008 * np.sin(5 * x)),
    }.get(shape, y)
    mesh = lattice(tmp_path / "mesh.su2", x, y, ["inlet", "outlet", "wall", "wall"]) | {"scale": DIAMETER}
    case = through(mesh, {"wall": WALL}, 20 * VISCOSITY, flow="inviscid" if shape == "inviscid" else "laminar")
    if shape == "at rest":
        case["boundary"]["inlet"] = {"type": "total-inlet", "pressure": 1e5, "temperature": "300 K"}
    assert "duct" not in run(tmp_path, case).summary and not (tmp_path / "duct.csv").exists()


@pytest.mark.parametrize("drive", ["mass_flow", "gravity", "pressure_gradient"][: None if FULL else 2])
def test_a_periodic_pipe_has_poiseuilles_gradient(tmp_path, drive):
    density, flow = PropsSI("D", "P", 1e5, "T", 300, "Water"), -100 * VISCOSITY * np.pi * DIAMETER / 4
    gradient = -128 * VISCOSITY * flow / (np.pi * density * DIAMETER**4)
    given = {"mass_flow": flow, "pressure_gradient": [gradient, 0], "gravity": [-gradient / density, 0]}[drive]
    results = run(tmp_path, endless(pipe(100, 2, {"temperature": "300 K"}), **{drive: given}))
    duct, fall = results.summary["duct"], 0 if drive == "gravity" else gradient
    assert [duct["pressure_gradient"], duct["pressure_drop"]] == pytest.approx([-fall, 2 * DIAMETER * fall], rel=5e-3)
    assert [duct["friction_factor"], duct["reynolds"]] == pytest.approx([0.64, 100], rel=5e-3)
    assert table(tmp_path / "duct.csv")["mass_flow"] == pytest.approx([-flow] * 4, rel=5e-3)


def test_a_periodic_channels_cells_suit_its_gradient(tmp_path):
    case = endless(channel(1, 2, *[{"temperature": "300 K"}] * 2, flow="spalart-allmaras"), pressure_gradient=[-2e4, 0])
    results = run(tmp_path, case, "mesh.y_plus=0.5")
    assert results.boundary("lower")["y_plus"] == pytest.approx(0.5, rel=0.15)
    duct, density = results.summary["duct"], PropsSI("D", "P", 1e5, "T", 300, "Water")
    mass_flux = duct["reynolds"] * VISCOSITY / DIAMETER
    assert duct["friction_factor"] / DIAMETER * mass_flux**2 / (2 * density) == pytest.approx(2e4, rel=1e-3)


def test_weight_is_in_the_pressure_drop_and_not_in_the_friction_factor(tmp_path):
    level, upward = (
        run(tmp_path, pipe(100, 20, {}), COARSE, f"physics.gravity=[{g}, 0]").summary["duct"] for g in [0, -9.81]
    )
    weight = PropsSI("D", "P", 1.01e5, "T", 300, "Water") * 9.81 * 20 * DIAMETER
    assert upward["pressure_drop"] - weight == pytest.approx(level["pressure_drop"], rel=0.01)
    assert upward["friction_factor"] == pytest.approx(level["friction_factor"], rel=1e-3)


def test_sweeps_and_error_bars_have_the_figures(tmp_path):
    # The inflow is nearly developed at so low a Reynolds number.
    case = save(tmp_path, pipe(1, 200, {"heat_flux": 10}))
    flow = VISCOSITY * np.pi * DIAMETER / 4
    flags = ["--set", "mesh.cells=[20, 6]", "--set", "mesh.wall_spacing=1", "--threads", 1, "--out", tmp_path]
    phivol("sweep", case, "--vary", f"boundary.inlet.mass_flow={10 * flow},{20 * flow}", *flags)
    assert table(tmp_path / "sweep.csv")["reynolds"] == pytest.approx([10, 20])
    phivol("refine", case, *flags, "--set", f"boundary.inlet.mass_flow={10 * flow}")
    study = json.loads((tmp_path / "refine.json").read_text())["results"]
    density, cp = (PropsSI(key, "P", 1e5, "T", 301, "Water") for key in "DC")
    hottest = 300 + 10 * np.pi * DIAMETER * 2 / (10 * flow * cp) + 10 * DIAMETER / 4.18 * 11 / 48
    assert (
        abs(study["highest_wall_temperature"]["value"] - hottest) < study["highest_wall_temperature"]["error_bar"] < 0.1
    )
    assert study["pressure_drop"]["value"] == pytest.approx(
        128 * VISCOSITY * 2 * 10 * flow / (np.pi * density * DIAMETER**4), rel=0.01
    )


def plotted(folder, title):
    """The heights on the page of a plot's last dot and of its last line's end, and the pixels per unit."""
    plot = re.search(
        f"<figcaption>{title}</figcaption>(.*?)</figure>", (folder / "report.html").read_text(), re.DOTALL
    )[1]
    dots = [float(y) for y in re.findall(r'<circle cx="\d+" cy="(\d+)" r="2"', plot)]
    line = re.findall(
        r'<polyline fill="none" stroke="#000000" stroke-width="1" stroke-linejoin[^>]* points="([^"]+)"', plot
    )
    return np.array(dots), float(line[-1].split()[-1].split(",")[1])


def correlation_at_the_outlet(folder):
    dots, end = plotted(folder, "Heat transfer coefficient")
    shown = table(folder / "duct.csv")["heat_transfer_coefficient"][-len(dots) :]
    return np.polyval(np.polyfit(dots, shown, 1), end)


def test_turbulent_water_is_set_beside_gnielinski(tmp_path):
    results = run(tmp_path, pipe(5e4, 80, {"heat_flux": 2e5}, flow="spalart-allmaras"), "mesh.cells=[40, 36]")
    row = section(results, 1)
    eighth = (0.79 * np.log(5e4) - 1.64) ** -2 / 8
    nusselt = eighth * 49e3 * row["prandtl"] / (1 + 12.7 * np.sqrt(eighth) * (row["prandtl"] ** (2 / 3) - 1))
    assert correlation_at_the_outlet(tmp_path) == pytest.approx(nusselt * 4.18 / DIAMETER, rel=5e-3)
    assert row["nusselt"] == pytest.approx(nusselt, rel=0.1) and row["friction_factor"] == pytest.approx(
        8 * eighth, rel=0.05
    )
    page = (tmp_path / "report.html").read_text()
    assert (
        page.index("pressure drop")
        < page.index("highest wall temperature")
        < page.index("mass flow")
        < page.index("Gnielinski")
    )


def test_supercritical_carbon_dioxide_balances_enthalpy_and_is_set_beside_jackson(tmp_path):
    results = run(tmp_path, carbon_dioxide(1000, 1e5, flow="spalart-allmaras"), "mesh.cells=[60, 40]")
    rows, last = table(tmp_path / "duct.csv"), section(results, 1)

    def at(key, temperature, pressure=last["pressure"]):
        return PropsSI(key, "P", pressure, "T", temperature, "CO2")

    inflow = results.boundary("inlet")["total"]["enthalpy"]
    heated = inflow + 4 * 1e5 * np.maximum(rows["x"] - 0.12, 0) / (1000 * 0.006)
    assert rows["bulk_temperature"] == pytest.approx(PropsSI("T", "P", rows["pressure"], "H", heated, "CO2"), abs=0.02)
    assert results.summary["duct"]["highest_wall_temperature"] == table(tmp_path / "wall-wall.csv")["temperature"].max()

    bulk, wall, temperatures = last["bulk_temperature"], last["wall_temperature"], np.linspace(305, 310, 200)
    peak = temperatures[np.argmax(at("C", temperatures))]
    mean_cp = (at("H", wall) - at("H", bulk)) / (wall - bulk)
    nusselt = 0.0183 * (6 / at("V", bulk)) ** 0.82 * at("Prandtl", bulk) ** 0.5 * (at("D", wall) / at("D", bulk)) ** 0.3
    nusselt *= (mean_cp / at("C", bulk)) ** (0.4 + 0.2 * (wall / peak - 1))
    assert bulk < peak < wall and not any("deterioration" in warning for warning in results.summary["warnings"])
    assert correlation_at_the_outlet(tmp_path) == pytest.approx(nusselt * at("L", bulk) / 0.006, rel=5e-3)


def test_a_high_heat_load_warns_of_deterioration(tmp_path):
    results = run(tmp_path, carbon_dioxide(400, 8e4, diameters=60, flow="spalart-allmaras"), "mesh.cells=[30, 36]")
    assert "heat load" in results.done.stderr and "models are unreliable" in results.done.stderr
    assert "correlation is not shown" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("gravity", [-9.81, 9.81] if FULL else [-9.81])
def test_buoyancy_warns_in_upward_flow_only(tmp_path, gravity):
    case = carbon_dioxide(400, 2.5e4, diameters=60, flow="spalart-allmaras")
    results = run(tmp_path, case, "mesh.cells=[30, 36]", f"physics.gravity=[{gravity}, 0]")
    assert ("buoyancy parameter" in results.done.stderr) == ("deterioration" in results.done.stderr) == (gravity < 0)
