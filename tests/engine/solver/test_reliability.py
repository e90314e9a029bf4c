import pytest

from tests.random_scenarios import trial


def test_random_scenarios_are_accurate_or_refused_with_a_cause():
    outcomes = [trial(seed) for seed in range(600)]
    refusals = [outcome for outcome in outcomes if isinstance(outcome, str)]
    assert max(outcome for outcome in outcomes if isinstance(outcome, float)) < 1e-5
    assert len(refusals) < 6
    assert all(refusal.startswith("The run stops at") for refusal in refusals)


# Stiff runs whose step shrinks late, and fractal starts that swell far beyond their later size.
@pytest.mark.parametrize("seed", [1432, 4583, 4867, 5015, 7715, 8131, 9126, 9491, 10322, 19437])
def test_hard_cases(seed):
    assert trial(seed) < 1e-5
