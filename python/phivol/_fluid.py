"""A fluid's states, on arrays."""

from __future__ import annotations

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar, overload

import numpy as np

from . import _core
from ._errors import InputError
from ._monitor import Monitor
from ._types import Array, Number, Path

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import TypedDict, Unpack

    _Value = TypeVar("_Value")

    class _Given(TypedDict, Generic[_Value], total=False):
        """The keywords of `Fluid.state`."""

        pressure: _Value
        temperature: _Value
        density: _Value
        energy: _Value
        enthalpy: _Value
        entropy: _Value
        quality: _Value
        superheat: _Value
        subcooling: _Value


Values = TypeVar("Values", float, Array)


class Column:
    """A property of a `State`, which is evaluated when it is first read."""

    def __init__(self, meaning: str) -> None:
        self.__doc__ = meaning

    def __set_name__(self, owner: type[State[Any]], name: str) -> None:
        self.name = name

    @overload
    def __get__(self, state: None, owner: type[State[Any]]) -> Column: ...
    @overload
    def __get__(self, state: State[Values], owner: type[State[Any]]) -> Values: ...
    def __get__(self, state: State[Any] | None, owner: type[State[Any]]) -> Any:
        if state is None:
            return self
        values = state._shaped(state._states.column(Monitor(state._fluid.threads), self.name))
        state.__dict__[self.name] = values
        return values


class State(Generic[Values]):
    """States of a fluid. Each property is an array of the inputs' shape, or a number if they were numbers.

    Where there is no state, all properties are NaN and `reason` says why.
    """

    __module__ = "phivol"
    shape: tuple[int, ...]
    """The shape of each property."""

    pressure = Column("The pressure, in Pa.")
    temperature = Column("The temperature, in K.")
    density = Column("The density, in kg/m³.")
    energy = Column("The internal energy, in J/kg.")
    enthalpy = Column("The enthalpy, in J/kg.")
    entropy = Column("The entropy, in J/(kg K).")
    quality = Column("The vapour's part of the mass. It is NaN in a single phase, unless it was given.")
    saturation_temperature = Column("The boiling or dew point at the pressure, in K.")
    sound_speed = Column("The speed of sound, in m/s. With two phases it is that of equilibrium.")
    compressibility = Column("The compressibility factor Z.")
    fundamental_derivative = Column("The fundamental derivative of gas dynamics, Γ.")
    cp = Column("The isobaric heat capacity, in J/(kg K). It is NaN with two phases.")
    cv = Column("The isochoric heat capacity, in J/(kg K).")
    viscosity = Column("The viscosity, in Pa s.")
    conductivity = Column("The thermal conductivity, in W/(m K).")
    prandtl = Column("The Prandtl number.")

    def __init__(self, fluid: Fluid, given: dict[str, Array]) -> None:
        try:
            self.shape = np.broadcast_shapes(*(values.shape for values in given.values()))
        except ValueError:
            shapes = " and ".join(f"{name} has the shape {values.shape}" for name, values in given.items())
            raise InputError(f"{shapes}, which do not fit each other") from None
        first, second = (
            np.ravel(values if values.size == 1 else np.broadcast_to(values, self.shape)) for values in given.values()
        )
        self._fluid: Fluid = fluid
        self._states = fluid._properties.states(Monitor(fluid.threads), list(given), first, second)

    @cached_property
    def phase(self) -> Any:
        """The phase: "liquid", "vapour", "two-phase", "gas" or "supercritical". It is None where that is not known."""
        return self._shaped(np.array(self._states.phases(Monitor(self._fluid.threads)), dtype=object))

    @cached_property
    def reason(self) -> Any:
        """The reason why there is no state. It is "" where there is one."""
        reasons = np.full(self.shape, "", dtype=object).ravel()
        for index, reason in self._states.reasons():
            reasons[index] = reason
        return self._shaped(reasons)

    def _shaped(self, values: np.ndarray[Any, Any]) -> Any:
        return values.reshape(self.shape)[()]

    def __getstate__(self) -> dict[str, Any]:
        return {"shape": self.shape, "_fluid": self._fluid, "_states": self._states.encode()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = state | {"_states": state["_fluid"]._properties.decode(state["_states"])}

    def __repr__(self) -> str:
        if self.shape:
            return f"<states of {self._fluid.name}, of shape {self.shape}>"
        return (
            f"<state of {self._fluid.name}: {self.pressure:.6g} Pa, {self.temperature:.6g} K, {self.density:.6g} kg/m³>"
        )


def numbers(name: str, given: Any) -> Array:
    """Returns the values of a property in SI units."""
    if isinstance(given, str):
        return np.asarray(_core.Properties.parse(Monitor(threads=1), name, given))
    try:
        values = np.ma.filled(given.astype(float), np.nan) if hasattr(given, "filled") else np.asarray(given)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    if values.dtype.kind not in "fiu":
        raise InputError(f"{name} holds values of type {values.dtype}. Give numbers, or one text with a unit")
    return np.require(values, np.float64, "A")


class Fluid:
    """A fluid with its reference equation of state.

    Args:
        name: A CoolProp name, a mixture such as "CO2[0.95]&Nitrogen[0.05]", or the path of a fluid's .json file.
        eos: What evaluates the equation, as in a case file.
        threads: The number of threads for large arrays. The default is one for each core.
    """

    __module__ = "phivol"
    name: str
    """CoolProp's spelling of the name."""
    gas_constant: float
    """The specific gas constant, in J/(kg K)."""
    critical_pressure: float
    """The critical pressure, in Pa."""
    critical_temperature: float
    """The critical temperature, in K."""
    critical_density: float
    """The critical density, in kg/m³."""

    def __init__(self, name: Path, eos: str = "native", *, threads: int | None = None) -> None:
        self._properties = _core.Properties(name, eos)
        self._source = os.path.abspath(name) if os.fspath(name).lower().endswith(".json") else name
        self.name = self._properties.name()
        self.eos = eos
        self.threads = threads
        self.gas_constant = self._properties.gas_constant()
        critical_point = self._properties.critical_point() or (np.nan, np.nan, np.nan)
        self.critical_pressure, self.critical_temperature, self.critical_density = critical_point

    @overload
    def state(self, **given: Unpack[_Given[Number]]) -> State[float]: ...
    @overload
    def state(self, **given: Unpack[_Given[ArrayLike]]) -> State[Array]: ...
    def state(self, **given: Any) -> State[Any]:
        """Returns the states with two given properties, each a number, an array, or a text such as "9 bar".

        The two are from `pressure`, `temperature`, `density`, `energy`, `enthalpy` and `entropy`. One of `quality`,
        `superheat` and `subcooling` may go with a pressure or a temperature. Arrays broadcast as in NumPy.

        >>> Fluid("CO2").state(pressure=[100e5, 200e5], temperature=400).density.round(1)
        array([161.5, 380.5])
        """
        return State(self, {name: numbers(name, given[name]) for name in _core.Properties.pair(list(given))})

    def __reduce__(self) -> tuple[Any, ...]:
        return Fluid, (self._source, self.eos), {"threads": self.threads}

    def __repr__(self) -> str:
        return f"Fluid({self.name!r}, eos={self.eos!r})"
