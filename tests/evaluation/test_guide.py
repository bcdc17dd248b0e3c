import pytest

from tests.guides import check_guide


@pytest.mark.slow
def test_the_guide_to_own_ratings_runs_as_shown(tmp_path):
    check_guide("docs/guides/own-ratings.md", tmp_path)
