"""Print the runtime dependencies, so that the image can install them before it has the code."""

import tomllib
from pathlib import Path

print(*tomllib.loads(Path("pyproject.toml").read_text())["project"]["dependencies"], sep="\n")
