"""Gas dynamics from CoolProp's Python package, which shares no code with the solver's own."""

import numpy as np
from CoolProp.CoolProp import PropsSI
from scipy.optimize import brentq, minimize_scalar


class Isentrope:
    """A steady expansion from a total state."""

    def __init__(self, fluid, pressure, temperature):
        self.fluid, self.pressure = fluid, pressure
        self.enthalpy, self.entropy = (PropsSI(key, "P", pressure, "T", temperature, fluid) for key in "HS")

    def at(self, key, pressure):
        return PropsSI(key, "P", pressure, "S", self.entropy, self.fluid)

    def speed(self, pressure):
        return np.sqrt(2 * (self.enthalpy - self.at("H", pressure)))

    def flux(self, pressure):
        return self.at("D", pressure) * self.speed(pressure)

    def sonic_pressure(self):
        bounds = (0.45 * self.pressure, 0.85 * self.pressure)
        return minimize_scalar(lambda pressure: -self.flux(pressure), bounds=bounds, method="bounded").x

    def choked_flux(self):
        return self.flux(self.sonic_pressure())

    def supersonic_pressure(self, area):
        """The area is over the throat's."""
        flux = self.choked_flux() / area
        return brentq(lambda pressure: self.flux(pressure) - flux, 0.07 * self.pressure, self.sonic_pressure())


def normal_shock(fluid, pressure, density, speed):
    """The pressure and density behind a shock that the gas enters at `speed`."""
    enthalpy = PropsSI("H", "P", pressure, "D", density, fluid)

    def behind(ratio):
        return pressure + density * speed**2 * (1 - 1 / ratio), density * ratio

    def misfit(ratio):
        p, rho = behind(ratio)
        return (PropsSI("H", "P", p, "D", rho, fluid) - enthalpy - speed**2 / 2 * (1 - ratio**-2)) / (ratio - 1)

    ratios = np.geomspace(1.001, 8, 60)
    upper = next(ratio for ratio in ratios if misfit(ratio) * misfit(ratios[0]) < 0)
    return behind(brentq(misfit, ratios[0], upper))


def wedge_pressure(fluid, pressure, temperature, speed, deflection):
    """Behind the weak oblique shock."""
    density, sound_speed = (PropsSI(key, "P", pressure, "T", temperature, fluid) for key in "DA")

    def behind(angle):
        return normal_shock(fluid, pressure, density, speed * np.sin(angle))

    def misfit(angle):
        return np.tan(angle - deflection) * behind(angle)[1] - np.tan(angle) * density

    return behind(brentq(misfit, np.arcsin(sound_speed / speed) + 0.02, np.radians(55)))[0]


def shock_area(flow, exit_area, back_pressure):
    """Where quasi-1D theory puts a nozzle's shock. Areas are over the throat's."""
    choked = flow.choked_flux()

    def misfit(pressure):
        p, rho = normal_shock(flow.fluid, pressure, flow.at("D", pressure), flow.speed(pressure))
        entropy = PropsSI("S", "P", p, "D", rho, flow.fluid)
        density, enthalpy = (PropsSI(key, "P", back_pressure, "S", entropy, flow.fluid) for key in "DH")
        return enthalpy + (choked / exit_area / density) ** 2 / 2 - flow.enthalpy

    return choked / flow.flux(brentq(misfit, 0.15 * flow.pressure, 0.95 * flow.sonic_pressure()))
