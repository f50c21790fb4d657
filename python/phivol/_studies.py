"""The results of sweeps, checks, refinements, comparisons and designs."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._types import Array


def column(entries: list[Any]) -> np.ndarray[Any, Any]:
    """Returns the plainest array that holds some entries. Among numbers, None is NaN."""
    kinds = {type(entry) for entry in entries}
    if kinds in ({bool}, {int}):
        return np.array(entries)
    if kinds <= {int, float, type(None)}:
        return np.array(entries, dtype=float)
    return np.fromiter(entries, dtype=object, count=len(entries))


class Table(dict[str, np.ndarray[Any, Any]]):
    """The result of `sweep`: the columns of sweep.csv, with a row for each point. `pandas.DataFrame` takes it.

    A point that has failed has `converged` False, NaN for its figures, and the cause in `error`.
    """

    __module__ = "phivol"
    varied: list[str]
    """The keys that were varied, each of which has a column. The last changes fastest."""
    warnings: list[str]
    """Each kind of warning, with the points that have it."""

    def __init__(self, answer: dict[str, Any], text: str) -> None:
        super().__init__({name: column(entries) for name, entries in answer["columns"].items()})
        self.varied = answer["keys"]
        self.warnings = answer["warnings"]
        self._text = text

    def __repr__(self) -> str:
        return self._text


class Findings(dict[str, Any]):
    """The result of `check`, `refine` or `compare`: what its JSON holds. It prints as the program's table."""

    __module__ = "phivol"

    def __init__(self, answer: dict[str, Any], text: str) -> None:
        super().__init__(answer)
        self._text = text

    def __repr__(self) -> str:
        return self._text


class Nozzle:
    """The result of `design`. A notebook shows its picture."""

    __module__ = "phivol"
    case: dict[str, Any]
    """The case that solves the flow in the nozzle. It lists the contour, and needs no file."""
    contour: Array
    """The x and y of the wall's points or a stator's, in m, with a row for each."""
    figures: dict[str, Any]
    """What design.json holds."""
    warnings: list[str]
    """The warnings on the total and the exit state."""

    def __init__(self, answer: dict[str, Any], text: str) -> None:
        self.case = answer["case"]
        self.contour = np.array(answer["contour"])
        self.figures = answer["figures"]
        self.warnings = answer["warnings"]
        self._picture: str = answer["picture"]
        self._text = text

    def __repr__(self) -> str:
        return self._text

    def _repr_svg_(self) -> str:
        return self._picture
