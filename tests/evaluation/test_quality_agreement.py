"""`quality` against people's ratings, and the shipped model against a new fit."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import spearmanr

from iqaserve.calibration.model import load_built_in
from iqaserve.evaluation.agreement import rms
from iqaserve.metrics.quality import MODEL
from scripts.fit_cid22 import held_out
from scripts.fit_quality import fit, out_of_fold
from scripts.rated import quality_inputs, scored, tie_threshold

pytestmark = pytest.mark.corpus


@pytest.fixture(scope="module")
def cid22(corpus):
    table = scored(corpus / "rated/cid22/manifest.csv", ["quality"])
    return table, np.array(table.numbers("mcos"))


def test_it_agrees_on_scenes_that_it_was_not_fitted_on(cid22):
    table, ratings = cid22
    predicted, encoders = out_of_fold(table), np.array(table.texts("encoder"))
    assert spearmanr(predicted, ratings).statistic >= 0.925
    assert MODEL.held_out_error == round(rms(predicted - ratings), 1) <= 5.5
    for encoder in set(encoders):
        assert abs((predicted - ratings)[encoders == encoder].mean()) < 2.5


def test_the_shipped_numbers_are_those_of_a_new_fit(cid22):
    table, ratings = cid22
    inputs = quality_inputs(table)
    assert table.numbers("quality") == pytest.approx(fit(inputs, ratings).rating(inputs), abs=0.05)
    threshold = load_built_in("cid22").metrics["quality"].threshold
    assert threshold == pytest.approx(tie_threshold(held_out(table), "quality", ratings), abs=0.2)


def test_the_local_term_does_not_lower_agreement(cid22):
    table, ratings = cid22
    inputs = quality_inputs(table)
    with_it, without = (MODEL.rating(each) for each in (inputs, inputs | {"local": 0}))
    assert spearmanr(with_it, ratings).statistic >= spearmanr(without, ratings).statistic


def test_it_agrees_on_heavier_damage(corpus, tmp_path):
    subprocess.run([sys.executable, corpus / "rated/live/unpack.py", tmp_path], check=True)
    table = scored(tmp_path / "manifest.csv", ["quality"])
    assert -spearmanr(table.numbers("quality"), table.numbers("dmos")).statistic >= 0.96
