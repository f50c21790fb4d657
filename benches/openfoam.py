"""The benchmark's box and flow in OpenFOAM's rhoCentralFoam, with an ideal gas, and meshes by OpenFOAM's tools."""

import itertools
import os
import re
import shutil
import subprocess
from pathlib import Path

from harness import DENSITY, TEMPERATURE, VELOCITY, Timing, value_at

STEPS = 12
GAS_CONSTANT = 188.9
DICTIONARIES = {
    "system/controlDict": f"""application rhoCentralFoam; startFrom startTime; startTime 0; stopAt endTime;
        endTime {STEPS}e-6; deltaT 1e-6; writeControl timeStep; writeInterval 1000; adjustTimeStep no;
        runTimeModifiable no; writeFormat binary;""",
    "system/fvSchemes": """fluxScheme Kurganov; ddtSchemes {default Euler;} gradSchemes {default Gauss linear;}
        divSchemes {default none; div(tauMC) Gauss linear;} laplacianSchemes {default Gauss linear corrected;}
        interpolationSchemes {default linear; reconstruct(rho) vanLeer; reconstruct(U) vanLeerV;
        reconstruct(T) vanLeer;} snGradSchemes {default corrected;}""",
    "system/fvSolution": 'solvers {"(rho|rhoU|rhoE)" {solver diagonal;}'
    ' "(U|e)" {solver smoothSolver; smoother GaussSeidel; tolerance 1e-9; relTol 0.01;}}',
    "constant/turbulenceProperties": "simulationType laminar;",
    "constant/thermophysicalProperties": """thermoType {type hePsiThermo; mixture pureMixture; transport const;
        thermo hConst; equationOfState perfectGas; specie specie; energy sensibleInternalEnergy;}
        mixture {specie {molWeight 44.01;} thermodynamics {Cp 818.6; Hf 0;} transport {mu VISCOSITY; Pr 1;}}""",
}


def is_installed() -> bool:
    return shutil.which("rhoCentralFoam") is not None


def write(path: Path, body: str, kind: str = "dictionary") -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"FoamFile {{version 2.0; format ascii; class {kind}; object {path.name};}}\n{body}\n")


def call(program: str, folder: Path, *arguments: str) -> str:
    environment = {"WM_PROJECT_DIR": "/usr/share/openfoam"} | dict(os.environ)
    done = subprocess.run(
        [program, *arguments], cwd=folder, env=environment, check=True, capture_output=True, text=True
    )
    return done.stdout


def write_dictionaries(folder: Path, viscosity: float = 0) -> None:
    for name, body in DICTIONARIES.items():
        write(folder / name, body.replace("VISCOSITY", str(viscosity)))


def cube(folder: Path, counts: tuple[int, int, int], viscosity: float = 0) -> None:
    """Meshes the unit cube."""
    write_dictionaries(folder, viscosity)
    mesh = f"""vertices ((0 0 0) (1 0 0) (1 1 0) (0 1 0) (0 0 1) (1 0 1) (1 1 1) (0 1 1));
        blocks (hex (0 1 2 3 4 5 6 7) ({" ".join(map(str, counts))}) simpleGrading (1 1 1));
        defaultPatch {{name walls; type wall;}} boundary ();"""
    write(folder / "system/blockMeshDict", mesh)
    call("blockMesh", folder)


def dual(folder: Path, tetrahedra: str) -> int:
    """Makes polyhedra of the `tetrahedra` in a file of Gmsh's, and returns their number of faces."""
    write_dictionaries(folder)
    call("gmshToFoam", folder, tetrahedra)
    call("polyDualMesh", folder, "60", "-overwrite")
    (folder / "constant/polyMesh/cellZones").unlink()
    return int(re.findall(rb"nFaces: *(\d+)", (folder / "constant/polyMesh/owner").read_bytes())[0])


def prepare(folder: Path, cells: int, viscosity: float = 0) -> None:
    cube(folder, (cells, cells, cells), viscosity)
    centres = [(x, y, z) for z, y, x in itertools.product([(i + 0.5) / cells for i in range(cells)], repeat=3)]
    fields = [
        ("T", "0 0 0 1 0 0 0", [TEMPERATURE]),
        ("p", "1 -1 -2 0 0 0 0", [f"({DENSITY}) * {GAS_CONSTANT} * ({TEMPERATURE})"]),
        ("U", "0 1 -1 0 0 0 0", VELOCITY),
    ]
    for name, dimensions, formulas in fields:
        moving = "noSlip" if viscosity else "slip"
        kind, entry, wall = ("vector", "({})", moving) if name == "U" else ("scalar", "{}", "zeroGradient")
        values = (entry.format(" ".join(str(value_at(formula, *at)) for formula in formulas)) for at in centres)
        body = f"dimensions [{dimensions}]; internalField nonuniform List<{kind}> {len(centres)} ({' '.join(values)});"
        write(folder / "0" / name, body + f" boundaryField {{walls {{type {wall};}}}}", f"vol{kind.title()}Field")


def solve(folder: Path, cells: int) -> Timing:
    """From the end of the first step, which leaves its start-up out."""
    times = [float(time) for time in re.findall(r"ExecutionTime = (\S+) s", call("rhoCentralFoam", folder))]
    return Timing(cells**3, times[0], (times[-1] - times[0]) / (len(times) - 1))
