"""The plain data that is a run's state."""

from dcpn.compiler.language import Array, Struct
from dcpn.kernel.layout import (
    Change,
    Clock,
    Demand,
    Followed,
    Formula,
    MeasureRule,
    Operation,
    Outcome,
    PlaceRule,
    Reading,
    Rule,
    Site,
    Slot,
    System,
)


class PlaceState(Struct):
    size: int
    settled: int  # members from here on arrived in this round
    claim: int
    spare: int
    round: int  # the last in which it changed, if it has a reset arc
    fresh: int  # the tokens that it got in that round
    emptied: int  # the last round in which it was reset


class RuleState(Struct):
    dirty: int
    fired: int
    open: int  # the counts allow it
    bindings: int
    head: int
    scale: float  # what its rate is multiplied by


class MeasureState(Struct):
    settled: int
    taken: int
    target: float
    veto: float
    inside: int  # the bindings of an average, or those that meet the condition of entries
    was_inside: int
    since: float  # when an average last gained or lost a binding


class Token(Struct):
    place: int
    serial: int
    key: int
    member: int
    link: int  # the first link to a binding that holds it; in a free token, the next free one
    leaving: int
    expected: float  # when a guard is next due on it, past which a delay need not look yet
    claim: int
    spare: int


class Holder(Struct):
    """How one system of one token moves. Without a strand, the token's colour is that at the time `since`."""

    strand: int  # an address, or 0
    index: int  # of its first component in the strand
    since: float
    restarts: int


class Binding(Struct):
    """A rule together with tokens that enable it. Binding 0 is lent to pooled delays as they fire."""

    rule: int
    previous: int
    next: int
    wake: float  # its time in a heap
    residue: float  # what rounding took from that time
    hit: int  # it is due then; otherwise it must look further
    heap: int
    waiting: int  # its position among those that must look ahead
    due: int
    armed: int
    picked: int
    seen: float  # the time up to which it has taken in its tokens' paths
    began: float
    clock: float  # the hazard that is left at the time `seen`
    ahead: float  # the hazard from then until it wakes
    key: int  # of its own random numbers
    least: float  # the narrowest window that it divides, once it has missed its tolerance
    largest: float  # of the values that it has integrated
    inside: int
    column: int  # in a steered run, its entry in `clocks`
    given: float  # the clock when it started, if the rate flows; or else the time
    rate: float  # or, for a flowing one, what it is multiplied by; or the value that an average holds


class Link(Struct):
    token: int
    binding: int
    previous: int
    next: int


class Candidate(Struct):
    """A due binding, while the firings of one round are chosen."""

    binding: int
    parent: int
    key: float
    weight: float
    trial: int
    times: int


class Segment(Struct):
    """A stretch of memory that is part of a run's state."""

    start: Array[int]
    words: int


class Box(Struct):
    """All that is known of a quantity over a window of time; see `boxes`."""

    start: float
    end: float
    slack: float
    low: float
    high: float
    early: float
    late: float


class Halving(Struct):
    """What it takes to halve a stretch of a scalar path, and to judge halves of this `width`; see `walls`."""

    width: float
    pull: float
    spread: float
    gain: float  # with the offset, it gives a safe distance from the wall
    offset: float
    reach: float  # a half may meet the wall if the product of its ends' distances is below this


class Wall(Struct):
    """The threshold gain·x + offset = 0, an equation for x, and the halvings that are `known` for them."""

    gain: float
    offset: float
    slope: float
    push: float
    spread: float
    scale: int
    known: int
    halvings: Array[Halving]


class Stretch(Struct):
    low: float
    left: float
    right: float
    kick: float  # the normal number of its middle


class Queue(Struct):
    """Bindings that wait for a time, in a heap, and those that have yet to look ahead for one."""

    heap: Array[int]
    waiting: Array[int]
    heap_count: int
    waiting_count: int


class Tables(Struct):
    """The net."""

    formulas: Array[Formula]
    operations: Array[Operation]
    place_rules: Array[PlaceRule]
    systems: Array[System]
    followed: Array[Followed]
    rules: Array[Rule]
    readings: Array[Reading]
    demands: Array[Demand]
    slots: Array[Slot]
    outcomes: Array[Outcome]
    changes: Array[Change]
    measure_rules: Array[MeasureRule]
    sites: Array[Site]
    numbers: Array[int]
    constants: Array[float]
    moments: Array[float]
    place_count: int
    system_count: int
    rule_count: int
    measure_count: int
    site_count: int
    result_count: int
    first_start: int
    end_start: int
    leaves: int
    width: int
    columns: int
    arity: int
    flows: int  # anything changes between firings
    steered: int


