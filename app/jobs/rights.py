"""The commands that the service's Redis user must be allowed. docs/operations.md lists them too."""

from app.jobs.database import ENDED_CHANNEL, Database

# An example of each call. KEY stands for a key of ours and for one of RQ's.
_CALLS = f"""
fcall x 0; function load x; info; time; ping; multi; exec; scan 0; wait 0 0
publish {ENDED_CHANNEL} x; subscribe {ENDED_CHANNEL}
del KEY; exists KEY; expire KEY 1; persist KEY; pttl KEY
get KEY; set KEY x; incrby KEY 1; getrange KEY 0 1; setrange KEY 0 x
hdel KEY x; hexists KEY x; hget KEY x; hgetall KEY; hkeys KEY; hlen KEY; hmget KEY x; hscan KEY 0
hset KEY x x; hsetnx KEY x x; hvals KEY
blmove KEY KEY left right 0; llen KEY; lpush KEY x; lrange KEY 0 1; lrem KEY 1 x; rpush KEY x
sadd KEY x; scard KEY; sismember KEY x; smembers KEY; srandmember KEY; srem KEY x
zadd KEY 0 x; zcard KEY; zcount KEY 0 1; zrange KEY 0 1; zrangebyscore KEY 0 1; zrem KEY x
zremrangebyscore KEY 0 1; zrevrangebyscore KEY 1 0; zscore KEY x
"""
CALLS = [
    call.replace("KEY", key).split()
    for call in _CALLS.strip().replace("\n", ";").split(";")
    for key in (("iqa:*", "rq:*") if "KEY" in call else ("",))
]


def missing_rights(database: Database) -> str | None:
    """A sentence that names the calls which the user may not make, if there are any."""
    refused = database.run_unprepared("rights", calls=CALLS)
    if not refused:
        return None
    calls = ", ".join(call.strip() for call in refused[:12])
    return (
        f"The Redis user in IQA_REDIS_URL may not run: {calls}. "
        "docs/operations.md gives the ACL that the service needs."
    )
