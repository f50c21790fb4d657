"""The types that the package's signatures share."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

Path: TypeAlias = str | os.PathLike[str]
Case: TypeAlias = Path | Mapping[str, Any]
Overrides: TypeAlias = Mapping[str, Any]
Number: TypeAlias = float | str | np.floating[Any] | np.integer[Any]
Array: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]
Columns: TypeAlias = dict[str, Array]
