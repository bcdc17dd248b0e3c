"""Without keys, pages on other sites cannot use the service. Every name here maps to loopback."""

import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.browser.conftest import FLAGS
from tests.service.harness import Service, eventually
from tests.service.pairs import new_pair, post_job

pytestmark = pytest.mark.browser

SUBMIT = """async ([url, reference, distorted]) => {
    const body = new FormData();
    body.append("reference", new Blob([new Uint8Array(reference)]));
    body.append("distorted", new Blob([new Uint8Array(distorted)]));
    await fetch(url, {method: "POST", body, mode: "no-cors"});
}"""
LIST = """async (headers) =>
    (await fetch("/v1/jobs", {headers, referrerPolicy: "no-referrer"})).json()"""


@pytest.fixture(scope="module")
def keyless(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keyless")
    with Service(folder, "--workers", "0", allowed_hosts="ours.test") as running:
        yield running


@pytest.fixture(scope="module")
def other_port(tmp_path_factory):
    """The port of another web server, which has only an empty directory listing."""
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path_factory.mktemp("site"))
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_port
        server.shutdown()


@pytest.fixture(scope="module")
def page(browser):
    """A browser for which `*.test` resolves to loopback, as a name does after DNS rebinding."""
    flags = [*FLAGS, "--no-proxy-server", "--host-resolver-rules=MAP *.test 127.0.0.1"]
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    with browser.browser_type.launch(executable_path=path, args=flags) as resolving:
        yield resolving.new_page()


def under(name, service):
    return service.url.replace("127.0.0.1", name)


@pytest.mark.parametrize(
    ("site", "target", "status"),
    [
        ("foreign.test", "127.0.0.1", 403),
        ("foreign.test", "ours.test", 403),
        ("127.0.0.1", "127.0.0.1", 403),
        ("ours.test", "127.0.0.1", 202),
    ],
)
def test_only_a_listed_site_can_submit_jobs(page, keyless, other_port, site, target, status):
    def posts():
        return [each["status"] for each in keyless.events("request") if each["method"] == "POST"]

    before = len(posts())
    page.goto(f"http://{site}:{other_port}/")
    page.evaluate(SUBMIT, [f"{under(target, keyless)}/v1/jobs", *map(list, new_pair(32, 32))])
    assert eventually(lambda: posts()[before:]) == [status]


@pytest.mark.parametrize("headers", [{}, {"User-Agent": "curl/8"}])
def test_a_rebound_name_cannot_list_jobs(page, keyless, headers):
    page.goto(f"{under('rebound.test', keyless)}/healthz")
    assert page.evaluate(LIST, headers).get("code") == "unknown_host"


@pytest.mark.parametrize("name", ["127.0.0.1", "localhost", "ours.test"])
def test_the_services_own_page_works_under_its_own_names(page, keyless, expect, name):
    page.goto(under(name, keyless))
    page.get_by_role("button", name="Try the example").click()
    expect(page.get_by_role("status")).to_contain_text("No worker is ready")


def test_the_page_names_the_remedy_under_an_unlisted_name(page, keyless, expect):
    page.goto(f"{under('unlisted.test', keyless)}/#/monitor")
    expect(page.get_by_role("alert").first).to_contain_text("IQA_ALLOWED_HOSTS")


def test_a_link_from_another_site_can_be_followed(page, keyless, other_port, expect):
    location = post_job(keyless.client, *new_pair()).headers["location"]
    page.goto(f"http://foreign.test:{other_port}/")
    page.set_content(f'<a href="{keyless.url}{location}">The job</a>')
    page.get_by_role("link").click()
    expect(page.locator("body")).to_contain_text("queued")
