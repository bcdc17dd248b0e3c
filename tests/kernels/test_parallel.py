import pytest

from iqaserve.kernels import parallel


@pytest.fixture(autouse=True)
def four_threads():
    parallel.set_threads(4)
    yield
    parallel.set_threads(1)


@pytest.mark.parametrize(
    ("count", "pixels", "parts"), [(10, 10**8, 4), (3, 10**8, 3), (10, 100, 1)]
)
def test_shares_cover_the_work_once(count, pixels, parts):
    shares = []
    parallel.share(lambda start, stop: shares.append(range(start, stop)), count, pixels)
    assert len(shares) == parts
    assert sorted(item for share in shares for item in share) == list(range(count))


def test_results_keep_their_order_and_errors_reach_the_caller():
    assert parallel.spread(lambda n: 12 // n, [1, 2, 3, 4, 6]) == [12, 6, 4, 3, 2]
    with pytest.raises(ZeroDivisionError):
        parallel.spread(lambda n: 12 // n, [1, 0])
