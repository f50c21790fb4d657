"""A published case that has been solved, and what its plots share."""

import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w
from harness import PHIVOL, Case
from matplotlib.axes import Axes
from published import table

# A case, its model, its steps, and what it gives.
Row = tuple[str, str, int, str]


@dataclass
class Run:
    folder: Path
    summary: dict[str, Any]

    @classmethod
    def of(cls, case: Case, parent: Path, statuses: tuple[int, ...] = (0,)) -> "Run":
        folder = Path(tempfile.mkdtemp(dir=parent))
        (folder / "case.toml").write_text(tomli_w.dumps(case))
        command = [PHIVOL, "run", str(folder / "case.toml"), "--out", str(folder), "--set", "output.cells_csv=true"]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode not in statuses:
            raise SystemExit(done.stderr)
        return cls(folder, json.loads((folder / "summary.json").read_text()))

    def read(self, name: str) -> Any:
        return table(self.folder / f"{name}.csv")

    def mass_flow(self, boundary: str) -> float:
        return float(self.summary["boundaries"][boundary]["mass_flow"])


def mark(axes: Axes, label: str, x: Any, y: Any, marker: str = "o", colour: str = "black") -> None:
    axes.plot(x, y, marker, color=colour, fillstyle="none", label=label, markersize=6)