class Job(Struct):
    """What the caller asks for, and where the answers go."""

    until: float
    step: float
    per_step: float  # its inverse
    fine: float  # the step, or a 64th of the run if that is less: the scale of tolerances in time
    burst_span: float  # guards chatter if too many fire within it
    tolerance: float  # of a step without noise, relative to each component
    keep_going: int  # go on although nothing can fire, because others may look
    level: float
    score: int
    seed: int
    index: int
    count: int
    draw_count: int
    draws: Array[float]
    used: Array[int]
    windowed: int
    windows: Array[float]
    reports: Array[Clock]
    output: Array[float]
    particles: Array[int]
    survivors: Array[int]
    parents: Array[int]
    indices: Array[int]
    pause: float
    planned: float  # the answer to PLAN
    interrupt: Array[int]
    log: Array[float]
    log_size: int
    logged: float  # the time up to which the paths are in the log


class Memory(Struct):
    """How much room there is, and how to ask for more."""

    grow: int
    token_capacity: int
    binding_capacity: int
    log_capacity: int
    segments: Array[Segment]
    segment_count: int
    state_words: int
    arena: int  # the address of the newest block of room for strands
    arena_words: int
    arena_used: int
    wanted: int
    spare_strands: Array[int]  # by size class
    ladders: Array[float]
    ladder_tags: Array[int]
    ladder_count: int
    ladder_words: int
    evictions: int


class Trouble(Struct):
    """The details of the first fault, and of the first tolerance that was missed."""

    fault_node: int
    fault_detail: int
    fault_value: float
    fault_time: float
    doubt: int
    doubt_node: int
    doubt_time: float
    doubt_step: float  # a step that would do


class Scratch(Struct):
    """Room to work in. No answer depends on what it holds from before."""

    rows: Array[float]  # a formula's results
    normals: Array[float]
    at: Array[int]  # where the colour of each slot's token starts
    values: Array[float]  # by operation
    registers: Array[Box]
    boxes: Array[Box]  # by component of each token
    ends: Array[float]  # the stack of a walk
    walls: Array[Wall]
    halvings: Array[Halving]
    stretches: Array[Stretch]
    stamp: int  # counts the requests for colours, so that a strand answers each once
    cursor: Array[int]
    dirty: Array[int]
    dirty_count: int
    arrivals: Array[int]
    arrival_count: int
    departures: Array[int]
    departure_count: int
    candidates: Array[Candidate]
    order: Array[int]


class Marking(Struct):
    """The tokens, and the rules that they enable."""

    counts: Array[int]
    places: Array[PlaceState]
    tokens: Array[Token]
    colours: Array[float]
    holders: Array[Holder]
    members: Array[int]
    states: Array[RuleState]
    bindings: Array[Binding]
    links: Array[Link]
    serial: int
    token_count: int
    free_token: int
    binding_count: int
    free_binding: int
    round: int


class Agenda(Struct):
    """What can fire next, and when."""

    timers: Queue
    due: Array[int]
    tree: Array[float]
    due_count: int
    pool_time: float
    pool_changed: int
    residue: float  # what rounding took from the time
    ended: int
    work: int
    instant: float
    instant_firings: int
    burst_start: float
    burst: int


class Chance(Struct):
    key: int
    stream: int
    occurrences: Array[int]
    clocks: Array[Clock]


class Observed(Struct):
    """The measures. They have a queue of their own, so that they cannot change the order of firings."""

    chores: Queue
    measures: Array[MeasureState]
    results: Array[float]
    unsettled: int
    next_look: float


class Run(Struct):
    """Everything that the kernel works on. The fields from `time` on are the state that splitting copies."""

    net: Tables
    job: Job
    memory: Memory
    fault: int
    trouble: Trouble
    scratch: Scratch
    time: float
    marking: Marking
    agenda: Agenda
    chance: Chance
    observed: Observed
