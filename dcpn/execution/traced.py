"""One run of a net as a SimPy process."""

from __future__ import annotations

import heapq
import math
from collections import deque
from collections.abc import Generator, Mapping
from typing import Any

import numpy as np
import simpy

from dcpn.errors import InputError, suggestion
from dcpn.execution.events import Firing, Values
from dcpn.execution.machine import Machine
from dcpn.execution.sampler import MAX_OCCURRENCES, draw_names
from dcpn.execution.settings import Setup, prepare, whole_number
from dcpn.execution.trace import Trace
from dcpn.kernel import layout
from dcpn.lowering.source import storage
from dcpn.net import Net, Place, Transition
from dcpn.net.symbols import Condition, Variable

_LAST = simpy.events.EventPriority(2)  # after all ordinary events of the same time


def _all_draws(setup: Setup) -> list[str]:
    return draw_names(setup.program, [MAX_OCCURRENCES] * len(setup.program.site_names))


def _started(setup: Setup, seed: int, run: int, draws: Mapping[str, float] | None) -> Machine:
    columns = np.zeros(len(setup.program.site_names), np.int64)
    known = {name: position for position, name in enumerate(_all_draws(setup))} if draws else {}
    for name in draws or {}:
        if name not in known:
            raise InputError(
                f"Net {setup.program.net.name!r} has no draw {name!r}. {suggestion(name, known)}"
            )
        site, occurrence = divmod(known[name], MAX_OCCURRENCES)
        if site in setup.program.choices:
            raise InputError(f"Draw {name!r} cannot be given together with clocks. Give its options' clocks.")
        columns[site] = max(columns[site], occurrence + 1)
    given = dict.fromkeys(draw_names(setup.program, columns.tolist()), math.nan) | dict(draws or {})
    machine = Machine(setup, whole_number(seed, "seed"), columns)
    machine.attach(draws=np.array(list(given.values()), float), used=np.zeros(len(given), np.int64))
    machine.keep_log()
    machine.run.index = whole_number(run, "run")
    machine.command(layout.START)
    return machine


def _read_log(machine: Machine, trace: Trace, added: Place | None = None) -> None:
    trace.read(machine.arrays["log"][: machine.run.log_size], added)
    machine.run.log_size = 0


def simulate(
    net: Net,
    until: float,
    step: float | None = None,
    seed: int = 0,
    *,
    run: int = 0,
    parameters: Mapping[Any, float] | None = None,
    stop: Condition | None = None,
    draws: Mapping[str, float] | None = None,
) -> Trace:
    """Run a net once under SimPy, and return its trace.

    Args:
        net: The net to run.
        until: The time at which the run ends.
        step: The spacing of the trace's colours. A net in which no colour moves needs none.
        seed: With `run`, it settles the random numbers.
        run: Which run this is: the same as that run of `estimate` with the same other arguments.
        parameters: Other values for the net's parameters, by name or symbol.
        stop: A condition that ends the run when it first holds.
        draws: A standard normal number of your choice for some draws, by their names in `Sampler.draws`.

    Raises:
        InputError: If an argument is wrong.
        NetError: If `stop` or `parameters` names what the net does not have.
        RunError: If the run goes wrong, as with a NaN colour or endless firings at one instant.
    """
    if draws is not None and not isinstance(draws, Mapping):
        raise InputError("Give draws by name: dict(zip(sampler.draws, row)).")
    setup = prepare(net, (), until, step, parameters, stop)
    if draws and not set(draws) <= set(_all_draws(setup)):  # a run of a search, with its clocks
        setup = prepare(net, (), until, step, parameters, stop, steered=True)
    machine = _started(setup, seed, run, draws)
    environment = simpy.Environment()

    def follow() -> Generator[simpy.Event, None, None]:
        while machine.command(layout.PROCEED) == layout.PAUSED:
            yield environment.timeout(max(0.0, machine.run.time - environment.now))

    environment.run(environment.process(follow()))
    trace = Trace(setup)
    trace.until = machine.run.time
    _read_log(machine, trace)
    return trace


