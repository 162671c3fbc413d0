"""Checks that every crate in the binary and the board image may ship with MIT OR Apache-2.0 code.

>>> allows("MIT OR GPL-3.0-only"), allows("(MIT OR Apache-2.0) AND Unicode-3.0")
(True, True)
>>> allows("GPL-2.0"), allows("(MIT OR ISC) AND GPL-2.0"), allows("")
(False, False, False)
"""

import argparse
import doctest
import json
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
ALLOWED = {
    "0BSD",
    "Apache-2.0",
    "BSD-2-Clause",
    "BSD-3-Clause",
    "CDLA-Permissive-2.0",
    "ISC",
    "MIT",
    # Binds only the crate's own files, which ship unchanged. The notices say where to get them.
    "MPL-2.0",
    "Unicode-3.0",
    "Zlib",
}
NOTICE_FILE = re.compile(r"licen[cs]e|copying|copyright|notice", re.IGNORECASE)

Crate = dict[str, Any]


def allows(expression: str) -> bool:
    """Whether an SPDX expression can be met with allowed licences alone."""
    while group := re.search(r"\(([^()]*)\)", expression):
        expression = expression.replace(group[0], "MIT" if allows(group[1]) else "barred")
    choices = re.split(r" OR |/", expression)
    return any(all(name.strip() in ALLOWED for name in terms.split(" AND ")) for terms in choices)


def linked(folder: str, platform: str) -> list[Crate]:
    """The outside crates that a package needs, other than for its tests and build scripts."""
    command = ["cargo", "metadata", "--locked", "--format-version=1", "--filter-platform", platform]
    metadata = json.loads(subprocess.check_output(command, cwd=ROOT / folder))
    nodes = {node["id"]: node for node in metadata["resolve"]["nodes"]}
    found, waiting = set(), [metadata["resolve"]["root"]]
    while waiting:
        for dependency in nodes[waiting.pop()]["deps"]:
            is_linked = any(kind["kind"] is None for kind in dependency["dep_kinds"])
            if is_linked and dependency["pkg"] not in found:
                found.add(dependency["pkg"])
                waiting.append(dependency["pkg"])
    return [crate for crate in metadata["packages"] if crate["id"] in found and crate["source"]]


def notices(crates: dict[str, Crate]) -> str:
    """Each crate with its licence, then each distinct licence text with the crates that bear it."""
    lines = [
        "Upright and its board image are built with these crates, unchanged, and with Rust's",
        "standard library (MIT OR Apache-2.0). Each crate's source is on crates.io.\n",
    ]
    bearers: dict[str, list[str]] = {}
    for name, crate in sorted(crates.items()):
        origin = crate["repository"] or ", ".join(crate["authors"])
        lines.append(f"{name}: {crate['license']} ({origin})")
        for file in sorted(Path(crate["manifest_path"]).parent.rglob("*")):
            if NOTICE_FILE.match(file.name) and file.is_file() and file.suffix != ".rs":
                text = file.read_text(encoding="utf-8", errors="replace").strip()
                bearers.setdefault(text, []).append(name)
    for text, names in bearers.items():
        lines += ["\n" + "=" * 80, ", ".join(dict.fromkeys(names)), "=" * 80, text]
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description="Checks the licences of the shipped crates.")
    parser.add_argument("--notices", type=Path, help="also write the third-party notices here")
    path = parser.parse_args().notices
    if doctest.testmod().failed:
        sys.exit("The licence check itself is broken.")
    host = subprocess.check_output(["rustc", "--print", "host-tuple"], text=True).strip()
    shipped = linked("web", host) + linked("firmware/board", "thumbv7em-none-eabihf")
    crates = {f"{crate['name']} {crate['version']}": crate for crate in shipped}
    barred = [
        f"{name}: {it['license']}" for name, it in crates.items() if not allows(it["license"] or "")
    ]
    if barred:
        sys.exit("\n  ".join(["Replace these crates, or review and allow the licence:", *barred]))
    if path:
        path.write_text(notices(crates), encoding="utf-8")
    print(f"All {len(crates)} shipped crates have an allowed licence.")


if __name__ == "__main__":
    main()
