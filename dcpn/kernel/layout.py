"""The tables that describe a net to the kernel, and the plain data that is a run's state.

A pair of fields `first_x`, `end_x` is a range of rows in another table. An index of -1 means none.
"""

from dcpn.kernel.structs import Array, Struct

# Tokens advance up to BLOCK steps at a time into rows of scratch space, one column per step boundary.
BLOCK = 63
PROBE = 66  # the column for a trial moment inside a step
NOW = 67  # the column for a formula's value in the current state
ROW = 72
NEVER = 2.0  # as a fraction of a step
SAME_INSTANT = 1e-13  # times this close, relative to their size, differ by rounding alone

MAX_BINDINGS = 4_000_000
MAX_FIRINGS_AT_ONCE = 2_000_000
MAX_CONFLICT_WORK = 20_000_000
MAX_ENDLESS_WORK = 200_000_000

# Kinds of rule. A pooled delay's rate depends on no colour, so one clock serves all of them.
POOLED, GUARD, RATE, DURATION, STOP, WATCHER = range(6)
# Kinds of measure. SCORE is a maximum that looks at step ends only.
REACH, FIRINGS, FINAL, CURVE, AVERAGE, MAXIMUM, SCORE = range(7)
# Tables that the kernel may ask to have enlarged.
TOKENS, BINDINGS, LOG = range(3)
# Records of the log.
FIRED, CONSUMED, PRODUCED, MOVED = range(4)
# States of a clock in a steered run; 0 is one that never started.
WAITING, RUNNING, RAN_OUT = range(1, 4)
# Commands.
START, MOVE, SETTLE, PROCEED, PUT, SAVE, LOAD, BATCH, SPLIT = range(9)
# What a command leaves a run as. Idle means that nothing can ever happen again.
PAUSED, FINISHED, IDLE = range(3)
(
    NO_FAULT,
    BAD_FLOW,
    BAD_COLOUR,
    BAD_CONDITION,
    BAD_RATE,
    BAD_DURATION,
    BAD_WEIGHT,
    BAD_BRANCHES,
    BAD_VALUE,
    NOT_ONE_TOKEN,
    ENDLESS_FIRING,
    CHATTER,
    TOO_MANY_TOKENS,
    TOO_MANY_BINDINGS,
    TOO_MANY_CONFLICTS,
    NEVER_ENDS,
    RAISED,
) = range(17)


class Formula(Struct):
    """Generated code with its constants. Without an address, its `outputs` results are the constants."""

    address: int
    outputs: int
    first_constant: int
    first_place: int  # in `numbers`: the places whose counts it reads
    first_site: int
    end_site: int


class PlaceRule(Struct):
    """A token's colour is stored with its `moving` components first."""

    column: int  # in `members`; -1 if tokens are only counted
    width: int
    moving: int
    noises: int
    flow: int


class Rule(Struct):
    """A transition, the run's stop condition, or one way for a measure to look at tokens."""

    kind: int
    first_demand: int
    end_demand: int
    rate: float  # of a pooled delay with no formula
    servers: float
    sole: int  # the place, if it is such a delay and its only arc is for one token from there
    formula: int
    first_slot: int
    end_slot: int
    bound: int  # there is a binding per tuple of tokens; otherwise tokens are picked when it fires
    flowing: int  # the formula changes between firings
    counted: int  # the formula reads token counts
    noisy: int  # the condition depends on a Brownian motion
    orderings: float  # how many bindings stand for one set of tokens
    first_clause: int
    end_clause: int
    first_outcome: int
    end_outcome: int
    chooser: int  # the formula of the outcomes' probabilities
    clock: int  # in a steered run, the site of its delay's or its weight's clocks
    first_option: int  # and that of its first outcome's
    weight: int
    level: int  # of those that are due, only the highest level fires
    rank: int  # in one round, lower ranks fire first
    once: int  # a binding fires at most once in a round
    symmetric: int  # any maximal set of its own firings is like any other
    measure: int
    vetoes: int  # it is the `before` of a measure


class Demand(Struct):
    """What a rule needs of one place. Needing nothing marks an inhibitor: the place must be empty."""

    place: int
    takes: int
    reads: int


class Slot(Struct):
    """An arc from a place whose tokens are told apart."""

    place: int
    consumes: int


class Outcome(Struct):
    first_change: int
    end_change: int
    first_affected: int  # in `numbers`: the rules to refresh
    end_affected: int
    first_output: int  # in `numbers`: the places that get a token with an identity
    end_output: int
    formula: int
    override: int  # a Python function that may replace the formula's results
    plain: int  # it changes only counts, and only pooled delays depend on those
    repeat: int  # for the initial marking
    label: int  # names the noise of its tokens, whatever else the program holds


class Change(Struct):
    place: int
    by: int


