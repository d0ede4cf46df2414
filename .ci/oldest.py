"""Print pip constraints that pin each requirement of pyproject.toml to its lower bound."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
extras = [requirement for extra in project["optional-dependencies"].values() for requirement in extra]
pins = {}  # a later bound replaces an earlier one, since the tests may need more than users do
for requirement in project["dependencies"] + extras:
    if bound := re.match(r"([\w.-]+)(?:\[.*\])?\s*>=\s*([\w.]+)", requirement):
        pins[bound[1]] = bound[2]
    elif requirement in project["dependencies"]:
        raise SystemExit(f"pyproject.toml gives no lower bound for {requirement}")
print("\n".join(f"{name}=={version}" for name, version in pins.items()))
