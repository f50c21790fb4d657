"""Meshes of bodies and nozzles, with their cases."""

import numpy as np
from scipy.optimize import brentq
from support import AIR, WALL, gmsh

SOUND_SPEED = np.sqrt(1.4 * 287 * 300)
SYMMETRY = {"type": "symmetry"}


def lattice(path, x, y, names, triangles=False):
    """An SU2 mesh of the nodes x[i, j], y[i, j]. Its edges at the first and last i, then j, are named or joined."""
    nodes = np.arange(x.size).reshape(x.shape)
    if names[0] is None:
        nodes[-1] = nodes[0]
    quads = np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], axis=-1).reshape(-1, 4)
    halves = [(5, *quad[part]) for quad in quads for part in ([0, 1, 2], [0, 2, 3])] if triangles else []
    cells, markers = halves or [(9, *quad) for quad in quads], {}
    for name, edge in zip(names, [nodes[0], nodes[-1], nodes[:, 0], nodes[:, -1]], strict=True):
        if name:
            markers.setdefault(name, []).extend((3, *face) for face in zip(edge[:-1], edge[1:], strict=True))
    return write_su2(path, [x, y], cells, markers)


def write_su2(path, coordinates, cells, markers):
    points = list(zip(*(coordinate.flat for coordinate in coordinates), strict=True))
    lines = [("NDIME=", len(coordinates)), ("NELEM=", len(cells)), *cells, ("NPOIN=", len(points)), *points]
    lines.append(("NMARK=", len(markers)))
    for name, faces in markers.items():
        lines += [("MARKER_TAG=", name), ("MARKER_ELEMS=", len(faces)), *faces]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))
    return {"file": str(path)}


def clustered(first, cells, widest=1.0):
    """From 0 to 1 in steps that grow evenly from `first`, up to the `widest`."""

    def steps(ratio):
        return np.minimum(first * ratio ** np.arange(cells), widest)

    ends = np.cumsum(steps(brentq(lambda ratio: steps(ratio).sum() - 1, 0.5, 20)))
    return np.concatenate([[0], ends / ends[-1]])


def in_air(mesh, mach, boundaries, incidence=0):
    velocity = [mach * SOUND_SPEED * turn(np.radians(incidence)) for turn in (np.cos, np.sin)]
    stream = {"type": "farfield", "pressure": 1e5, "temperature": 300, "velocity": velocity}
    return {
        "mesh": mesh,
        "fluid": AIR,
        "time": {"mode": "steady"},
        "boundary": {"body": WALL, "far": stream} | boundaries,
    }


def cylinder(folder, mach, first=0.0644, cells=(48, 48), far=20, triangles=False):
    """Half of one, with radius 1."""
    radii = 1 + (far - 1) * clustered(first / (far - 1), cells[1])
    angle, radius = np.meshgrid(np.linspace(np.pi, 0, cells[0] + 1), radii, indexing="ij")
    x, y = radius * np.cos(angle), radius * np.sin(angle)
    return in_air(
        lattice(folder / "cylinder.su2", x, y, ["axis", "axis", "body", "far"], triangles), mach, {"axis": SYMMETRY}
    )


def sphere(folder, mach, first=1e-4, cells=(48, 64), axisymmetric=True):
    """The front of one, with radius 1, in a supersonic stream."""
    angle, part = np.meshgrid(
        np.linspace(0, np.pi / 2, cells[0] + 1), clustered(first, cells[1], 2 / cells[1]), indexing="ij"
    )
    radius = 1 + part * (0.4 + 1.5 / mach**2) * (1 + 0.7 * angle**2) * (1 if axisymmetric else 2.2)
    mesh = lattice(
        folder / "sphere.su2", -radius * np.cos(angle), radius * np.sin(angle), ["axis", "exit", "body", "far"]
    )
    return in_air(mesh | {"axisymmetric": axisymmetric}, mach, {"axis": SYMMETRY, "exit": {"type": "transmissive"}})


def aerofoil(folder, mach, incidence, first=1e-4, cells=(128, 48)):
    """Kármán and Trefftz's, 12% thick, with a chord of about 1 and a trailing edge of 14°."""
    radii = 1 + 80 * clustered(4 * first / 80, cells[1])
    angle, radius = np.meshgrid(np.linspace(0, 2 * np.pi, cells[0] + 1), radii, indexing="ij")
    circle, power = 1.055 * radius * np.exp(1j * angle) - 0.055, 2 - 14 / 180
    ratio = ((circle - 1) / (circle + 1)) ** power
    z = power * (1 + ratio) / (1 - ratio) / 3.86
    return in_air(lattice(folder / "aerofoil.su2", z.real, z.imag, [None, None, "body", "far"]), mach, {}, incidence)


def polygon(folder, corners, names, size, element="tri"):
    """Meshed by Gmsh. Each edge is named, from the first corner on."""
    edges = range(1, len(corners) + 1)
    lines = [f"Point({i}) = {{{x}, {y}, 0, {size}}};" for i, (x, y) in zip(edges, corners, strict=True)]
    lines += [f"Line({i}) = {{{i}, {i % len(corners) + 1}}};" for i in edges]
    lines.append(f"Curve Loop(1) = {{1:{len(corners)}}}; Plane Surface(1) = {{1}}; Physical Surface(1) = {{1}};")
    for name in dict.fromkeys(names):
        members = ", ".join(str(i) for i in edges if names[i - 1] == name)
        lines.append(f'Physical Curve("{name}") = {{{members}}};')
    lines += ["Mesh.Algorithm = 8; Recombine Surface{1};"] * (element == "quad")
    return {"file": str(gmsh("\n".join(lines), folder / "polygon.msh"))}
