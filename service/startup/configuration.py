"""What `fluidq serve` and `fluidq worker` both do first."""

import logging
import os

from fluidq.service.logs import configure_logging, log
from fluidq.service.settings import Settings, load_settings, unknown_variables


def configure() -> Settings:
    settings = load_settings()
    _drop_celery_variables()
    if settings.redis_url:
        from fluidq.service.redis_io.address import read_address

        read_address(settings.redis_url)  # A bad option stops the start, as any bad setting does.
    configure_logging(settings.log_level)
    if unknown := unknown_variables():
        detail = "These variables have no effect on the service. Are they misspelled?"
        log("unknown_settings", logging.WARNING, names=unknown, detail=detail)
    return settings


def _drop_celery_variables() -> None:
    """They are meant for another application, and Celery prefers them to what our code sets."""
    for name in [name for name in os.environ if name.startswith(("CELERY_", "KOMBU_"))]:
        del os.environ[name]
