"""Default settings, kept apart so that `--help` can show them without importing the studies."""

BUILT_IN = (
    "stride",
    "planning",
    "stride-stratified",
    "ordinary",
    "mortality",
    "bed_nets",
    "wedge",
    "crossover",
    "three_arms",
)
REPS = 10_000
FRAILTY_EVERY = 5
SEED = 1
SWEEP_REPS = 2_000
DRAWS = 20_000
RESAMPLES = 5_000
SNAPSHOTS = 2_000
RESAMPLES_A_SNAPSHOT = 119  # the third from each end bounds exactly 95%
POWER = 0.9
SWITCH_REPS = 2_000
SWITCH_B = (0.8, 0.9, 1.0, 1.1, 1.3)
GRID_REPS = 1_000
MAP_CELLS = 300
PORT = 8642
