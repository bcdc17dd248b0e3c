"""Starting and stopping `iqaserve serve`."""

import shlex
import signal

import pytest

from tests.service.harness import (
    RedisServer,
    Service,
    eventually,
    is_running,
    refusal,
)
from tests.service.pairs import assert_problem, new_pair, post_job


def test_the_printed_curl_line_names_the_service_and_files_that_score(service):
    line = next(line for line in service.log.splitlines() if "curl" in line)
    _, url, *flags = shlex.split(line)
    parts = dict(flag.split("=@") for flag in flags[1::2])
    files = {name: open(path, "rb").read() for name, path in parts.items()}  # noqa: PTH123, SIM115
    assert url.startswith("http://127.0.0.1:")
    assert service.client.post(url, files=files).json()["status"] == "finished"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_process_is_left_behind(tmp_path, number):
    with Service(tmp_path, "--workers", "1") as service:
        eventually(lambda: service.compute_processes() and service.compute_processes("evaluation"))
        children = service.descendants()
        assert len(children) == 5
        assert service.stop(number) == (0 if number == signal.SIGINT else -number)
        eventually(lambda: not any(map(is_running, children)), 0 if number == signal.SIGINT else 30)
        assert "Traceback" not in service.log


def test_a_gateway_alone_is_alive_but_not_ready_and_keeps_jobs(tmp_path):
    with Service(tmp_path / ("long" * 40), "--workers", "0") as service:
        assert [process.name() for process in service.descendants()] == ["valkey-server"]
        assert_problem(service.client.get("/readyz"), 503, "no_worker")
        response = post_job(service.client, *new_pair(), wait=0.2)
        assert (response.status_code, response.json()["status"]) == (202, "queued")


def test_a_server_that_survived_its_parent_hands_over_its_data(tmp_path):
    with Service(tmp_path, "--workers", "0") as first:
        url = post_job(first.client, *new_pair()).headers["location"]
        [survivor] = first.descendants("valkey-server")
        # It cannot obey the SIGTERM that its parent's death brings while it cannot save.
        first.redis().config_set("save", "3600 1")
        (first.data_dir / "dump.rdb").mkdir()
        first.process.kill()
        eventually(lambda: "trying to shut down" in (first.data_dir / "valkey.log").read_text())
        (first.data_dir / "dump.rdb").rmdir()
        assert is_running(survivor)
    with Service(tmp_path, "--workers", "0") as second:
        assert second.client.get(url).json()["status"] == "queued"
        assert not is_running(survivor)


def test_a_port_or_a_data_folder_in_use_is_named(service, tmp_path):
    port = service.url.rpartition(":")[2]
    assert "--port" in refusal("serve", "--port", port, "--data-dir", tmp_path)
    assert "--data-dir" in refusal("serve", "--port", 0, "--data-dir", service.data_dir)
    assert service.client.get("/readyz").status_code == 200


def test_binding_beyond_loopback_needs_keys_or_a_flag(tmp_path):
    message = refusal("serve", "--host", "0.0.0.0", "--port", 0, "--data-dir", tmp_path)
    assert "IQA_API_KEYS" in message
    assert "--allow-anonymous" in message


def test_a_bad_setting_is_named_and_its_value_is_not(tmp_path):
    assert "IQA_MAX_FILE_BYTES" in refusal("serve", max_file_bytes="plenty")
    assert "--redis-url" in refusal("worker")
    with RedisServer(tmp_path, "--requirepass", "right") as redis:
        for url in (redis.url.replace("//", "//:hunter2@"), "localhost:hunter2"):
            message = refusal("worker", "--redis-url", url)
            assert "IQA_REDIS_URL" in message
            assert "hunter2" not in message
