"""The tuned constants of ``risk``. They affect the estimate's variance, but do not bias it."""

# Levels
LEVEL_RATIO = 3.0  # of the probabilities of successive levels; theory gives 2 to 5 as near the best
MIN_SCORE_INTERVAL = 0.1  # s; scoring then adds 10 to 25% to a run, and 25 to 45% at 0.05 s
MAX_FACTOR = 30  # trials from one split; chosen by hand
MAX_LEVELS = 24  # 3^-24 is 4e-12
MIN_ROOTS_AT_LEVEL = 4  # independent roots that must have passed a threshold; chosen by hand
FITTED_ROUNDS = 5  # the levels come from this many of the latest rounds, 80% of all runs so far

# Rounds
FIRST_ROUND = 40.0  # runs; enough for two levels
ROUND_GROWTH = 1.4  # of the cost from one round to the next; chosen by hand
PILOT_SHARE = 0.2  # of the budget, at most; chosen by hand
TREE_SHARE = 0.25  # of a round's cost, after which a tree splits no further; chosen by hand
ROOTS_PER_JOB = 8  # a job of the cheapest world then takes ten times as long as its transfer
JOB_TIMEOUT = 3600.0  # s of wall time; a local worker that takes twice as long is stopped
MAX_BUDGET = 10_000_000  # runs; each root takes about 400 bytes of memory

# Costs, in intervals between scores. Measured with 1 to 15 robots on `kinematic`.
COPY_COST = 4.0
START_COST = 8.0  # to draw a scenario, and to build its sensors and controllers

# What is reported
MIN_EFFECTIVE_COLLISIONS = 5.0  # with fewer, the upper end is that of plain sampling; by hand
USEFUL_SPEEDUP = 1.5  # a smaller speed-up is within the error of its estimate; chosen by hand
SAVED_COLLISIONS = 5  # run folders
