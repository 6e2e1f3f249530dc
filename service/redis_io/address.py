"""The one reading of FLUIDQ_REDIS_URL, for redis-py and for Celery alike."""

import inspect
from dataclasses import dataclass, field
from functools import cache
from typing import Any
from urllib.parse import urlsplit

import redis
import redis.asyncio
from redis.connection import parse_url

from fluidq.schemas.problem import quoted
from fluidq.schemas.wording import suggest
from fluidq.service.settings import SettingsError

_CLASSES = {"redis": "Connection", "rediss": "SSLConnection", "unix": "UnixDomainSocketConnection"}
_POOL_OPTIONS = ("max_connections", "timeout")
# URLs made for other programs carry these. Our values are bytes, so they must not take effect.
_IGNORED = ("decode_responses", "encoding", "encoding_errors")
_CERTIFICATE_CHECKS = ("none", "optional", "required")


@dataclass(frozen=True)
class Address:
    """`kind` names the connection's class in both `redis` and `redis.asyncio`."""

    kind: str
    options: dict[str, Any] = field(repr=False)
    pool_options: dict[str, Any]

    @property
    def trusts_any_certificate(self) -> bool:
        return self.options.get("ssl_cert_reqs") == "none"


@cache
def read_address(url: str) -> Address:
    """Takes redis-py's options, and Celery's spelling of `ssl_cert_reqs`."""
    try:
        options: dict[str, Any] = parse_url(url)  # type: ignore[no-untyped-call]
    except ValueError as error:
        raise _refusal(str(error)) from None
    for name in ("connection_class", *_IGNORED):
        options.pop(name, None)
    pool_options = {name: options.pop(name) for name in _POOL_OPTIONS if name in options}
    kind = _CLASSES[urlsplit(url).scheme]
    _check_names(options, kind)
    if kind == "SSLConnection":
        options |= _certificate_checks(options)
    return Address(kind, options, pool_options)


def _check_names(options: dict[str, Any], kind: str) -> None:
    known = _parameters(getattr(redis, kind)) & _parameters(getattr(redis.asyncio, kind))
    for name in options.keys() - known:
        if name.startswith("ssl") and kind != "SSLConnection":
            raise _refusal(f"{quoted(name)} is for TLS; start the URL with rediss://")
        raise _refusal(f"there is no option {quoted(name)}. {suggest(name, sorted(known))}")


def _parameters(connection: type) -> set[str]:
    signatures = [inspect.signature(base) for base in connection.__mro__]
    return {name for signature in signatures for name in signature.parameters} - {"kwargs"}


def _certificate_checks(options: dict[str, Any]) -> dict[str, Any]:
    """The certificate and the name in it are checked, unless the URL says not to."""
    wanted = options.get("ssl_cert_reqs", "required").lower().rpartition("cert_")[2]
    if wanted not in _CERTIFICATE_CHECKS:
        raise _refusal("ssl_cert_reqs is CERT_REQUIRED, CERT_OPTIONAL or CERT_NONE")
    check_name = wanted != "none" and options.get("ssl_check_hostname", True)
    return {"ssl_cert_reqs": wanted, "ssl_check_hostname": check_name}


def _refusal(detail: str) -> SettingsError:
    return SettingsError(f"FLUIDQ_REDIS_URL: {detail}")
