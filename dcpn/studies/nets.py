"""Finding the net that a command or a study names: a shipped one, `file.py[:name]` or a PNML file."""

from __future__ import annotations

import contextlib
import hashlib
import sys
import traceback
import types
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from dcpn.errors import DcpnError, InputError, suggestion
from dcpn.inputs.quantities import find_file
from dcpn.studies import registry

if TYPE_CHECKING:
    from dcpn.net import Net


@dataclass(frozen=True)
class NetSource:
    """A net in a user's file, which a study names as `file.py`, `file.py:name` or `file.pnml`."""

    path: Path
    name: str | None = None

    def load(self) -> Any:
        """Run the file and return its object `name` as it is, or without a name its only net."""
        return read_object(self.path, self.name)

    def __str__(self) -> str:
        return self.path.name + (f":{self.name}" if self.name else "")


def split_net_name(text: str) -> tuple[str, str | None]:
    """Split `file.py:name`, and leave the colon of a Windows drive alone."""
    file, _, name = text.rpartition(":")
    return (file, name) if file.lower().endswith(".py") else (text, None)


def _net_source(value: object, info: ValidationInfo) -> NetSource:
    if isinstance(value, NetSource):
        return value
    file, name = split_net_name(value) if isinstance(value, str) else (value, None)
    return NetSource(find_file(file, info), name)


NetFile = Annotated[NetSource, PlainValidator(_net_source), PlainSerializer(str, when_used="json")]
"""A net in a file that the study names, as `file.py:name` or PNML. Its `load()` gives that object."""


def find_net(text: str) -> Net:
    """Return the net that `text` names. A function in a Python file is called without arguments."""
    from dcpn.net import Net

    file, name = split_net_name(text)
    path = Path(file).expanduser()
    if not path.is_file():
        if path.suffix or len(path.parts) > 1:
            raise InputError(f"There is no file {path}. A net is a shipped name, file.py[:name] or PNML.")
        return registry.shipped(text, "net").nets[text]()
    found = read_object(path, name)
    if callable(found) and not isinstance(found, Net):
        with _as_users_code(path):
            found = found()
    if not isinstance(found, Net):
        raise InputError(f"{path}: {name} gives a {type(found).__name__}. Name a net, or a function for one.")
    return found


def read_object(path: Path, name: str | None) -> Any:
    """Run a Python file and return its object `name`, or else its only net. Any other file is PNML."""
    from dcpn.net import Net

    if path.suffix.lower() == ".toml":
        raise InputError(f"{path} is a study, not a net. `dcpn assess {path} --inputs` checks it.")
    if path.suffix.lower() != ".py":
        from dcpn.pnml import read_pnml

        return read_pnml(path)
    names = {key: value for key, value in vars(_run(path)).items() if not key.startswith("__")}
    nets = {id(value): key for key, value in names.items() if isinstance(value, Net)}
    functions = [
        key
        for key, value in names.items()
        if isinstance(value, types.FunctionType) and value.__code__.co_filename == str(path.resolve())
    ]
    if name is not None:
        if name not in names:
            raise InputError(f"{path} defines no {name!r}. {suggestion(name, [*nets.values(), *functions])}")
        return names[name]
    if len(nets) == 1:
        return names[next(iter(nets.values()))]
    if nets:
        choices = " or ".join(f"{path}:{key}" for key in nets.values())
        raise InputError(f"{path} defines {len(nets)} nets. Name one, as in {choices}.")
    raise InputError(
        f"{path} has no net at its top level. Assign one to a variable, or name a function that returns "
        f"one, as in {path}:{functions[-1] if functions else 'build'}."
    )


def _run(path: Path) -> types.ModuleType:
    location = str(path.resolve())
    module = types.ModuleType("dcpn_net_" + hashlib.sha256(location.encode()).hexdigest()[:12])
    module.__file__ = location
    sys.modules[module.__name__] = module
    with _as_users_code(path):
        # Compiled afresh: Python's byte-code cache misses an edit made within the same second.
        exec(compile(path.read_bytes(), location, "exec", dont_inherit=True), vars(module))
    return module


@contextlib.contextmanager
def _as_users_code(path: Path) -> Iterator[None]:
    """Let the file import its neighbours, keep its prints off standard output, and locate its errors."""
    folder = path.resolve().parent
    displaced = _take_models() if registry.has_own_models(folder) else {}
    sys.path.insert(0, str(folder))
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.lineno]
        lines = [frame.lineno for frame in frames if frame.filename == str(path.resolve())]
        problem = str(error) if isinstance(error, DcpnError) else f"{type(error).__name__}: {error}"
        if isinstance(error, SystemExit):
            problem = "the file exits. Put what it runs under `if __name__ == '__main__':`."
        raise InputError(f"{path}, line {lines[-1]}: {problem}" if lines else f"{path}: {problem}") from error
    finally:
        sys.path.remove(str(folder))
        if str(folder) not in sys.path:
            sys.path.append(str(folder))  # for imports inside its functions
        if displaced:
            _take_models()
            sys.modules.update(displaced)


def _take_models() -> dict[str, types.ModuleType]:
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.split(".")[0] == "models"}
