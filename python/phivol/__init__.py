"""A finite-volume solver for non-ideal compressible flows, and a fast equation of state on arrays.

>>> import phivol
>>> nozzle = phivol.design("Toluene", pressure="30 bar", temperature="315 degC", mach=2, throat="5 mm")
>>> phivol.run(nozzle.case).converged
True

All numbers are in SI units. A case is the path of a case file, or a dict with the same tables and keys.
"""

from ._core import VERSION as _VERSION
from ._errors import ConvergenceWarning, Error, InputError, PhivolWarning, SolverError
from ._fluid import Fluid, State
from ._monitor import Step
from ._requests import check, compare, design, refine, run, sweep
from ._result import Result
from ._studies import Findings, Nozzle, Table

__version__: str = _VERSION
__all__ = [
    "ConvergenceWarning",
    "Error",
    "Findings",
    "Fluid",
    "InputError",
    "Nozzle",
    "PhivolWarning",
    "Result",
    "SolverError",
    "State",
    "Step",
    "Table",
    "check",
    "compare",
    "design",
    "refine",
    "run",
    "sweep",
]
