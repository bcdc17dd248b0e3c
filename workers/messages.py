"""What a compute process says to its worker. The worker sends it jobs, as JSON."""

READY = b"ready"
ALIVE = b"alive"
# Followed by a checkpoint, from which the job is to go on if its next step hangs. Or by nothing.
FALLBACK = b"fallback "
DONE = b"done"
# The job is back in the queue because the blob store is down or full.
STALLED = b"stalled"
