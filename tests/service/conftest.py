from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.deployment import Deployment
from tests.support.proxy import NGINX, Proxy
from tests.support.servers import Api

# One process in each lane makes "busy" and "queued" exact. Short leases keep faults quick.
SETTINGS = {
    "workers": 1,
    "queue_size": 4,
    "trial_seconds": 0.05,
    "lease_seconds": 2,
    "redis_timeout": 1,
    "cache_timeout": 2,
    "max_starts": 2,
}


@pytest.fixture(scope="package")
def local_deployment():
    with Deployment("local", **SETTINGS) as deployment:
        yield deployment


@pytest.fixture(scope="package")
def celery_deployment():
    with Deployment("celery", **SETTINGS) as deployment:
        yield deployment


def _for_one_test(deployment, session):
    """Tests share a deployment, and may leave parts of it stopped."""
    parts, failures = (deployment.redis, deployment.api, deployment.host), session.testsfailed
    for part in parts:
        if part.process.poll() is not None:
            part.start()
    yield deployment
    if session.testsfailed > failures:
        # The jobs that a failed test leaves behind would fail those that follow it.
        for part in reversed(parts):
            part.kill()
        deployment.redis.start().client.flushall()


@pytest.fixture
def local(local_deployment, request):
    yield from _for_one_test(local_deployment, request.session)


@pytest.fixture
def celery(celery_deployment, request):
    yield from _for_one_test(celery_deployment, request.session)


@pytest.fixture(params=["local", "celery"])
def service(request):
    """The same test under each executor."""
    return request.getfixturevalue(request.param)


@pytest.fixture
def background():
    """Runs a call in another thread, and gives its future."""
    with ThreadPoolExecutor(16) as threads:
        yield threads.submit


@pytest.fixture(scope="package")
def locked_server():
    with Api(api_keys="secret", workers=1) as api:
        yield api


@pytest.fixture(scope="package")
def impatient_server():
    with Api(request_timeout=0.005, workers=1) as api:
        yield api


@pytest.fixture(scope="package")
def prefixed_server(server):
    """Scripts on the pages of `server` may call it."""
    with Api(root_path="fluidq/", cors_origins=server.url, api_keys="secret", workers=1) as api:
        yield api


@pytest.fixture
def proxy(request, prefixed_server):
    """It strips the prefix, unless the test's parameter says otherwise."""
    if NGINX is None:
        pytest.skip("this test needs nginx (apt-get install nginx)")
    with Proxy(prefixed_server, strips_prefix=getattr(request, "param", True)) as proxy:
        yield proxy
