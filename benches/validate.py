"""Solves the published cases, prints their figures, and draws the plots of docs/validation.md.

The files that it needs are sought below the folder DATA. Of each that is missing, it says where to get it.
"""

import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import channels
import numpy as np
import published
import two_phases
from harness import show
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from published import MODELS, find, table
from solved import Row, Run, mark

PICTURES = Path(__file__).parent.parent / "docs/validation"
# By model.
COLOURS = {"spalart-allmaras": "tab:blue", "sst": "tab:orange"}
LABELS = {"spalart-allmaras": "phivol, SA", "sst": "phivol, SST"}
INCH = 0.0254


def draw(axes: Axes, model: str, x: Any, y: Any, style: str = "-") -> None:
    axes.plot(x, y, style, color=COLOURS[model], label=LABELS[model], markersize=3)


def plate(left: Axes, right: Axes, folder: Path) -> Iterator[Row]:
    frictions, profiles = table(find("flatplate_cf_finest.csv")), table(find("flatplate_uplus_x0.97.csv"))
    for model, theirs, converged in zip(MODELS, ["SA", "SST-Vm"], [0.0027056, 0.00269], strict=True):
        run = Run.of(published.plate(model), folder)
        wall, cells = run.read("wall-wall"), run.read("cells")
        friction = wall["shear_x"] / (0.028 * published.PLATE_PRESSURE)
        face = wall[np.abs(wall["x"] - 0.97).argmin()]
        column = np.sort(cells[np.abs(cells["x"] - face["x"]) < 1e-6], order="y")
        speed = np.sqrt(face["shear_x"] / face["density"])
        log_y, u = np.log10(column["y"] * speed * face["density"] / face["viscosity"]), column["velocity_x"] / speed
        draw(left, model, wall["x"], friction)
        draw(right, model, log_y, u)
        known, profile = frictions[frictions["model"] == theirs][::14], profiles[profiles["model"] == theirs]
        mark(left, f"CFL3D, {theirs}, finest grid", known["x"], known["cf"], colour=COLOURS[model])
        mark(right, f"CFL3D, {theirs}", profile["log10_yplus"][::4], profile["uplus"][::4], colour=COLOURS[model])
        ours = np.interp(0.97, wall["x"], friction)
        gap = np.abs(np.interp(profile["log10_yplus"], log_y, u) / profile["uplus"] - 1)[profile["log10_yplus"] > 0]
        words = f"c_f {ours:.7f}, {ours / converged - 1:+.2%} from NASA's; u+ within {gap.max():.1%}"
        yield "Plate", model, run.summary["steps"], words
    left.set(title="Flat plate", xlabel="x, m", ylabel="skin friction", ylim=(0.002, 0.005))
    right.set(title="Its profile at x = 0.97", xlabel="log10 y+", ylabel="u+", xlim=(-1, 5))


def bump(left: Axes, right: Axes, folder: Path) -> Iterator[Row]:
    known, places = table(find("bump_convergence.csv")), ["0.6321975", "0.75", "0.8678025"]
    dynamic, columns = 0.028 * published.BUMP_PRESSURE, [f"cf_x{place}" for place in places] + ["cl"]
    for axes, model, theirs in zip([left, right], MODELS, ["SA", "SST-2003m"], strict=True):
        run, stations = Run.of(published.bump(model), folder), [float(place) for place in places]
        wall, peers = run.read("wall-wall"), known[(known["model"] == theirs) & (known["grid"] == "177x81")]
        friction = np.hypot(wall["shear_x"], wall["shear_y"]) / dynamic
        lift = (run.summary["boundaries"]["wall"]["force"][1] / 1.5 + published.BUMP_PRESSURE) / dynamic
        draw(axes, model, wall["x"], friction)
        for peer, marker in zip(peers, "os", strict=True):
            mark(axes, f"{peer['code']}, same grid", stations, [peer[column] for column in columns[:3]], marker)
        axes.set(title=f"Bump, {theirs}", xlabel="x, m", ylabel="skin friction", ylim=(0, 0.008))
        ours = zip([*np.interp(stations, wall["x"], friction), lift], (peers[key] for key in columns), strict=True)
        gaps = [f"{value / np.clip(value, span.min(), span.max()) - 1:+.2%}" for value, span in ours]
        yield "Bump", model, run.summary["steps"], f"beyond the range: c_f {', '.join(gaps[:3])}; lift {gaps[3]}"


