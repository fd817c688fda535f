"""Print pip constraints that hold each dependency at its declared lower bound."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["files"]:
    print(requirement.replace(">=", "=="))
