"""The layout that docs/architecture.md promises."""

import graphlib
import re

import pytest
from support import ROOT

SOURCES = sorted([ROOT / "src", *ROOT.glob("crates/*/src")])


def expand(tree):
    """The paths of a `use` tree."""
    tree = tree.strip()
    if "{" not in tree:
        return [tree.split(" as ")[0].split("::")] if tree else []
    head, body = tree[:-1].split("{", 1)
    branches, depth = [""], 0
    for letter in body:
        depth += (letter == "{") - (letter == "}")
        if letter == "," and depth == 0:
            branches.append("")
        else:
            branches[-1] += letter
    return [head.split("::")[:-1] + path for branch in branches for path in expand(branch)]


def imports(source):
    """For each file of a crate, the files that define what it uses."""
    texts = {}
    for file in source.rglob("*.rs"):
        module = tuple(
            part for part in file.relative_to(source).with_suffix("").parts if part not in ("mod", "lib", "main")
        )
        texts[module] = re.sub(r"//.*", "", file.read_text().split("#[cfg(test)]")[0])

    def uses(module):
        found = re.findall(r"(pub(?:\(\w+\))? )?use ([^;]+);", texts[module])
        return [(bool(is_public), path) for is_public, tree in found for path in expand(tree)]

    def home(module, path):
        if path[0] == "crate":
            module, path = (), path[1:]
        elif path[0] != "super" and (*module, path[0]) not in texts:
            return None
        for name in path:
            if name == "super":
                module = module[:-1]
            elif (*module, name) in texts:
                module = (*module, name)
            elif name != "self":
                passed_on = [home(module, other) for _, other in uses(module) if other[-1] == name]
                return passed_on[0] if passed_on else module
        return module

    graph = {}
    for module, text in texts.items():
        code = re.sub(r"\buse [^;]+;", "", text)
        paths = [
            path for is_public, path in uses(module) if not is_public or re.search(rf"\b{re.escape(path[-1])}\b", code)
        ]
        paths += [path.split("::") for path in re.findall(r"(?<![:\w$])\w+(?:::\w+)+", code)]
        graph[module] = {home(module, path) for path in paths} - {None, module}
    return graph


@pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.parent.name)
def test_no_files_import_each_other(source):
    graph = imports(source)
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


def test_the_check_finds_a_cycle_through_a_reexport(tmp_path):
    for name, text in {"lib": "pub use a::A;", "a": "use crate::{b::B};", "b": "use crate::A;"}.items():
        (tmp_path / f"{name}.rs").write_text(text)
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(imports(tmp_path)).prepare()


def test_no_export_is_hidden():
    assert not [file for source in SOURCES for file in source.rglob("*.rs") if "doc(hidden)" in file.read_text()]


def test_the_binary_only_parses_and_prints():
    assert sum(len(file.read_text().splitlines()) for file in (ROOT / "src").rglob("*.rs")) <= 1800


def test_no_library_prints_or_builds_the_global_pool():
    for file in ROOT.glob("crates/*/src/**/*.rs"):
        code = re.sub(r"//.*", "", file.read_text().split("#[cfg(test)]")[0])
        assert not re.findall(r"\be?print(?:ln)?!|build_global", code), file


def test_no_doc_comment_is_a_fragment_that_leans_on_its_items_name():
    start = r"^(?!\s*///).*\n\s*(/// (?:Of|For|In|On|At|By|From|With|Its|Their|They|That|Those|These|Per) .*)"
    files = ROOT.glob("crates/*/src/**/*.rs")
    assert not [(file.name, found) for file in files for found in re.findall(start, file.read_text(), re.MULTILINE)]
