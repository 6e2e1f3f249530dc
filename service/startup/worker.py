"""`fluidq worker`: solves the tasks that the APIs send through Redis."""

import uvloop

from fluidq.service.execution.fork_server import start_fork_server
from fluidq.service.settings import SettingsError
from fluidq.service.startup.configuration import configure


def worker() -> None:
    """Run until SIGTERM or SIGINT."""
    settings = configure()
    if not settings.redis_url:
        raise SettingsError("FLUIDQ_REDIS_URL: a worker takes its work from Redis; set this")
    start_fork_server(settings)
    from fluidq.service.distributed.worker import work

    uvloop.run(work(settings))
