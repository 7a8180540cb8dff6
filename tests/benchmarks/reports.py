"""CPU time to write Schiphol's results and report, beside another checkout's, in turns.

git worktree add ../released db064ae && python -m tests.benchmarks.reports ../released
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROUNDS = 3
# Each round is a fork, so that it pays for its own imports and fonts as a user's run does.
WRITER = """
import os, sys, time
from dcpn import studies

outcome = studies.assess("schiphol", workers=1)
print("ready", flush=True)
for folder in sys.stdin:
    if os.fork() == 0:
        began = time.process_time()
        studies.save(outcome, folder.strip())
        print(time.process_time() - began, flush=True)
        os._exit(0)
    if os.wait()[1]:
        sys.exit(1)
"""


def writer(tree):
    process = subprocess.Popen(
        [sys.executable, "-c", WRITER],
        cwd=tree,
        env=os.environ | {"PYTHONPATH": str(tree)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
    assert process.stdout.readline() == "ready\n"
    return process


def seconds(process):
    with tempfile.TemporaryDirectory() as folder:
        print(folder, file=process.stdin, flush=True)
        return float(process.stdout.readline())


def main(other):
    with writer(Path(other).resolve()) as theirs, writer(Path(__file__).parents[2]) as ours:
        rounds = [(seconds(theirs), seconds(ours)) for _ in range(ROUNDS)]
    before, now = map(min, zip(*rounds, strict=True))
    print(f"{other}: {before:.1f} s; this checkout: {now:.1f} s; {before / now:.1f}× as fast")


if __name__ == "__main__":
    main(*sys.argv[1:])
