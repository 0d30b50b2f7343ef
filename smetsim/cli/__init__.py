"""The command line."""

import gc

# Imports make many objects and no garbage, so collecting at the usual rate only slows the start.
gc.set_threshold(100_000)
