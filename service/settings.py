"""Every setting. Each is read from the environment variable `FLUIDQ_` and its name."""

import math
import os
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from fluidq.schemas.base import Word
from fluidq.schemas.limits import Limits

_PREFIX = "FLUIDQ_"

Count = Annotated[int, Field(gt=0)]
Seconds = Annotated[float, Field(gt=0, le=1e9)]


class SettingsError(Exception):
    """A setting that cannot be used. The message names it."""


def _usable_cores() -> int:
    """The cores that this process may use, which in a container can be few of the machine's."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        cores = min(cores, math.ceil(int(quota) / int(period)))
    return cores


class Settings(BaseSettings, Limits):
    """docs/deployment.md explains each of these."""

    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_ignore_empty=True, frozen=True)

    executor: Word[Literal["local", "celery"]] = "local"
    redis_url: str = Field(default="", repr=False)
    api_keys: Annotated[tuple[str, ...], NoDecode] = Field(default=(), repr=False)
    log_level: Word[Literal["debug", "info", "warning", "error"]] = "info"

    workers: Count = Field(default_factory=_usable_cores)
    blas_threads: Count = 1
    queue_size: Count = 256
    intake_bytes: Count = 512 * 2**20
    quick_seconds: Seconds = 0.05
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

    @field_validator("redis_url")
    @classmethod
    def _check_url(cls, url: str) -> str:
        with suppress(ValueError):
            parts = urlsplit(url)
            if not url or (parts.scheme in ("redis", "rediss", "unix") and parts.port != 0):
                return url
        raise ValueError("give a URL such as redis://127.0.0.1:6379/0; rediss:// is for TLS")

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
