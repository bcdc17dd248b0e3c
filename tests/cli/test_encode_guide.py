import pytest

from tests.guides import check_guide


@pytest.mark.slow
def test_the_guide_shows_what_its_commands_print(tmp_path):
    check_guide("docs/guides/smallest-file.md", tmp_path)