class Clause(Struct):
    """Atoms that must all hold. A condition holds if one of its clauses does."""

    first_atom: int
    end_atom: int
    redrawn: int  # its tokens' noise can be drawn again without moving the moment of the hit


class Atom(Struct):
    """An inequality, as rows of a formula's results. It holds where its margin is not negative."""

    margin: int
    slope: int
    variance: int  # per unit time
    first_loading: int
    end_loading: int
    is_clock: int  # the margin is the time minus a constant


class Loading(Struct):
    """The row with a margin's derivative to one Brownian motion of one token."""

    row: int
    slot: int
    noise: int


class MeasureRule(Struct):
    kind: int
    first_rule: int
    end_rule: int
    first_result: int
    outputs: int
    first_moment: int
    end_moment: int
    start: float
    deadline: float
    summed: int
    optional: int  # `missing` stands in for an absent token
    missing: float
    continuous: int  # it must see every stretch of time


class Site(Struct):
    """A draw. Its first `columns` occurrences in a run take their standard normal from `draws`."""

    first_column: int
    columns: int
    options: int  # of a choice in a steered run, which gives its formula the option's number
    first_option: int  # the site of the first option's clocks
    shares: int  # the formula of their probabilities


class Clock(Struct):
    state: int
    spent: float


class PlaceState(Struct):
    size: int
    settled: int  # members from here on arrived in this round
    claim: int
    spare: int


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


class Token(Struct):
    place: int
    serial: int
    key: int
    steps: int
    member: int
    mover: int
    link: int  # the first link to a binding that holds it; in a free token, the next free one
    redraws: int
    claim: int
    spare: int


class Binding(Struct):
    """A rule together with tokens that enable it. Binding 0 is lent to pooled delays as they fire."""

    rule: int
    previous: int
    next: int
    clock: float  # what is left of an Exp(1) draw, or the time at which it is due
    heap: int
    watch: int
    due: int
    armed: int
    picked: int
    hit_step: int
    hit: float
    column: int  # in a steered run, its entry in `clocks`
    given: float  # the clock when it started, if the rate flows; or else the time
    rate: float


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


class Run(Struct):
    """Everything that the kernel works on. The fields from `time` on belong to the run's state."""

    # The net.
    formulas: Array[Formula]
    place_rules: Array[PlaceRule]
    rules: Array[Rule]
    demands: Array[Demand]
    slots: Array[Slot]
    outcomes: Array[Outcome]
    changes: Array[Change]
    clauses: Array[Clause]
    atoms: Array[Atom]
    loadings: Array[Loading]
    measure_rules: Array[MeasureRule]
    sites: Array[Site]
    numbers: Array[int]
    constants: Array[float]
    moments: Array[float]
    place_count: int
    rule_count: int
    measure_count: int
    site_count: int
    result_count: int
    first_start: int
    end_start: int
    leaves: int
    width: int
    path_rows: int
    columns: int
    arity: int
    timed: int  # a measure depends on the clock
    steered: int
    # How to run it.
    until: float
    step: float
    longest_block: int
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
    interrupt: Array[int]
    grow: int
    token_capacity: int
    binding_capacity: int
    log: Array[float]
    log_capacity: int
    segments: Array[Segment]
    segment_count: int
    state_words: int
    fault: int
    fault_node: int
    fault_detail: int
    fault_value: float
    fault_time: float
    # Tables that belong to the state.
    counts: Array[int]
    places: Array[PlaceState]
    states: Array[RuleState]
    tree: Array[float]
    measures: Array[MeasureState]
    results: Array[float]
    occurrences: Array[int]
    clocks: Array[Clock]
    tokens: Array[Token]
    colours: Array[float]
    members: Array[int]
    movers: Array[int]
    bindings: Array[Binding]
    links: Array[Link]
    heap: Array[int]
    watches: Array[int]
    due: Array[int]
    # Scratch space.
    paths: Array[float]
    rows: Array[float]
    hazards: Array[float]
    times: Array[float]
    spans: Array[float]
    normals: Array[float]
    at: Array[int]
    cursor: Array[int]
    dirty: Array[int]
    dirty_count: int
    arrivals: Array[int]
    arrival_count: int
    departures: Array[int]
    departure_count: int
    candidates: Array[Candidate]
    order: Array[int]
    found_step: int
    found_clause: int
    found_atom: int
    pinned: int
    cut: int
    # The state.
    time: float
    key: int
    stream: int
    ended: int
    unsettled: int
    next_look: float
    pool_time: float
    pool_changed: int
    block: int
    serial: int
    token_count: int
    free_token: int
    binding_count: int
    free_binding: int
    mover_count: int
    heap_count: int
    watch_count: int
    due_count: int
    work: int
    instant: float
    instant_firings: int
    burst_start: float
    burst: int
    log_size: int
