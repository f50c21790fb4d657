"""Prints the licence files of everything that a crate is built from.

Usage: licences.py CRATE
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path


def output(command: str) -> str:
    return subprocess.run(command.split(), check=True, capture_output=True, text=True).stdout


def sources(crate: str) -> Iterator[tuple[str, Path]]:
    host = output("rustc --print host-tuple").strip()
    metadata = output(f"cargo metadata --format-version 1 --locked --features static-hdf5 --filter-platform {host}")
    linked = output(f"cargo tree --package {crate} --locked --features static-hdf5 --edges normal --prefix none")
    for package in json.loads(metadata)["packages"]:
        title = f"{package['name']} v{package['version']}"
        if package["source"] and title in linked:
            yield f"{title} ({package['license']})", Path(package["manifest_path"]).parent

    usual = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "phivol"
    coolprop = max((Path(os.environ.get("PHIVOL_CACHE", usual)) / f"coolprop-8.1.0-{host}").glob("build-*"))
    yield "CoolProp 8.1.0, with the libraries that it includes", coolprop


def main() -> None:
    for title, folder in sources(sys.argv[1]):
        print(f"{'=' * 80}\n{title}\n")
        for path in sorted(path for pattern in ["*", "ext*/*/*"] for path in folder.glob(pattern)):
            if path.is_file() and path.name.upper().startswith(("LICEN", "COPYING", "NOTICE")):
                print(f"--- {path.relative_to(folder)}\n{path.read_text(errors='replace')}")


if __name__ == "__main__":
    main()
