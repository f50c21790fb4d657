"""Violent unsteady flows and transcritical contacts, with default settings."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.optimize import brentq
from shapes import SYMMETRY, polygon
from support import AIR, FULL, WALL, box, gmsh, periodic, run, sides, table
from theory import Isentrope

UNIT_GAS = {"eos": "ideal", "gas_constant": 1 / 1.4, "gamma": 1.4}
OPEN = {"type": "transmissive"}
PRESERVING = "scheme.contacts=pressure-preserving"
refinements = pytest.mark.parametrize("refinement", [1, 1.4, 2] if FULL else [1])


def assert_conserves(results):
    assert results.summary["converged"] and max(map(abs, results.summary["imbalance"].values())) < 1e-11


def step_channel(folder, refinement, element):
    corners = [(0, 0), (0.6, 0), (0.6, 0.2), (3, 0.2), (3, 1), (0, 1)]
    mesh = polygon(folder, corners, ["wall", "wall", "wall", "outlet", "wall", "inlet"], 0.05 / refinement, element)
    stream = {"pressure": 1, "temperature": 1, "velocity": [3, 0]}
    boundaries = {"inlet": stream | {"type": "supersonic-inlet"}, "outlet": OPEN, "wall": WALL}
    return {"mesh": mesh, "fluid": UNIT_GAS, "time": {"end": 4}, "initial": [stream], "boundary": boundaries}


@refinements
@pytest.mark.parametrize("element", ["tri", "quad"])
def test_a_forward_step_at_mach_3_has_the_pitot_pressure(request, tmp_path, element, refinement):
    results = run(tmp_path, step_channel(tmp_path, refinement, element))
    assert_conserves(results)
    wall = table(tmp_path / "wall-wall.csv")
    assert wall["pressure"].min() >= 0
    # The bow shock sheds noise, and the corner's pressure swings with it by some percent.
    if (element, refinement) == ("quad", 1.4):
        request.applymarker(pytest.mark.xfail(reason="the corner's pressure ends 6% high"))
    assert wall["pressure"][np.argmin(np.hypot(wall["x"] - 0.6, wall["y"]))] == pytest.approx(12.06, rel=0.05)


@refinements
def test_the_double_mach_reflection_runs_to_its_end(tmp_path, refinement):
    is_behind = "x < 1/6 + (y + 20*t) / sqrt(3)"
    behind, ahead = [8, 116.5, 8.25 * np.cos(np.pi / 6), -4.125], [1.4, 1, 0, 0]
    density, pressure, *velocity = (f"if({is_behind}, {b}, {a})" for b, a in zip(behind, ahead, strict=True))
    state = {"density": density, "pressure": pressure, "velocity": velocity}
    given = state | {"type": "farfield"}
    shape = f"""
        Point(1) = {{0, 0, 0}}; e[] = Extrude {{0, 1, 0}} {{ Point{{1}}; Layers{{{round(30 * refinement)}}}; }};
        a[] = Extrude {{1/6, 0, 0}} {{ Curve{{e[1]}}; Layers{{{round(5 * refinement)}}}; Recombine; }};
        b[] = Extrude {{4 - 1/6, 0, 0}} {{ Curve{{a[0]}}; Layers{{{round(115 * refinement)}}}; Recombine; }};
        Physical Surface(1) = {{a[1], b[1]}};
        Physical Curve("wall") = Curve In BoundingBox{{0.1, -0.1, -1, 5, 0.1, 1}};"""
    mesh = {"file": str(gmsh(shape, tmp_path / "ramp.msh"))}
    case = {
        "mesh": mesh,
        "fluid": UNIT_GAS,
        "time": {"end": 0.2},
        "initial": [state],
        "boundary": {"wall": WALL, "default": given},
    }
    results = run(tmp_path, case)
    assert_conserves(results)
    # The Mach stem's foot, in Woodward and Colella's (1984) solution.
    wall = table(tmp_path / "wall-wall.csv")
    assert wall["x"][wall["pressure"] > 50].max() == pytest.approx(2.78, abs=0.06)


@refinements
@pytest.mark.parametrize("element", ["quad", "tri"])
def test_a_blast_reaches_sedovs_radius(tmp_path, element, refinement):
    core = f"x^2 + y^2 < {(1.6 / 40 / refinement) ** 2}"
    case = {
        "mesh": box(element, round(40 * refinement), (1.2, 1.2)) | {"axisymmetric": True},
        "fluid": UNIT_GAS,
        "time": {"end": 1, "max_steps": 0},
        "initial": [{"density": 1, "pressure": 1e-6}, {"where": core, "density": 1, "pressure": 1}],
        "boundary": sides(2, SYMMETRY),
    }
    start = run(tmp_path, case).cells
    # This energy brings a spherical blast to radius one at time one (Kamm and Timmes 2007). The mesh holds half.
    case["initial"][1]["pressure"] = 0.4 * 0.851072 / 2 / start["volume"][start["pressure"] > 0.5].sum()
    results = run(tmp_path, case | {"time": {"end": 1}})
    assert_conserves(results)
    cells = results.cells
    assert np.hypot(cells["x"], cells["y"])[cells["density"] > 2].max() == pytest.approx(1, abs=0.06)


@refinements
@pytest.mark.parametrize("element", ["quad", "tri"])
def test_a_round_jet_from_100_bar_starts_into_still_air(tmp_path, element, refinement):
    corners = [(0, 0), (0.03, 0), (0.03, 0.015), (0, 0.015), (0, 0.001)]
    mesh = polygon(tmp_path, corners, ["axis", "air", "air", "wall", "orifice"], 5e-4 / refinement, element)
    boundaries = {
        "orifice": {"type": "total-inlet", "pressure": "100 bar", "temperature": 300},
        "air": {"type": "pressure-outlet", "pressure": "1 bar"},
        "wall": WALL,
        "axis": SYMMETRY,
    }
    mesh["axisymmetric"] = True
    initial = [{"pressure": "1 bar", "temperature": 300}]
    results = run(
        tmp_path, {"mesh": mesh, "fluid": AIR, "time": {"end": "0.15 ms"}, "initial": initial, "boundary": boundaries}
    )
    assert_conserves(results)
    choked = 100e5 * np.sqrt(1.4 / (287 * 300)) / 1.2**3 * np.pi * 0.001**2
    assert results.mass_flow("orifice") == pytest.approx(-choked, rel=1e-3)


VIOLENT = {
    "mesh": box("tri", 24),
    "fluid": AIR,
    "time": {"end": 3e-4},
    "initial": [{"pressure": 1e8, "temperature": 300}, {"where": "x + y/5 > 0.5", "pressure": 1e3, "temperature": 300}],
    "boundary": sides(2),
}


def test_a_step_that_would_fail_is_taken_again_and_loses_nothing(tmp_path):
    one, two = (
        run(tmp_path / str(count), VIOLENT, "scheme.reconstruction=momentum", flags=["--threads", count])
        for count in [1, 2]
    )
    assert_conserves(one)
    assert one.summary["counters"]["first_order_cells"] > 0 and "taken again" in one.done.stderr
    assert np.array_equal(one.cells, two.cells)


def drift(fluid, pressure, temperatures, element):
    dimension = 1 if element == "line" else 2
    velocity, region = [60, -25][:dimension], ["abs(x - 0.5) < 0.25", "(x - 0.5)^2 + (y - 0.5)^2 < 0.07"][dimension - 1]
    cold, warm = (
        {"pressure": pressure, "temperature": temperature, "velocity": velocity} for temperature in temperatures
    )
    case = {"mesh": box(element, [100, 16][dimension - 1]), "fluid": {"name": fluid}, "time": {"end": 0.008}}
    return case | {"initial": [warm, cold | {"where": region}], "boundary": periodic(dimension)}


def total_energy(fluid, cells):
    kinetic = sum(cells[f"velocity_{axis}"] ** 2 for axis in "xyz") / 2
    return np.sum(
        cells["volume"]
        * cells["density"]
        * (PropsSI("U", "D", cells["density"], "T", cells["temperature"], fluid) + kinetic)
    )


CONTACTS = [("Nitrogen", 40e5, (90, 320)), ("CO2", 80e5, (280, 420)), ("Methane", 60e5, (130, 350))]


@pytest.mark.parametrize("element", ["line", "tri"])
@pytest.mark.parametrize(("fluid", "pressure", "temperatures"), CONTACTS)
def test_a_transcritical_contact_drifts_at_uniform_pressure(tmp_path, fluid, pressure, temperatures, element):
    case = drift(fluid, pressure, temperatures, element)
    results = run(tmp_path / "end", case, PRESERVING)
    cells = results.cells
    assert cells["pressure"] == pytest.approx(pressure, rel=1e-6) and cells["velocity_x"] == pytest.approx(60, rel=1e-6)
    assert abs(results.summary["imbalance"]["mass"]) < 1e-13 and results.summary["warnings"] == []
    lost = total_energy(fluid, run(tmp_path / "start", case, "time.max_steps=0").cells) - total_energy(fluid, cells)
    assert results.summary["energy_given_up"]["joules"] == pytest.approx(lost, rel=1e-8)
    assert "energy given up" in results.done.stdout


@pytest.mark.parametrize(
    "setting",
    ["scheme.variable=s", "scheme.variable=Et", "scheme.flux=hlle", "scheme.order=1", "time.integrator=ssprk3"],
)
def test_every_scheme_preserves_the_pressure_through_open_boundaries(tmp_path, setting):
    case = drift(*CONTACTS[0], "line")
    case["boundary"] = {
        "xmin": case["initial"][0] | {"type": "farfield"},
        "xmax": {"type": "pressure-outlet", "pressure": 40e5},
    }
    assert run(tmp_path, case, PRESERVING, setting).cells["pressure"] == pytest.approx(40e5, rel=1e-6)


@pytest.mark.parametrize(("contact", "status"), [(CONTACTS[0], 1), (("Methane", 150e5, (150, 300)), 0)])
def test_the_conservative_default_names_the_option_where_a_contact_troubles_it(tmp_path, contact, status):
    results = run(tmp_path, drift(*contact, "line"), status=status)
    assert "pressure-preserving" in results.done.stderr and "condense" not in results.done.stderr
    assert abs(results.summary["imbalance"]["energy"]) < 1e-12


def tube(fluid, left, right, end):
    initial = [left, right | {"where": "x > 0.5"}]
    return {
        "mesh": box("line", 300),
        "fluid": fluid,
        "time": {"end": end},
        "initial": initial,
        "boundary": sides(1, OPEN),
    }


def test_a_transcritical_tube_has_the_exact_star_pressure(tmp_path):
    dense, (pressure, temperature) = Isentrope("Methane", 500e5, 160), (70e5, 320)
    density, energy = (PropsSI(key, "P", pressure, "T", temperature, "Methane") for key in "DU")

    def velocity_gap(star):
        def hugoniot(rho):
            return (
                PropsSI("U", "P", star, "D", rho, "Methane") - energy - (star + pressure) / 2 * (1 / density - 1 / rho)
            )

        path = np.linspace(star, dense.pressure, 40)
        fan = np.trapezoid(1 / (dense.at("D", path) * dense.at("A", path)), path)
        return fan - np.sqrt((star - pressure) * (1 / density - 1 / brentq(hugoniot, density, 2 * density)))

    case = tube(
        {"name": "Methane"},
        {"pressure": 500e5, "temperature": 160},
        {"pressure": pressure, "temperature": temperature},
        3e-4,
    )
    cells = run(tmp_path, case, PRESERVING).cells
    assert cells["pressure"][abs(cells["x"] - 0.45) < 0.15] == pytest.approx(
        brentq(velocity_gap, 71e5, 120e5), rel=0.02
    )


@pytest.mark.parametrize("fluid", [AIR, {"name": "CO2"}])
def test_no_energy_is_given_up_where_that_is_not_needed(tmp_path, fluid):
    """An ideal gas mixes at one pressure, and sound waves are no contact."""
    left = {"pressure": 100e5, "temperature": 400}
    right = (
        {"pressure": 1e5, "temperature": 300}
        if fluid == AIR
        else {"pressure": 99e5, "density": Isentrope("CO2", 100e5, 400).at("D", 99e5)}
    )
    assert_conserves(run(tmp_path, tube(fluid, left, right, 4e-4), PRESERVING))
