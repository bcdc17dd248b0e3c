"""What the catalogue says about each metric can be shown to people as it is."""

from iqaserve.metrics.catalogue import MAPS


def test_every_map_has_a_title_of_its_own():
    titles = {spec.title for spec in MAPS.values()}
    assert len(titles - {"", *MAPS}) == len(MAPS)
