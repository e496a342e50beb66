"""Limits far above real use, which keep any request from hanging or exhausting memory."""

MAX_INPUTS = 200
MAX_READINGS = 100_000  # in the whole request
MAX_NAME = 64
MAX_LABEL = 500
MAX_MODEL_LENGTH = 10_000
MAX_MODEL_STEPS = 2_000  # names, numbers and operations
MAX_MODEL_DEPTH = 50
MAX_TRIALS = 10_000_000
MAX_MONTE_CARLO_WORK = 500_000_000  # trials × (uncertain inputs + non-linear operations)
# Figures stay between 1e-150 and 1e150, so that their squares are floats too.
MAX_MAGNITUDE = 150
