"""Every setting. Each is read from the environment variable `FLUIDQ_` and its name."""

import os
import re
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from fluidq.schemas.base import Word
from fluidq.schemas.limits import Limits
from fluidq.service.resources import default_workers

_PREFIX = "FLUIDQ_"
_ROOT_PATH = re.compile(r"(/(?!\.+(/|$))[\w.~@:+=,-]+)*", re.ASCII)
_ORIGIN = re.compile(r"\*|[a-z][a-z\d+.-]*://([\w.-]+|\[[\da-f:]+])(:\d+)?", re.ASCII)
_STRAY_AT = re.compile(r"^\w+://[^/?#]*[/?#][^=]*@")
_DEFAULT_PORT = re.compile(r"^(http://.*):80$|^(https://.*):443$")

Count = Annotated[int, Field(gt=0)]
Seconds = Annotated[float, Field(gt=0, le=1e9)]


class SettingsError(Exception):
    """A setting that cannot be used. The message names it."""


class Settings(BaseSettings, Limits):
    """docs/deployment.md explains each of these."""

    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_ignore_empty=True, frozen=True)

    executor: Word[Literal["local", "celery"]] = "local"
    redis_url: str = Field(default="", repr=False)
    api_keys: Annotated[tuple[str, ...], NoDecode] = Field(default=(), repr=False)
    log_level: Word[Literal["debug", "info", "warning", "error"]] = "info"
    root_path: str = ""
    cors_origins: Annotated[tuple[str, ...], NoDecode] = ()

    workers: Count = Field(default_factory=default_workers)
    blas_threads: Count = 1
    queue_size: Count = 256
    intake_bytes: Count = 512 * 2**20
    quick_seconds: Seconds = 0.05
    trial_seconds: Seconds = 2
    request_timeout: Seconds = 60
    shutdown_grace: Seconds = 20

    cache_bytes: Annotated[int, Field(ge=0)] = 256 * 2**20
    cache_ttl: Annotated[int, Field(gt=0, le=10**9)] = 86_400
    cache_timeout: Seconds = 0.5

    job_timeout: Seconds = 3600
    job_queue_timeout: Seconds = 3600
    job_retention: Seconds = 86_400
    job_store_bytes: Count = 512 * 2**20

    redis_timeout: Annotated[Seconds, Field(ge=0.5)] = 3
    lease_seconds: Annotated[Seconds, Field(ge=0.5)] = 10
    max_starts: Count = 3
    heartbeat_file: Path | None = None

    @field_validator("api_keys", mode="before")
    @classmethod
    def _split_keys(cls, given: object) -> object:
        if not isinstance(given, str):
            return given
        if keys := [key.strip() for key in given.split(",") if key.strip()]:
            return keys
        raise ValueError("this holds no key; give keys separated by commas, or leave it unset")

    @field_validator("root_path")
    @classmethod
    def _tidy_root_path(cls, given: str) -> str:
        path = f"/{given.strip().strip('/')}".rstrip("/")
        if not _ROOT_PATH.fullmatch(path):
            raise ValueError("give only the path that the proxy serves, such as /fluidq")
        if path in ("/v1", "/docs", "/static"):
            raise ValueError(f"{path} is a path of the service itself; choose another prefix")
        return path

    @field_validator("cors_origins", mode="before")
    @classmethod
    def _split_origins(cls, given: object) -> object:
        """Each is written as a browser sends it: in lower case, with no slash or default port."""
        if not isinstance(given, str):
            return given
        origins = [origin.strip().lower().rstrip("/") for origin in given.split(",")]
        if all(_ORIGIN.fullmatch(origin) for origin in origins if origin):
            return [_DEFAULT_PORT.sub(r"\1\2", origin) for origin in origins if origin]
        raise ValueError("give origins such as https://app.example.com, with no path, or *")

    @field_validator("redis_url")
    @classmethod
    def _check_url(cls, url: str) -> str:
        with suppress(ValueError):
            parts = urlsplit(url)
            # A bare /, ? or # in a password would make the rest of it look like something else.
            is_cut = parts.scheme != "unix" and _STRAY_AT.search(url)
            is_known = parts.scheme in ("redis", "rediss", "unix") and parts.port != 0
            if not url or (is_known and not is_cut):
                return url
        raise ValueError(
            "give a URL such as redis://:PASSWORD@127.0.0.1:6379/0, with signs such as / and # in "
            "the password percent-encoded; rediss:// is for TLS"
        )

    @model_validator(mode="after")
    def _check_broker(self) -> Self:
        if self.executor == "celery" and not self.redis_url:
            raise ValueError("the celery executor works through Redis; set FLUIDQ_REDIS_URL")
        return self

    @cached_property
    def limits(self) -> Limits:
        return Limits(**self.model_dump(include=set(Limits.model_fields)))


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        # The values stay out of the message: some are secrets.
        faults = [
            f"{_variable(str(fault['loc'][0]) if fault['loc'] else 'executor')}: "
            + fault["msg"].removeprefix("Value error, ")
            for fault in error.errors()
        ]
        raise SettingsError("\n".join(faults)) from None


def unknown_variables() -> list[str]:
    """The `FLUIDQ_*` variables that are no setting, and so may be misspelled."""
    known = set(map(_variable, Settings.model_fields))
    return sorted(name for name in os.environ if name.startswith(_PREFIX) and name not in known)


def _variable(name: str) -> str:
    return _PREFIX + name.upper()
