"""The pages in a real browser, wide and narrow."""

import os
import shutil

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from support import CASCADE, CASES, phivol, refusal, run, table

NAME = "<img src=x onerror=alert(1)> & <b>co"
CONTOUR = CASES / "contour.toml"
COARSE = ["--set", "mesh.cells=[40, 6]"]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = "headless no-first-run disable-gpu disable-quic"
    flags += " disable-background-networking disable-component-update disable-sync"
    for flag in [
        *flags.split(),
        f"user-data-dir={tmp_path_factory.mktemp('profile')}",
        *["no-sandbox"][: os.geteuid() == 0],
    ]:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def text_of(browser, path):
    """Of a page that fits both a desk and a phone, and shows all its pictures."""
    for width in [360, 1400]:
        screen = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        browser.get(path.as_uri())
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
        sizes = "return [...document.querySelectorAll('img, svg')].map(e => e.getBoundingClientRect().toJSON())"
        assert all(box["height"] > 25 and box["right"] <= width for box in browser.execute_script(sizes))
        assert browser.execute_script("return [...document.images].every(image => image.naturalWidth > 0)")
    assert not [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]
    assert browser.find_elements(By.TAG_NAME, "svg") and not browser.find_elements(By.CSS_SELECTOR, "script, [onerror]")
    text = browser.execute_script("return document.body.innerText")
    assert "NaN" not in text
    return text


def plot_titled(browser, title):
    return browser.find_element(By.XPATH, f"//figure[figcaption='{title}']")


def test_a_long_thin_nozzle_is_stretched_and_opens_with_its_answer(browser, tmp_path):
    x = np.linspace(-300, 300, 61)
    np.savetxt(tmp_path / "wall.csv", np.column_stack([x, 2 + (x / 250) ** 2]), delimiter=",", header="x [mm],y [mm]")
    line = 'output.line=[{name="axis", from=[-0.3, 0], to=[0.3, 0]}]'
    results = run(tmp_path, CONTOUR, f"mesh.contour={tmp_path / 'wall.csv'}", line, "boundary.outlet.pressure=22 bar")
    text = text_of(browser, tmp_path / "report.html")
    assert text.index(f"{results.mass_flow():.4g}") < text.index("converged") < text.index("Flow")
    assert all(
        word in text for word in ["stretched", "Mesh", "x, mm", "pressure, bar", "temperature, °C", "shock position"]
    )

    # So slender a nozzle follows theory, behind its shock too.
    curves = plot_titled(browser, "Pressure along “axis”").find_elements(By.TAG_NAME, "polyline")
    points = [np.array([pair.split(",") for pair in curve.get_attribute("points").split()], float) for curve in curves]
    computed, theory = (curve for curve in points if len(curve) > 100)
    assert np.percentile(np.abs(np.interp(computed[:, 0], *theory.T) - computed[:, 1]), 95) <= 2


@pytest.mark.parametrize(
    ("name", "words"), [("cascade", "exit angle"), ("tube-lax", "Density"), ("nozzle-3d", "in the plane")]
)
def test_other_reports_fit(browser, tmp_path, name, words):
    run(tmp_path, CASES / f"{name}.toml")
    assert words in text_of(browser, tmp_path / "report.html")


def test_a_colour_bar_has_round_ticks_and_says_if_it_is_clipped(browser, tmp_path):
    (tmp_path / "pipe.csv").write_text("x [mm],r [mm]\n0,5\n40,5")
    settings = [
        f"mesh.contour={tmp_path / 'pipe.csv'}",
        "mesh.cells=[20, 40]",
        "output.line=[]",
        "physics.flow=laminar",
    ]
    settings += ["boundary.wall.temperature=450 degC", "boundary.outlet.pressure=29 bar"]
    hottest = run(tmp_path, CONTOUR, *settings).cells["temperature"].max() - 273.15
    text_of(browser, tmp_path / "report.html")
    figure = plot_titled(browser, "Temperature, °C")
    ticks = [float(tick.get_attribute("textContent")) for tick in figure.find_elements(By.CSS_SELECTOR, ".scale span")]
    assert len(set(np.diff(ticks))) == 1 and not np.any(np.mod(ticks, 5)) and ticks[-1] < hottest
    assert "clipped" in figure.text and float(figure.text.split()[-1].rstrip(".")) == pytest.approx(hottest, abs=1)
    assert "clipped" not in plot_titled(browser, "Pressure, bar").text


def test_a_loss_has_one_form_on_terminal_and_page(browser, tmp_path):
    results = run(tmp_path, CASCADE)
    percent = 100 * results.summary["cascade"]["kinetic_energy_loss"]
    assert f"{percent:.2f}% in kinetic" in results.done.stdout and f"{percent:.4g} %" in text_of(
        browser, tmp_path / "report.html"
    )


def test_measurements_lie_on_the_curve_that_they_were_taken_from(browser, tmp_path):
    wall = table(run(tmp_path / "first", CONTOUR).folder / "wall-wall.csv")[::16]
    rows = [f"{row['x'] * 1e3};{row['pressure'] / 1e3};{row['pressure'] / 30e5}".replace(".", ",") for row in wall]
    (tmp_path / "taps.csv").write_text("\n".join(["x (mm);p (kPa);p/p0", *rows, "12;;"]))
    run(tmp_path, CONTOUR, f'output.measurement=[{{file="{tmp_path / "taps.csv"}", wall="wall", name="{NAME}"}}]')
    assert NAME in text_of(browser, tmp_path / "report.html")
    for title in ["Pressure on “wall”", "Pressure ratio on “wall”"]:
        script = "read = a => a.baseVal.value; "
        script += "return [...arguments[0].querySelectorAll('circle')].map(c => [c.cx, c.cy, c.r].map(read))"
        circles = np.array(browser.execute_script(script, plot_titled(browser, title)))
        dots, marks = circles[circles[:, 2] == 2, :2], circles[circles[:, 2] == 5, :2][:-1]
        assert len(marks) == len(wall) and all(np.abs(dots - mark).sum(axis=1).min() <= 1 for mark in marks)


@pytest.mark.parametrize(
    ("content", "target", "cause"),
    [
        ("x [mm],p [bar]\n1,2", 'line="axs"', '"axis"'),
        ("x [mm],p [bar]\n1,2", 'wall="inlet"', "no wall"),
        ("x [mm],p [bar]\n1,2\n2,high", 'wall="wall"', "line 3"),
        ("1,2\n3,4", 'wall="wall"', "header"),
        ("x [mm],p [K]\n1,2", 'wall="wall"', "unit of pressure"),
    ],
)
def test_a_bad_measurement_is_refused_before_the_run(tmp_path, content, target, cause):
    (tmp_path / "taps.csv").write_text(content)
    assert cause in refusal(
        "check", CONTOUR, "--set", f'output.measurement=[{{file="{tmp_path / "taps.csv"}", {target}}}]'
    )


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("sweep", ["--vary", "boundary.outlet.pressure=3,20,25 bar"]),
        ("refine", []),
        ("compare", ["--variants", "T:native,T:table"]),
    ],
)
def test_the_other_commands_pages_fit_and_keep_names_as_text(browser, tmp_path, command, flags):
    probe = f'output.probe=[{{name="{NAME}", at=[0.01, 0.001]}}]'
    phivol(command, CONTOUR, *COARSE, "--set", probe, *flags, "--out", tmp_path)
    assert (NAME if command != "compare" else "table: this case converges") in text_of(
        browser, tmp_path / f"{command}.html"
    )
