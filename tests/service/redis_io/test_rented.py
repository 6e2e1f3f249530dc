"""Redis as people rent it: TLS, a user with few rights, and options in the URL."""

import asyncio
from contextlib import aclosing
from tempfile import TemporaryDirectory

import pytest

from fluidq.schemas.problem import ProblemError
from fluidq.service.distributed.broker import QUEUE_KEYS, Sender
from fluidq.service.distributed.task_store import TaskStore
from fluidq.service.execution.task import Lane
from fluidq.service.redis_io.address import read_address
from fluidq.service.redis_io.startup_check import check_redis
from fluidq.service.settings import Settings, SettingsError
from tests.support.deployment import AS_JOB, HIT
from tests.support.processes import free_port, wait_for
from tests.support.servers import Api, RedisServer, Worker
from tests.support.workloads import is_right, small_solve


@pytest.fixture
def faults(caplog):
    """Uses a URL at start-up, for the task store and for Celery. Gives what is logged, by event."""

    async def use(settings):
        await check_redis(settings, holds_jobs=True)
        async with aclosing(TaskStore(settings)) as store, aclosing(Sender(settings)) as sender:
            await sender.send("id", Lane.JOBS)
            try:
                await store.announce("worker", 0)
            except ProblemError as refusal:
                assert "s3cret" not in refusal.problem.detail

    def faults_of(url):
        asyncio.run(use(Settings(redis_url=url)))
        logged = {line.msg: line.fields for line in caplog.records if line.name == "fluidq"}
        assert "s3cret" not in caplog.text + repr(logged)
        return {event: fields["detail"] for event, fields in logged.items()}

    return faults_of


def assert_all_tell(faults, cause):
    assert faults.keys() == {"redis_unusable", "message_not_sent", "redis_unavailable"}
    assert all(cause in detail for detail in faults.values()), faults


def test_the_service_runs_over_tls_within_the_rights_of_the_manual(rented):
    rented.client.acl_log_reset()
    url = rented.tls_url("{trusted}&health_check_interval=30", database=3)
    settings = {"executor": "celery", "redis_url": url, "workers": 1}
    with Api(**settings) as api, Worker(**settings) as worker:
        # An answer of over a megabyte takes the commands for chunks too.
        request = small_solve() | {"curves": {"points": 20_000}}
        job = api.client.post("/v1/solve", json=request, headers=AS_JOB).headers["Location"]
        wait_for(lambda: api.client.get(job).json()["expires_at"])
        assert is_right(request, api.client.get(f"{job}/result").json())
        assert api.client.post("/v1/solve", json=request).headers["Cache-Status"] == HIT
        other = small_solve()
        assert is_right(other, api.client.post("/v1/solve", json=other).json())
        assert worker.terminate() == 0
        assert '"level":"warning"' not in api.output() + worker.output()
    assert rented.client.acl_log() == []


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"query": ""}, "not trusted"),
        ({"query": "ssl_cert_reqs=CERT_OPTIONAL"}, "not trusted"),
        ({"query": "{trusted}", "host": "localhost"}, "another host name"),
        ({"query": "ssl_ca_certs=missing.pem"}, "does not exist"),
        ({"query": "{trusted}", "login": "fluidq:s3cret"}, "password"),
        ({"query": "{trusted}", "database": 99}, "no database"),
    ],
)
def test_a_refused_connection_is_told_with_its_cause(rented, faults, parts, cause):
    assert_all_tell(faults(rented.tls_url(**parts)), cause)


def test_missing_rights_are_told_with_the_rules_of_the_manual(rented, faults):
    rented.client.execute_command("ACL SETUSER other on >s3cret ~other:* +@all")
    url = rented.tls_url("{trusted}", login="other:s3cret")
    assert_all_tell(faults(url), "~fluidq:* +@all -@dangerous +info")


def test_tls_spoken_to_a_plain_port_is_told(rented, faults):
    assert_all_tell(faults(f"redis://127.0.0.1:{rented.tls_port}"), "rediss://")


def test_a_cluster_is_told(faults):
    with RedisServer("--cluster-enabled", "yes", "--cluster-port", free_port()) as node:
        assert_all_tell(faults(node.url), "cluster")


@pytest.mark.parametrize(
    ("query", "events"),
    [
        ("ssl_cert_reqs=CERT_NONE", {"redis_not_verified"}),
        ("ssl_cert_reqs=none", {"redis_not_verified"}),
        ("{trusted}&ssl_cert_reqs=CERT_REQUIRED&ssl_check_hostname=true", set()),
        ("{trusted}&socket_timeout=5&socket_keepalive=true&retry_on_timeout=true", set()),
        ("{trusted}&max_connections=9&client_name=fluidq&decode_responses=true", set()),
        ("{trusted}&protocol=2", set()),
        ("{trusted}&protocol=3", set()),
    ],
)
def test_options_reach_both_libraries(rented, faults, query, events):
    rented.client.delete(QUEUE_KEYS["jobs"])
    assert faults(rented.tls_url(query)).keys() == events
    assert rented.client.llen(QUEUE_KEYS["jobs"]) == 1


def test_a_unix_socket_reaches_both_libraries(faults):
    with TemporaryDirectory() as folder, RedisServer("--unixsocket", f"{folder}/s") as redis:
        assert faults(f"unix://{folder}/s?db=2") == {}
        assert redis.client.info("keyspace").keys() == {"db2"}


@pytest.mark.parametrize(
    ("url", "remedy"),
    [
        ("redis://:s3cret@host?health_check_intervall=30", "health_check_interval"),
        ("redis://:s3cret@host?socket_timeout=soon", "socket_timeout"),
        ("redis://:s3cret@host?ssl_cert_reqs=none", "rediss://"),
        ("rediss://:s3cret@host?ssl_cert_reqs=maybe", "CERT_REQUIRED"),
    ],
)
def test_a_bad_option_is_named(url, remedy):
    with pytest.raises(SettingsError, match=f"^FLUIDQ_REDIS_URL: .*{remedy}") as caught:
        read_address(url)
    assert "s3cret" not in str(caught.value)
