"""Celery's part: it carries the id of a task to a worker that has room in the task's lane."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Thread

from celery import Celery
from celery.worker import state
from celery.worker.consumer import Consumer
from kombu import Connection
from kombu.exceptions import KombuError

from fluidq.service.distributed.transport import KEY_PREFIX, broker_settings
from fluidq.service.execution.task import Lane
from fluidq.service.redis_io.faults import REDIS_FAULTS, log_redis_fault
from fluidq.service.settings import Settings

_QUEUES = {lane: f"queue:{lane}" for lane in Lane}
QUEUE_KEYS = {lane.value: KEY_PREFIX + queue for lane, queue in _QUEUES.items()}

_TASK = "fluidq.attend"


def _application(settings: Settings) -> Celery:
    # Celery's one default fixup would load the project that DJANGO_SETTINGS_MODULE names.
    app = Celery("fluidq", set_as_current=False, fixups=[])
    app.conf.update(
        broker_settings(settings),
        # The task store handles results, retries and cancelling. A message is acknowledged on
        # receipt: a lease recovers a lost task in seconds, and Celery would take an hour.
        task_ignore_result=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
    )
    return app


class Sender:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._app = _application(settings)
        # Threads of its own: a hung Redis must not use up those of the event loop.
        self._threads = ThreadPoolExecutor(2)

    def send(self, task_id: str, lane: Lane) -> asyncio.Future[None]:
        """Never fails, and need not be awaited: the sweep sends again what did not arrive."""
        return asyncio.wrap_future(self._threads.submit(self._send, task_id, lane))

    async def aclose(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _send(self, task_id: str, lane: Lane) -> None:
        try:
            self._app.send_task(_TASK, [task_id], queue=_QUEUES[lane], ignore_result=True)
        except (KombuError, *REDIS_FAULTS) as fault:
            log_redis_fault("message_not_sent", fault, self._settings)


class _ReconnectingConsumer(Consumer):
    def ensure_connected(self, conn: Connection) -> Connection:
        """Retry every second, without end. Celery's own pauses grow to half a minute."""
        return conn.ensure_connection(
            interval_start=1, interval_step=0, callback=state.maybe_shutdown
        )


def consumer(settings: Settings, lane: Lane, carry_out: Callable[[str], None]) -> Thread:
    """A thread that takes one message at a time from a lane, until `stop_consuming`."""
    app = _application(settings)

    @app.task(name=_TASK, shared=False)
    def receive(task_id: str) -> None:
        carry_out(task_id)

    controller = app.WorkController(
        queues=[_QUEUES[lane]],
        consumer_cls=_ReconnectingConsumer,
        pool_cls="solo",
        concurrency=1,
        use_eventloop=False,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    )

    def consume() -> None:
        app.set_current()
        controller.start()

    return Thread(target=consume, daemon=True)


def stop_consuming() -> None:
    state.should_stop = True  # type: ignore[assignment]
