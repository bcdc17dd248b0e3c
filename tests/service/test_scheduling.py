"""Which job a worker gets, step by step, with a real Redis."""

import os
import random
import subprocess
import sys
from pathlib import Path

import pytest

from app.jobs.errors import OverloadedError
from app.jobs.records import NO_WORKER, WARMING_UP, Cached, Outcome
from app.jobs.settings import MIB
from app.jobs.statistics import counts
from app.jobs.storage.cache import Computed
from app.jobs.storage.places import store_down
from iqaserve.errors import InputError
from tests.service.harness import eventually
from tests.service.parts import Parts, Text, miscounted, presence


def owners_served(parts):
    return "".join(job.owner for job in iter(parts.claim, None))


def test_keys_take_turns_and_each_keys_jobs_keep_their_order(server):
    parts = Parts(server)
    ids = [parts.submit(owner).id for owner in "aaaabbc"]
    served = list(iter(parts.claim, None))
    assert "".join(job.owner for job in served) == "abcabaa"
    assert [job.id for job in served if job.owner == "a"] == ids[:4]
    assert parts.redis.llen("rq:queue:iqa-scoring") == 0


def test_an_urgent_job_passes_only_its_own_keys_jobs(server):
    parts = Parts(server)
    other, usual, urgent = parts.submit("b"), parts.submit("a"), parts.submit("a", urgent=True)
    assert [job.id for job in iter(parts.claim, None)] == [other.id, urgent.id, usual.id]


def test_a_paused_job_lets_another_key_in_and_goes_on_as_the_same_attempt(server):
    parts = Parts(server)
    first, _ = parts.submit("a"), parts.submit("a")
    running = parts.claim()
    assert not parts.cache.save(running, "step").others_wait
    parts.submit("b")
    assert parts.cache.save(running, "step").others_wait
    parts.leases.pause(running, "so far", 0.5)
    assert parts.claim().owner == "b"
    resumed = parts.claim()
    assert (resumed.id, resumed.attempts) == (first.id, 1)
    assert (resumed.checkpoint, resumed.progress) == ("so far", 0.5)
    assert not parts.leases.renew(running)


@pytest.mark.parametrize("limit", [{"max_queued_jobs": 6}, {"max_queued_bytes": 60}])
def test_a_lone_key_may_fill_the_queue_and_others_still_get_their_share(server, limit):
    parts = Parts(server, **limit)

    def accepted(owner):
        for count in range(9):
            try:
                parts.submit(owner, os.urandom(10))
            except OverloadedError:
                return count
        return None

    assert [accepted(owner) for owner in "abca"] == [6, 3, 2, 0]


@pytest.mark.parametrize("leader", ["saves", "is released", "is erased", "loses its lease"])
def test_a_job_that_needs_what_another_computes_waits_without_a_worker(server, leader):
    parts = Parts(server)
    parts.submit("a")
    waiting = parts.submit("b")
    first, second = parts.claim(), parts.claim()
    assert parts.cache.begin(first, "pair") == Cached()
    assert parts.cache.begin(second, "pair") is None
    parts.leases.pause(second, subject="pair")
    parts.tick()
    assert parts.claim() is None

    if leader == "saves":
        parts.cache.save(first, "pair")
    elif leader == "is released":
        parts.leases.release(first)
    elif leader == "is erased":
        parts.store.erase(first.id)
    else:
        parts.redis.zadd("iqa:running:scoring", {first.id: 1})
        parts.tick()
    assert waiting.id in [job.id for job in iter(parts.claim, None)]


def test_only_the_first_job_to_need_an_empty_entry_is_given_it_with_its_claim(server):
    parts = Parts(server)
    for owner in "abc":
        parts.submit(owner, cached=["ab"])
    first, second = parts.claim(), parts.claim()
    assert (first.begun, second.begun) == ("ab", None)
    assert parts.cache.begin(second, "ab") is None
    assert parts.cache.begin(first, "ab") == Cached()
    parts.cache.save(first, "ab", Computed("found"))
    third = parts.claim()
    assert (third.begun, parts.cache.begin(third, "ab").value) == (None, "found")


def test_a_last_step_that_is_saved_twice_ends_and_counts_its_job_once(server):
    parts = Parts(server)
    parts.submit("a", result_bytes=5000)
    job, outcome = parts.claim(), Outcome(Text(text="done"), counts={"cache_misses mad": 1})
    for _ in range(2):
        assert parts.cache.save(job, "ab", Computed("found", {"map": b"x"}), outcome).has_ended
    assert parts.store.get(job.id).result == '{"text":"done"}'
    counted = {each.series: each.value for each in counts(parts.database)}
    assert (counted["jobs"], counted["cache_misses"], miscounted(parts.redis)) == (1, 1, {})


