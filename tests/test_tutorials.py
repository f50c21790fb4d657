"""Runs the commands of each tutorial, and checks the figures that it quotes."""

import os
import re
import subprocess
import sys

import pytest
from support import FULL, PHIVOL, ROOT

NUMBER = r"-?\d+(?:\.\d+)?(?:e-?\d+)?"


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def split(line):
    """Its words and its numbers, without those that follow the last digits of the iteration."""
    line = re.sub(r"^(\S+ (?:bar|g/s|m/s)) +\d+|\d+ steps in \S+ s|down \S+ orders|±.*", r"\1", line)
    return re.sub(NUMBER, "#", line).split(), [float(number) for number in re.findall(NUMBER, line)]


@pytest.mark.parametrize("page", sorted((ROOT / "docs/tutorials").glob("*.md")), ids=lambda page: page.stem)
def test_a_tutorial_works_as_written(tmp_path, page):
    text, path = page.read_text(), f"{PHIVOL.parent}:{os.environ['PATH']}"
    if not FULL:
        # Each of these takes a minute or so.
        text = re.split("```sh\nphivol (?:refine cascade|refine heated-tube|sweep stage)", text)[0]
    script = "".join(blocks(text, "sh"))
    command = ["sh", "-ec", script] if script else [sys.executable, "-Werror", "-c", "".join(blocks(text, "python"))]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    printed = [split(line) for line in done.stdout.splitlines()]
    for line in "".join(blocks(text, "text")).splitlines():
        words, numbers = split(line)
        assert (words, pytest.approx(numbers, rel=0.02)) in printed, line
    assert all((tmp_path / name).exists() for name in re.findall(r"`(\w+/case-[\w/.-]+)`", text))


def test_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", name.lower()).replace(" ", "-") for name in headings], (
                    page,
                    anchor,
                )
