"""`make bench`, or `make bench ONLY="single_runs r0_grid"` for some of it."""

import sys

from . import classroom, engine_speed, latency

BENCHMARKS = [
    engine_speed.single_runs,
    engine_speed.r0_grid,
    engine_speed.random_paths,
    engine_speed.batches,
    engine_speed.default_fit,
    latency.latency,
    classroom.classroom,
]

for benchmark in BENCHMARKS:
    if not sys.argv[1:] or benchmark.__name__ in sys.argv[1:]:
        print(f"\n{benchmark.__doc__} [{benchmark.__name__}]", flush=True)
        benchmark()
