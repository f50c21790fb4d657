"""Axisymmetric flow with swirl, against exact flows and a sector in 3D."""

import numpy as np
import pytest
from blades import FLUIDS
from rings import lattice, sector, write_su2
from support import AIR, FULL, WALL, largest_difference, periodic, refusal, run, save
from test_mpi import mpirun
from transients import AT_REST, DENSITY, implicit


def ring(ends, cells, element="quad", flow="inviscid", **fluid):
    mesh = {"box": {"min": ends[0], "max": ends[1], "cells": cells, "element": element}, "axisymmetric": True}
    physics = {"swirl": True, "flow": flow}
    return {"mesh": mesh, "fluid": AIR | fluid, "physics": physics, "time": {"mode": "steady"}}


def annulus(element="quad", flow="inviscid"):
    case = ring([[0, 0.1], [0.2, 0.2]], [16, 24], element, flow, viscosity=2e-2)
    inlet = {"type": "total-inlet", "pressure": 1.1e5, "temperature": 300, "angle": "45 deg"}
    outlet = {"type": "pressure-outlet", "pressure": 1e5, "radial_equilibrium": True}
    return case | {"boundary": {"xmin": inlet, "xmax": outlet, "ymin": WALL, "ymax": WALL}}


@pytest.mark.parametrize("element", ["quad", "tri"])
def test_couette_flow_between_cylinders_has_second_order(tmp_path, element):
    def errors(cells):
        case = ring([[0, 0.01], [0.004, 0.02]], [cells // 4, cells], element, "laminar", viscosity=1e-3)
        walls = {"ymin": WALL | {"velocity": [0, 0, 10]}, "ymax": WALL | {"temperature": 300}}
        results = run(tmp_path / str(cells), case | {"boundary": walls | periodic(1), "initial": [AT_REST]})
        radius, torque = results.cells["y"], 4 * np.pi * 1e-3 * 0.004 * 1000 * 1e-4 * 4 / 3
        exact = 1000 / 3 * (4e-4 / radius - radius)
        torques = [-results.boundary("ymin")["torque"][0], results.boundary("ymax")["torque"][0]]
        assert -results.boundary("ymax")["heat_flow"] == pytest.approx(1000 * torques[0], rel=1e-4)
        return np.array([abs(results.cells["velocity_z"] - exact).max() / 10, *(abs(np.array(torques) / torque - 1))])

    coarse, fine = errors(16), errors(32)
    assert fine.max() < 2e-3 and fine.max() < coarse.max() / 3


def test_a_discs_torque_is_von_karmans(tmp_path):
    rate, viscosity = 100, 1.8e-4
    depth = np.sqrt(viscosity / DENSITY / rate)
    case = ring([[0, 0], [10 * depth, 0.13]], [80, 39], flow="laminar", viscosity=viscosity)
    boundary = {"xmin": WALL | {"velocity": [0, 0, f"{rate} * y"]}, "xmax": {"type": "total-inlet"} | AT_REST}
    run(
        tmp_path,
        case | {"boundary": boundary | {"ymin": {"type": "symmetry"}, "ymax": {"type": "pressure-outlet"} | AT_REST}},
    )
    faces = np.genfromtxt(tmp_path / "wall-xmin.csv", delimiter=",", names=True)
    torque = (faces["y"] * faces["shear_z"] * faces["area"])[faces["y"] < 0.1].sum()
    assert torque == pytest.approx(-0.6159 * viscosity * rate / depth * np.pi / 2 * 0.1**4, rel=0.02)


@pytest.mark.parametrize("element", ["quad", "tri"])
def test_a_swirling_annulus_is_in_radial_equilibrium(tmp_path, element):
    cells = run(tmp_path, annulus(element)).cells
    invariant = cells["mach"] * cells["sound_speed"] * np.sqrt(cells["y"])
    assert invariant == pytest.approx(invariant.mean(), rel=0.01)
    assert cells["velocity_z"] == pytest.approx(cells["velocity_x"], rel=0.015)


@pytest.mark.parametrize("flow", ["laminar", "spalart-allmaras", "sst"])
def test_a_viscous_annulus_approaches_the_sector_in_three_dimensions(tmp_path, flow):
    def gap(parts):
        case, pitch = annulus(flow=flow), np.radians(3 / parts)
        case["fluid"]["viscosity"] = 2e-2 if flow == "laminar" else 2e-4
        ours = run(tmp_path / f"ring{parts}", case, f"mesh.refinement={parts}")
        xs, radii = np.linspace(0, 0.2, 16 * parts + 1), np.linspace(0.1, 0.2, 24 * parts + 1)
        zone = lattice(xs, radii, [0, pitch / 2, pitch], ["xmin", "xmax", "ymin", "ymax", "below", "above"])
        case |= {"mesh": {"file": write_su2(tmp_path / "sector.su2", [zone])}, "physics": {"flow": flow}}
        case["boundary"]["below"] = sector("above", pitch)
        theirs = run(tmp_path / f"sector{parts}", case)
        ours, theirs = (
            np.array([own.boundary(wall)["torque"][0] for wall in ["ymin", "ymax"]]) for own in [ours, theirs]
        )
        return abs(ours / (120 * parts * theirs) - 1).max()

    assert gap(2) < min(0.01, gap(1) / 2)


@pytest.mark.parametrize("seed", range(20) if FULL else range(3))
def test_seeded_swirling_nozzles_converge_and_keep_their_angular_momentum(tmp_path, seed):
    random, (fluid, *total) = np.random.default_rng(seed), FLUIDS[seed % len(FLUIDS)]
    xs, angle = np.linspace(0, 0.1, 60), random.uniform(5, 30)
    wall = np.column_stack([xs, 0.01 * (1 + random.uniform(0.3, 0.6) * np.cos(np.pi * xs / 0.1) ** 2)]).tolist()
    inlet = {"type": "total-inlet", "pressure": total[0], "temperature": total[1], "angle": f"{angle} deg * y / 0.015"}
    outlet = {"type": "pressure-outlet", "pressure": 0.1 * total[0]}
    case = {"mesh": {"contour": wall, "axisymmetric": True}, "fluid": {"name": fluid, "eos": "table"}}
    case |= {"physics": {"swirl": True, "flow": ["inviscid", "spalart-allmaras", "sst"][seed % 3]}}
    case["boundary"] = {"inlet": inlet, "outlet": outlet, "wall": WALL, "axis": {"type": "symmetry"}}
    results = run(tmp_path, case | {"time": {"mode": "steady", "max_steps": 100}})
    cells = results.cells
    first, last = (cells[abs(cells["x"] - end) < 0.004] for end in [0, 0.1])
    carried = [
        np.average(own["y"] * own["velocity_z"], weights=own["density"] * own["velocity_x"] * own["volume"])
        for own in [first, last]
    ]
    lost = results.boundary("wall")["torque"][0] / results.mass_flow()
    assert carried[1] + lost == pytest.approx(carried[0], rel=0.01)


@pytest.mark.parametrize("time", [{"end": 2e-3}, implicit(2e-3)], ids=["explicit", "implicit"])
def test_a_closed_vortex_keeps_its_energy_and_its_angular_momentum(tmp_path, time):
    case = ring([[0, 0], [0.1, 0.1]], [8, 40]) | {"time": time}
    case["boundary"] = dict.fromkeys(["xmin", "xmax", "ymax"], WALL) | {"ymin": {"type": "symmetry"}}
    case["initial"] = [AT_REST | {"velocity": [0, 0, "4000 * y * exp(-(y / 0.05)^2)"]}]

    def totals(cells):
        energy = cells["pressure"] * (2.5 + 0.7 * cells["mach"] ** 2)
        return np.array([energy, cells["density"] * cells["velocity_z"] * cells["y"]]) @ cells["volume"]

    before, after = totals(run(tmp_path, case, "time.max_steps=0").cells), totals(run(tmp_path, case).cells)
    assert after[0] == pytest.approx(before[0], rel=1e-11)
    assert after[1] == pytest.approx(before[1], rel=1e-3)


def test_a_fluid_that_turns_as_a_solid_body_stays_so(tmp_path):
    case = ring([[0, 0], [0.1, 0.1]], [2, 20]) | {"time": {"end": 0.02}}
    case["boundary"] = dict.fromkeys(["xmin", "xmax", "ymax"], WALL) | {"ymin": {"type": "symmetry"}}
    case["initial"] = [AT_REST | {"pressure": "1e5 * exp((3000 * y)^2 / 172200)", "velocity": [0, 0, "3000 * y"]}]
    cells = run(tmp_path, case).cells
    assert cells["velocity_z"] == pytest.approx(3000 * cells["y"], abs=3)
    assert cells["temperature"] == pytest.approx(300, abs=0.1)


def test_angular_momentum_is_reported_and_its_imbalance_is_warned_of(tmp_path):
    results = run(tmp_path, annulus(flow="laminar"))
    inlet, outlet = (results.boundary(name) for name in ["xmin", "xmax"])
    last = results.cells["x"] == results.cells["x"].max()
    radius, swirl, axial, density = (results.cells[key][last] for key in ["y", "velocity_z", "velocity_x", "density"])
    carried = np.average(radius * swirl, weights=radius * density * axial) * outlet["mass_flow"]
    assert outlet["angular_momentum_flow"][0] == pytest.approx(carried, rel=0.01)
    torque = sum(results.boundary(name)["torque"][0] for name in ["xmin", "xmax", "ymin", "ymax"])
    assert -inlet["angular_momentum_flow"][0] == pytest.approx(carried + torque, rel=0.01)
    assert not any("angular momentum" in warning for warning in results.summary["warnings"])

    case = ring([[0, 0.001], [0.01, 0.02]], [2, 3], flow="laminar", viscosity=1e-3) | {"initial": [AT_REST]}
    walls = {"ymin": WALL | {"velocity": [0, 0, 10]}, "ymax": WALL | {"temperature": 300}}
    coarse = run(tmp_path, case | {"boundary": walls | periodic(1)})
    assert any("angular momentum" in warning for warning in coarse.summary["warnings"])


def test_ranks_and_restarts_agree(tmp_path):
    case = annulus(flow="laminar")
    case["mesh"]["refinement"] = 3
    whole = run(tmp_path / "whole", case)
    run(tmp_path / "parts", case, "time.max_steps=2", status=3)
    assert largest_difference(run(tmp_path / "parts", case, flags=["--restart"]).cells, whole.cells) == 0
    assert largest_difference(run(tmp_path / "many", case, launcher=mpirun(2)).cells, whole.cells) < 1e-4
    plain = ["--set", "physics.swirl=false", "--unset", "boundary.xmax.radial_equilibrium"]
    assert "swirl" in refusal("run", tmp_path / "parts/case.toml", "--out", tmp_path / "parts", "--restart", *plain)


def test_swirl_needs_an_axis(tmp_path):
    assert "axisymmetric" in refusal("check", save(tmp_path, annulus()), "--set", "mesh.axisymmetric=false")
