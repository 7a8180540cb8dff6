"""A package's public names load lazily, from the very imports that a type checker reads."""

import importlib
import subprocess
import sys
from importlib import resources

import pytest

LAZY = ["dcpn", "dcpn.studies", "dcpn.report", "decomposition"]


@pytest.mark.parametrize("name", LAZY)
def test_every_public_name_loads_and_no_other(name):
    package = importlib.import_module(name)
    assert all(getattr(package, public) is not None for public in package.__all__)
    assert dir(package) == sorted(package.__all__)
    assert not hasattr(package, "Nett")


def test_importing_loads_no_heavy_library():
    script = f"import sys, {', '.join(LAZY)}; print({{'numpy', 'sympy', 'pydantic'}} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize("name", ["dcpn", "decomposition", "models"])
def test_a_package_says_that_it_has_types(name):
    assert resources.files(name).joinpath("py.typed").is_file()
