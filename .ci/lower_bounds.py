"""Prints pip constraints that hold each dependency at the lowest version that we promise."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["postgresql"], *extras["redis"]]:
    bound = re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", requirement)
    if bound is None:
        sys.exit(f"pyproject.toml: {requirement} must begin with its lower bound, as in name>=1.2")
    print(f"{bound[1]}=={bound[2]}")
