"""Passes a request's warnings, progress and steps to its caller."""

from __future__ import annotations

import os
import sys
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ._errors import ConvergenceWarning, InputError, PhivolWarning

# The seconds for which a request runs before its progress shows unasked, so that a loop of short ones stays quiet.
DELAY = 0.5
BAR = 20
LINE = 100
# The files whose frames lie between a warning and the line that caused it.
OWN_FILES = (os.path.dirname(__file__) + os.sep, os.path.join(os.path.dirname(os.__file__), "functools.py"))


class Step(NamedTuple):
    """What a callback is told of a step."""

    number: int
    """The number of steps so far."""
    time: float
    """The time that an unsteady run has reached, in s."""
    residual_drop: float | None
    """The orders of magnitude by which a steady run's residual has fallen."""
    part_done: float
    """The part of the run that is done, from 0 to 1."""
    time_step: float
    """The length of the step in an unsteady run, in s."""
    cfl: float
    """The step's CFL number."""


Callback = Callable[[Step], object]


def is_watched() -> bool:
    """Returns True in a terminal or a notebook."""
    return sys.stderr is not None and (sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel"))


def caller_level() -> int:
    """Returns the `stacklevel` that names the first line outside this package."""
    frame, level = sys._getframe(1), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(OWN_FILES):
        frame, level = frame.f_back, level + 1
    return level


class Monitor:
    """The listener of one request. The extension module reads its attributes, and calls it on the caller's thread."""

    def __init__(
        self, threads: int | None = None, progress: bool | None = False, callback: Callback | None = None
    ) -> None:
        if callback is not None and not callable(callback):
            raise InputError(f"callback is of type {type(callback).__name__}. It must be a function of the step")
        self.threads = threads
        self.follows_steps = callback is not None
        self.shows_progress = is_watched() if progress is None else progress
        self._callback = callback
        self._first_showing = time.monotonic() + (0 if progress else DELAY)
        self._width = 0

    def warn(self, text: str) -> None:
        self.clear()
        warnings.warn(text, PhivolWarning, stacklevel=caller_level())

    def warn_unconverged(self, state: str) -> None:
        warnings.warn(f"not converged: {state}", ConvergenceWarning, stacklevel=caller_level())

    def show(self, part: float, text: str) -> None:
        if time.monotonic() >= self._first_showing:
            line = f"[{'#' * round(part * BAR):{BAR}}] {part:4.0%}  {text}"[: self._columns()]
            print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
            self._width = len(line)

    def clear(self) -> None:
        if self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)
            self._width = 0

    def step(self, number: int, time: float, drop: float | None, part: float, time_step: float, cfl: float) -> bool:
        """Calls the callback, and returns True if that stops the run."""
        try:
            answer = self._callback is not None and self._callback(Step(number, time, drop, part, time_step, cfl))
        except StopIteration:
            return True
        # What a function such as `write` returns must not stop a run.
        return answer is True or answer is np.True_

    @staticmethod
    def _columns() -> int:
        """Returns the length of the longest line that does not wrap."""
        try:
            return (os.get_terminal_size(sys.stderr.fileno()).columns or LINE) - 1
        except (OSError, ValueError):
            return LINE
