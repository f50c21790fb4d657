"""The published flows that boil or condense, in equilibrium and with a delay."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import published
from harness import Case
from matplotlib.axes import Axes
from published import find, table
from solved import Row, Run, mark

STYLES = {"equilibrium": "--", "relaxation": "-", "nucleation": "-"}
BOILING, CONDENSING = ["equilibrium", "relaxation"], ["equilibrium", "nucleation"]
# The status of a steady run that has not converged.
STALLED = 3
MOST_STEPS = 200


def solve(case: Case, phases: str, folder: Path) -> Run:
    limit = {"max_steps": MOST_STEPS} if case["time"].get("mode") == "steady" else {}
    changes = {"physics": case["physics"] | {"phases": phases}, "time": case["time"] | limit}
    return Run.of(case | changes, folder, (0, STALLED))


def span(errors: Any) -> str:
    return f"{100 * errors.min():+.1f} to {100 * errors.max():+.1f}%"


def row(name: str, phases: str, run: Run, result: str) -> Row:
    return name, phases, run.summary["steps"], result + ("" if run.summary["status"] == "done" else " (not converged)")


def decompression(left: Axes, right: Axes, folder: Path) -> Iterator[Row]:
    measured = table(find("decompression_wave_speed.csv"))
    for index, (name, bar, kelvin, fluid) in enumerate(table(find("decompression_cases.csv")).tolist()):
        is_pure, theirs = "&" not in fluid, np.sort(measured[measured["case"] == name], order="wave_speed_m_s")
        axes, colour, result = left if is_pure else right, f"C{index % 6}", ""
        axes.plot(theirs["wave_speed_m_s"], theirs["p_bar"], "o", color=colour, fillstyle="none", markersize=3)
        for phases in BOILING if is_pure else ["metastable"]:
            run = solve(published.pipe(fluid, bar * 1e5, kelvin), phases, folder)
            cells = run.read("cells")
            # In equilibrium the fan is self-similar, so each pressure has travelled at x/t.
            speed, pressure = cells["x"] / run.summary["time"], cells["pressure"] / 1e5
            shown = (pressure < 0.999 * bar) & (pressure > (0 if is_pure else 80.5))
            label = None if phases == "equilibrium" else name.replace("_", " ")
            axes.plot(speed[shown], pressure[shown], STYLES.get(phases, "-"), color=colour, label=label, linewidth=1)
            upper = theirs[(theirs["p_bar"] < 0.98 * bar) & (theirs["p_bar"] > 0.9 * bar)]
            lag = np.median(np.interp(upper["p_bar"], pressure, speed) / upper["wave_speed_m_s"] - 1)
            result = f"speed of the fan's head {100 * lag:+.1f}%"
            if phases == "equilibrium":
                plateau = float(pressure[cells["quality"] % 1 > 0].max(initial=pressure[0]))
                middle = float(np.median(speed[abs(pressure / plateau - 1) < 0.003]))
            if is_pure:
                ours = np.interp(middle, speed, pressure)
                known = np.interp(middle, theirs["wave_speed_m_s"], theirs["p_bar"])
                result += f"; plateau at {ours:.1f} bar, measured {known:.1f}"
            yield row(name, phases, run, result)
    left.set_title("Pure CO2: relaxation, and equilibrium dashed")
    right.set_title("CO2 with impurities, as one phase")
    for axes in (left, right):
        axes.set(xlabel="wave speed c − u, m/s", ylabel="pressure, bar")


def lettieri(left: Axes, right: Axes, folder: Path) -> Iterator[Row]:
    measured = table(find("lettieri2018_pressure.csv"))
    for number, bar, kelvin, *_ in table(find("lettieri2018_cases.csv")).tolist():
        theirs, colour = measured[measured["case"] == number], f"C{number - 1}"
        left.plot(theirs["x_mm"], theirs["p_bar"], "o", color=colour, fillstyle="none", markersize=4)
        for phases in CONDENSING:
            run = solve(published.lettieri((bar * 1e5, kelvin), folder), phases, folder)
            if not run.summary["converged"]:
                yield row(f"Lettieri {number}", phases, run, "no figures")
                continue
            wall, label = run.read("wall-wall"), f"from {bar:.0f} bar" if phases == "equilibrium" else None
            errors = np.interp(theirs["x_mm"], wall["x"] * 1e3, wall["pressure"] / 1e5) / theirs["p_bar"] - 1
            left.plot(wall["x"] * 1e3, wall["pressure"] / 1e5, STYLES[phases], color=colour, label=label, linewidth=1)
            right.plot(theirs["x_mm"], 100 * errors, STYLES[phases], color=colour, label=label)
            before, behind = map(span, np.split(errors, [np.sum(theirs["x_mm"] < 0)]))
            yield row(f"Lettieri {number}", phases, run, f"pressure {before} before the throat, {behind} from it on")
    left.set(title="CO2: nucleation, and equilibrium dashed", xlabel="x, mm", ylabel="wall's pressure, bar")
    right.set(title="phivol against the measurements", xlabel="x, mm", ylabel="difference, %")


def simoneau(left: Axes, right: Axes, folder: Path) -> Iterator[Row]:
    measured, tests = table(find("simoneau1979_n2_pressure.csv")), table(find("simoneau1979_n2_mass_flow.csv"))
    for phases, marker in zip(BOILING, "xo", strict=True):
        # The flow is choked, and the cut-off nozzle's exit is far above the measured outlet's pressure.
        runs = [solve(published.simoneau(own[1:3], 1e5, folder), phases, folder) for own in tests.tolist()]
        ratios = tests["mass_flow_kg_s"] / [run.mass_flow("outlet") for run in runs]
        converged = np.array([run.summary["converged"] for run in runs])
        left.plot(tests["p0_Pa"][converged] / 1e5, ratios[converged], marker, label=phases, markersize=4)
        for index, tapped in enumerate(np.flatnonzero(np.isin(tests["case"], measured["case"]))):
            if not converged[tapped]:
                continue
            number, pressure, kelvin, *_ = tests[tapped]
            wall, theirs = (
                runs[tapped].read("wall-wall"),
                measured[(measured["case"] == number) & (measured["x_mm"] < 131)],
            )
            label = None if phases == "equilibrium" else f"{pressure / 1e5:.0f} bar, {kelvin:.0f} K"
            right.plot(
                wall["x"] * 1e3, wall["pressure"] / 1e5, STYLES[phases], color=f"C{index}", label=label, linewidth=1
            )
            right.plot(theirs["x_mm"], theirs["p_bar"], "o", color=f"C{index}", fillstyle="none", markersize=4)
        spread = "median {:.2f}, from {:.2f} to {:.2f}".format(*np.percentile(ratios[converged], [50, 0, 100]))
        result = f"measured over our mass flow: {spread}; {converged.sum()} converged"
        yield f"Simoneau, {len(runs)} runs", phases, max(run.summary["steps"] for run in runs), result
    left.axhline(1, color="black", linewidth=0.5)
    left.set(title="Flashing nitrogen", xlabel="total pressure, bar", ylabel="mass flow, measured over phivol's")
    right.set(title="Relaxation, and equilibrium dashed", xlabel="x, mm", ylabel="wall's pressure, bar")


def steam(left: Axes, right: Axes, folder: Path) -> Iterator[Row]:
    pressures, radii = table(find("steam_pressure.csv")), table(find("steam_radius.csv"))
    for index, (name, *total) in enumerate(table(find("steam_cases.csv")).tolist()):
        theirs, sized = pressures[pressures["case"] == name], radii[radii["case"] == name]
        if not len(theirs):
            continue
        axes, colour = left if name.startswith("moses") else right, f"C{index}"
        mark(axes, "", theirs["x_m"] * 1e3, theirs["p_over_p0"], colour=colour)
        for phases in CONDENSING:
            run = solve(published.steam(name, (total[0], total[1]), folder), phases, folder)
            axis = run.read("line-axis")
            ratio, label = axis["pressure"] / total[0], None if phases == "equilibrium" else name
            axes.plot(axis["x"] * 1e3, ratio, STYLES[phases], color=colour, label=label, linewidth=1.2)
            result = "pressure " + span(np.interp(theirs["x_m"], axis["x"], ratio) / theirs["p_over_p0"] - 1)
            if phases == "nucleation":
                inside = (theirs["x_m"].min() < axis["x"]) & (axis["x"] < theirs["x_m"].max())
                rise = axis["x"][inside][np.gradient(ratio, axis["x"])[inside].argmax()]
                last = sized[sized["x_m"].argmax()]
                radius = np.interp(last["x_m"], axis["x"], axis["droplet_radius"])
                result += (
                    f"; rise at {rise * 1e3:.1f} mm; radius {radius * 1e9:.1f} nm, measured {last['r_m'] * 1e9:.1f}"
                )
            yield row(name, phases, run, result)
    for axes, title in [
        (left, "Moses and Stein: nucleation, and equilibrium dashed"),
        (right, "Moore et al., nozzle A"),
    ]:
        axes.set(title=title, xlabel="x, mm", ylabel="pressure over total pressure")


def water(left: Axes, right: Axes, folder: Path) -> Iterator[Row]:
    measured = table(find("edwards_histories.csv"))
    theirs = measured[(measured["x_m"] == published.EDWARDS_GAUGE) & (measured["t_s"] <= published.EDWARDS_END)]
    mark(left, "measured", theirs["t_s"] * 1e3, theirs["value"] / 1e5)
    for phases in BOILING:
        run = solve(published.edwards(), phases, folder)
        gauge = run.read("probe-gauge")
        left.plot(gauge["time"] * 1e3, gauge["pressure"] / 1e5, STYLES[phases], label=phases)
        lowest, known = gauge[gauge["pressure"].argmin()], theirs[theirs["value"].argmin()]
        result = f"down to {lowest['pressure'] / 1e5:.1f} bar at {lowest['time'] * 1e3:.1f} ms"
        yield row("Edwards", phases, run, f"{result}, measured {known['value'] / 1e5:.1f} at {known['t_s'] * 1e3:.1f}")
    left.set(title="The closed end of Edwards's pipe", xlabel="time, ms", ylabel="pressure, bar")

    measured = table(find("moby_dick_profiles.csv"))
    for name, kelvin, colour in [("120a", 578.95, "C0"), ("120b", 592.55, "C1")]:
        theirs = measured[(measured["case"] == name) & (measured["quantity"] == "pressure_Pa")]
        mark(right, "", theirs["x_m"] * 1e3, theirs["value"] / 1e5, colour=colour)
        for phases in BOILING:
            run = solve(published.moby_dick(kelvin, folder), phases, folder)
            wall, label = run.read("wall-wall"), None if phases == "equilibrium" else f"{kelvin:.0f} K"
            right.plot(wall["x"] * 1e3, wall["pressure"] / 1e5, STYLES[phases], color=colour, label=label)
            errors = np.interp(theirs["x_m"], wall["x"], wall["pressure"]) / theirs["value"] - 1
            result = f"pressure {span(errors)}; {run.mass_flow('outlet'):.2f} kg/s"
            yield row(f"Super Moby Dick {name}", phases, run, result)
    right.set(
        title="Super Moby Dick: relaxation, and equilibrium dashed", xlabel="x, mm", ylabel="wall's pressure, bar"
    )


PARTS = [decompression, lettieri, simoneau, steam, water]
