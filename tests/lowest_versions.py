"""Install the lowest version that pyproject.toml declares of each dependency, and run the quick tests.

    python3 tests/lowest_versions.py [pytest's arguments]

It needs only Python, and keeps its environment in .venv-lowest. Arguments replace the quick tests.
"""

import os
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv-lowest"
# Between them these use every dependency, and sample little.
QUICK = [
    *("analysis", "cli", "drawing", "enroute", "logs", "net", "parallel", "pnml", "reich", "report"),
    *("runways", "studies", "tables", "converging/test_airports.py", "converging/test_published.py"),
    *("execution/test_simpy.py", "estimation/test_scaling_out.py"),
]


def pins():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = [*project["dependencies"], *project["optional-dependencies"]["cluster"]]
    if unbounded := [requirement for requirement in declared if ">=" not in requirement]:
        sys.exit(f"pyproject.toml declares no lowest version of {', '.join(unbounded)}.")
    return [requirement.replace(">=", "==") for requirement in declared]


def main(arguments):
    venv.create(ENVIRONMENT, with_pip=True)
    python = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin") / "python"
    install = [python, "-m", "pip", "install", "-q", "-e", ".[test]", *pins()]
    test = [python, "-m", "pytest", "-q", *(arguments or [f"tests/{name}" for name in QUICK])]
    return subprocess.call(install, cwd=ROOT) or subprocess.call(test, cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
