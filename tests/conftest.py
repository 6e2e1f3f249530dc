import os

import pytest

from tests.support.servers import Api, RedisServer

# Tests run beside real servers: a BLAS thread for each core in every process would only fight.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def server():
    """A real `fluidq serve` with the default settings."""
    with Api() as api:
        yield api


@pytest.fixture(scope="session")
def client(server):
    return server.client


@pytest.fixture(scope="session")
def redis_server():
    with RedisServer() as redis:
        yield redis
