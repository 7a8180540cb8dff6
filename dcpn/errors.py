"""The exceptions and warnings that dcpn raises on purpose."""

import difflib
from collections.abc import Iterable


class DcpnError(Exception):
    """A failure with a message for the user. The command line prints it without a traceback."""


class InputError(DcpnError, ValueError):
    """A file or argument is wrong. The message names the file, the place and the remedy."""


class NetError(InputError):
    """A net's definition is wrong. The message names the node and the remedy."""


class RunError(InputError):
    """A net went wrong while it ran. The message names the node, the time and the remedy."""


class DcpnWarning(UserWarning):
    """A result stands, but needs a second look."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known name, or else lists the known ones.

    >>> suggestion("haeting", ["heating", "cooling"])
    "Did you mean 'heating'?"
    """
    names = list(known)
    nearest = difflib.get_close_matches(word, names, n=1)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    if not names:
        return "There are none."
    return "Choose from " + ", ".join(map(repr, names[:20])) + (", ..." if len(names) > 20 else ".")
