"""Meshes of rings and annular sectors, in SU2's format."""

from collections import Counter

import numpy as np
from support import read_grid, series
from vtkmodules.util.numpy_support import vtk_to_numpy

# SU2's number for each shape, by its dimension and its number of nodes.
SHAPES = {(1, 2): 3, (2, 3): 5, (2, 4): 9, (3, 6): 13, (3, 8): 12}


def write_su2(path, zones):
    """Each zone has its points, its cells and its markers' faces."""
    lines = [f"NZONE= {len(zones)}"] * (len(zones) > 1)
    for number, (points, cells, markers) in enumerate(zones, 1):
        dimension = len(points[0])
        lines += [f"IZONE= {number}"] * (len(zones) > 1) + [f"NDIME= {dimension}", f"NELEM= {len(cells)}"]
        lines += [" ".join(map(str, [SHAPES[dimension, len(cell)], *cell])) for cell in cells]
        lines += [f"NPOIN= {len(points)}", *(" ".join(map(repr, map(float, point))) for point in points)]
        lines += [f"NMARK= {len(markers)}"]
        for name, faces in markers.items():
            lines += [f"MARKER_TAG= {name}", f"MARKER_ELEMS= {len(faces)}"]
            lines += [" ".join(map(str, [SHAPES[dimension - 1, len(face)], *face])) for face in faces]
    path.write_text("\n".join(lines) + "\n")
    return str(path)


def lattice(xs, radii, angles, names):
    """A zone of hexahedra round the x axis. `names` are those of its sides: at both ends of each of the three."""
    x, radius, angle = np.meshgrid(xs, radii, angles, indexing="ij")
    points, nodes = (
        np.stack([x, radius * np.cos(angle), radius * np.sin(angle)], -1),
        np.arange(x.size).reshape(x.shape),
    )

    def quadrilaterals(sheet):
        return np.stack([sheet[:-1, :-1], sheet[1:, :-1], sheet[1:, 1:], sheet[:-1, 1:]], -1)

    bottoms = quadrilaterals(nodes[:, :, :-1]).reshape(-1, 4)
    sheets = [np.take(nodes, end, axis) for axis in range(3) for end in [0, -1]]
    markers = {name: quadrilaterals(sheet).reshape(-1, 4) for name, sheet in zip(names, sheets, strict=True)}
    return points.reshape(-1, 3), np.hstack([bottoms, bottoms + 1]), markers


def sector(partner, angle):
    return {"type": "periodic", "partner": partner, "rotation": {"angle": angle, "axis": [1, 0, 0]}}


def wrapped(folder, plane, radius, heights):
    """The two zones of the linear stage in `folder`, which meet at x = `plane`, wrapped round the x axis. Its pitch
    is that at the `radius`, and each row has nodes at its own `heights` above that."""
    grid = read_grid(series(folder)[-1][1])[0]
    flat, ends = vtk_to_numpy(grid.GetPoints().GetData())[:, :2], vtk_to_numpy(grid.GetCells().GetOffsetsArray())
    cells = np.split(vtk_to_numpy(grid.GetCells().GetConnectivityArray()), ends[1:-1])
    walls = [vtk_to_numpy(read_grid(path)[0].GetPoints().GetData()) for path in folder.glob("wall-*.vtu")]
    on_wall, zones = {tuple(point[:2]) for point in np.concatenate(walls)}, []
    for row, levels in enumerate(heights):
        own = [cell for cell in cells if (flat[cell, 0].mean() > plane) == row]
        edges = [edge for cell in own for edge in zip(cell, np.roll(cell, -1), strict=True)]
        counts, xs, markers = Counter(map(frozenset, edges)), flat[np.concatenate(own), 0], {}
        layers = [(layer * len(flat), (layer + 1) * len(flat)) for layer in range(len(levels) - 1)]
        for a, b in (edge for edge in edges if counts[frozenset(edge)] == 1):
            if tuple(flat[a]) in on_wall:
                name = "blade"
            elif np.ptp(flat[[a, b], 0]) < 1e-12:
                name = "entry" if flat[a, 0] < xs.mean() else "exit"
            else:
                name = "below" if flat[b, 0] > flat[a, 0] else "above"
            markers.setdefault(f"{name}{row}", []).extend([a + low, b + low, b + top, a + top] for low, top in layers)
        markers[f"ends{row}"] = [cell + level for cell in own for level in [0, layers[-1][1]]]
        turn = np.exp(1j * flat[:, 1] / radius)
        points = [np.column_stack([flat[:, 0], (radius + z) * turn.real, (radius + z) * turn.imag]) for z in levels]
        solids = [np.concatenate([cell + low, cell + top]) for cell in own for low, top in layers]
        zones.append((np.concatenate(points), solids, markers))
    return zones
