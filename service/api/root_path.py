"""Serves under the prefix of a proxy, whether or not the proxy strips it."""

from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send


def own_path(scope: Scope) -> str:
    """The path as the routes know it, without the prefix."""
    path: str = scope["path"]
    return path.removeprefix(scope.get("root_path", ""))


class RootPath:
    """Gives every request the form that ASGI asks for: a `path` that starts with `root_path`."""

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app = app
        self._prefix = prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app, prefix = self._app, self._prefix
        if scope["type"] == "http":
            scope["root_path"] = prefix
            if scope["path"] == prefix:
                # The page's links are relative, and need the slash.
                app = RedirectResponse(f"{prefix}/")
            elif not scope["path"].startswith(f"{prefix}/"):
                scope["path"] = f"{prefix}/{scope['path'].removeprefix('/')}"
        await app(scope, receive, send)
