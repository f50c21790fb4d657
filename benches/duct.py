"""A quarter of a rectangular nozzle in 3D, with layers on both of its walls unless it is inviscid."""

from pathlib import Path

import numpy as np
from harness import Case
from published import SYMMETRY, WALL, outlet, steady, total_inlet


def duct(path: Path, model: str, along: int = 120, across: int = 50) -> Case:
    """Toluene from 10 bar, through a throat of 10 by 20 mm. The mesh is written to `path`."""
    even = np.linspace(0, 1, across + 1)
    graded = even if model == "inviscid" else np.tanh(5.9 * even) / np.tanh(5.9)
    x, y, z = np.meshgrid(np.linspace(-0.03, 0.05, along + 1), graded, graded, indexing="ij")
    height = 0.005 * (1 + np.where(x < 0, 1.5, 1.2) * np.sin(np.pi / 2 * x / np.where(x < 0, 0.03, 0.05)) ** 2)
    points = np.stack([x, y * height, z * 0.01], axis=-1).reshape(-1, 3)
    nodes = np.arange(x.size).reshape(x.shape)

    def quads(sheet: np.ndarray) -> np.ndarray:
        return np.stack([sheet[:-1, :-1], sheet[1:, :-1], sheet[1:, 1:], sheet[:-1, 1:]], axis=-1)

    cells = np.concatenate([quads(nodes[..., :-1]), quads(nodes[..., 1:])], axis=-1).reshape(-1, 8)
    sheets = {
        "inlet": [nodes[0]],
        "outlet": [nodes[-1]],
        "wall": [nodes[:, -1], nodes[..., -1]],
        "symmetry": [nodes[:, 0], nodes[..., 0]],
    }
    with path.open("w") as file:
        np.savetxt(file, cells, "12" + " %d" * 8, header=f"NDIME= 3\nNELEM= {len(cells)}", comments="")
        np.savetxt(file, points, header=f"NPOIN= {len(points)}", footer=f"NMARK= {len(sheets)}", comments="")
        for name, parts in sheets.items():
            faces = np.concatenate([quads(part).reshape(-1, 4) for part in parts])
            header = f"MARKER_TAG= {name}\nMARKER_ELEMS= {len(faces)}"
            np.savetxt(file, faces, "9" + " %d" * 4, header=header, comments="")
    boundaries = {"inlet": total_inlet(10e5, 560), "outlet": outlet(1e5), "wall": WALL, "symmetry": SYMMETRY}
    return steady({"file": str(path)}, {"name": "Toluene", "eos": "table"}, model, boundaries)