def test_jobs_that_rq_has_lost_are_queued_again(server):
    parts = Parts(server)
    for owner in "aab":
        parts.submit(owner)
    rq = Path(sys.executable).with_name("rq")
    subprocess.run([rq, "empty", "--url", server.url, "iqa-scoring"], check=True)
    assert (parts.claim(), parts.redis.keys("rq:job:*")) == (None, [])
    parts.tick()
    assert len(parts.redis.keys("rq:job:*")) == 3
    assert owners_served(parts) == "aba"


def test_a_queued_job_says_why_no_worker_takes_it(server):
    parts = Parts(server)
    job = parts.submit("a")
    assert job.waiting == NO_WORKER
    parts.leases.tick(presence("lone"), False, 0)
    assert parts.store.get(job.id).waiting == WARMING_UP
    parts.tick()
    assert parts.store.get(job.id).waiting is None


def machine(parts, name, capacity, count):
    workers = [presence(f"{name} {n}", name, capacity * MIB) for n in range(count)]
    for worker in workers:
        parts.tick(worker)
    return workers


def test_a_machine_is_never_overcommitted_and_jobs_pass_one_that_a_larger_job_holds_up(server):
    parts = Parts(server)
    one, two, three = machine(parts, "one", 1300, 3)
    jobs = [parts.submit("a", peak_bytes=size * MIB).id for size in (700, 1000, 200, 200, 10)]
    first, passer = parts.claim(one), parts.claim(two)
    assert (first.id, passer.id) == (jobs[0], jobs[2])
    parts.finish(first)
    parts.tick(one)
    # Now only a job of its own size is in the way, and passing could go on for ever.
    assert (parts.claim(three).id, parts.claim(one)) == (jobs[4], None)
    parts.finish(passer)
    assert (parts.claim(two).id, parts.claim(one)) == (jobs[1], None)


@pytest.mark.parametrize("seed", range(3))
def test_a_stream_of_other_jobs_never_starves_one_that_needs_the_whole_machine(server, seed):
    parts, chance = Parts(server), random.Random(seed)
    idle, busy = machine(parts, "one", 1400, 4), []
    parts.submit("b", peak_bytes=600 * MIB)
    whole = parts.submit("a", peak_bytes=1060 * MIB)
    for _ in range(60):
        for _ in range(2):
            parts.submit("b", peak_bytes=chance.randrange(65, 600) * MIB)
        while idle and (job := parts.claim(idle[-1])):
            busy.append((idle.pop(), job))
        assert sum(job.peak_bytes - 64 * MIB for _, job in busy) <= 1000 * MIB
        if whole.id in [job.id for _, job in busy]:
            return
        worker, job = busy.pop(chance.randrange(len(busy)))
        parts.finish(job)
        parts.tick(worker)
        idle.append(worker)
    pytest.fail("It never started.")


def test_a_job_that_the_store_holds_up_lets_any_number_of_others_pass(server):
    parts = Parts(server)
    ids = [parts.submit("a").id for _ in range(25)]
    for _ in range(24):
        parts.leases.stall(parts.claim(), store_down("for a test"))
    assert parts.claim().id == ids[24]
    resumed = eventually(parts.claim)
    assert (resumed.id, resumed.attempts) == (ids[0], 1)


def test_ends_that_an_earlier_release_left_uncounted_are_counted_once(server):
    parts = Parts(server)
    ending = '[{"kind":"score","status":"finished","stats_tag":""},0.2,{"cache_misses mad":1}]'
    parts.redis.rpush("iqa:endings", ending, ending)
    for _ in range(2):
        counted = {each.series: each.value for each in counts(parts.database)}
        assert (counted["jobs"], counted["cache_misses"], counted["duration_sum"]) == (2, 2, 0.4)


def test_a_job_goes_to_a_machine_that_is_large_enough_and_is_refused_if_none_is(server):
    parts = Parts(server)
    [small], [large] = machine(parts, "small", 500, 1), machine(parts, "large", 2000, 1)
    with pytest.raises(InputError, match=r"3000 MiB .* 1964 MiB") as refusal:
        parts.submit("a", b"upload", peak_bytes=3000 * MIB)
    assert (refusal.value.code, parts.stored()) == ("job_too_large", {})
    heavy, light = (parts.submit("a", peak_bytes=size * MIB).id for size in (1500, 300))
    assert (parts.claim(small).id, parts.claim(large).id) == (light, heavy)


def test_a_job_that_was_accepted_before_any_worker_and_cannot_fit_fails(server):
    parts = Parts(server)
    job = parts.submit("a", peak_bytes=3000 * MIB)

    def error():
        assert parts.claim(*machine(parts, "small", 500, 1)) is None
        return parts.store.get(job.id).error

    assert eventually(error, 20, 0.5).code == "job_too_large"