class Process:
    """A net that runs in your own `simpy.Environment`, from its present time on.

    >>> net = Net("shop")
    >>> queue = net.place("queue")
    >>> served = net.delay("served", inputs=[queue], duration=2)
    >>> env = simpy.Environment()
    >>> shop = Process(env, net)
    >>> shop.put(queue)
    >>> env.run(shop.fired(served)).time
    2.0
    """

    def __init__(
        self,
        env: simpy.Environment,
        net: Net,
        step: float | None = None,
        seed: int = 0,
        *,
        run: int = 0,
        parameters: Mapping[Any, float] | None = None,
    ) -> None:
        setup = prepare(net, (), math.inf, step, parameters, None)
        self._env = env
        self._machine = _started(setup, seed, run, None)
        self._machine.run.keep_going = 1
        self._trace = Trace(setup, env.now)
        self._waiting: dict[Transition, list[simpy.Event]] = {}
        self._untold: deque[Firing] = deque()
        self._alarm: simpy.Event | None = None
        _read_log(self._machine, self._trace)
        self._wake_at(0.0)

    @property
    def trace(self) -> Trace:
        """What has happened so far."""
        self._move_to(self._env.now - self._trace.start, look=True)
        return self._trace

    def fired(self, transition: Transition) -> simpy.Event:
        """Return an event for the transition's next firing. Its value is the `Firing`.

        Firings at one instant are told one after another, so a process that asks again at once sees each.
        """
        self._own(transition, self._trace.net.transitions)
        self._waiting.setdefault(transition, []).append(self._env.event())
        return self._waiting[transition][-1]

    def count(self, place: Place) -> int:
        """Return the number of tokens in a place now."""
        self._own(place, self._trace.net.places)
        return int(self._machine.arrays["counts"][self._machine.setup.program.index[place.name]])

    def colours(self, place: Place) -> list[Values]:
        """Return the colours of a place's tokens now, oldest first. Looking does not change the run."""
        self._own(place, self._trace.net.places)
        return [token.colour(self._env.now) for token in self._present(self.trace) if token.place is place]

    def put(self, place: Place, colour: Mapping[Variable | str, Any] | None = None) -> None:
        """Add a token now. What it enables fires at this time, once your process has yielded."""
        self._own(place, self._trace.net.places)
        given = {str(key): value for key, value in (colour or {}).items()}
        if set(given) != {variable.name for variable in place.colour}:
            raise InputError(
                f"A token of place {place.name!r} needs exactly {list(place.colour)}, not {colour}."
            )
        values = [v.code(given[v.name]) if v.values else float(given[v.name]) for v in storage(place)]
        if not all(map(math.isfinite, values)):
            raise InputError(f"A token of place {place.name!r} has the colour {colour}. Give finite numbers.")
        machine, trace = self._machine, self.trace
        machine.attach(output=np.array(values, float))
        machine.run.count = machine.setup.program.index[place.name]
        machine.command(layout.PUT)
        _read_log(machine, trace, place)
        self._wake_at(machine.run.time)

    def _own(self, node: Place | Transition, nodes: Mapping[str, Any]) -> None:
        if nodes.get(getattr(node, "name", "")) is not node:
            raise InputError(f"{node!r} does not fit here. Give one of net {self._trace.net.name!r}'s own.")

    def _present(self, trace: Trace) -> list[Any]:
        tokens = self._machine.arrays["tokens"]
        columns = self._machine.run.columns
        rules, places = self._machine.setup.tables["place_rules"], self._machine.arrays["places"]
        members = self._machine.arrays["members"]
        held = [
            members[c : size * columns : columns]
            for c, size in zip(rules["column"], places["size"], strict=True)
            if size
        ]
        return [trace.tokens[serial] for serial in sorted(s for each in held for s in tokens["serial"][each])]

    def _move_to(self, time: float, look: bool = False) -> None:
        """Let the net's time catch up. Nothing fires on the way, as the alarm is set for the first that may."""
        run = self._machine.run
        self._trace.until = self._env.now
        run.pause, run.count = min(time, run.planned), look
        if run.pause > run.time:
            self._machine.command(layout.MOVE)
            _read_log(self._machine, self._trace)

    def _wake_at(self, time: float) -> None:
        """Set the alarm for a time of the net's, in place of any other."""
        if self._alarm is not None:  # SimPy cannot cancel an event, and would run on to its time
            queue = self._env._queue
            queue[:] = [entry for entry in queue if entry[-1] is not self._alarm]
            heapq.heapify(queue)
        self._machine.run.planned, self._alarm = time, None
        if time < math.inf:
            self._alarm = self._env.timeout(max(0.0, self._trace.start + time - self._env.now))
            self._alarm.callbacks.append(self._wake)

    def _wake(self, _: simpy.Event) -> None:
        machine, trace = self._machine, self._trace
        self._alarm = None
        self._move_to(machine.run.planned)
        seen, telling = len(trace.firings), bool(self._untold)
        machine.command(layout.SETTLE)
        _read_log(machine, trace)
        for firing in trace.firings[seen:]:
            firing.time = min(firing.time, self._env.now)
            self._untold.append(firing)
        if not telling:
            self._tell()
        machine.command(layout.PLAN)
        self._wake_at(machine.run.planned)

    def _tell(self, _: simpy.Event | None = None) -> None:
        """Tell the next firing that anybody waits for, and let them ask again before the one after."""
        while self._untold:
            firing = self._untold.popleft()
            waiters = self._waiting.pop(firing.transition, [])
            for waiter in waiters:
                waiter.succeed(firing)
            if waiters and self._untold:
                turn = self._env.event()
                turn._ok, turn._value = True, None  # `succeed` takes no priority
                turn.callbacks.append(self._tell)
                self._env.schedule(turn, _LAST)
                return
