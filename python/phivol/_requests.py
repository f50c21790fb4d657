"""What the program's commands do, as functions. None writes a file unless it is given the folder `out`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from . import _core
from ._monitor import Callback, Monitor
from ._result import Result
from ._studies import Findings, Nozzle, Table
from ._types import Case, Number, Overrides, Path


def run(
    case: Case,
    *,
    set: Overrides | None = None,
    out: Path | None = None,
    start_from: Result | Path | None = None,
    restart: bool | Path = False,
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool | None = None,
) -> Result:
    """Solves a case. A run that does not converge gives a `ConvergenceWarning`, and still returns.

    Args:
        case: A case file, a folder with a case.toml, or a dict with the same tables and keys.
        set: Overrides, such as `{"boundary.outlet.pressure": "7 bar"}`. None removes a key.
        out: The folder for the run's files.
        start_from: Another run's result, folder or checkpoint, on any mesh of the same domain.
        restart: The checkpoint to continue from, or True for the one in `out`.
        threads: The number of threads. The default is one for each core.
        callback: A function that gets each `Step`. The run stops if it returns True or raises StopIteration.
        progress: Whether to show a bar. The default is to do so in terminals and notebooks.

    Raises:
        InputError: The case or an argument cannot be used.
        SolverError: The solver cannot go on. The error's `result` is the last good solution.
    """
    start = start_from._solution if isinstance(start_from, Result) else start_from
    return _core.run(Monitor(threads, progress, callback), Result, (case, set), out, restart, start)


def check(case: Case, *, set: Overrides | None = None) -> Findings:
    """Validates a case or a mesh, which may be OpenFOAM's folder. Returns what `phivol check --json` prints."""
    return Findings(*_core.check(Monitor(), (case, set)))


def sweep(
    case: Case,
    vary: Mapping[str, Any],
    *,
    set: Overrides | None = None,
    out: Path | None = None,
    fields: bool = False,
    threads: int | None = None,
    progress: bool | None = None,
) -> Table:
    """Solves a case for each point of a grid of values. The other arguments are those of `run`.

    Args:
        vary: The values of each key: a list, an array, or a text such as "3..25 bar:12".
        out: The folder that keeps each finished point. A sweep that was stopped goes on from there.
        fields: Whether each point's flow and report are written too.
    """
    return Table(*_core.sweep(Monitor(threads, progress), (case, set), vary, out, fields))


def refine(
    case: Case,
    *,
    set: Overrides | None = None,
    out: Path | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Findings:
    """Solves a case on three meshes, for an error bar on each figure. Returns what refine.json holds."""
    return Findings(*_core.refine(Monitor(threads, progress), (case, set), out))


def compare(
    case: Case,
    *,
    variants: Sequence[str] | None = None,
    steps: int | None = None,
    set: Overrides | None = None,
    out: Path | None = None,
    threads: int | None = 1,
    progress: bool | None = None,
) -> Findings:
    """Tells whether look-up tables suit a case, and what each variant costs. Returns what compare.json holds.

    Args:
        variants: What to run, each as VARIABLE:EOS or VARIABLE:EOS:SEARCH, such as "T:table".
        steps: The steps for each variant. The default keeps the slowest affordable.
    """
    return Findings(*_core.compare(Monitor(threads, progress), (case, set), out, variants, steps))


def design(
    fluid: str,
    *,
    pressure: Number,
    temperature: Number,
    mach: Number | None = None,
    exit_pressure: Number | None = None,
    throat: Number | None = None,
    mass_flow: Number | None = None,
    pitch: Number | None = None,
    exit_angle: Number | None = None,
    trailing_edge: Number | None = None,
    axisymmetric: bool = False,
    depth: Number | None = None,
    gamma: Number | None = None,
    gas_constant: Number | None = None,
    out: Path | None = None,
) -> Nozzle:
    """Designs a shock-free nozzle for a uniform supersonic exit flow. A value may be a text with a unit.

    Args:
        fluid: A CoolProp name or mixture, or "ideal" with `gamma` and `gas_constant`.
        pressure: The total pressure.
        temperature: The total temperature.
        mach: The exit's Mach number. Give this or `exit_pressure`.
        throat: The throat's half-height or radius. Give this, `mass_flow`, or a stator's `pitch`.
        exit_angle: Makes the nozzle a passage of a stator, whose flow leaves at this angle from x towards y.
        trailing_edge: The thickness of that stator's trailing edge.
        axisymmetric: Whether the nozzle is round. A planar one has the `depth`, which is 1 m unless given.
        out: The folder for the contour, its case and its picture.
    """
    given = {"pressure": pressure, "temperature": temperature, "mach": mach, "exit_pressure": exit_pressure}
    size = {"throat": throat, "mass_flow": mass_flow, "depth": depth}
    stator = {"pitch": pitch, "exit_angle": exit_angle, "trailing_edge": trailing_edge}
    gas = {"gamma": gamma, "gas_constant": gas_constant}
    return Nozzle(*_core.design(Monitor(threads=1), fluid, given | size | stator | gas, axisymmetric, out))
