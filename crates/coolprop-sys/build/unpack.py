"""Unpacks what phivol needs of CoolProp's source archives, and gathers its fluids.

Usage: unpack.py COOLPROP_ARCHIVE LIBRARIES_ARCHIVE FOLDER
"""

import json
import re
import sys
import tarfile
from pathlib import Path
from typing import IO, Any

OF_COOLPROP = re.compile(r"src/|include/|dev/(fluids|mixtures)/[^/]*\.json$|LICENSE|externals/miniz-")
# CoolProp 8 downloads these libraries while it builds. The archive of CoolProp 7 holds them.
OF_LIBRARIES = re.compile(
    r"boost_CoolProp/|externals/(Eigen|fmtlib|msgpack-c)/(LICEN|COPYING)"
    r"|externals/(Eigen/(Eigen|unsupported/Eigen)|fmtlib/include|msgpack-c/include|nlohmann-json)"
)
# units/absent.h stands in for these.
ABSENT = [
    "boost/charconv/from_chars.hpp",
    "valijson/adapters/nlohmann_json_adapter.hpp",
    "valijson/schema.hpp",
    "valijson/schema_parser.hpp",
    "valijson/validator.hpp",
]
BOOST = "dev/docker/boost_bcp_docker/boost_CoolProp.tar.xz"
# CoolProp's own build generates these headers.
MIXTURE_TABLES = ["mixture_binary_pairs", "mixture_departure_functions", "predefined_mixtures"]


def unpack(stream: IO[bytes], folder: Path, wanted: re.Pattern[str], levels_to_skip: int) -> None:
    with tarfile.open(fileobj=stream, mode="r|*") as archive:
        for member in archive:
            name = member.name.split("/", levels_to_skip)[-1]
            source = archive.extractfile(member) if member.isfile() else None
            if source and name == BOOST and wanted is OF_LIBRARIES:
                unpack(source, folder, wanted, 0)
            elif source and wanted.match(name):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(source.read())


def compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))


def gather_fluids(folder: Path) -> None:
    """Writes their descriptions end to end, and a catalogue that tells where each is."""
    catalogue, descriptions, start = [], [], 0
    for path in sorted((folder / "dev/fluids").glob("*.json")):
        fluid = json.loads(path.read_bytes())
        info, text = fluid["INFO"], compact(fluid)
        references = sorted(set(re.findall(r'"reference_fluid":"([^"]*)"', text)))
        span = {"start": start, "end": start + len(text)}
        catalogue.append(
            {
                "name": info["NAME"],
                "cas": info["CAS"],
                "aliases": info["ALIASES"],
                "references": references,
                "span": span,
            }
        )
        descriptions.append(text)
        start += len(text)
    (folder / "catalogue.json").write_text(compact(sorted(catalogue, key=lambda entry: entry["name"])))
    (folder / "descriptions.json").write_text("".join(descriptions))


def gather_mixtures(folder: Path) -> None:
    for name in MIXTURE_TABLES:
        text = compact(json.loads((folder / f"dev/mixtures/{name}.json").read_bytes()))
        (folder / f"{name}.json").write_text(text)
        (folder / f"include/{name}_JSON.h").write_text(f'std::string {name}_JSON = R"json({text})json";\n')


def set_solver_aside(folder: Path) -> None:
    """shim/conformal.cpp takes its name, and calls it."""
    path = folder / "src/Backends/Helmholtz/TransportRoutines.cpp"
    definition = b"void TransportRoutines::conformal_state_solver("
    path.write_bytes(path.read_bytes().replace(definition, b"void exact_conformal_state("))


if __name__ == "__main__":
    root = Path(sys.argv[3])
    for path, parts in [(sys.argv[1], OF_COOLPROP), (sys.argv[2], OF_LIBRARIES)]:
        with open(path, "rb") as file:
            unpack(file, root, parts, 1)
    for header in (root / "include" / name for name in ABSENT):
        header.parent.mkdir(parents=True, exist_ok=True)
        header.touch()
    set_solver_aside(root)
    gather_fluids(root)
    gather_mixtures(root)
