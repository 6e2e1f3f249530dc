"""Lets a client that is refused in mid-upload read the refusal."""

import asyncio
from contextlib import suppress

from starlette.types import ASGIApp, Message, Receive, Scope, Send

_DRAIN_SECONDS = 5


class DrainBody:
    """Sends the refusal at once, then discards the body for a while before it closes.

    Many clients read nothing until they have sent all. A connection that closes under them
    gives "broken pipe" in place of 413 or 401; one that stays open could be fed for ever.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        unread = scope["type"] == "http" and _has_body(scope)

        async def track() -> Message:
            nonlocal unread
            message = await receive()
            unread = message.get("more_body", False)
            return message

        async def hold(message: Message) -> None:
            if unread and message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], (b"connection", b"close")]
            elif unread and not message.get("more_body"):
                await send({**message, "more_body": True})
                with suppress(TimeoutError):
                    async with asyncio.timeout(_DRAIN_SECONDS):
                        while unread:
                            await track()
                message = {"type": "http.response.body"}
            await send(message)

        await (self._app(scope, track, hold) if unread else self._app(scope, receive, send))


def _has_body(scope: Scope) -> bool:
    headers = dict(scope["headers"])
    return b"transfer-encoding" in headers or headers.get(b"content-length", b"0") != b"0"
