"""The memory that the kernel runs a net in."""

from __future__ import annotations

import ctypes
import functools
import itertools
import math
import threading
import typing
import weakref
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from dcpn.batch import interruption, report_doubt
from dcpn.compiler.language import dtype, fields, is_struct
from dcpn.errors import RunError
from dcpn.execution import python_functions
from dcpn.execution.compiling import formula_address, kernel_address
from dcpn.execution.faults import doubt_of, error_of
from dcpn.execution.settings import Setup
from dcpn.kernel import layout
from dcpn.kernel.conditions import STACK
from dcpn.kernel.ladders import ladder_words
from dcpn.kernel.state import Run, Segment
from dcpn.kernel.strands import SIZE_CLASSES
from dcpn.kernel.walls import KEPT_WALLS, LEVELS, MOST_STRETCHES
from dcpn.lowering.program import Program

MAX_LOG = 2**26  # numbers in a trace, of 8 bytes each
_GROW = ctypes.CFUNCTYPE(None, ctypes.c_int64)
LADDER_WORDS = 2**21  # of room for the matrices of linear equations; only what is used is ever touched
_addresses: weakref.WeakKeyDictionary[Program, list[int]] = weakref.WeakKeyDictionary()


def _flat(struct: type, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the fields of all groups. Those of a group within a group go by both names, as `timers_heap`."""
    for name, kind in fields(struct).items():
        if is_struct(kind):
            yield from _flat(kind, "" if struct is Run else f"{name}_")
        else:
            yield prefix + name, kind


_FIELDS = dict(_flat(Run))
_ELEMENTS = {name: dtype(element) for name, kind in _FIELDS.items() for element in typing.get_args(kind)}
_STATE = list(_FIELDS)[list(_FIELDS).index("time") :]
_BY_BINDING = [
    "bindings",
    "due",
    "candidates",
    "order",
    "timers_heap",
    "timers_waiting",
    "chores_heap",
    "chores_waiting",
]


class _Header(ctypes.Structure):
    _fields_ = [
        (name, ctypes.c_double if kind is float else ctypes.c_int64) for name, kind in _FIELDS.items()
    ]


@functools.cache
def _kernel() -> Any:
    return ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64)(kernel_address())


def compile_setup(setup: Setup) -> np.ndarray:
    """Compile or load all that a setup needs, and return its table of formulae."""
    _kernel()
    if setup.program not in _addresses:
        _addresses[setup.program] = [formula_address(source) for source in setup.program.sources.values()]
    formulas = setup.tables["formulas"].copy()
    formulas["address"][list(setup.program.sources)] = _addresses[setup.program]
    return formulas


class Machine:
    """Holds one run at a time, for one thread. `run` is the kernel's `state.Run`, without its groups."""

    def __init__(self, setup: Setup, seed: int, columns: np.ndarray | None = None) -> None:
        """`columns` says for each site how many of its occurrences the caller may supply."""
        self.setup = setup
        program = setup.program
        whole = setup.until if 0 < setup.until < math.inf else math.inf
        step = min(setup.step, whole) or (whole / 64 if whole < math.inf else 1.0)
        self.run: Any = _Header(
            **program.sizes,
            until=setup.until,
            step=step,
            per_step=1 / step,
            burst_span=0.01 * min(setup.step, whole / 64),
            tolerance=program.net.tolerance,
            fine=min(step, whole / 64),
            seed=seed,
            level=math.inf,
            pause=math.inf,
            score=-1,
        )
        self.arrays: dict[str, np.ndarray] = {}
        self._address = ctypes.addressof(self.run)
        self._blocks: list[np.ndarray] = []
        self._raised: BaseException | None = None
        formulas = compile_setup(setup)
        # Callbacks that held the machine would keep its arrays alive until the next full collection.
        itself = weakref.proxy(self)
        self._callbacks = [_GROW(lambda table: itself._grow(table))]
        for index, call in program.python_calls.items():
            self._callbacks.append(
                python_functions.callback(setup, call, lambda e: itself._note_exception(e))
            )
            formulas["address"][index] = ctypes.cast(self._callbacks[-1], ctypes.c_void_p).value
        self.run.grow = ctypes.cast(self._callbacks[0], ctypes.c_void_p).value
        sites = np.zeros(self.run.site_count, dtype(layout.Site))
        if columns is not None:
            sites["columns"], sites["first_column"] = columns, np.cumsum(columns) - columns
            self.run.draw_count = int(columns.sum())
        for site, choice in program.choices.items():
            sites["options"][site], sites["first_option"][site], sites["shares"][site] = choice
        self.attach(**(setup.tables | {"formulas": formulas, "sites": sites, "interrupt": interruption()}))
        run = self.run
        self._resize(
            counts=run.place_count,
            places=run.place_count,
            states=run.rule_count,
            dirty=run.rule_count,
            tree=2 * run.leaves,
            measures=run.measure_count,
            results=run.result_count,
            occurrences=run.site_count,
            clocks=run.steered * (run.draw_count + run.site_count),
            rows=max(program.longest_formula, run.width),
            normals=program.longest_formula,
            values=program.longest_tape,
            registers=program.longest_tape + 2,
            ends=STACK + 8,
            walls=KEPT_WALLS,
            halvings=KEPT_WALLS * LEVELS,
            stretches=2 * (MOST_STRETCHES + 3),
            spare_strands=SIZE_CLASSES,
            at=run.arity,
            cursor=run.arity,
        )
        if program.largest_exact:
            run.ladder_words = ladder_words(program.largest_exact)
            run.ladder_count = min(LADDER_WORDS // run.ladder_words, 256)
            self._resize(ladder_tags=run.ladder_count)
            self.attach(ladders=np.empty(run.ladder_count * run.ladder_words))
        self.reserve(2 if run.columns else 0, 2)

    def take_over(self, setup: Setup, seed: int) -> bool:
        """Get ready for other runs of the same program, if that needs no new callbacks."""
        if setup is not self.setup and setup.program.python_calls:
            return False
        self.setup, self.run.seed = setup, seed
        self.attach(
            constants=setup.tables["constants"], rules=setup.tables["rules"], interrupt=interruption()
        )
        return True

    def attach(self, **arrays: np.ndarray) -> None:
        """Point fields of the kernel at arrays, and keep those alive."""
        for name, array in arrays.items():
            self.arrays[name] = array
            setattr(self.run, name, array.ctypes.data)

    def _resize(self, **lengths: int) -> None:
        for name, length in lengths.items():
            array = np.zeros(length, _ELEMENTS[name])
            if name in self.arrays:
                array[: len(self.arrays[name])] = self.arrays[name]
            self.attach(**{name: array})

    def reserve(self, tokens: int, bindings: int) -> None:
        """Make room for so many tokens and bindings. The size of a stored state follows from both."""
        run = self.run
        if tokens > run.token_capacity or "tokens" not in self.arrays:
            self._resize(**dict.fromkeys(["tokens", "arrivals", "departures"], tokens))
            cells = tokens * run.width
            self._resize(colours=cells, members=tokens * run.columns)
            self._resize(**dict.fromkeys(["holders", "boxes"], cells if run.system_count else 0))
            run.token_capacity = tokens
        if bindings > run.binding_capacity:
            self._resize(**dict.fromkeys(_BY_BINDING, bindings), links=bindings * run.arity)
            run.binding_capacity = bindings
        stretches = []
        for is_table, names in itertools.groupby(_STATE, _ELEMENTS.__contains__):
            if is_table:
                stretches += [(getattr(run, name), self.arrays[name].nbytes // 8) for name in names]
            else:
                offsets = [getattr(_Header, name).offset for name in names]
                stretches.append((self._address + offsets[0], len(offsets)))
        self.attach(segments=np.array(stretches, dtype(Segment)))
        run.segment_count = len(stretches)
        run.state_words = sum(words for _, words in stretches)

    def keep_log(self, numbers: int = 4096) -> None:
        self._resize(log=numbers)
        self.run.log_capacity = numbers

    def _grow(self, table: int) -> None:
        run = self.run
        try:
            if table == layout.ARENA:  # strands point into the earlier blocks, so those stay
                self._blocks.append(np.empty(max(2 * run.arena_words, 4 * run.wanted), np.int64))
                run.arena, run.arena_words, run.arena_used = (
                    self._blocks[-1].ctypes.data,
                    self._blocks[-1].size,
                    0,
                )
            elif table != layout.LOG:
                self.reserve(
                    run.token_capacity << (table == layout.TOKENS),
                    run.binding_capacity << (table == layout.BINDINGS),
                )
            elif run.log_capacity < MAX_LOG:
                self.keep_log(2 * run.log_capacity)
            else:
                raise RunError(
                    f"Net {self.setup.program.net.name!r}, time {run.time:.9g}: the trace is past its limit of "
                    f"{MAX_LOG:,} numbers. Shorten the run or lengthen the step; estimate keeps no trace."
                )
        except BaseException as error:  # it cannot pass through compiled code
            self._note_exception(error)

    def _note_exception(self, error: BaseException) -> None:
        if not self.run.fault:
            self._raised = error
            self.run.fault = layout.RAISED

    def command(self, command: int) -> int:
        """Carry out a command of the kernel, without the GIL. Raise RunError for a fault."""
        return self._checked(_kernel()(self._address, command))

    def _checked(self, status: int) -> int:
        if self.run.fault:
            raise self._raised or error_of(self.setup.program, self.run)
        if self.run.doubt:
            report_doubt(doubt_of(self.setup.program, self.run))
            self.run.doubt = layout.NO_DOUBT
        return status

    def long_command(self, command: int) -> int:
        """Like `command`, for one that Ctrl-C must be able to stop."""
        if threading.current_thread() is not threading.main_thread():
            status = self.command(command)
            if self.arrays["interrupt"][0]:
                raise KeyboardInterrupt
            return status
        self.attach(interrupt=np.zeros(1, np.int64))
        with ThreadPoolExecutor(1) as thread:  # signals reach the main thread only between Python's steps
            try:
                return self._checked(thread.submit(_kernel(), self._address, command).result())
            except BaseException:
                self.arrays["interrupt"][0] = 1
                raise
