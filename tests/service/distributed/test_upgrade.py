"""Jobs that release 731b22e left in Redis are served.

released_jobs.json holds every key that it left, but for the cache, and its replies about the jobs
that had ended. One job was waiting, and one was running when its worker was killed.
"""

import json
import re
import time
from pathlib import Path

from tests.support.workloads import is_right


def as_of_now(text):
    """Moves each Unix time, so that no job has expired."""
    shift = int(time.time() - json.loads(text)["stored_at"])
    unix_time = r"(?<![\w.])1[78]\d{8}(?=\.\d)"
    return json.loads(re.sub(unix_time, lambda seconds: str(int(seconds[0]) + shift), text))


def replace_all_keys(redis, keys):
    commands = redis.pipeline()
    write = {
        "string": commands.set,
        "hash": lambda key, fields: commands.hset(key, mapping=fields),
        "set": lambda key, members: commands.sadd(key, *members),
        "list": lambda key, items: commands.rpush(key, *items),
        "zset": commands.zadd,
    }
    commands.flushdb()
    for kind, values in keys.items():
        for key, value in values.items():
            write[kind](key, value)
    commands.execute()


def test_ended_jobs_keep_their_results_and_open_ones_are_solved(celery):
    left = as_of_now(Path(__file__).with_name("released_jobs.json").read_text("utf-8"))
    replace_all_keys(celery.redis.client, left["keys"])
    for name, job in left["jobs"].items():
        reply = celery.result(job["path"])
        if name in ("waiting", "running"):
            assert is_right(job["request"], reply.json())
        else:
            kind = reply.headers["Content-Type"]
            # The refusal of a cancelled job is not stored, so it has the field added since.
            text = reply.text.replace('"type":"/problems/cancelled",', "")
            assert {"status": reply.status_code, "type": kind, "text": text} == job["reply"]