def ls89(left: Axes, right: Axes, folder: Path) -> Iterator[Row]:
    measured = table(find("ls89_surface.csv"))
    measured = measured[measured["case"] == "MUR43"]
    for model in MODELS:
        for axes, fluid, case in [(left, "air", published.ls89_in_air), (right, "MDM", published.ls89_in_mdm)]:
            run = Run.of(case(model), folder)
            wall, summary = run.read("wall-airfoil"), run.summary
            draw(axes, model, 1e3 * wall["x"], wall["isentropic_mach"], ".")
            axes.set(title=f"LS89 in {fluid}", xlabel="x, mm", ylabel="isentropic Mach number")
            words = f"{run.mass_flow('outflow'):.4g} kg/(s m), {summary['cascade']['exit_angle']:.2f}°"
            words += f", {summary['entropy_rise']:.3g} J/(kg K)"
            if fluid == "air":
                taps, faces = measured["x_mm"] + 1j * measured["y_mm"], 1e3 * (wall["x"] + 1j * wall["y"])
                gaps = wall["isentropic_mach"][np.abs(taps[:, None] - faces).argmin(axis=1)] - measured["M_is"]
                words += f"; Mach {np.sqrt(np.mean(gaps**2)):.3f} rms from the measured"
            yield f"LS89, {fluid}", model, summary["steps"], words
    mark(left, "measured, MUR43", measured["x_mm"], measured["M_is"])


def blades(left: Axes, right: Axes, folder: Path) -> Iterator[Row]:
    for model in MODELS:
        for axes, name, case in [(left, "LS89", published.ls89_from_points), (right, "VKI-1", published.vki1)]:
            run = Run.of(case(model), folder)
            wall, figures = run.read("wall-blade"), run.summary["cascade"]
            along = (wall["x"] + 1j * wall["y"]) * np.exp(-1j * published.VKI1_STAGGER) / published.VKI1_CHORD
            draw(axes, model, 1e3 * wall["x"] if axes is left else along.real, wall["isentropic_mach"], ".")
            axes.set(title=f"{name} from its points", ylabel="isentropic Mach number", ylim=(0, 1.2))
            words = f"{run.mass_flow('outlet'):.4g} kg/(s m), {figures['exit_angle']:.2f}°"
            yield name, model, run.summary["steps"], f"{words}, loss {figures['kinetic_energy_loss']:.2%}"
    measured = table(find("ls89_surface.csv"))
    measured = measured[measured["case"] == "MUR43"]
    mark(left, "measured, MUR43", measured["x_mm"], measured["M_is"])
    tunnels = {"RG": "Rhode-St-Genèse", "BS": "Braunschweig", "GO": "Göttingen", "OX": "Oxford"}
    for (short, tunnel), marker in zip(tunnels.items(), "os^v", strict=True):
        points = np.loadtxt(find("press_surface.dat").with_name(f"kiock_experimental_{short}.dat"))
        mark(right, tunnel, points[:, 0], points[:, 1], marker)
    left.set(xlabel="x, mm")
    right.set(xlabel="part of the chord")


