"""The tables that describe a net to the kernel. `state` has what changes in a run.

A pair of fields `first_x`, `end_x` is a range of rows in another table. An index of -1 means none.
"""

from dcpn.compiler.language import Struct

SAME_INSTANT = 1e-13  # times this close, relative to their size, differ by rounding alone

MAX_BINDINGS = 4_000_000
MAX_FIRINGS_AT_ONCE = 2_000_000
MAX_CONFLICT_WORK = 20_000_000
MAX_ENDLESS_WORK = 200_000_000
MAX_EXACT = 24  # components of a linear equation that takes its exact step; the work grows as the cube

# Kinds of rule. A pooled delay's rate depends on no colour, so one clock serves all of them.
POOLED, GUARD, RATE, DURATION, STOP, WATCHER = range(6)
# Kinds of measure. SCORE is a maximum that looks at the ends of steps only.
REACH, FIRINGS, FINAL, CURVE, AVERAGE, ENTRIES, MAXIMUM, SCORE = range(8)
# Tables that the kernel may ask to have enlarged.
TOKENS, BINDINGS, LOG, ARENA = range(4)
# Records of the log.
FIRED, CONSUMED, PRODUCED, MOVED, EMPTIED = range(5)
# States of a clock in a steered run; 0 is one that never started.
WAITING, RUNNING, RAN_OUT = range(1, 4)
# Commands.
START, PLAN, MOVE, SETTLE, PROCEED, PUT, BATCH, SPLIT = range(8)
# What a command leaves a run as. Idle means that nothing can ever happen again.
PAUSED, FINISHED, IDLE = range(3)
# What missed its tolerance.
NO_DOUBT, OF_EQUATION, OF_RULE = range(3)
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
    NOT_ONE_FOLLOWED,
    OUT_OF_BOUNDS,
    TOO_STIFF,
) = range(20)
# Operations of a tape. Those from STRICT to LOOKUP take one operand, and those from ADD on take two or three.
(
    CONSTANT, STILL, MOVING, TIME, COUNT, TOTAL, TERM,
    STRICT, NEGATE, SQUARE, RECIPROCAL, SQRT, ABS, FLOOR, EXP, LOG_E, SIN, COS, ASIN, ACOS, ATAN, SINH, COSH, TANH,
    ASINH, ACOSH, ATANH, ERF, ERFC, GAMMA, LOGGAMMA, LOOKUP,
    ADD, MULTIPLY, DIVIDE, POWER, MOD, ATAN2, MIN, MAX, AND, OR, EQUAL, SELECT, LOOKUP_2D,
) = range(45)  # fmt: skip


class Formula(Struct):
    """Generated code at an `address`, or a tape of operations. With neither, its results are its constants."""

    address: int
    outputs: int
    first_constant: int
    first_place: int  # in `numbers`: the places whose counts it reads
    first_site: int
    end_site: int
    first_operation: int
    end_operation: int
    first_result: int  # in `numbers`: the operations that give a tape's results


class Operation(Struct):
    """One step of a tape. Its operands are earlier steps, counted from the tape's start."""

    code: int
    first: int
    second: int
    third: int


class PlaceRule(Struct):
    """A token's colour is stored with its `moving` components first."""

    column: int  # in `members`; -1 if tokens are only counted
    width: int
    moving: int
    bounds: int  # in `constants`: a low and a high boundary for each component
    first_system: int
    end_system: int
    first_reader: int  # in `numbers`: the rules that must catch up before its tokens change
    end_reader: int
    first_halted: int  # in `numbers`: the systems whose equations change with its tokens
    end_halted: int


class System(Struct):
    """Components of a place's colour that move together, apart from its other ones."""

    place: int
    first_component: int  # in `numbers`, followed by whether each has noise of its own
    size: int
    noises: int
    coefficients: int  # the tape of a linear equation
    field: int  # the generated code of any other
    switches: int  # the tape of its drifts and variances
    alarms: int  # the tape of those of their parts that may jump, kink or pulse
    pulses: int  # one of them may do so smoothly
    jumps: int  # one of them may jump
    standing: int  # the tape of their parts that stand still
    first_standing: int  # the component from which a token keeps those
    additive: int  # its diffusion depends on no moving colour
    reflected: int  # 2 if a reflected component shares its noise
    first_followed: int
    end_followed: int
    first_partner: int  # in `numbers`: the systems whose tokens all move as one
    end_partner: int


class Followed(Struct):
    """A colour of another token in an equation."""

    first_home: int  # in `numbers`: pairs of a place that it may be in, and its component there
    end_home: int


class Reading(Struct):
    """A system that a rule's formula reads: of the token in a slot or, for a total, of all tokens."""

    slot: int
    system: int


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
    watches: int  # it follows those changes, where a curve only samples them
    counted: int  # the formula reads token counts
    noisy: int  # it depends on a Brownian motion
    first_reading: int
    end_reading: int
    wall: int  # the tape of a and b, if the condition is a·x + b >= 0 for the only x that it reads
    orderings: float  # how many bindings stand for one set of tokens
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
    disturbs: int  # one of its changes has readers or halts a system
    resets: int  # it changes a place that has a reset arc
    repeat: int  # for the initial marking
    label: int  # names the noise of its tokens, whatever else the program holds


class Change(Struct):
    place: int
    by: int
    adds: int
    empties: int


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
