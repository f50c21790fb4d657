"""Runs the program as a user does, and reads what it writes."""

import json
import os
import resource
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import tomli_w
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader, vtkXMLUnstructuredGridReader

ROOT = Path(__file__).parent.parent
CASES = ROOT / "cases"
CASCADE = ROOT / "tests/fixtures/cascade/case.toml"
FIXTURES = ROOT / "crates/mesh/tests/fixtures"
PHIVOL = Path(os.environ.get("PHIVOL", ROOT / "target/release/phivol")).resolve()
AIR = {"eos": "ideal", "gas_constant": 287.0, "gamma": 1.4}
WALL = {"type": "wall"}
# `make validate` sets this, for the whole of each sweep and for finer meshes.
FULL = os.environ.get("SWEEP") == "full"
# Tests run side by side, so more threads would only wait for each other. Those that test threads ask for them.
os.environ.setdefault("RAYON_NUM_THREADS", "1")
DIMENSIONS = {"line": 1, "quad": 2, "tri": 2, "hex": 3, "tet": 3, "prism": 3}


def phivol(*arguments, status=0, launcher=(PHIVOL,), env=None, **options):
    command = [*map(str, launcher), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | (env or {}), timeout=300, **options)
    assert "panicked" not in done.stderr, done.stderr
    assert status is None or done.returncode == status, done.stdout + done.stderr
    return done


def refusal(*arguments):
    """The message for bad input, which must come within 1 GB of memory and two seconds of processor time."""

    def confine():
        resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (2, 2))

    return phivol(*arguments, status=2, preexec_fn=confine).stderr


def overrides(settings):
    return [word for setting in settings for word in ("--set", setting)]


def save(folder, case):
    path = folder / "case.toml"
    folder.mkdir(parents=True, exist_ok=True)
    path.write_text(tomli_w.dumps(case))
    return path


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True, deletechars="", ndmin=1)


class Results:
    def __init__(self, folder, done=None):
        self.folder, self.done = folder, done
        self.summary = json.loads((folder / "summary.json").read_text())

    @property
    def cells(self):
        return table(self.folder / "cells.csv")

    def boundary(self, name):
        return self.summary["boundaries"][name]

    def mass_flow(self, name="outlet"):
        return self.boundary(name)["mass_flow"]


def run(folder, case, *settings, flags=(), **options):
    """Solves a case, given as a file or a dictionary, into `folder`."""
    path = save(folder, case) if isinstance(case, dict) else case
    arguments = overrides(["output.cells_csv=true", *settings])
    return Results(folder, phivol("run", path, "--out", folder, *arguments, *flags, **options))


def box(element, cells, size=(1.0, 1.0, 1.0)):
    dimension = DIMENSIONS[element]
    cells = [cells] * dimension if isinstance(cells, int) else cells
    return {"box": {"min": [0] * dimension, "max": list(size[:dimension]), "cells": cells, "element": element}}


def sides(dimension, condition=WALL):
    return {axis + end: condition for axis in "xyz"[:dimension] for end in ["min", "max"]}


def periodic(dimension):
    return {f"{axis}min": {"type": "periodic", "partner": f"{axis}max"} for axis in "xyz"[:dimension]}


def waves(mesh, boundaries, dimension, steps):
    """CO2 that varies in every cell."""
    velocity = ["20*sin(2*pi*y) + 5", "15*cos(2*pi*x)", "10*sin(2*pi*(x + y))"][:dimension]
    state = {"density": "220 + 80*sin(2*pi*(x + z))*cos(2*pi*y)", "temperature": "330 + 10*cos(2*pi*(x - y))"}
    return {
        "mesh": mesh,
        "fluid": {"name": "CO2"},
        "time": {"max_steps": steps},
        "initial": [state | {"velocity": velocity}],
        "boundary": boundaries,
    }


def hybrid_waves(steps):
    mesh = {"file": str(ROOT / "meshes/nozzle-3d.msh"), "scale": 0.02}
    return waves(mesh, {"inlet": {"type": "transmissive"}, "outlet": WALL, "wall": WALL, "sides": WALL}, 3, steps)


def gmsh(source, target, *flags):
    """Meshes a .geo file, or its text."""
    if isinstance(source, str):
        target.with_suffix(".geo").write_text(source + "\n")
        source = target.with_suffix(".geo")
    program = "import gmsh, sys; gmsh.initialize(sys.argv, readConfigFiles=False, run=True)"
    command = [sys.executable, "-c", program, source, "-3", "-o", target, *map(str, flags)]
    subprocess.run(command, check=True, capture_output=True)
    return target


def series(folder):
    """The times and files that flow.pvd lists."""
    entries = ElementTree.parse(folder / "flow.pvd").iter("DataSet")
    return [(float(entry.get("timestep")), folder / entry.get("file")) for entry in entries]


def read_grid(path):
    """Through VTK's own reader: the grid, and its cell fields with Length, Area and Volume."""
    reader = vtkXMLPUnstructuredGridReader() if path.suffix == ".pvtu" else vtkXMLUnstructuredGridReader()
    errors = []
    reader.AddObserver("ErrorEvent", lambda *event: errors.append(event))
    reader.SetFileName(str(path))
    sizes = vtkCellSizeFilter()
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    grid = sizes.GetOutput()
    assert not errors and grid.GetNumberOfCells() > 0, path
    data = grid.GetCellData()
    return grid, {data.GetArrayName(i): vtk_to_numpy(data.GetArray(i)) for i in range(data.GetNumberOfArrays())}


def largest_difference(ours, theirs, fields=("density", "pressure", "temperature")):
    """Relative to their values. Equal values differ by nothing, even zeros, and a NaN differs from anything."""
    ours, theirs = np.hstack([np.broadcast_arrays(ours[field], theirs[field]) for field in fields])
    differing = ours != theirs
    with np.errstate(divide="ignore", invalid="ignore"):
        parts = np.abs(ours[differing] / theirs[differing] - 1)
    return np.max(np.where(np.isnan(parts), np.inf, parts), initial=0)
