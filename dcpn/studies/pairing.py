"""Which recomputed row stands for which stored one, where rows may have moved, come or gone."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from dcpn.studies.reproducing import StoredRow

Pairs = list[tuple[int | None, int | None]]
_MOST_SEARCHED = 300  # rows that are each tried against each other


def by_keys(old: Sequence[StoredRow], new: Sequence[StoredRow], keys: Sequence[str]) -> Pairs:
    """Pair the positions of rows with equal keys, in order. None stands for a row that is not there."""
    waiting: dict[str, list[int]] = {}
    for position, row in reversed(list(enumerate(new))):
        waiting.setdefault(repr([row.get(key) for key in keys]), []).append(position)
    pairs: Pairs = []
    for position, row in enumerate(old):
        alike = waiting.get(repr([row.get(key) for key in keys]))
        pairs.append((position, alike.pop() if alike else None))
    return pairs + [(None, position) for position in sorted(p for rest in waiting.values() for p in rest)]


def by_likeness(
    old: Sequence[StoredRow], new: Sequence[StoredRow], unlike: Callable[[StoredRow, StoredRow], int]
) -> Pairs:
    """Pair rows that have no keys. `unlike` counts the cells in which two rows differ."""
    found = {i: i for i, rows in enumerate(zip(old, new, strict=False)) if not unlike(*rows)}
    left = [i for i in range(len(old)) if i not in found]
    right = [j for j in range(len(new)) if j not in found]
    if max(len(left), len(right)) > _MOST_SEARCHED:
        labels = [key for key in old[0] if isinstance(new[0].get(key), str)] if old and new else []
        rest = by_keys([old[i] for i in left], [new[j] for j in right], labels)
        found |= {left[i]: right[j] for i, j in rest if i is not None and j is not None}
    else:
        free = set(right)
        for *_, i, j in sorted((unlike(old[i], new[j]), abs(i - j), i, j) for i in left for j in right):
            if i not in found and j in free:
                found[i] = j
                free.remove(j)
    pairs: Pairs = [(i, found.get(i)) for i in range(len(old))]
    return pairs + [(None, j) for j in sorted(set(right) - set(found.values()))]
