"""Five thousand seeded scenarios against a much tighter solve."""

from collections import Counter

from tests.random_scenarios import trial

from .timing import report

SCENARIOS = 5000


def reliability():
    """Random scenarios over every model, operator and slider"""
    outcomes = [trial(seed) for seed in range(SCENARIOS)]
    causes = Counter(o.split(": ")[1].split(".")[0] for o in outcomes if isinstance(o, str))
    errors = [outcome for outcome in outcomes if isinstance(outcome, float)]
    print(f"  ({len(errors):,} compared; {outcomes.count(None):,} with noise, which are finite)")
    report("largest error, in millionths", 1e6 * max(errors), 10, at_most=True)
    report("refused, %", 100 * causes.total() / SCENARIOS, 1, at_most=True)
    for cause, count in causes.most_common():
        print(f"    {count}: {cause}")
