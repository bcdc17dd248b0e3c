from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from iqaserve.evaluation import roc
from iqaserve.evaluation.dataset import Ratings
from iqaserve.evaluation.pairs import judge_pairs
from iqaserve.evaluation.significance import benjamini_hochberg, fisher, hanley_mcneil
from tests.evaluation.studies import WORKED_EXAMPLE, evaluation_of, report_of, study


def exactly(*values):
    return pytest.approx(list(values), abs=1e-9)


def p_values(significance):
    matrices = significance.auc_different_similar, significance.auc_better_worse, significance.c0
    return [matrix.p_values[0][1] for matrix in matrices]


def test_the_worked_example_gives_the_values_of_the_authors_program():
    report = report_of(WORKED_EXAMPLE, observers=20)
    found = [report.metrics[name].roc for name in "ab"]
    assert (report.pairs.different, report.pairs.similar) == (59, 7)
    assert [r.auc_different_similar for r in found] == exactly(0.7409200969, 0.9164648910)
    assert [r.auc_better_worse for r in found] == exactly(0.9905199655, 1)
    assert [r.c0 for r in found] == exactly(0.9491525424, 1)
    assert [r.threshold for r in found] == [5, 18]
    assert p_values(report.significance) == exactly(0.0891232144, 0.0872549490, 0.0146404823)
    assert report.significance.c0.verdicts == [[0, -1], [1, 0]]


def test_the_worked_example_gives_the_values_of_the_other_tests():
    report = report_of(WORKED_EXAMPLE, observers=20, auc_test="hanley_mcneil", c0_test="z")
    first, *others = p_values(report.significance)
    assert others == exactly(0.1476081625, 0.0130928422)
    # The program reads r = 0.13 from a table of two digits; here it is computed.
    assert first == pytest.approx(0.0811698485, abs=1e-3)
    mos, sd, a, b = (np.array(values, float) for values in WORKED_EXAMPLE.values())
    pairs = judge_pairs(Ratings(mos, sd, np.full(12, 20.0)))
    areas = [roc.analyse([(pairs, scores)]).different_similar for scores in (a, b)]
    assert [hanley_mcneil(*areas, 0.13)] == exactly(0.0811698485)


def plain_pairs(table, scores):
    different, similar = [], []
    for i, j in combinations(range(len(scores)), 2):
        gap = table["mos"][i] - table["mos"][j]
        z = abs(gap) / np.sqrt((table["mos_std"][i] ** 2 + table["mos_std"][j] ** 2) / 20)
        if z >= 1.644853627:
            different.append((scores[i] - scores[j]) * np.sign(gap))
        else:
            similar.append(abs(scores[i] - scores[j]))
    return np.array(different), np.array(similar)


def plain_roc(different, similar):
    def auc(high, low):
        return stats.mannwhitneyu(high, low).statistic / (len(high) * len(low))

    return auc(abs(different), similar), auc(different, -different), np.mean(different > 0)


def figures(found):
    return found.auc_different_similar, found.auc_better_worse, found.c0


@given(seed=st.integers(0, 999), step=st.sampled_from([0.01, 3, 10]))
def test_areas_equal_the_mann_whitney_statistic_with_ties(seed, step):
    table = study(25, seed)
    scores = np.round(table["psnr"] / step)
    pairs = judge_pairs(Ratings(table["mos"], table["mos_std"], np.full(25, 20.0)))
    analysis = roc.analyse([(pairs, scores)])
    assert figures(analysis.summary()) == pytest.approx(plain_roc(*plain_pairs(table, scores)))
    area = analysis.different_similar
    assert area.low.mean() / (2 * len(area.high)) == pytest.approx(area.value)
    assert -np.trapezoid(area.curve[1], area.curve[0]) == pytest.approx(area.value, abs=0.01)


def test_pooling_forms_pairs_only_within_each_table():
    first, second = study(150), study(30, seed=1)
    renamed = {"DMOS": 100 - 20 * second["mos"], "sd": 20 * second["mos_std"]}
    unpaired = {"mos": first["mos"], "psnr": first["psnr"]}
    options = {"subjective": "mos,dmos", "std": "mos_std,sd", "observers": 20, "metrics": "psnr"}
    report = evaluation_of(first, renamed | {"PSNR": second["psnr"]}, unpaired, **options).report
    parts = zip(plain_pairs(first, first["psnr"]), plain_pairs(second, second["psnr"]), strict=True)
    expected = plain_roc(*map(np.concatenate, parts))
    assert figures(report.pooled.metrics["psnr"].roc) == pytest.approx(expected)
    assert "t2.csv" in report.notes[0]


def test_raw_votes_are_paired_as_by_scipys_tukey_hsd():
    rng = np.random.default_rng(0)
    votes = np.round(np.linspace(1, 5, 7) + rng.normal(0, 0.8, (9, 7)))
    votes[0, :3] = np.nan
    table = {f"obs {i}": row for i, row in enumerate(votes)} | {"mine": range(7)}
    report = report_of(table, votes="obs*")
    tukey = stats.tukey_hsd(*(column[~np.isnan(column)] for column in votes.T))
    different = int((tukey.pvalue < 0.05).sum()) // 2
    assert 0 < different < 21
    assert (report.pairs.method, report.pairs.different) == ("tukey_hsd", different)
    assert list(report.metrics) == ["mine"]


def test_ratings_that_are_all_different_or_all_alike_leave_out_what_they_must():
    sharp = report_of(study(20) | {"mos_std": [0] * 20}).metrics["gmsd"].roc
    assert (sharp.auc_different_similar, sharp.threshold) == (None, None)
    assert sharp.c0 > 0.9
    vague = report_of(study(20) | {"mos_std": [99] * 20})
    assert vague.metrics["gmsd"].roc is None
    assert "no two rows" in vague.notes[-1]


@given(size=st.integers(2, 5000), a=st.floats(0, 1), gap=st.floats(0, 0.05))
def test_fishers_test_is_half_of_scipys(size, a, gap):
    a, b = int(a * size), int(max(a - gap, 0) * size)
    expected = stats.fisher_exact([[a, size - a], [b, size - b]]).pvalue / 2
    assert fisher(a, b, size) == pytest.approx(expected, rel=1e-6)


@given(st.lists(st.floats(0, 0.1).filter(lambda p: round(p, 6) != p), min_size=1, max_size=10))
def test_benjamini_hochberg_agrees_with_scipys(p):
    expected = stats.false_discovery_control(p) < 0.05
    assert benjamini_hochberg(np.array(p), 0.05).tolist() == expected.tolist()
