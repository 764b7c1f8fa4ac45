"""Print each dependency at the lowest version that `pyproject.toml` allows, for pip."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["dask"]:
    if ">=" not in requirement:
        sys.exit(f"{requirement} states no lowest version")
    print(requirement.replace(">=", "=="))
