import itertools

import numpy as np
import pytest

from tests.browser.visit import HOSTILE, PHONE
from tests.pictures import cat, decoded, saved

pytestmark = pytest.mark.browser

PAIRS = 6


@pytest.fixture
def synthesis(client):
    files = {"reference": (HOSTILE, saved(cat(200, 120)))}
    options = {"level": "6,8,10", "iterations": 3, "wait": 120}
    return client.post("/v1/syntheses", files=files, params=options).raise_for_status().json()


def start_round(tab):
    with tab.page.expect_response("**/trials") as answer:
        tab.button("Start a round").click()
    return answer.value.json()["trials"]


def test_the_example_is_synthesised_with_the_chosen_options(visit, client, expect):
    tab = visit("/#/viewing")
    tab.field("Second metric").select_option("gmsd")
    tab.field("Iterations").fill("3")
    tab.page.get_by_role("checkbox", name="6").uncheck()
    tab.button("Try the example").click()
    expect(tab.region("Tally")).to_contain_text("No votes yet")
    made = client.get(f"/v1/syntheses/{tab.id_in_address}").json()
    assert (made["metrics"], made["levels"], made["iterations"]) == (["mse", "gmsd"], [8, 10], 3)
    tab.page.get_by_text("Show which image is which").click()
    expect(tab.page.get_by_alt_text("All synthesised images")).to_be_visible()


def test_the_arrow_keys_vote_for_the_side_that_they_point_to(visit, client, synthesis, expect):
    best = [
        decoded(client.get(stimulus["url"]).content).tobytes()
        for stimulus in synthesis["stimuli"]
        if stimulus["goal"] == "best"
    ]
    tab = visit(f"/#/viewing/{synthesis['id']}")
    start_round(tab)
    for number in range(1, PAIRS + 1):
        expect(tab.page.get_by_text(f"Pair {number} of {PAIRS}")).to_be_visible()
        left = tab.pixels(tab.page.get_by_alt_text("The left image"))[..., 0]
        tab.page.keyboard.press("ArrowLeft" if left.tobytes() in best else "ArrowRight")

    expect(tab.region("Tally")).to_contain_text(f"{PAIRS} votes")
    tally = client.get(f"/v1/syntheses/{synthesis['id']}/votes").json()
    expect(tab.region("Tally")).to_contain_text(tally["verdict"])
    assert [row[3] for row in tab.rows("Tally")] == ["3 of 3"] * 2 + ["1 of 1"] * PAIRS


def test_a_pair_that_is_not_yet_in_sight_gets_no_vote(visit, synthesis, expect):
    tab = visit(f"/#/viewing/{synthesis['id']}")
    start_round(tab)
    expect(tab.page.get_by_text("Pair 1 of")).to_be_visible()
    tab.page.evaluate("""() => [1, 2, 3].forEach(() => document.body.dispatchEvent(
        new KeyboardEvent("keydown", {key: "ArrowLeft", bubbles: true})))""")
    expect(tab.page.get_by_text("Pair 2 of")).to_be_visible()
    tab.button("Stop").click()
    expect(tab.region("Tally")).to_contain_text("1 vote from")


@pytest.mark.parametrize("screen", [{}, PHONE, PHONE | {"device_scale_factor": 2}])
def test_each_image_pixel_is_one_screen_pixel(visit, client, synthesis, expect, screen):
    tab = visit(f"/#/viewing/{synthesis['id']}", **screen)
    expect(tab.page.get_by_text(HOSTILE)).to_be_visible()
    trial = start_round(tab)[0]
    for side, alt in [("left", "The left image"), ("reference", "The reference")]:
        sent = decoded(client.get(trial[f"{side}_url"]).content)
        # On an emulated dense screen, an image can be drawn one screen pixel off its box.
        shifts = itertools.product([0, -1, 1], repeat=2)
        shown = (tab.pixels(tab.page.get_by_alt_text(alt), shift)[..., 0] for shift in shifts)
        assert any(np.array_equal(pixels, sent) for pixels in shown)
    assert not tab.scrolls_sideways


@pytest.mark.parametrize(("width", "button"), [(160, "← Left"), (256, "The top one")])
def test_a_phone_cuts_off_none_of_the_three_images(visit, client, expect, width, button):
    files, options = {"reference": saved(cat(width, 120))}, {"iterations": 1, "wait": 120}
    synthesis = client.post("/v1/syntheses", files=files, params=options).json()
    tab = visit(f"/#/viewing/{synthesis['id']}", **PHONE)
    start_round(tab)
    for alt in ("The left image", "The reference", "The right image"):
        assert tab.is_in_window(tab.page.get_by_alt_text(alt))
    with tab.page.expect_request(lambda request: request.method == "POST") as vote:
        tab.button(f"{button} is better").click()
    assert vote.value.post_data_json == {"choice": "left"}


def test_long_work_shows_its_progress_and_can_be_cancelled(visit, client, expect):
    tab = visit("/#/viewing")
    tab.choose("Reference", {"large.png": saved(cat(400, 400))})
    tab.field("Iterations").fill("2000")
    tab.button("Synthesise").click()
    expect(tab.page.get_by_text("% done")).to_be_visible()
    path = f"/v1/syntheses/{tab.id_in_address}"
    tab.button("Cancel").click()
    expect(tab.button("Synthesise")).to_be_visible()
    assert client.get(path).status_code == 404
