"""Fully developed flow in periodic channels and pipes."""

import numpy as np
from support import WALL


def graded(first, height, growth=1.2, fewest=20):
    """The faces of cells that grow from a wall, until they are a `fewest`th of the `height`."""
    sizes = [first]
    while sum(sizes) < height:
        sizes.append(max(first, min(sizes[-1] * growth, height / fewest)))
    rest = np.cumsum(sizes[1:])
    return np.array([0, first, *(first + rest * (height - first) / rest[-1])])


def lattice(path, xs, ys, names=("inlet", "outlet", "axis", "wall")):
    """Writes a mesh of rectangles in SU2's format. `names` are those of its left, right, lower and upper side."""
    nodes = np.arange(len(xs) * len(ys)).reshape(len(xs), len(ys))
    corners = [nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]]
    cells = np.stack(corners, axis=-1).reshape(-1, 4)
    lines = ["NDIME= 2", f"NELEM= {len(cells)}", *("9 " + " ".join(map(str, cell)) for cell in cells)]
    lines += [f"NPOIN= {nodes.size}", *(f"{float(x)!r} {float(y)!r}" for x in xs for y in ys), "NMARK= 4"]
    for name, side in zip(names, [nodes[0], nodes[-1], nodes[:, 0], nodes[:, -1]], strict=True):
        lines += [f"MARKER_TAG= {name}", f"MARKER_ELEMS= {len(side) - 1}"]
        lines += [f"3 {a} {b}" for a, b in zip(side[:-1], side[1:], strict=True)]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n")
    return str(path)


def duct(folder, half_width, first, fluid, state, physics, wall=WALL, is_round=False, **grading):
    """A periodic half channel or pipe, whose wall's cells are `first` thick."""
    ys = half_width - graded(first, half_width, **grading)[::-1]
    ys[0] = 0
    return {
        "mesh": {"file": lattice(folder / "duct.su2", np.linspace(0, half_width, 3), ys), "axisymmetric": is_round},
        "fluid": fluid,
        "physics": physics,
        "time": {"mode": "steady"},
        "initial": [state],
        "boundary": {"inlet": {"type": "periodic", "partner": "outlet"}, "axis": {"type": "symmetry"}, "wall": wall},
    }
