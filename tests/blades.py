"""Blade sections, and seeded cascades and stages of them."""

import numpy as np
from CoolProp.CoolProp import PropsSI

# Each fluid with a total pressure and temperature from which it expands to Mach 2 as one phase.
FLUIDS = [
    ("Air", 3e5, 600),
    ("MM", 12e5, 510),
    ("Toluene", 20e5, 570),
    ("CO2", 150e5, 700),
    ("R245fa", 15e5, 410),
    ("Water", 10e5, 800),
    ("Cyclopentane", 25e5, 490),
    ("Helium", 20e5, 900),
    ("MDM", 6e5, 540),
    ("Nitrogen", 40e5, 400),
]


def sides(angles, thickness=0.15, edge=0.012, shape="round", width=0.03, count=60):
    """The two sides of a blade from its leading edge, about a parabola that turns between two `angles` in degrees.
    `thickness` and that of the trailing `edge` are parts of the chord, and `width` is its length along x."""
    (first, last), t = np.tan(np.radians(angles)), 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, count))
    camber = width * (t + 1j * (first * t + (last - first) * t * t / 2))
    along, chord = 1 + 1j * (first + (last - first) * t), abs(camber[-1])
    along, part = along / abs(along), np.concatenate([[0], np.cumsum(abs(np.diff(camber)))])
    part /= part[-1]
    bulk = 5 * (0.2969 * np.sqrt(part) - 0.126 * part - 0.3516 * part**2 + 0.2843 * part**3 - 0.1036 * part**4)
    half = chord * (thickness * bulk + (shape != "sharp") * 0.5 * edge * np.sqrt(part))
    both = [camber + sense * 1j * along * half for sense in [1, -1]]
    if shape == "round":
        turns = np.linspace(np.pi / 2, 0, 7)[1:]
        both = [
            np.append(side, camber[-1] + along[-1] * half[-1] * np.exp(sense * 1j * turns))
            for side, sense in zip(both, [1, -1], strict=True)
        ]
    return [np.column_stack([side.real, side.imag]) for side in both]


def loop(*arguments, **options):
    upper, lower = sides(*arguments, **options)
    return np.concatenate([upper, lower[::-1]])


def zweifel_pitch(angles, width=0.03, loading=0.85):
    first, last = np.radians(angles)
    return loading * width / (2 * np.cos(last) ** 2 * abs(np.tan(last) - np.tan(first)))


def expanded(fluid, pressure, temperature, mach):
    """The pressure and the speed at a Mach number, without loss."""
    enthalpy, entropy = PropsSI(["H", "S"], "P", pressure, "T", temperature, fluid)
    pressures = pressure * np.geomspace(1, 0.05, 200)[1:]
    own, sound = (PropsSI(name, "P", pressures, "S", entropy, fluid) for name in "HA")
    speeds = np.sqrt(2 * (enthalpy - own))
    return [float(np.interp(mach, speeds / sound, values)) for values in [pressures, speeds]]


def passage(blade, fluid, total, back, angle=0, flow="spalart-allmaras"):
    inlet = {"type": "total-inlet", "pressure": total[0], "temperature": total[1], "angle": f"{angle} deg"}
    outlet = {"type": "pressure-outlet", "pressure": back, "non_reflecting": True}
    case = {"mesh": {"blade": blade}, "fluid": fluid, "physics": {"flow": flow}, "time": {"mode": "steady"}}
    return case | {"boundary": {"inlet": inlet, "outlet": outlet}}


def seeded_cascade(seed):
    """A turbine that turns up to 130° to Mach 0.3 to 2, or for every fourth seed a compressor."""
    random, (fluid, *total) = np.random.default_rng(seed), FLUIDS[seed % len(FLUIDS)]
    shape = {"edge": random.uniform(0.005, 0.02), "shape": ["round", "blunt", "sharp"][seed % 3]}
    if seed % 4 == 3:
        first, mach = random.uniform(35, 60), random.uniform(0.3, 0.5)
        angles, thickness = (first, first - random.uniform(10, 28)), random.uniform(0.05, 0.1)
        pitch = random.uniform(0.65, 1) * 0.03 / np.cos(np.radians(np.mean(angles)))
    else:
        last, mach = random.uniform(55, 75), random.uniform(0.3, 2)
        angles, thickness = (random.uniform(-15, min(130 - last, last - 4)), -last), random.uniform(0.08, 0.18)
        pitch = zweifel_pitch(angles, loading=random.uniform(0.7, 1))
    blade = {"file": loop(angles, thickness, **shape).tolist(), "pitch": pitch}
    back, flow = expanded(fluid, *total, mach)[0], ["spalart-allmaras", "sst"][seed // 4 % 2]
    return passage(blade, {"name": fluid, "eos": "table"}, total, back, angles[0] + random.uniform(-3, 3), flow)


def seeded_stage(seed):
    """A turbine stage that expands to Mach 0.5 to 1.6, at 70 to 120% of the speed that suits its rotor."""
    random, (fluid, *total) = np.random.default_rng(1000 + seed), FLUIDS[1 + seed % (len(FLUIDS) - 1)]
    (back, spouting), nozzle = expanded(fluid, *total, random.uniform(0.5, 1.6)), np.radians(random.uniform(65, 75))
    reaction = random.uniform(0.15, 0.55)
    jet, speed = spouting * np.sqrt(1 - reaction), spouting * random.uniform(0.45, 0.6)
    entering = np.degrees(np.arctan2(jet * np.sin(nozzle) - speed, jet * np.cos(nozzle)))
    rows = [(0, np.degrees(nozzle)), (entering, -random.uniform(58, 68))]
    blades = [
        {"file": loop(angles, random.uniform(0.1, 0.17)).tolist(), "pitch": zweifel_pitch(angles)} for angles in rows
    ]
    blades[1]["gap"] = random.uniform(0.2, 0.5) * 0.03
    case = passage(blades, {"name": fluid, "eos": "table"}, total, back, flow=["spalart-allmaras", "sst"][seed % 2])
    return case | {"zone": {"rotor": {"velocity": [0, speed * random.uniform(0.7, 1.2)]}}}
