"""Axisymmetric flow with swirl, against exact flows and a sector in 3D."""

import numpy as np
import pytest
from rings import lattice, sector, write_su2
from support import AIR, WALL, largest_difference, periodic, refusal, run, save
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
def test_a_viscous_annulus_is_the_sector_in_three_dimensions(tmp_path, flow):
    case, pitch = annulus(flow=flow), np.radians(3)
    case["fluid"]["viscosity"] = 2e-2 if flow == "laminar" else 2e-4
    ours = run(tmp_path / "ring", case)
    names = ["xmin", "xmax", "ymin", "ymax", "below", "above"]
    zone = lattice(np.linspace(0, 0.2, 17), np.linspace(0.1, 0.2, 25), [0, pitch / 2, pitch], names)
    case |= {"mesh": {"file": write_su2(tmp_path / "sector.su2", [zone])}, "physics": {"flow": flow}}
    case["boundary"]["below"] = sector("above", pitch)
    theirs = run(tmp_path / "sector", case)
    assert ours.boundary("xmax")["mass_flow"] == pytest.approx(120 * theirs.boundary("xmax")["mass_flow"], rel=3e-3)
    for wall in ["ymin", "ymax"]:
        assert ours.boundary(wall)["torque"][0] == pytest.approx(120 * theirs.boundary(wall)["torque"][0], rel=0.01)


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
