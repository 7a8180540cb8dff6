"""Do honest results verify on another processor, and in a later release? Does a changed number fail?

    python tests/benchmarks/verifying.py [STUDY ...] [--earlier DIR] [--only-earlier] [--keep DIR]

Each shipped study is written under OPENBLAS_CORETYPE=Haswell and verified under Nehalem. Then its first
risk is made 20 times smaller by a forger, who also mends the hashes, and must fail. `--earlier` has an
earlier release's results in DIR/STUDY, which must verify or name the correction for every difference.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from dcpn.studies import registry
from dcpn.studies.folder import digest

RISKS = ("per_approach", "value", "lateral")


def dcpn(*arguments, processor=None):
    environment = os.environ | ({"OPENBLAS_CORETYPE": processor} if processor else {})
    command = [sys.executable, "-m", "dcpn", *map(str, arguments), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    if not done.stdout:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def forge(folder, copy):
    document = json.loads((folder / "results.json").read_text())
    tables = document["tables"]
    row = (tables.get("conditional_risk") or tables["risk"])[0]
    row[next(key for key in RISKS if row.get(key))] /= 20
    document["provenance"]["tables_sha256"] = digest(tables)
    copy.mkdir()
    (copy / "results.json").write_text(json.dumps(document))


def show(name, what, found, passed):
    counts = f"{found['values']} values, {found['within_errors']} within errors, {found['not_compared']} not compared"
    outcome = "reproduces" if found["reproduces"] else f"{len(found['differences'])} differences"
    print(f"{'ok  ' if passed else 'FAIL'} {name}, {what}: {outcome}; {counts}", flush=True)
    for line in found["corrections"] + ([] if passed else unexplained(found)[:30]):
        print(f"       {line}", flush=True)
    return passed


def unexplained(found):
    return [line for line in found["differences"] if not line.endswith("A correction changed this.")]


def across_processors(name, scratch, with_forgery):
    folder = scratch / name
    dcpn("assess", name, "--out", folder, processor="Haswell")
    found = dcpn("verify", folder, processor="Nehalem")
    # Where the variable changes nothing, as with another BLAS, this would prove nothing.
    passed = show(
        name, "Haswell under Nehalem", found, found["reproduces"] and "not the same" in found["method"]
    )
    if with_forgery:
        copy = scratch / f"{name}-forged"
        shutil.rmtree(copy, ignore_errors=True)
        forge(folder, copy)
        found = dcpn("verify", copy, processor="Nehalem")
        passed &= show(name, "forged", found, not found["reproduces"])
    return passed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "studies", nargs="*", default=[n for kind in registry.kinds([]) for n in kind.shipped]
    )
    parser.add_argument("--earlier", type=Path, metavar="DIR")
    parser.add_argument("--only-earlier", action="store_true")
    parser.add_argument("--no-forgery", action="store_true", help="saves one run of each study")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="where to leave the results")
    options = parser.parse_args()
    passed = []
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.studies:
            if not options.only_earlier:
                passed.append(across_processors(name, options.keep or Path(scratch), not options.no_forgery))
            if options.earlier:
                found = dcpn("verify", options.earlier / name)
                passed.append(show(name, "earlier release", found, not unexplained(found)))
    sys.exit(not passed or not all(passed))


if __name__ == "__main__":
    main()
