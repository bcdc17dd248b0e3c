"""Accepting, reading, listing and erasing jobs: the gateway's side of their life."""

import hashlib
import secrets
from collections.abc import Sequence
from typing import Any

from redis.client import Pipeline
from rq import Queue
from rq.serializers import JSONSerializer

from app.jobs.database import Database, files_key, item_key
from app.jobs.errors import OverloadedError
from app.jobs.records import (
    FORMAT,
    CallbackStatus,
    Caller,
    JobRecord,
    Kind,
    Outcome,
    QueueName,
    Status,
    Submission,
)
from iqaserve.errors import InputError

_REFUSALS = {
    "too_many_jobs": ("queue_full", "The queue holds IQA_MAX_QUEUED_JOBS jobs."),
    "too_many_bytes": ("queue_full", "The files of unfinished jobs fill IQA_MAX_QUEUED_BYTES."),
    "no_memory": ("storage_full", "Jobs that have not yet expired fill IQA_REDIS_BUDGET."),
    "evicted": ("storage_full", "Other uploads are filling IQA_REDIS_BUDGET."),
}


def rq_queue(database: Database, name: QueueName) -> Queue:
    return Queue(f"iqa-{name}", connection=database.redis, serializer=JSONSerializer)


def ending_of(outcome: Outcome) -> dict[str, object]:
    return {"result": outcome.result.model_dump_json(), "counts": dict(outcome.counts)}


class JobStore:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._queues = {name: rq_queue(database, name) for name in QueueName}

    def submit(self, submission: Submission, caller: Caller) -> JobRecord:
        """Accept a job, or return the one that an earlier request with this key made."""
        terms = self._terms(submission, caller)
        verdict, *found = self._database.run("submit", **terms)
        if verdict == b"send":
            verdict, *found = self._send(submission, terms, {name.decode() for name in found[0]})
        if verdict == b"accepted":
            return JobRecord.from_reply(found[0])
        if verdict == b"idempotency_key_reused":
            raise InputError(
                "idempotency_key_reused",
                "This Idempotency-Key came with other files or options before. Use a new key.",
            )
        code, cause = _REFUSALS[verdict.decode()]
        raise OverloadedError(code, f"{cause} Nothing was accepted; send it again later.")

    def _terms(self, submission: Submission, caller: Caller) -> dict[str, Any]:
        settings = self._database.settings
        sizes = {upload.sha256: len(upload.data) for upload in submission.uploads}
        if sum(sizes.values()) > self._database.memory_limit:
            raise InputError(
                "request_too_large",
                "These files cannot fit in IQA_REDIS_BUDGET. Send fewer at a time, or raise it.",
            )
        return {
            "job": self._new_record(submission, caller),
            "uploads": sizes,
            "cached": list(submission.cached),
            "ending": submission.outcome and ending_of(submission.outcome),
            "urgent": submission.urgent,
            "max_jobs": settings.max_queued_jobs,
            "max_bytes": settings.max_queued_bytes,
            "max_tags": settings.max_tags,
            "memory_limit": self._database.memory_limit,
        }

    def _new_record(self, submission: Submission, caller: Caller) -> dict[str, object]:
        fields = {
            "format": FORMAT,
            "id": secrets.token_hex(16),
            "kind": submission.kind,
            "queue": submission.kind.queue,
            "owner": caller.owner,
            "request_id": caller.request_id,
            "request": submission.request.model_dump_json(),
            "tag": submission.tag,
            "callback_url": submission.callback_url,
            "callback_status": submission.callback_url and CallbackStatus.PENDING,
            "job_ttl": self._database.settings.job_ttl,
            "cache_ttl": self._database.settings.cache_ttl,
        }
        if caller.idempotency_key is not None:
            digest = hashlib.sha256(caller.idempotency_key.encode()).hexdigest()[:32]
            fields["idempotency"] = f"iqa:idempotency:{submission.kind}:{caller.owner}:{digest}"
            fields["fingerprint"] = caller.fingerprint
        return {name: value for name, value in fields.items() if value is not None}

    def _send(self, submission: Submission, terms: dict[str, Any], missing: set[str]) -> Any:
        with self._database.transaction() as pipeline:
            for name, data in {upload.sha256: upload.data for upload in submission.uploads}.items():
                if name in missing:
                    pipeline.hset(item_key(name), mapping={"format": FORMAT, "data": data})
            if submission.outcome is None:
                self._write_rq_job(pipeline, submission.kind, terms["job"]["id"])
            self._database.run("submit", pipeline, sent=True, **terms)
            return pipeline.execute()[-1]

    def _write_rq_job(self, pipeline: Pipeline, kind: Kind, job_id: str) -> None:
        """RQ's job names the task. The script puts it in the queue, if it accepts the job."""
        queue = self._queues[kind.queue]
        queue.create_job(f"{kind.task_module}.run", args=(job_id,), job_id=job_id).save(pipeline)
        pipeline.sadd(queue.redis_queues_keys, queue.key)

    def get(self, job_id: str) -> JobRecord | None:
        reply = self._database.run("get", id=job_id)
        return JobRecord.from_reply(reply) if reply else None

    def page(
        self,
        kind: Kind,
        owner: str,
        *,
        tag: str | None = None,
        statuses: Sequence[Status] = (),
        limit: int = 50,
        cursor: str | None = None,
    ) -> tuple[list[JobRecord], str | None]:
        """An owner's jobs, newest first, and the cursor of the next page if there is one."""
        following, *replies = self._database.run(
            "list",
            kind=kind,
            owner=owner,
            tag=tag,
            statuses=list(set(statuses or Status)),
            limit=limit,
            before=cursor or "inf",
        )
        return [JobRecord.from_reply(reply) for reply in replies], following.decode() or None

    def erase(self, job_id: str) -> None:
        self._database.run("erase", id=job_id)

    def upload(self, sha256: str) -> bytes | None:
        """An uploaded file. Once its jobs have ended it may give way to newer ones."""
        return self._database.field(item_key(sha256), "data")

    def file(self, job_id: str, name: str) -> bytes | None:
        return self._database.field(files_key(job_id), name)

    def keep(self, job_id: str, name: str, text: str) -> bool | None:
        """Add a file to an ended job, which then stays until it is deleted.

        False if the job has a file of that name already, and None if the job is gone.
        """
        added = self._database.run("keep", id=job_id, name=name, text=text)
        return None if added < 0 else bool(added)
