"""The seeded property tests at full size: python -m tests.benchmarks.properties [NAME ...]"""

import sys

from tests.motion import formulae, properties, tank
from tests.net import distributions


def steps(count=40):
    wrong = warned = 0
    for seed in range(count):
        worst, warnings = properties.steps(shape=seed, seed=seed, runs=2500)
        warned += bool(warnings)
        if warnings or worst[0] >= properties.MOST_ERRORS:
            wrong += not warnings
            print(f"  net {seed}: {worst}", *warnings[:1], flush=True)
    print(f"{count} hybrid nets at steps {properties.STEPS}: {wrong} disagree, {warned} warn")
    return not wrong and warned <= count / 20


def spellings(count=18):
    worst = max((e, name) for seed in range(count) for name, e in properties.spellings(seed, 20_000).items())
    print(f"10 spellings on {count} nets: at most {worst[0]:.2f} standard errors apart ({worst[1]})")
    return worst[0] < properties.MOST_ERRORS


def values(count=25):
    compared, wrong = zip(
        *(formulae.against_mpmath(seed, 20, seed % 2) for seed in range(count)), strict=True
    )
    misses = [miss for each in wrong for miss in each]
    print(f"{20 * count} formulae, {sum(compared):,} values: {len(misses)} differ from mpmath", *misses[:5])
    return not misses


def paths(count=60):
    misses = [(seed, *miss) for seed in range(count) for miss in formulae.along_a_path(seed)]
    print(
        f"{count} formulae along a path in one step: {len(misses)} measures differ", *misses[:10], sep="\n  "
    )
    return not misses


def draws(count=500):
    worst = max(error for _, error in distributions.errors(count, seed=2))
    print(
        f"{count} SciPy distributions: the worst error is {worst:.1e} of {distributions.TOLERANCE:g} allowed"
    )
    return worst < distributions.TOLERANCE


def tanks():
    worst = 0
    for version, hours in tank.PUBLISHED:
        for event, found, published, errors in tank.compared(version, hours, 400_000):
            worst = max(worst, errors)
            print(
                f"tank {version}, {hours} h, {event}: {found}; published {published:.4g}, {errors:.1f} errors"
            )
    return worst < 4


if __name__ == "__main__":
    parts = {part.__name__: part for part in (steps, spellings, values, paths, draws, tanks)}
    failed = [name for name in sys.argv[1:] or parts if not parts[name]()]
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
