"""Real clients that offer to upgrade to HTTP/2 get the same score as any other."""

import json
from pathlib import Path

import pytest

from tests.deploy.calls import EXAMPLES, metrics_of, submit
from tests.deploy.tools import run

pytestmark = pytest.mark.clients

REFERENCE, DISTORTED = EXAMPLES / "reference.png", EXAMPLES / "distorted.jpg"
ROUTE = "/v1/jobs?wait=120&metrics=psnr"


def psnr(job):
    return metrics_of(job)["psnr"]["score"]


@pytest.fixture(scope="module")
def expected(guarded):
    return psnr(submit(guarded.client, metrics="psnr", wait=120))


def test_the_default_client_of_java_uploads(guarded, expected):
    program = Path(__file__).with_name("Upload.java")
    printed = run("java", program, guarded.url + ROUTE, REFERENCE, DISTORTED)
    jobs = [json.loads(line) for line in printed.splitlines() if line.startswith("{")]
    assert [psnr(job) for job in jobs] == [expected] * 4


@pytest.mark.parametrize(
    "header", ["Expect:", "Expect: 100-continue", "Transfer-Encoding: chunked"]
)
def test_curl_uploads_with_http2(guarded, expected, header):
    printed = run(
        *("curl", "-sS", "--noproxy", "*", "--http2", guarded.url + ROUTE),
        *("-H", "Authorization: Bearer secret", "-H", header),
        *("-F", f"reference=@{REFERENCE}", "-F", f"distorted=@{DISTORTED}"),
    )
    assert psnr(json.loads(printed)) == expected
