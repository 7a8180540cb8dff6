"""The series colours of figures and replays. Each has its own dash, so that grey prints still read."""

# From Okabe and Ito's palette for colour-blind readers, without its yellow, which is faint on white.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#000000")
DASHES = ((), (4, 1.6), (6, 1.6, 1, 1.6), (1, 1.4), (8, 2), (3, 1.4, 1, 1.4, 1, 1.4), (2, 2))
