"""The files in a real ParaView. VTK from PyPI has another XML parser, and hides what that cannot read."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from support import CASES, FIXTURES, ROOT, WALL, box, hybrid_waves, phivol, run, save, sides, table, waves
from test_mpi import mpirun

PVPYTHON = os.environ.get("PVPYTHON") or shutil.which("pvpython", path=f"{ROOT}/.paraview/bin:{os.environ['PATH']}")
SIZES = ["Length", "Area", "Volume"]
# A steady run without a step ends with status 3, and mpirun would then wait for seconds on ranks that are done.
NO_GRACE = {"OMPI_MCA_odls_base_sigkill_timeout": "0"}
OWN = {
    "prisms": waves(box("prism", 3), sides(3), 3, 1),
    "hybrid": waves({"file": str(FIXTURES / "hybrid-41.msh")}, dict.fromkeys(["inlet", "outlet", "wall"], WALL), 3, 1),
    "curved hybrid": hybrid_waves(1),
}


def integrated(paths):
    command = [PVPYTHON, Path(__file__).with_name("paraview_sizes.py"), *paths]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0 and "ERR" not in done.stderr, done.stderr
    return {Path(path): sizes for path, sizes in json.loads(done.stdout.splitlines()[-1]).items()}


@pytest.mark.parametrize("ranks", [1, 2])
def test_all_files_open_with_the_volume_that_check_gives(tmp_path, ranks):
    cases = {path.stem: path for path in CASES.glob("*.toml")} | {
        name: save(tmp_path / name, OWN[name]) for name in OWN
    }
    runs = {
        name: run(tmp_path / name, case, "time.max_steps=0", launcher=mpirun(ranks), status=None, env=NO_GRACE)
        for name, case in cases.items()
    }
    for path in tmp_path.glob("*/*.*vtu"):
        ElementTree.parse(path)
    found = integrated([*tmp_path.glob("*/flow.pvd"), *tmp_path.glob("*/wall-*.vtu")])
    for name, results in runs.items():
        mesh, flow = json.loads(phivol("check", cases[name], "--json").stdout), found[results.folder / "flow.pvd"]
        is_round, dimension = results.summary["case"]["mesh"]["axisymmetric"], mesh["dimension"]
        volume = 2 * np.pi * flow["centroid"][1] * flow["Area"] if is_round else flow[SIZES[dimension - 1]]
        assert flow["cells"] == mesh["cells"] and volume == pytest.approx(mesh["volume"], rel=1e-6), name
        if not is_round:
            assert flow["density"] == pytest.approx(results.cells["density"] @ results.cells["volume"], rel=1e-4), name
        for wall in (name for name, of in results.summary["boundaries"].items() if of["type"] == "wall"):
            faces = table(results.folder / f"wall-{wall}.csv")
            assert found[results.folder / f"wall-{wall}.vtu"]["cells"] == len(faces), name
