import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from iqaserve.errors import InputError
from iqaserve.evaluation.mapping import apply_curve, fit_curve
from tests.evaluation.studies import report_of, study

FIGURES = ("plcc", "srocc", "krocc", "rmse", "rmse_epsilon", "outlier_ratio")


def figures(found):
    return [getattr(found, name) for name in FIGURES]


@pytest.mark.parametrize(("mapping", "slope"), [("logistic4", 0), ("logistic5", 12)])
@given(
    center=st.floats(0.2, 0.8), width=st.floats(0.03, 0.3), unit=st.sampled_from([-1e-4, 1, 1e6])
)
def test_a_fit_recovers_its_own_curve_in_any_unit(mapping, slope, center, width, unit):
    x = np.linspace(0, 1, 50)
    y = 80 / (1 + np.exp((x - center) / width)) + slope * x
    scores = (x + 7) * unit
    assert apply_curve(fit_curve(scores, y, mapping), scores) == pytest.approx(y, abs=0.02)


def test_asymptotes_do_not_run_away():
    x = np.linspace(0, 1, 50)
    curve = fit_curve(x, 100 * np.sqrt(x), "logistic4")
    assert max(abs(curve.offset), abs(curve.offset + curve.height)) < 2500


def test_a_mapping_that_turns_back_is_noted():
    x = np.linspace(0, 1, 50)
    table = {"mos": 3 * x - 1 / (1 + np.exp(15 - 30 * x)), "mine": x}
    notes = [" ".join(report_of(table, mapping=name).notes) for name in ("logistic4", "logistic5")]
    assert ["not monotonic" in text for text in notes] == [False, True]


def test_each_measure_follows_its_definition():
    table = study() | {"mos_std": np.linspace(0.1, 0.5, 120)}
    found = report_of(table).metrics["psnr"]
    x, y, std = table["psnr"], table["mos"], table["mos_std"]
    predicted = np.array([found.curve.at(score) for score in x])
    error = predicted - y
    outliers = np.abs(error) > 2 * std
    to_bars = np.minimum(np.abs(predicted - (y + 2 * std)), np.abs(predicted - (y - 2 * std)))
    expected = {
        "plcc": stats.pearsonr(predicted, y).statistic,
        "srocc": stats.spearmanr(x, y).statistic,
        "krocc": stats.kendalltau(x, y).statistic,
        "rmse": np.sqrt(np.mean(error**2)),
        "rmse_epsilon": np.sqrt(np.mean(np.maximum(abs(error) - 1.96 * std / 20**0.5, 0) ** 2)),
        "outlier_ratio": outliers.mean(),
        "outlier_distance": to_bars[outliers].sum(),
        "kurtosis": stats.kurtosis(error, fisher=False),
        "jarque_bera": stats.jarque_bera(error).statistic,
    }
    assert 0 < outliers.mean() < 1
    assert found.model_dump(include=set(expected)) == pytest.approx(expected)
    interval = stats.pearsonr(predicted, y).confidence_interval()
    assert (found.plcc_interval.low, found.plcc_interval.high) == pytest.approx(interval, abs=1e-4)


def test_the_f_test_prefers_the_closer_metric_at_the_published_critical_ratio():
    significance = report_of(study(779), subjective="mos").significance
    assert significance.f_critical == pytest.approx(1.125, abs=5e-4)
    assert significance.f_test.verdicts == [[0, -1], [1, 0]]


def test_turning_the_ratings_over_changes_no_figure_and_no_direction():
    table = study()
    upright, turned = report_of(table), report_of(table | {"mos": 6 - table["mos"]})
    assert (upright.subjective_direction, turned.subjective_direction) == ("higher", "lower")
    assert [m.direction for m in turned.metrics.values()] == ["higher", "lower"]
    for name, found in upright.metrics.items():
        assert figures(turned.metrics[name]) == pytest.approx(figures(found), rel=1e-5)
        assert turned.metrics[name].roc.c0 == found.roc.c0


def test_with_unknown_metrics_the_name_or_the_option_says_which_ratings_are_better():
    table = {"dmos": study()["mos"], "mine": study()["psnr"]}
    assumed, told = report_of(table), report_of(table, subjective_direction="higher")
    assert [r.metrics["mine"].direction for r in (assumed, told)] == ["lower", "higher"]
    assert "subjective_direction" in assumed.notes[-1]


def test_groups_and_ranges_equal_tables_of_just_those_rows():
    table = {name: np.array(values) for name, values in study().items()}
    report = report_of(table, group="Distortion", rating_range="3.5:,:0")
    for subset, rows in (
        (report.groups[0], table["distortion"] == "blur"),
        (report.ranges[0], table["mos"] >= 3.5),
    ):
        alone = report_of({name: values[rows] for name, values in table.items()})
        assert subset.count == rows.sum()
        assert figures(subset.metrics["gmsd"]) == figures(alone.metrics["gmsd"])
    assert (report.ranges[1].count, report.ranges[1].metrics["gmsd"].srocc) == (0, None)


def test_rows_with_a_missing_value_are_skipped_and_counted():
    table = study()
    gappy = table | {"mos": [None, *table["mos"][1:]], "psnr": [1, "n/a", *table["psnr"][2:]]}
    report, rest = report_of(gappy), report_of({k: v[2:] for k, v in table.items()})
    assert (report.count, report.skipped, report.missing) == (118, 2, {"mos": 1, "psnr": 1})
    assert report.metrics == rest.metrics


def test_what_needs_a_missing_column_is_left_out_with_a_note():
    bare = report_of(study(), subjective="mos")
    assert figures(bare.metrics["psnr"])[:4] == figures(report_of(study()).metrics["psnr"])[:4]
    assert (bare.metrics["psnr"].roc, bare.metrics["psnr"].outlier_ratio) == (None, None)
    assert any("perhaps 'mos_std'" in note for note in bare.notes)
    partial = report_of(study(), subjective="mos", std="mos_std").metrics["psnr"]
    assert (partial.roc, partial.rmse_epsilon) == (None, None)
    assert partial.outlier_ratio is not None


def test_an_infinite_score_keeps_its_rank():
    table = study()
    infinite = report_of(table | {"psnr": ["inf", *table["psnr"][1:]]})
    assert infinite.metrics == report_of(table | {"psnr": [100, *table["psnr"][1:]]}).metrics


def test_a_constant_metric_is_left_out_and_constant_ratings_are_refused():
    assert list(report_of(study() | {"psnr": [30] * 120}).metrics) == ["gmsd"]
    with pytest.raises(InputError, match="do not vary"):
        report_of(study() | {"mos": [3] * 120})


def test_two_likely_columns_of_ratings_need_a_choice():
    with pytest.raises(InputError, match="ratings may be in 'mos', 'dmos'"):
        report_of(study() | {"dmos": study()["mos"]})


def test_a_predicted_dmos_is_not_taken_for_the_ratings():
    with pytest.raises(InputError, match="no column is named mos"):
        report_of({"psnr": study()["psnr"], "psnr_dmos": study()["mos"]})


cells = st.sampled_from([0, 1, 2, 1e-9, 1e9, None])


@given(st.lists(st.tuples(cells, cells, cells, cells), min_size=10, max_size=16))
def test_degenerate_tables_give_valid_json_or_a_refusal(rows):
    table = dict(zip(("mos", "std", "a", "b"), zip(*rows, strict=True), strict=True))
    try:
        report = report_of(table, observers=5, metrics="a,b", auc_test="hanley_mcneil")
    except InputError as error:
        assert error.code in ("too_few_rows", "constant_column")
    else:
        assert type(report).model_validate_json(report.model_dump_json()) == report