def trova(left: Axes, right: Axes, folder: Path) -> Iterator[Row]:
    peer = table(find("trova-axis-su2-sa.csv"))
    peer = peer[(peer["x"] >= 0) & (peer["x"] <= 0.11)]
    for model in MODELS:
        run = Run.of(published.trova(model), folder)
        axis = run.read("line-axis")
        gaps = np.interp(peer["x"], axis["x"], axis["pressure"]) / peer["pressure"] - 1
        draw(left, model, 1e3 * axis["x"], axis["pressure"] / 1e5)
        draw(right, model, 1e3 * peer["x"], 100 * gaps)
        words = f"{run.mass_flow('OUTFLOW'):.2f} kg/(s m); the axis within {np.abs(gaps).max():.2%} of SU2's"
        yield "TROVA", model, run.summary["steps"], words
        resolved = Run.of(published.resolved_trova(model, run.read("wall-WALL"), folder), folder)
        ratio = run.mass_flow("OUTFLOW") / resolved.mass_flow("outlet")
        yield (
            "TROVA, resolved",
            model,
            resolved.summary["steps"],
            f"the coarse mesh's mass flow is {ratio - 1:+.3%} off",
        )
    mark(left, "SU2, SA", 1e3 * peer["x"][::2], peer["pressure"][::2] / 1e5)
    mark(left, "measured, M1.5H", [52.4, 69.4, 86.4, 103.4], [8.61233, 7.84972, 6.16846, 3.81735], "s", "tab:red")
    left.set(title="TROVA", xlabel="x, mm", ylabel="pressure on the axis, bar")
    right.set(title="Against SU2", xlabel="x, mm", ylabel="difference, %")


def shock_place(x: Any, pressure: Any) -> float:
    """Where the wall's pressure has risen by 0.08 of the total from its lowest, which is about half the jump."""
    level, lowest = pressure.min() + 0.08, pressure.argmin()
    after = lowest + np.argmax(pressure[lowest:] > level)
    return float(np.interp(level, pressure[after - 1 : after + 1], x[after - 1 : after + 1]))


def sajben(left: Axes, right: Axes, folder: Path) -> Iterator[Row]:
    known = table(find("sajben_pressure.csv"))
    for axes, shock, back in [(left, "weak", 0.82), (right, "strong", 0.72)]:
        measured = known[(known["case"] == shock) & (known["wall"] == "top")]
        for model in MODELS:
            run = Run.of(published.sajben(model, back, folder), folder)
            wall = run.read("wall-wall")
            x, pressure = wall["x"] / (1.7322 * INCH), wall["pressure"] / 135e3
            draw(axes, model, x, pressure)
            ours, theirs = shock_place(x, pressure), shock_place(measured["x_over_H"], measured["p_over_p0"])
            yield f"Sajben, {shock}", model, run.summary["steps"], f"shock at x/H = {ours:.2f}, measured {theirs:.2f}"
        mark(axes, "measured", measured["x_over_H"], measured["p_over_p0"])
        axes.set(title=f"Sajben's {shock} shock", xlabel="x/H", ylabel="upper wall's pressure over total")


VARIANTS = [("spalart-allmaras", "none"), ("sst", "none"), ("sst", "semi-local")]


def solve_channel(dns: Any, variant: tuple[str, str], folder: Path) -> tuple[Run, float, Any, Any]:
    """Returns the run, its error in friction, and y/h and u+ in its lower half."""
    density = 1.0
    # The domain keeps its mass, so the mean density that gives the wall the right one is found by trial.
    while True:
        case, friction = channels.channel(dns, *variant, density)
        run = Run.of(case, folder)
        cells = np.sort(run.read("cells"), order="y")
        on_wall = cells["pressure"].mean() / channels.PRESSURE if case["fluid"]["eos"] == "ideal" else 1
        if abs(on_wall - 1) < 1e-3:
            bulk, cells = -run.mass_flow("inlet") / (2 * density * friction), cells[cells["y"] < 1]
            return run, (dns["u_bulk_plus"] / bulk) ** 2 - 1, cells["y"], cells["velocity_x"] / friction
        density = float(density / on_wall)


def draw_variant(axes: Axes, variant: tuple[str, str], x: Any, y: Any, is_named: bool) -> None:
    is_plain = variant[1] == "none"
    label = LABELS[variant[0]] + ("" if is_plain else ", semi-local")
    axes.plot(x, y, color=COLOURS[variant[0]] if is_plain else "tab:green", lw=1.2, label=label if is_named else None)


