"""Exceptions and warnings."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._result import Result


class Error(Exception):
    """The base of phivol's exceptions."""

    __module__ = "phivol"


class InputError(Error, ValueError):
    """A case, a file that it names, or an argument cannot be used. The program ends with status 2 for this."""

    __module__ = "phivol"
    key: str | None
    """The key of the case that is at fault, such as "boundary.inlet.pressure", if there is just one."""

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


class SolverError(Error, RuntimeError):
    """The solver cannot go on, or a file cannot be written. The program ends with status 1 for this."""

    __module__ = "phivol"
    result: Result | None
    """The last good solution, if a single run has failed."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result


class PhivolWarning(UserWarning):
    """Something casts doubt on the input or on a result."""

    __module__ = "phivol"


class ConvergenceWarning(PhivolWarning):
    """A run has not converged, or has not reached its end."""

    __module__ = "phivol"
