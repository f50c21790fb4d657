"""Blade rows from their points, and designed stators."""

import json
import re

import numpy as np
import pytest
from blades import expanded, loop, passage, seeded_cascade, sides, zweifel_pitch
from support import AIR, CASES, FULL, phivol, refusal, run, save, table

ANGLES, PITCH = (20, -62), zweifel_pitch((20, -62))
UPPER, LOWER = sides(ANGLES, shape="blunt")
LOOP = np.concatenate([UPPER, LOWER[:0:-1]])


def text(points, header="", separator=","):
    return header + "".join(separator.join(map(repr, map(float, point))) + "\n" for point in points)


def turned(points, degrees):
    both = (points[:, 0] + 1j * points[:, 1]) * np.exp(1j * np.radians(degrees))
    return np.column_stack([both.real, both.imag])


def wall_of(folder, files, **keys):
    """The area that the blade's faces enclose, and their extents along x and y."""
    folder.mkdir()
    for name, content in files.items():
        (folder / name).write_text(content)
    case = passage({"file": list(files), "pitch": PITCH} | keys, AIR, (2e5, 400), 1.5e5, flow="inviscid")
    run(folder, case, "time.max_steps=0", status=3)
    faces = np.genfromtxt(folder / "wall-blade.csv", delimiter=",", names=True)
    return abs((faces["x"] * faces["normal_x"]) @ faces["area"]), np.ptp(faces["x"]), np.ptp(faces["y"])


