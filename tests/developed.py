"""Fully developed flow in periodic channels and pipes, and turbulent layers on cells of any y+."""

import numpy as np
from CoolProp.CoolProp import PropsSI
from shapes import SYMMETRY, lattice, write_su2
from support import AIR, WALL, read_grid, run, series, table

# The name of each fluid, and its pressure and temperature.
FLUIDS = {"gas": ("Nitrogen", 10e5, 300.0), "liquid": ("Water", 10e5, 300.0)}


def graded(first, height, growth=1.2, fewest=20):
    """The faces of cells that grow from a wall, until they are a `fewest`th of the `height`."""
    sizes = [first]
    while sum(sizes) < height:
        sizes.append(max(first, min(sizes[-1] * growth, height / fewest)))
    rest = np.cumsum(sizes[1:])
    return np.array([0, first, *(first + rest * (height - first) / rest[-1])])


def duct(folder, half_width, first, fluid, state, physics, wall=WALL, is_round=False, **grading):
    """A periodic half channel or pipe, whose wall's cells are `first` thick."""
    across = np.maximum(half_width - graded(first, half_width, **grading)[::-1], 0)
    across[0] = 0
    x, y = np.meshgrid(np.linspace(0, half_width, 3), across, indexing="ij")
    return {
        "mesh": lattice(folder / "duct.su2", x, y, ["inlet", "outlet", "axis", "wall"]) | {"axisymmetric": is_round},
        "fluid": fluid,
        "physics": physics,
        "time": {"mode": "steady"},
        "initial": [state],
        "boundary": {"inlet": {"type": "periodic", "partner": "outlet"}, "axis": SYMMETRY, "wall": wall},
    }


def volumes(results, is_round=False):
    return read_grid(series(results.folder)[-1][1])[1]["Area"] * (results.cells["y"] if is_round else 1)


def properties(fluid):
    name, pressure, temperature = FLUIDS[fluid]
    return (PropsSI(key, "P", pressure, "T", temperature, name) for key in "DVC")


def pipe(folder, fluid, model, reynolds, y_plus, *settings, roughness=0, **grading):
    """Solves a gently heated pipe. Returns its friction factor and Stanton number. `roughness` is over the radius."""
    (name, pressure, temperature), (density, viscosity, cp), radius = FLUIDS[fluid], properties(fluid), 0.25
    speed = reynolds * viscosity / (2 * radius * density)
    factor = (2 * np.log10(1 / roughness) + 1.74) ** -2 if roughness else (1.8 * np.log10(reynolds) - 1.5) ** -2
    first, heat = 2 * y_plus * viscosity / (density * speed * np.sqrt(factor / 8)), 1e-3 * density * speed * cp
    physics = {"flow": model, "mass_flow": density * speed * np.pi * radius**2}
    state, wall = (
        {"pressure": pressure, "temperature": temperature},
        {"heat_flux": heat, "roughness": roughness * radius},
    )
    results = run(
        folder, duct(folder, radius, first, {"name": name}, state, physics, WALL | wall, True, **grading), *settings
    )
    cells, faces = results.cells, table(folder / "wall-wall.csv")
    bulk = np.average(cells["temperature"], weights=volumes(results, True) * cells["density"] * cells["velocity_x"])
    return 8 * faces["shear_x"].mean() / (density * speed**2), 1e-3 / (faces["temperature"].mean() - bulk)


def plate(folder, fluid, model, y_plus, *settings, reynolds=3e7, warming=2.0, mach=None):
    """Solves a plate with a warm wall. Returns its friction coefficient and Stanton number at 0.9 of its length."""
    (name, pressure, temperature), (density, viscosity, cp) = FLUIDS[fluid], properties(fluid)
    speed = (mach or {"gas": 0.1, "liquid": 0.005}[fluid]) * PropsSI("A", "P", pressure, "T", temperature, name)
    length = reynolds * viscosity / (density * speed)
    first = 2 * y_plus / (reynolds * np.sqrt(0.0135 * reynolds ** (-1 / 7)))
    along = graded(2e-3, 1, fewest=40)
    x, y = np.meshgrid([*-graded(2e-3, 0.2, 1.4, 3)[:0:-1], *along], graded(first, 0.4, fewest=4), indexing="ij")
    nodes, ahead = np.arange(x.size).reshape(x.shape), len(x) - len(along)
    quads = np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], axis=-1).reshape(-1, 4)
    edges = {"inlet": nodes[0], "outlet": nodes[-1], "top": nodes[:, -1]}
    edges |= {"ahead": nodes[: ahead + 1, 0], "plate": nodes[ahead:, 0]}
    markers = {key: [(3, *face) for face in zip(edge[:-1], edge[1:], strict=True)] for key, edge in edges.items()}
    stream = {"type": "farfield", "pressure": pressure, "temperature": temperature, "velocity": [speed, 0]}
    outlet = {"type": "pressure-outlet", "pressure": pressure}
    wall = WALL | {"temperature": temperature + warming}
    case = {
        "mesh": write_su2(folder / "plate.su2", [x * length, y * length], [(9, *quad) for quad in quads], markers),
        "fluid": {"name": name},
        "physics": {"flow": model},
        "time": {"mode": "steady"},
        "boundary": {"inlet": stream, "top": stream, "outlet": outlet, "ahead": SYMMETRY, "plate": wall},
    }
    run(folder, case, *settings)
    faces = np.sort(table(folder / "wall-plate.csv"), order="x")
    shear, heat = (np.interp(0.9 * length, faces["x"], faces[field]) for field in ["shear_x", "heat_flux"])
    return 2 * shear / (density * speed**2), heat / (density * speed * cp * warming)


def channel(folder, model, re_tau, exponents=(0, 0, 0), heating=0, mach=0, prandtl=1, y_plus=0.15, **physics):
    """Solves a channel of the DNS. Returns its bulk u+.

    Density, viscosity and conductivity go as the temperature to the `exponents`. `heating` is the heat source over
    k T/h². A flow with a friction `mach` number is driven per mass, and the others per volume.
    """
    stiffness, friction = 287 * 300, (mach or 1e-3) * np.sqrt(1.4 * 287 * 300)
    viscosities = friction / re_tau * np.array([1, 3.5 * 287 / prandtl])
    laws = zip(["viscosity", "conductivity"], viscosities, exponents[1:], strict=True)
    fluid = AIR | {key: {"value": value, "temperature": 300, "exponent": power} for key, value, power in laws}
    # So dense a van der Waals gas keeps its volume, and has the c_p of the ideal one.
    liquid = {} if exponents[0] else {"eos": "van-der-waals", "a": 0, "b": 0.9999}
    physics |= {"flow": model, "heat_source": heating * viscosities[1] * 300}
    # The domain keeps its mass, so the mean density that gives the wall a density of one is found by trial.
    density = 1.0
    for trial in range(12):
        force = {"gravity": [friction**2 / density, 0]} if mach else {"pressure_gradient": [-(friction**2), 0]}
        state, wall = {"density": density, "temperature": 300}, WALL | {"temperature": 300}
        case = duct(folder, 1, 2 * y_plus / re_tau, fluid | liquid, state, physics | force, wall, growth=1.1, fewest=30)
        results = run(folder / str(trial), case)
        cells = results.cells
        on_wall = 1 if liquid else cells["pressure"].mean() / stiffness
        density /= on_wall
        if abs(on_wall - 1) < 1e-3:
            return np.average(cells["velocity_x"], weights=volumes(results) * cells["density"]) / friction
    raise AssertionError("the wall's density has not settled")
