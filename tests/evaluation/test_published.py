"""Figures that papers and the authors' programs give on public ratings."""

import subprocess
import sys

import pytest

from iqaserve.calibration.model import load_built_in
from iqaserve.metrics.catalogue import select
from scripts.fit_live import fit_live, score_manifest
from tests.evaluation.studies import report_of

pytestmark = pytest.mark.corpus

LIVE_SROCC = {
    "all": {"mad": 0.9640, "gscd": 0.9661, "adm": 0.9368, "psnr": 0.8499},
    "jpeg": {"mad": 0.9764, "gscd": 0.9757, "adm": 0.9795, "psnr": 0.8809},
    "gblur": {"mad": 0.9465, "gscd": 0.9576, "adm": 0.9652, "psnr": 0.7823},
}


def table(corpus, name):
    return (corpus / "rated" / "tables" / f"{name}.csv").read_bytes()


@pytest.mark.parametrize(
    ("name", "subjective", "metric", "correlations", "rmse"),
    [
        ("live", "dmos_realigned", "gmsd_official", (0.9603, 0.8271, 0.9603), 7.622),
        ("live", "dmos_realigned", "fsimc_official", (0.9645, 0.8363, 0.9613), 7.5296),
        ("csiq", "dmos", "gmsd_official", (0.9570, 0.8133, 0.9541), 0.0786),
        ("tid2008", "mos", "gmsd_official", (0.8907, 0.7094, 0.8788), 0.6404),
    ],
)
def test_the_rows_of_the_gscd_paper(corpus, name, subjective, metric, correlations, rmse):
    found = report_of(table(corpus, name), subjective=subjective, metrics=metric).metrics[metric]
    assert (found.srocc, found.krocc, found.plcc) == pytest.approx(correlations, abs=0.0015)
    # On TID2008 several starts find a slightly better fit than the published one.
    assert 0.99 * rmse < found.rmse < 1.001 * rmse


def test_krasulas_figures_on_toyama(corpus):
    report = report_of(table(corpus, "toyama"), metrics="psnr_krasula,ssim_krasula")
    found = [metric.roc for metric in report.metrics.values()]
    assert (report.pairs.different, report.pairs.similar) == (11121, 2907)
    for field, expected in {
        "auc_different_similar": [0.595422, 0.706762],
        "c0": [0.762971, 0.906933],
        "auc_better_worse": [0.851108, 0.962798],
    }.items():
        assert [getattr(roc, field) for roc in found] == pytest.approx(expected, abs=1e-6)
    assert [roc.threshold for roc in found] == pytest.approx([10.6440, 0.08734], rel=1e-4)


@pytest.fixture(scope="module")
def live_scores(corpus, tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    subprocess.run([sys.executable, corpus / "rated" / "live" / "unpack.py", folder], check=True)
    return score_manifest(folder / "manifest.csv", select(LIVE_SROCC["all"]))


def test_our_metrics_follow_lives_ratings_as_the_authors_do(live_scores):
    report = report_of(live_scores.encode(), group="distortion")
    subsets = {"all": report} | {group.name: group for group in report.groups}
    for name, expected in LIVE_SROCC.items():
        found = {metric: subsets[name].metrics[metric].srocc for metric in expected}
        assert found == pytest.approx(expected, abs=0.001)
    assert min(report.metrics["mad"].plcc, report.metrics["gscd"].plcc) >= 0.96


def test_the_built_in_calibration_is_what_a_new_fit_gives(live_scores):
    shipped = load_built_in("live").metrics
    for name, fitted in fit_live(live_scores).metrics.items():
        for share in (0.1, 0.5, 0.9):
            score = fitted.lowest_score + share * (fitted.highest_score - fitted.lowest_score)
            assert shipped[name].rating(score) == pytest.approx(fitted.rating(score), abs=0.05)
        assert 0.93 < fitted.cross_validation.coverage < 0.97
    assert min(shipped["mad"].plcc, shipped["gscd"].plcc) >= 0.96
