"""`fluidq serve`: the API under uvicorn."""

import asyncio
import gc
import logging
import math
import signal
import socket
from ipaddress import ip_address

import uvicorn
from fastapi import FastAPI

from fluidq.service.execution.fork_server import start_fork_server
from fluidq.service.logs import log
from fluidq.service.settings import Settings, SettingsError
from fluidq.service.startup.configuration import configure

# Time to send the last replies, once the grace period is over.
_LAST_REPLIES_SECONDS = 2
# Longer than clients and load balancers keep a connection, or it may close as they reuse it.
_KEEP_ALIVE_SECONDS = 75


def serve(host: str, port: int) -> None:
    """Run until SIGTERM or SIGINT."""
    settings = configure()
    with _bind(host, port) as listener:
        if not settings.api_keys and not ip_address(listener.getsockname()[0]).is_loopback:
            remedy = "Anybody who can reach this address can use it. Set FLUIDQ_API_KEYS."
            log("open_to_the_network", logging.WARNING, detail=remedy)
        if settings.executor == "local":
            start_fork_server(settings)
        from fluidq.service.api.app import create_app

        server = _Server(create_app(settings), settings)
        # uvicorn raises the signal again when it has shut down; this makes that a clean exit.
        for signal_number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(signal_number, server.handle_exit)
        server.run([listener])


def _bind(host: str, port: int) -> socket.socket:
    """Before anything is started, so that a port in use is told at once."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((host, port))
    except (OSError, OverflowError) as error:
        listener.close()
        detail = f"cannot listen on {host}:{port} ({error}). Choose another --host or --port."
        raise SettingsError(detail) from None
    return listener


class _Server(uvicorn.Server):
    def __init__(self, app: FastAPI, settings: Settings) -> None:
        config = uvicorn.Config(
            app,
            lifespan="on",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_keep_alive=_KEEP_ALIVE_SECONDS,
            timeout_graceful_shutdown=math.ceil(settings.shutdown_grace) + _LAST_REPLIES_SECONDS,
        )
        super().__init__(config)
        self._app, self._settings = app, settings

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        # Build the document before any request needs it, and exempt it from garbage collection.
        self._app.openapi()
        gc.freeze()
        if self.started and sockets:
            host, port = sockets[0].getsockname()[:2]
            url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
            log("started", url=url, executor=self._settings.executor)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Solves under way get `shutdown_grace` seconds to finish. Then their clients get 503."""
        log("stopping")
        closing = self._app.state.components.closing
        asyncio.get_running_loop().call_later(
            self._settings.shutdown_grace, closing.set_result, None
        )
        await super().shutdown(sockets)
