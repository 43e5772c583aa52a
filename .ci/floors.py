"""Prints pip constraints that pin what users install to the lowest versions in pyproject.toml."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
for_users = extras["all"][0].partition("[")[2].rstrip("]").split(",")
for requirement in project["dependencies"] + [line for name in for_users for line in extras[name]]:
    if not (floor := re.fullmatch(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", requirement)):
        sys.exit(f"pyproject.toml must give {requirement!r} in the form name>=version")
    print(f"{floor[1]}=={floor[2]}")
