from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.service.harness import Service, eventually
from tests.service.pairs import assert_problem
from tests.synthesis.served import finished_synthesis, path_of


@pytest.fixture
def synthesis(service):
    return finished_synthesis(service, level="3,8")


def deal(client, synthesis):
    response = client.post(f"{path_of(synthesis)}/trials")
    assert response.status_code == 201, response.text
    return response.json()["trials"]


def recogniser(client, synthesis):
    """A viewer who knows every stimulus by its pixels."""
    known = {client.get(image["url"]).content: image for image in synthesis["stimuli"]}
    return lambda url: known[client.get(url).content]


def vote(client, trial, choice):
    return client.post(trial["vote_url"], json={"choice": choice})


def tally(client, synthesis):
    return client.get(f"{path_of(synthesis)}/votes").json()


def test_a_round_has_every_pair_once_in_any_order_and_on_either_side(client, synthesis):
    see, firsts = recogniser(client, synthesis), set()
    for trial in deal(client, synthesis):
        left, right = see(trial["left_url"]), see(trial["right_url"])
        assert {left["goal"], right["goal"]} == {"best", "worst"}
        assert (left["level"], left["held"]) == (right["level"], right["held"])
        firsts.add((left["level"], left["held"]))
    assert len(firsts) == 4

    openers = set()

    def each_stimulus_has_opened_a_round_on_the_left():
        openers.add(see(deal(client, synthesis)[0]["left_url"])["name"])
        return len(openers) == 8

    eventually(each_stimulus_has_opened_a_round_on_the_left, interval=0)


def test_nothing_but_the_pixels_tells_the_sides_apart(client, synthesis):
    for trial in deal(client, synthesis):
        assert list(trial) == ["id", "reference_url", "left_url", "right_url", "vote_url"]
        assert not any(word in str(trial) for word in ("best", "worst", "mse", "ssim", "level"))
        assert trial["left_url"].replace("left", "right") == trial["right_url"]
        left, right = (client.get(trial[f"{side}_url"]).headers for side in ("left", "right"))
        assert list(left) == list(right)
        assert {name for name in left if left[name] != right[name]} <= {"date", "x-request-id"}


def test_votes_are_credited_to_the_image_that_was_on_the_chosen_side(client, synthesis):
    see = recogniser(client, synthesis)
    assert tally(client, synthesis)["speaks_against"] == []
    for viewer in range(10):
        for trial in deal(client, synthesis):
            left = see(trial["left_url"])
            wanted = "best" if left["held"] == "mse" or viewer % 2 else "worst"
            choice = "left" if left["goal"] == wanted else "right"
            assert vote(client, trial, choice).status_code == 204
    result = tally(client, synthesis)
    assert [(pair["held"], pair["level"], pair["preferred_best"]) for pair in result["pairs"]] == [
        ("mse", 3, 10),
        ("mse", 8, 10),
        ("ssim_uniform", 3, 5),
        ("ssim_uniform", 8, 5),
    ]
    assert (result["votes"], result["speaks_against"], result["weaker"]) == (40, ["mse"], "mse")


def test_a_trial_counts_once_however_often_it_is_answered(client, synthesis):
    trial = deal(client, synthesis)[0]
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda side: vote(client, trial, side), ["left", "right"] * 4))
    assert [answer.status_code for answer in answers] in ([204, 409] * 4, [409, 204] * 4)
    assert_problem(max(answers, key=lambda answer: answer.status_code), 409, "already_voted")
    assert tally(client, synthesis)["votes"] == 1


def test_only_a_side_of_a_trial_that_was_handed_out_can_be_chosen(service, client, synthesis):
    trial, other = deal(client, synthesis)[0], finished_synthesis(service)
    assert_problem(vote(client, trial, "best"), 422, "invalid_body", "left")
    elsewhere = {"vote_url": trial["vote_url"].replace(synthesis["id"], other["id"])}
    assert_problem(vote(client, elsewhere, "left"), 404, "not_found")
    assert tally(client, synthesis)["votes"] == tally(client, other)["votes"] == 0


@pytest.mark.fleet
def test_votes_and_their_images_outlast_expiry_and_restarts_until_they_are_deleted(tmp_path):
    with Service(tmp_path, "--workers", "1", job_ttl=4, api_keys="one-key,another") as first:
        kept = finished_synthesis(first)
        answered, unanswered = deal(first.client, kept)
        vote(first.client, answered, "left")
        unused = finished_synthesis(first, seed=1)
        stranger = {"Authorization": "Bearer another"}
        assert_problem(first.client.get(answered["left_url"], headers=stranger), 404, "not_found")
        eventually(lambda: first.client.get(path_of(unused)).status_code == 404, interval=0.3)

    with Service(tmp_path, "--workers", "0", api_keys="one-key") as second:
        client = second.client
        assert client.get("/v1/syntheses").json()["syntheses"] == [kept]
        assert client.get(unanswered["left_url"]).status_code == 200
        vote(client, unanswered, "right")
        assert tally(client, kept)["votes"] == 2
        client.delete(path_of(kept))
        assert_problem(vote(client, unanswered, "right"), 404, "not_found")
        assert second.redis().keys(f"*{kept['id']}*") == []
