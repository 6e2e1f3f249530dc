"""Answers HEAD wherever GET works."""

from starlette.types import ASGIApp, Receive, Scope, Send


class HeadAsGet:
    """The routes see a GET. The server, which still sees a HEAD, leaves the body out."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "HEAD":
            return await self._app(scope, receive, send)
        as_get = {**scope, "method": "GET"}
        try:
            return await self._app(as_get, receive, send)
        finally:
            # The log reads the route and the problem's code from the scope.
            scope.update(as_get, method="HEAD")
