"""Requests to one server: access, retries, and every failure as a `ProblemError`."""

import secrets
import time
from collections.abc import Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from http import HTTPStatus

import httpx
from pydantic import ValidationError

from fluidq.schemas.jobs import Job
from fluidq.schemas.problem import Problem, ProblemError

DEFAULT_RETRIES = 5

_CONNECT_SECONDS = 10.0
_DEFAULT_PAUSE = 1.0
_THIS_MACHINE = ("127.0.0.1", "localhost", "::1")


class UnreachableError(ProblemError):
    """No reply of the service came at all."""


class Connection:
    """`timeout` is in seconds; None leaves it to the server's own time limits."""

    def __init__(
        self,
        url: str,
        api_key: str | None = None,
        timeout: float | None = None,
        retries: int = DEFAULT_RETRIES,
    ) -> None:
        self._http = httpx.Client(
            base_url=_base_url(url),
            headers={b"Authorization": f"Bearer {api_key.strip()}".encode()} if api_key else None,
            timeout=httpx.Timeout(timeout, connect=timeout or _CONNECT_SECONDS),
        )
        if self._http.base_url.host in _THIS_MACHINE:
            # Here gzip would cost time and save none.
            self._http.headers["Accept-Encoding"] = "identity"
        self._retries = retries

    def close(self) -> None:
        self._http.close()

    def ask(self, operation: str, body: bytes, media_type: str) -> bytes:
        """Posts a request, and gives its answer."""
        return self.send("POST", f"/v1/{operation}", body, {"Accept": media_type}).content

    def submit(self, operation: str, body: bytes, media_type: str) -> str:
        """Posts a request as a job, and gives its id."""
        headers = {"Accept": media_type, "Prefer": "respond-async"}
        headers["Idempotency-Key"] = secrets.token_hex(16)  # So that a retry makes no second job.
        response = self.send("POST", f"/v1/{operation}", body, headers)
        return Job.model_validate_json(response.content).id

    def send(
        self,
        method: str,
        path: str,
        body: bytes | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> httpx.Response:
        """A successful response. A busy server is asked again when it says to."""
        response = self._send_once(method, path, body, headers)
        for _ in range(self._retries):
            if response.status_code != HTTPStatus.SERVICE_UNAVAILABLE:
                break
            time.sleep(retry_after(response))
            response = self._send_once(method, path, body, headers)
        if not response.is_success:
            raise _problem(response)
        return response

    def _send_once(
        self, method: str, path: str, body: bytes | None, headers: Mapping[str, str] | None
    ) -> httpx.Response:
        try:
            return self._http.request(method, path, content=body, headers=headers)
        except httpx.ReadTimeout as error:
            detail = f"No answer came in {self._http.timeout.read} s. Wait longer, or submit a job."
            raise ProblemError.of("timeout", detail) from error
        except httpx.RequestError as error:
            detail = (
                f"No server answers at {_address(self._http.base_url)} ({type(error).__name__}). "
                "Check the URL, or start one with `fluidq serve`."
            )
            raise UnreachableError.of("unavailable", detail) from error


def _base_url(url: str) -> httpx.URL:
    try:
        return httpx.URL(url if "://" in url else f"http://{url}")
    except httpx.InvalidURL as error:
        detail = f"The server's URL is not valid ({error}). Write it as http://127.0.0.1:8000."
        raise UnreachableError.of("unavailable", detail) from None


def retry_after(response: httpx.Response) -> float:
    """The seconds that `Retry-After` asks for, as a count or as a date."""
    value = response.headers.get("Retry-After", "")
    if value.isdecimal():
        return float(value)
    with suppress(ValueError):
        return max(0.0, parsedate_to_datetime(value).timestamp() - time.time())
    return _DEFAULT_PAUSE


def _problem(response: httpx.Response) -> ProblemError:
    try:
        return ProblemError(Problem.model_validate_json(response.content))
    except ValidationError:
        detail = (
            f"{_address(response.url)} answered {response.status_code} {response.reason_phrase}, "
            "which is not a reply of fluidq. Check the URL, and any proxy on the way."
        )
        return UnreachableError.of("unavailable", detail)


def _address(url: httpx.URL) -> httpx.URL:
    """The URL without any password in it."""
    return url.copy_with(userinfo=b"")
