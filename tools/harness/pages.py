"""Finds the modules of a package, and writes their results as pages of the docs."""

import importlib
import os
import pkgutil
import re
import sys
import textwrap
from pathlib import Path
from types import ModuleType
from typing import Iterable, Sequence

from harness.program import ROOT


def modules_of(package: str, wanted: Sequence[str]) -> dict[str, ModuleType]:
    """Those with a TITLE, by their names with hyphens: the wanted ones, or else all."""
    found = {}
    for entry in pkgutil.iter_modules([str(ROOT / "tools" / package)]):
        module = importlib.import_module(f"{package}.{entry.name}")
        if hasattr(module, "TITLE"):
            found[entry.name.replace("_", "-")] = module
    for name in wanted:
        if name not in found:
            sys.exit(f"there is no {name}; there are {', '.join(found)}")
    return {name: found[name] for name in wanted or found}


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{os.cpu_count()} cores of {model[1] if model else 'an unknown processor'}"


def write_page(
    path: Path,
    title: str,
    source: str,
    notes: str,
    headings: Sequence[str],
    rows: Iterable[Sequence[str]],
) -> None:
    lines = [f"# {title}", "", source, "", textwrap.dedent(notes).strip(), ""]
    for cells in (headings, ["---"] * len(headings), *rows):
        lines.append("| " + " | ".join(cells) + " |")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n")
