from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from app.jobs.database import notes_key
from app.jobs.synthesis.viewing import MAX_NOTES_FOR_VIEWERS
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


def invited(service, synthesis):
    """A client that has a new viewer's token and no key."""
    token = service.client.post(f"{path_of(synthesis)}/invitations").json()["token"]
    headers = {"Authorization": f"Bearer {token}"}
    return httpx.Client(base_url=service.url, headers=headers, trust_env=False, timeout=60)


@pytest.mark.fleet
def test_a_token_lets_a_viewer_vote_on_one_test_and_do_nothing_else(tmp_path):
    with Service(tmp_path, "--workers", "1", api_keys="one-key") as keyed:
        synthesis, other = finished_synthesis(keyed), finished_synthesis(keyed, seed=1)
        with invited(keyed, synthesis) as viewer:
            trial = deal(viewer, synthesis)[0]
            reference = keyed.client.get(synthesis["reference_url"]).content
            assert viewer.get(trial["reference_url"]).content == reference
            assert viewer.get(trial["left_url"]).content.startswith(b"\x89PNG")
            assert vote(viewer, trial, "left").status_code == 204
            assert tally(keyed.client, synthesis)["votes"] == 1

            assert_problem(viewer.post(f"{path_of(other)}/trials"), 404, "not_found")
            for path, operations in viewer.get("/openapi.json").json()["paths"].items():
                if path.startswith(("/v1", "/metrics")) and "/trials" not in path:
                    for method in operations:
                        answer = viewer.request(method, path.replace("{id}", synthesis["id"]))
                        assert_problem(answer, 401, "unauthorized")

            viewer.headers["Authorization"] = f"Bearer viewer-{'0' * 32}"
            assert_problem(viewer.get(trial["left_url"]), 404, "not_found", "Ask for a new one")


def test_revoking_ends_the_earlier_links_and_keeps_their_votes(service, client, synthesis):
    with invited(service, synthesis) as first, invited(service, synthesis) as second:
        answered, unanswered, *_ = deal(first, synthesis)
        vote(first, answered, "left")
        assert client.delete(f"{path_of(synthesis)}/invitations").status_code == 204
        assert_problem(vote(first, unanswered, "left"), 404, "not_found")
        assert_problem(second.post(f"{path_of(synthesis)}/trials"), 404, "not_found")
    with invited(service, synthesis) as later:
        vote(later, deal(later, synthesis)[0], "right")
    assert tally(client, synthesis)["votes"] == 2


def test_viewers_cannot_ask_for_rounds_without_end(service, client, synthesis):
    with invited(service, synthesis) as viewer:
        earlier = {f"trial:{number}": "" for number in range(MAX_NOTES_FOR_VIEWERS - 2)}
        service.redis().hset(notes_key(synthesis["id"]), mapping=earlier)
        last = deal(viewer, synthesis)[0]
        assert_problem(viewer.post(f"{path_of(synthesis)}/trials"), 409, "test_full")
        assert vote(viewer, last, "left").status_code == 204
    assert deal(client, synthesis)
    client.delete(path_of(synthesis))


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
