"""`python -m dcpn` is the `dcpn` command."""

import sys
from pathlib import Path

from dcpn.cli import main

if __name__ == "__main__":
    # Python puts the current folder first on the path, where a user's `models.py` would hide ours.
    if sys.path and Path(sys.path[0]).resolve() == Path.cwd() != Path(__file__).resolve().parents[1]:
        del sys.path[0]
    main()
