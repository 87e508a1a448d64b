"""The limits that several modules of the search share. None of them affects what is true.

A limit that only one module reads stands at its top. Work is in the units of `aml_packing.work`, which are about
seconds of one core.
"""

WORK_PER_EFFORT = 2.0
"""What `rewrite --effort 1` may spend."""

SECONDS_TO_COMPILE = 30.0
"""With less time left, `solve` compiles kernels only in its workers, which can be stopped."""

MASTER_NODES = 200
"""To complete a packing to a solution."""

STEPS_PER_PAUSE = 5_000_000
"""Of the beam search and the skyline."""

LOAD_BOXES = 40
"""A load with more is not put to the oracle."""

GRID_SECONDS_PER_NONZERO = 1e-4
"""What HiGHS is allowed on a part of a grid, and what a repeatable search expects it to need."""
