"""Unpacks what phivol needs of CoolProp's source archive, and gathers its fluids. Usage: unpack.py ARCHIVE FOLDER"""

import json
import re
import sys
import tarfile
from pathlib import Path
from typing import IO, Any

WANTED = re.compile(
    r"src/|include/|boost_CoolProp/|dev/(fluids|mixtures)/[^/]*\.json$|(externals/[^/]*/)?(LICEN|COPYING)"
    r"|externals/(Eigen/(Eigen|unsupported/Eigen)|fmtlib/include|msgpack-c/include|rapidjson/include|miniz-|nlohmann-json)"
)
BOOST = "dev/docker/boost_bcp_docker/boost_CoolProp.tar.xz"
# CoolProp's own build generates these headers.
MIXTURE_TABLES = ["mixture_binary_pairs", "mixture_departure_functions", "predefined_mixtures"]


def unpack(stream: IO[bytes], folder: Path, levels_to_skip: int) -> None:
    with tarfile.open(fileobj=stream, mode="r|*") as archive:
        for member in archive:
            name = member.name.split("/", levels_to_skip)[-1]
            source = archive.extractfile(member) if member.isfile() else None
            if source and name == BOOST:
                unpack(source, folder, 0)
            elif source and WANTED.match(name):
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


if __name__ == "__main__":
    root = Path(sys.argv[2])
    with open(sys.argv[1], "rb") as file:
        unpack(file, root, 1)
    gather_fluids(root)
    gather_mixtures(root)
