"""Settings for the whole suite."""

import os

from hypothesis import settings

# The test workers already fill the cores; threads inside each would only fight for them.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

# The same examples on every run, and no time limit, since a first call may compile a kernel.
settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")
