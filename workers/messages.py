"""What a worker and its compute process say to each other. Nothing is pickled."""

from app.jobs.records import JobRecord

READY = b"ready"
ALIVE = b"alive"
DONE = b"done"


def encode_job(job: JobRecord) -> bytes:
    return job.model_dump_json().encode()


def decode_job(message: bytes) -> JobRecord:
    return JobRecord.model_validate_json(message)
