"""What each fluid's own transport properties cost."""

import statistics

from CoolProp.CoolProp import FluidsList, PropsSI
from harness import Case, show, solve
from published import outlet
from steady import nozzle


def vapour_nozzle(fluid: str) -> Case:
    """Small and turbulent, from a tenth of the critical pressure at the critical temperature."""
    pressure, temperature = 0.1 * PropsSI("pcrit", fluid), PropsSI("Tcrit", fluid)
    case = nozzle([60, 24], flow="spalart-allmaras") | {"fluid": {"name": fluid}}
    inlet = {"type": "total-inlet", "pressure": pressure, "temperature": f"{temperature} K"}
    return case | {"boundary": case["boundary"] | {"inlet": inlet, "outlet": outlet(0.3 * pressure)}}


def transport() -> None:
    """A turbulent vapour nozzle of every fluid with default transport properties, against Chung's estimate."""
    ratios, unsolved = {}, []
    for fluid in sorted(FluidsList()):
        case = vapour_nozzle(fluid)
        estimated = case | {"fluid": {"name": fluid, "viscosity": "chung", "conductivity": "chung"}}
        try:
            rounds = [[solve(case), solve(estimated)] for _ in range(3)]
        except SystemExit:
            unsolved.append(fluid)
            continue
        own, chung = (min(run.seconds + run.setup_seconds for run in runs) for runs in zip(*rounds, strict=True))
        ratios[fluid] = own / chung
    dearest = sorted(ratios.items(), key=lambda item: -item[1])[:8]
    show("fluid | time over chung's", [*dearest, (f"median of {len(ratios)}", statistics.median(ratios.values()))])
    print(f"Not converged, with either or both: {', '.join(unsolved) or 'none'}\n")
