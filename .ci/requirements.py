"""Prints the requirements of smvs and its tests, for the "newest" or the "oldest" versions."""

import sys
import tomllib
from pathlib import Path

TEST_TOOLS = ["hypothesis", "psutil", "pytest"]


def requirements(end):
    text = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    project = tomllib.loads(text)["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["parquet"]
    if end == "oldest":
        for requirement in wanted:
            if ">=" not in requirement:
                sys.exit(f"pyproject.toml gives no oldest version of {requirement}.")
        wanted = [requirement.replace(">=", "==") for requirement in wanted]
    return wanted + TEST_TOOLS


if __name__ == "__main__":
    print("\n".join(requirements(sys.argv[1])))
