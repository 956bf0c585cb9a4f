"""Print the oldest version of each dependency that pyproject.toml allows, as pins for `make test-floors`."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in project["dependencies"]:
    if ">=" in requirement:
        print(requirement.split(",")[0].replace(">=", "=="))
