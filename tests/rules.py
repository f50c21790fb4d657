"""What each rule of the steady solver is worth: the seeded sweeps, with one rule turned off at a time.

Arguments pick among the RULES, or are lists for PHIVOL_SOLVER. EVERY=n takes each nth seed, and is 3 unless given.
ONLY lists cases such as stator-7 in place of those. CORPUS names a folder that
keeps the cases and the results, so that a later call does not repeat them.
"""

import json
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from subprocess import DEVNULL, Popen

from blunt import blunt_body
from ducts import heated_duct, laminar_nozzle, sheared_gap
from flashing import seeded_nozzle
from heated_tubes import tube
from jets import ejector, orifice
from long_ducts import duct
from nozzles import nozzle
from shapes import aerofoil, cylinder, sphere
from solids import solid_duct
from support import PHIVOL, save
from turbulent import stator, turbulent_nozzle, turbulent_pipe

EVERY = int(os.environ.get("EVERY", 3))
ONLY = [case.split("-") for case in os.environ.get("ONLY", "").split()]
SECONDS = 20


def body(folder, seed):
    first = 10.0 ** -(3 + seed // 3 % 4)
    if seed % 3 == 0:
        return cylinder(folder, [0.3, 0.01, 0.1][seed // 3 % 3], first)
    if seed % 3 == 1:
        return sphere(folder, [2, 5][seed // 3 % 2], first)
    return aerofoil(folder, [0.8, 0.85, 0.75][seed // 3 % 3], seed // 3 % 4, first)


# Each sweep's number of seeds, and the case of one.
SWEEPS = {
    "nozzle": (200, lambda folder, seed: nozzle(folder, seed).case),
    "body": (24, body),
    "flashing": (60, lambda folder, seed: seeded_nozzle(folder, seed).case),
    "laminar": (60, lambda folder, seed: laminar_nozzle(folder, seed)[0]),
    "heated": (40, lambda folder, seed: heated_duct(folder, seed)[0]),
    "gap": (40, lambda _, seed: sheared_gap(seed)[0]),
    "stator": (60, lambda _, seed: stator(seed)),
    "turbulent": (36, lambda folder, seed: turbulent_nozzle(folder, seed)[0]),
    "pipe": (20, lambda folder, seed: turbulent_pipe(folder, seed)[0]),
    "duct": (200, lambda folder, seed: duct(folder, seed).case),
    "blunt": (20, lambda folder, seed: blunt_body(folder, seed)[0]),
    "solid": (10, solid_duct),
    "ejector": (40, lambda folder, seed: ejector(folder, seed)[0]),
    "orifice": (30, lambda folder, seed: orifice(folder, seed)[0]),
    "tube": (60, lambda _, seed: tube(seed)[0]),
}
ALL, TURBULENT = list(SWEEPS), ["stator", "turbulent", "pipe", "duct", "solid", "ejector", "orifice", "tube"]
NEVER = 1000000

# The parameters that turn each rule off, and the sweeps that it acts in.
RULES = {
    "solve again without coarse levels": ("stuck_reduction=2", ALL),
    "line search": ("first_cut=0,second_cut=0", ALL),
    "second cut": ("second_cut=0", ALL),
    "damping at shocks": ("shock_damping=1e-30", ALL),
    "weight of the first sweep": ("first_sweep=1", ALL),
    "pivot shift": ("shifted_layers=0", ALL),
    "pivot shift of tetrahedra": ("tetrahedron_shift=0", ["solid"]),
    "range of enthalpy": ("enthalpy_slack=1e30", ALL),
    "slow pressure limited alone": ("keeps_slow_pressure=false", ALL),
    "polished pressure": ("polished_error=0", ALL),
    "CFL after an overshoot": ("overshoot_power=0", ALL),
    "caution at first order": ("caution=0", ALL),
    "pressure ahead of weight": ("weight_stiffness=0", ["tube"]),
    "sum norm": ("sum_norm_rise=inf", ALL),
    "damping of sweeps": ("sweep_damping=1", TURBULENT),
    "sweeps of a coupled model": ("resweep_change=inf", TURBULENT),
    "margin to the spinodal": ("least_stiffness=0", ALL),
    "pressure correction": ("pressure_corrections=0", ALL),
    "negative roots of k": ("avoids_negative_roots=false", TURBULENT),
    "CFL of a new phase": ("phase_cfl=inf", ALL),
    "ceilings on a shrinking CFL": ("rejected_ceiling=inf,shrinking_ceiling=inf", ALL),
    "CFL after a poor solve": ("poor_growth=1.2", ALL),
    "CFL after a limited step": ("limited_growth=1.5", ALL),
    "CFL by the residual's fall": ("largest_gain=1", ALL),
    "rise of a short step": ("short_step_rise=0", ALL),
    "periods of descent": (f"descent_period={NEVER}", ALL),
    "drift as progress": ("drift_coherence=2", ALL),
    "dissipation of shear": ("first_shear=0", ALL),
    "fading by the residual": ("quickest_shear_decay=0.3,slowest_shear_decay=0.3", ALL),
    "early end of first order": ("shaped_cfl=inf", TURBULENT),
    "tightening": (f"main_patience={NEVER}", ALL),
    "second try": ("retries=0", ALL),
    "runaway": ("runaway_residual=inf", ALL),
    "CFL by the first residual": ("takeover_lowest_cfl=100,takeover_highest_cfl=100", ALL),
    "shear dissipation for a strong shock": ("takeover_shock_residual=inf", ALL),
    "dropping a misleading start": (f"takeover_patience={NEVER}", ALL),
    "repeated sweeps": ("sweeps=1", TURBULENT),
    "marching": ("marching_steps=0", TURBULENT),
    "relaxed sweeps": ("relaxation=1", TURBULENT),
    "coupling": ("coupling_change=0", TURBULENT),
    "early hand-over of a coarse grid": ("coarse_cfl=inf", ALL),
    "hand-over after poor solves": (f"coarse_poor_solves={NEVER}", ALL),
}


def seeds(count):
    """One of each run of EVERY, at a place that varies, since the sweeps' kinds repeat with short periods."""
    return [first + first // EVERY % min(EVERY, count - first) for first in range(0, count, EVERY)]


@cache
def case_file(corpus, sweep, seed):
    folder = corpus / f"{sweep}-{seed}"
    if not (folder / "case.toml").exists():
        folder.mkdir(parents=True, exist_ok=True)
        save(folder, SWEEPS[sweep][1](folder, seed))
    return folder / "case.toml"


def solve(path, parameters):
    """Whether the case converges on one thread, in how many steps and linear iterations, and in what processor time."""
    kept = path.with_name(f"with {parameters}"[:200] + ".json")
    if not kept.exists():
        with tempfile.TemporaryDirectory() as out:
            command = f"ulimit -t {SECONDS}; exec {PHIVOL} run {path} --threads 1 --out {out} --set time.max_steps=600"
            environment = os.environ | {"PHIVOL_SOLVER": parameters}
            process = Popen(["sh", "-c", command], env=environment, stdout=DEVNULL, stderr=DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
            assert os.waitstatus_to_exitcode(status) != 2, f"{path} is refused with {parameters}"
            summary = Path(out, "summary.json")
            summary = json.loads(summary.read_text()) if summary.exists() else {}
            work = summary.get("steps"), summary.get("counters")
            kept.write_text(json.dumps([status == 0, work, usage.ru_utime + usage.ru_stime]))
    return json.loads(kept.read_text())


def measure(corpus, parameters, sweeps):
    cases = ONLY or [(sweep, seed) for sweep in sweeps for seed in seeds(SWEEPS[sweep][0])]
    paths = [case_file(corpus, sweep, int(seed)) for sweep, seed in cases if sweep in sweeps]
    with ThreadPoolExecutor(int(os.environ.get("JOBS", os.cpu_count()))) as pool:
        return dict(
            zip(
                (path.parent.name for path in paths), pool.map(lambda path: solve(path, parameters), paths), strict=True
            )
        )


def time_ratio(found, usual, cases):
    return sum(found[case][2] for case in cases) / sum(usual[case][2] for case in cases) if cases else 1


def main(corpus):
    usual = measure(corpus, "", ALL)
    print(f"{sum(found[0] for found in usual.values())} of {len(usual)} cases converge with all rules.")
    print("rule | cases changed | time of those that still converge | lost | gained")
    for name in sys.argv[1:] or RULES:
        found = measure(corpus, *RULES.get(name, (name, ALL)))
        changed = [case for case in found if found[case][:2] != usual[case][:2]]
        both = [case for case in changed if found[case][0] and usual[case][0]]
        # The cases that took the same steps show how the machine's speed has drifted.
        ratio = time_ratio(found, usual, both) / time_ratio(found, usual, found.keys() - changed)
        lost, gained = ([case for case in changed if usual[case][0] == was != found[case][0]] for was in (True, False))
        print(
            f"{name} | {len(changed)} of {len(found)} | {ratio:.2f} | {' '.join(lost)} | {' '.join(gained)}", flush=True
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(os.environ.get("CORPUS", scratch)).resolve())
