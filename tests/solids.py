"""Seeded 3D pipes, bends and valve seats: Gmsh's tetrahedra inside layers of prisms."""

import random
from collections import Counter

import numpy as np
from CoolProp.CoolProp import PropsSI
from ducts import KNOWN
from long_ducts import state
from shapes import clustered, write_su2
from support import WALL, gmsh

LENGTH, CORE, LAYERS = 10, 0.75, 10


def core(folder, size):
    """The nodes, tetrahedra and boundary triangles of a cylinder of radius CORE along x."""
    folder.mkdir(parents=True, exist_ok=True)
    text = f"""SetFactory("OpenCASCADE"); Cylinder(1) = {{0, 0, 0, {LENGTH}, 0, 0, {CORE}}};
        Mesh.MeshSizeMin = {size}; Mesh.MeshSizeMax = {size}; Physical Volume(1) = {{1}};
        Physical Surface("wall") = {{1}}; Physical Surface("outlet") = {{2}}; Physical Surface("inlet") = {{3}};"""
    lines, lists = iter(gmsh(text, folder / "core.su2").read_text().splitlines()), {}
    for key, _, value in (line.partition("=") for line in lines):
        if key == "MARKER_TAG":
            name = value.strip()
        elif key in ("NELEM", "NPOIN", "MARKER_ELEMS"):
            rows = np.array([next(lines).split() for _ in range(int(value))], float)
            lists[name if key == "MARKER_ELEMS" else key] = rows
    faces = {name: lists[name][:, 1:4].astype(int) for name in ["wall", "inlet", "outlet"]}
    return lists["NPOIN"][:, :3], lists["NELEM"][:, 1:5].astype(int), faces


def layered_pipe(folder, size, first, seat, bend):
    """Of radius one, with wall cells `first` thick. It narrows to a `seat`, and turns by the angle `bend`."""
    nodes, tetrahedra, faces = core(folder, size)
    skin = np.unique(faces["wall"])
    radii = 1 - (1 - CORE) * clustered(first / (1 - CORE), LAYERS)[-2::-1]
    points = np.vstack([nodes, *(nodes[skin] * [1, radius / CORE, radius / CORE] for radius in radii)])

    def lifted(row, layer):
        return list(len(nodes) + (layer - 1) * len(skin) + np.searchsorted(skin, row) if layer else row)

    cells = [(10, *row) for row in tetrahedra]
    cells += [(13, *lifted(row, k), *lifted(row, k + 1)) for k in range(LAYERS) for row in faces["wall"]]
    markers = {name: [(5, *lifted(row, LAYERS * (name == "wall"))) for row in rows] for name, rows in faces.items()}
    edges = Counter(tuple(sorted(row[[i, i - 1]])) for row in faces["wall"] for i in range(3))
    for edge in (edge for edge, count in edges.items() if count == 1):
        quads = [(9, *lifted(edge, k), *lifted(edge[::-1], k + 1)) for k in range(LAYERS)]
        markers["inlet" if nodes[edge[0], 0] < 1 else "outlet"] += quads

    x, y, z = points.T
    y, z = np.array([y, z]) * (1 - (1 - seat) * np.exp(-(((x - 3) / np.where(x < 3, 1, 2)) ** 2)))
    turned = np.clip(x - 2, 0, 5)
    if bend:
        angle, arm, beyond = turned * bend / 5, 5 / bend - y, np.maximum(x - 7, 0)
        x, y = np.minimum(x, 2) + arm * np.sin(angle), 5 / bend - arm * np.cos(angle)
        x, y = x + beyond * np.cos(bend), y + beyond * np.sin(bend)
    return write_su2(folder / "pipe.su2", [x, y, z], cells, markers)


def solid_duct(folder, seed):
    """A turbulent gas or liquid in a pipe, a bend or a seat."""
    draw, fluid = random.Random(seed).uniform, KNOWN[seed % 10]
    pressure, temperature = state(fluid, ["gas", "liquid"][seed % 2], draw)
    density, viscosity, sound = (PropsSI(key, "P", pressure, "T", temperature, fluid) for key in "DVA")
    reynolds, speed = 10 ** draw(4, 4.7), sound * (10 ** draw(-3.3, -2.5) if seed % 2 else draw(0.03, 0.2))
    seat, bend = [(1, 0), (1, draw(0.7, 1.57)), (draw(0.6, 0.8), 0)][seed % 3]
    radius = reynolds * viscosity / (2 * density * speed)
    inflow = {"mass_flow": density * speed * np.pi * radius**2, "temperature": f"{temperature} K"}
    return {
        "mesh": layered_pipe(folder, draw(0.26, 0.36), 60 / reynolds, seat, bend) | {"scale": radius},
        "fluid": {"name": fluid},
        "physics": {"flow": ["spalart-allmaras", "sst"][seed // 2 % 2]},
        "time": {"mode": "steady"},
        "boundary": {
            "inlet": {"type": "mass-flow-inlet"} | inflow,
            "outlet": {"type": "pressure-outlet", "pressure": pressure},
            "wall": WALL,
        },
    }