def channel(left: Axes, right: Axes, folder: Path) -> Iterator[Row]:
    five = ["constReTauStar", "gasLike", "liquidLike", "M1.7R600", "M3.0R600"]
    for axes, source, names, shown in [
        (left, "lee_moser", ["lm180", "lm1000", "lm5200"], ["lm5200"]),
        (right, "variable", five, ["gasLike", "liquidLike"]),
    ]:
        cases, profiles = table(find(f"{source}_cases.csv")), table(find(f"{source}_profiles.csv"))
        for dns in cases[np.isin(cases["case"], names)]:
            name, known = dns["case"], profiles[profiles["case"] == dns["case"]][1::3]
            for variant in VARIANTS[: 2 if axes is left else 3]:
                run, error, y, velocity = solve_channel(dns, variant, folder)
                yield f"Channel {name}", ", ".join(variant), run.summary["steps"], f"c_f {error:+.1%}"
                if name in shown:
                    draw_variant(axes, variant, y * dns["re_tau"], velocity, name == shown[0])
            if name in shown:
                mark(axes, "DNS" if name == shown[0] else "", known["y_over_h"] * dns["re_tau"], known["u_plus"])
        axes.set(xscale="log", xlabel="y+", ylabel="u+", xlim=(0.5, None))
    left.set(title="Constant properties, Re_τ = 5,200")
    right.set(title="Heated: like a gas (above) and like a liquid")


def supercritical(left: Axes, right: Axes, folder: Path) -> Iterator[Row]:
    dns = table(find("sco2_pipe_wall_temperature.csv"))
    for name, (diameter, _, _) in channels.PIPES.items():
        known, axes = dns[dns["case"] == name], {"A": left, "C": right}.get(name)
        for variant in VARIANTS:
            run = Run.of(channels.heated_pipe(name, *variant), folder)
            rows = run.read("duct")
            x, wall = rows["x"] / diameter - channels.ENTRANCE, rows["wall_temperature"]
            ours, theirs = np.interp(29, x, wall), np.interp(29, known["x_over_D"], known["T_wall_K"])
            words = f"the wall at 29 D: {ours:.1f} K, against {theirs:.1f} K"
            yield f"CO2 pipe {name}", ", ".join(variant), run.summary["steps"], words
            if axes:
                draw_variant(axes, variant, x[(x > -2) & (x < 60)], wall[(x > -2) & (x < 60)], True)
        if axes:
            mark(axes, "DNS", known["x_over_D"][::3], known["T_wall_K"][::3])
            axes.set(xlabel="heated length over the diameter", ylabel="wall temperature, K")
    left.set(title="Supercritical CO2 without gravity (A)")
    right.set(title="The same, flowing upwards (C)")


PARTS: dict[str, Callable[[Axes, Axes, Path], Iterator[Row]]] = {
    part.__name__: part
    for part in [plate, bump, ls89, blades, trova, sajben, channel, supercritical, *two_phases.PARTS]
}


def main(names: list[str]) -> None:
    rows: list[Row] = []
    missing: list[str] = []
    for name in names or PARTS:
        if name not in PARTS:
            raise SystemExit(f"There is no part {name}. Choose among {', '.join(PARTS)}")
        figure = Figure(figsize=(10, 3.6), layout="constrained")
        left, right = figure.subplots(1, 2)
        try:
            with tempfile.TemporaryDirectory() as folder:
                rows += PARTS[name](left, right, Path(folder))
        except published.Missing as error:
            missing.append(str(error))
            continue
        for axes in (left, right):
            axes.legend(frameon=False, fontsize=8)
        figure.savefig(PICTURES / f"{name}.png", dpi=90, metadata={"Software": None})
    show("case | model | steps | result", rows)
    if missing:
        raise SystemExit("\n".join(missing))


if __name__ == "__main__":
    main(sys.argv[1:])