CHORD = (UPPER[-1] + LOWER[-1]) / 2
STAGGER = np.degrees(np.arctan2(*CHORD[::-1]))
NUMBERED = np.column_stack([np.arange(len(LOOP)), LOOP])
LAYOUTS = {
    "loop": ({"a.csv": text(LOOP)}, {}),
    "backwards, from elsewhere": ({"a.csv": text(np.roll(LOOP, 17, 0)[::-1])}, {}),
    "two sides": ({"a.dat": text(UPPER, "upper\n", " ") + text(LOWER, "\nlower\n", " ")}, {}),
    "two files": ({"a.csv": text(UPPER), "b.csv": text(LOWER[::-1])}, {}),
    "side by side": ({"a.csv": text(np.hstack([UPPER, LOWER]))}, {}),
    "numbered": ({"a.txt": text(NUMBERED, separator="\t")}, {}),
    "named": ({"a.csv": text(1e3 * LOOP[:, ::-1], "y [mm];x [mm]\n", ";")}, {}),
    "chosen": ({"a.csv": text(np.column_stack([LOOP**2, LOOP]))}, {"columns": [3, 4]}),
    "mirrored": ({"a.csv": text(LOOP * [1, -1])}, {"mirror": True}),
    "unit chord": (
        {"a.csv": text(turned(LOOP, -STAGGER) / np.hypot(*CHORD))},
        {"stagger": f"{STAGGER} deg", "chord": float(np.ptp(turned(LOOP, -STAGGER)[:, 0]))},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_of_the_points_gives_their_polygon(tmp_path, layout):
    files, keys = LAYOUTS[layout]
    (x, y), (next_x, next_y) = LOOP.T, np.roll(LOOP, -1, 0).T
    exact = abs(x @ next_y - y @ next_x) / 2, np.ptp(x), np.ptp(y)
    assert wall_of(tmp_path / "case", files, **keys) == pytest.approx(exact, rel=4e-3)


@pytest.mark.parametrize(
    "points, keys, cause",
    [
        (np.concatenate([UPPER[:30], LOWER[30:], UPPER[:29:-1], LOWER[29:0:-1]]), {}, "cross"),
        (LOOP[:3], {}, "points"),
        (LOOP, {"pitch": 0.002}, "pitch"),
        (LOOP, {"count": 20}, "either a pitch or"),
        (LOOP, {"stagger": 30}, "30 deg"),
        (LOOP, {"name": "inlet"}, "is taken"),
    ],
)
def test_bad_blades_are_refused(tmp_path, points, keys, cause):
    case = passage({"file": points.tolist(), "pitch": PITCH} | keys, AIR, (2e5, 400), 1.5e5, flow="inviscid")
    assert cause in refusal("check", save(tmp_path, case))


@pytest.mark.parametrize(
    "header, third, cause",
    [("r [mm],theta [deg],z", 0, "holds angles"), ("x,y,z", 0.1, "not plane"), ("z,y,x", 0, "columns = [3, 2]")],
)
def test_points_that_are_not_x_and_y_are_refused(tmp_path, header, third, cause):
    (tmp_path / "a.csv").write_text(text(np.column_stack([LOOP, third * LOOP[:, 1]]), header + "\n"))
    assert cause in refusal(
        "check", save(tmp_path, passage({"file": "a.csv", "pitch": PITCH}, AIR, (2e5, 400), 1e5, flow="inviscid"))
    )


@pytest.mark.parametrize("constant_comes_first", [True, False])
def test_columns_that_may_be_z_y_x_are_warned_of(tmp_path, constant_comes_first):
    columns = [0 * LOOP[:, 0], LOOP]
    (tmp_path / "a.csv").write_text(text(np.column_stack(columns if constant_comes_first else columns[::-1])))
    case = passage({"file": "a.csv", "pitch": PITCH}, AIR, (2e5, 400), 1.5e5, flow="inviscid")
    warnings = run(tmp_path, case, "time.max_steps=0", status=3).summary["warnings"]
    assert any("If they are y and x" in warning for warning in warnings) == constant_comes_first


@pytest.mark.parametrize("line", [0, 30])
def test_a_damaged_point_is_refused(tmp_path, line):
    points = 1e3 * LOOP
    points[line, 0] = np.nan
    (tmp_path / "a.csv").write_text(text(points, "x [mm],y [mm]\n"))
    case = passage({"file": "a.csv", "pitch": PITCH}, AIR, (2e5, 400), 1e5, flow="inviscid")
    assert f"line {line + 2}" in refusal("check", save(tmp_path, case))


def test_a_blades_wall_takes_a_temperature_without_a_type(tmp_path):
    results = run(tmp_path, CASES / "cascade.toml", "boundary.blade.temperature=520", "time.max_steps=0", status=3)
    assert table(tmp_path / "wall-blade.csv")["temperature"] == pytest.approx(520)
    assert results.boundary("blade")["type"] == "wall"


@pytest.mark.parametrize("seed", range(40) if FULL else [1, 2, 3])
def test_seeded_cascades_converge(tmp_path, seed):
    results = run(tmp_path, seeded_cascade(seed))
    loss = results.summary["cascade"]["kinetic_energy_loss"]
    assert 0 < loss < 0.5 if loss else any("uniform flow" in warning for warning in results.summary["warnings"])
    assert results.boundary("blade")["y_plus"] < 3


def test_an_inviscid_subsonic_cascade_loses_less_on_a_finer_mesh(tmp_path):
    blade = {"file": loop(ANGLES, shape="sharp").tolist(), "pitch": PITCH}
    case = passage(blade, AIR, (2e5, 400), 1.6e5, ANGLES[0], "inviscid")
    coarse, fine = (run(tmp_path / str(n), case, f"mesh.refinement={n}").summary for n in [1, 2])
    assert fine["cells"] == pytest.approx(4 * coarse["cells"], rel=0.15)
    assert abs(fine["cascade"]["kinetic_energy_loss"]) < abs(coarse["cascade"]["kinetic_energy_loss"]) < 3e-3


STATORS = [("MM", 12e5, 510, 1.6, 72), ("Air", 3e5, 600, 2.0, -68), ("Toluene", 20e5, 570, 1.3, 78)]


@pytest.mark.parametrize("fluid, pressure, temperature, mach, angle", STATORS if FULL else STATORS[:2])
def test_a_designed_stator_gives_its_flow(tmp_path, fluid, pressure, temperature, mach, angle):
    state = [fluid, "--pressure", pressure, "--temperature", temperature, "--mach", mach]
    blading = [f"--exit-angle={angle} deg", "--pitch", "40 mm", "--trailing-edge", "0.3 mm"]
    phivol("design", *state, *blading, "--out", tmp_path)
    results = run(tmp_path / "out", tmp_path / "case.toml", "fluid.eos=table")
    figures, designed = results.summary["cascade"], json.loads((tmp_path / "design.json").read_text())
    assert figures["exit_pressure"] == pytest.approx(expanded(fluid, pressure, temperature, mach)[0], rel=0.01)
    assert figures["exit_angle"] == pytest.approx(angle, abs=1.5)
    assert figures["exit_mach"] == pytest.approx(mach, rel=0.05)
    assert results.mass_flow() == pytest.approx(designed["mass_flow"], rel=0.02)


@pytest.mark.parametrize(
    "flags, cause",
    [
        (["--exit-angle", "72", "--trailing-edge", "1 mm"], "70 deg"),
        (["--exit-angle", "80 deg", "--trailing-edge", "4 mm"], "trailing edge"),
        (["--exit-angle", "70 deg", "--trailing-edge", "1 mm", "--axisymmetric"], "cannot be used|planar"),
        ([], "exit.angle"),
    ],
)
def test_bad_stators_are_refused(tmp_path, flags, cause):
    state = ["Air", "--pressure", "3 bar", "--temperature", 600, "--mach", 1.5, "--pitch", "40 mm"]
    assert re.search(cause, refusal("design", *state, *flags, "--out", tmp_path))
