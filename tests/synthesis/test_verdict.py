import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

from iqaserve.synthesis.plan import make_plan
from iqaserve.synthesis.verdict import Choice, binomial_interval, tally

PLAN = make_plan(("mse", "gmsd"), [4, 9])


def votes(held, best, worst, level=9):
    return [
        Choice(level=level, held=held, goal=goal) for goal in ["best"] * best + ["worst"] * worst
    ]


@given(best=st.integers(0, 500), worst=st.integers(1, 500))
def test_the_interval_is_the_exact_one(best, worst):
    for count in (best, worst):
        interval = binomial_interval(count, best + worst)
        expected = binomtest(count, best + worst).proportion_ci()
        assert (interval.low, interval.high) == pytest.approx(tuple(expected), abs=1e-9)


@pytest.mark.parametrize(
    ("best", "worst", "finding", "against"),
    [
        (0, 0, "undecided", []),
        (5, 0, "undecided", []),
        (3, 3, "undecided", []),
        (6, 0, "best_preferred", ["mse"]),
        (2, 18, "worst_preferred", ["mse", "gmsd"]),
        (21, 19, "alike", ["gmsd"]),
    ],
)
def test_votes_speak_against_the_metric_whose_forecast_failed(best, worst, finding, against):
    result = tally(PLAN, votes("mse", best, worst))
    (pair,) = (pair for pair in result.pairs if (pair.held, pair.level) == ("mse", 9))
    assert (pair.finding, pair.speaks_against, result.speaks_against) == (finding, against, against)
    assert sum(pair.votes for pair in result.pairs) == result.votes == best + worst


def test_levels_are_counted_apart_and_pooled():
    result = tally(PLAN, votes("gmsd", 3, 1, level=4) + votes("gmsd", 4, 0, level=9))
    assert [pair.share for pair in result.pairs] == [None, None, 0.75, 1]
    assert [(pair.held, pair.share) for pair in result.pooled] == [("mse", None), ("gmsd", 7 / 8)]


def test_the_weaker_metric_is_the_one_whose_equal_pairs_viewers_tell_apart():
    result = tally(PLAN, votes("mse", 38, 2) + votes("gmsd", 19, 21))
    assert (result.speaks_against, result.weaker) == (["mse"], "mse")
    assert result.verdict.startswith("The votes speak against mse.")


def test_both_metrics_can_fail_with_neither_the_weaker():
    result = tally(PLAN, votes("mse", 38, 2) + votes("gmsd", 37, 3))
    assert (result.speaks_against, result.weaker) == (["mse", "gmsd"], None)
