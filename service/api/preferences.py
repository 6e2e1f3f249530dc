"""What a request's headers ask for: the format, gzip, the use of the cache, a job."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress

from starlette.datastructures import Headers


def wants_job(headers: Headers) -> bool:
    return "respond-async" in _listed(headers, "prefer")


def wants_fresh(headers: Headers) -> bool:
    return "no-cache" in _listed(headers, "cache-control")


def forbids_storing(headers: Headers) -> bool:
    return "no-store" in _listed(headers, "cache-control")


def idempotency_key(headers: Headers, api_key: bytes) -> str:
    """A digest that differs between API keys and reveals neither key. Empty with no header."""
    # The standard's draft puts the key in quotes, and most clients do not.
    given = headers.get("idempotency-key", "").strip(' "')
    return given and hashlib.sha256(b"%s\n%s" % (api_key, given.encode())).hexdigest()


def takes_gzip(headers: Headers) -> bool:
    codings = _listed(headers, "accept-encoding")
    return _quality(codings.get("gzip", codings.get("*", ["q=0"]))) > 0


def media_type(headers: Headers, offered: Sequence[str]) -> str:
    """The offered type that `Accept` rates highest; the first if it likes none better."""
    if not (accepted := _listed(headers, "accept")):
        return offered[0]

    def rating(offer: str) -> tuple[float, int]:
        patterns = (offer, offer.partition("/")[0] + "/*", "*/*")
        for vagueness, pattern in enumerate(patterns):
            if pattern in accepted and (quality := _quality(accepted[pattern])) > 0:
                return quality, -vagueness
            if pattern in accepted:
                break
        return 0, 0

    return max(offered, key=rating)


def _listed(headers: Headers, name: str) -> dict[str, list[str]]:
    """The items of a comma-separated header, each with its parameters."""
    if not (lines := headers.getlist(name)):
        return {}
    text = ",".join(lines).lower().replace(" ", "").replace("\t", "")
    return {item: parameters for item, *parameters in (part.split(";") for part in text.split(","))}


def _quality(parameters: list[str]) -> float:
    for parameter in parameters:
        if parameter.startswith("q="):
            with suppress(ValueError):
                return float(parameter[2:])
    return 1
