import numpy as np
import pytest

from tests.browser.visit import HOSTILE, LAPTOP, PHONE
from tests.pictures import cat, decoded, saved

pytestmark = pytest.mark.browser

FORMATS = {"avif": ("AVIF", "avif"), "webp": ("WebP", "webp"), "jpeg": ("JPEG", "jpg")}


def shown_job(tab, client):
    tab.page.get_by_alt_text("The candidate").wait_for()
    return client.get(f"/v1/encodes/{tab.id_in_address}").json()


def test_one_dropped_image_gives_three_files_to_see_and_download(visit, client, expect):
    tab = visit("/#/compress", **LAPTOP)
    tab.choose("Image", {"cat.v2.png": saved(cat(200, 140))})
    job = shown_job(tab, client)
    assert job["options"]["target"] == {"metric": "quality", "value": 70}
    expect(tab.page.get_by_role("radio", name=FORMATS[job["best"]["format"]][0])).to_be_checked()

    tab.button("1:1, actual pixels").click()
    tab.page.get_by_role("slider", name="Wipe").press("Home")
    for encode in job["encodes"]:
        label, extension = FORMATS[encode["format"]]
        file = client.get(encode["url"]).content
        assert tab.download(f"Download {label}") == (f"cat.v2.{extension}", file)
        tab.page.get_by_role("radio", name=label).check()
        expect(tab.region("Viewer")).to_contain_text(label)
        shown = tab.pixels(tab.page.get_by_alt_text("The candidate"))
        # The browser has its own decoders, which round differently.
        assert np.abs(shown.astype(int) - decoded(file)).mean() < 1


def test_a_higher_target_gives_a_larger_file_without_a_second_drop(visit, client, expect):
    tab = visit("/#/compress", **PHONE)
    tab.field("Target quality").fill("50")
    tab.page.get_by_role("checkbox", name="AVIF").uncheck()
    tab.choose("Image", {HOSTILE: saved(cat(160, 120))})
    first = shown_job(tab, client)
    assert first["options"]["formats"] == ["webp", "jpeg"]
    expect(tab.page.get_by_role("heading", level=1)).to_have_text(HOSTILE)
    assert not tab.scrolls_sideways

    tab.field("Target quality").fill("80")
    tab.button("Apply").click()
    expect(tab.field("Options in force")).to_contain_text("Target quality:80")
    assert shown_job(tab, client)["best"]["bytes"] > first["best"]["bytes"]
    tab.page.reload()
    expect(tab.page.get_by_role("link", name="drop the image again")).to_be_visible()


def test_a_format_that_misses_the_target_says_why(visit, client, expect):
    pixels = np.dstack([cat(), np.full((80, 96), 255, np.uint8)])
    pixels[:40, :, 3] = 0
    options = {"formats": "jpeg,webp", "wait": 120}
    job = client.post("/v1/encodes", files={"reference": saved(pixels)}, params=options).json()
    tab = visit(f"/#/compress/{job['id']}")
    expect(tab.page.get_by_role("radio", name="WebP")).to_be_checked()
    tab.page.get_by_role("radio", name="misses").check()
    expect(tab.region("Scores")).to_contain_text("transparen")


def test_errors_name_the_controls(visit, expect):
    tab = visit("/#/compress")
    tab.expected_failures.add("422")
    tab.page.get_by_text("Options").click()
    tab.field("Background").fill("paper")
    tab.button("Try the example").click()
    expect(tab.page.get_by_role("alert")).to_contain_text("Check “Background”")
    for name in ("AVIF", "WebP", "JPEG"):
        tab.page.get_by_role("checkbox", name=name).first.uncheck()
    tab.button("Try the example").click()
    expect(tab.page.get_by_role("alert")).to_contain_text("at least one of the “Formats”")
