"""What `fluidq serve` and `fluidq worker` both do first."""

import logging

from fluidq.service.logs import configure_logging, log
from fluidq.service.settings import Settings, load_settings, unknown_variables


def configure() -> Settings:
    settings = load_settings()
    configure_logging(settings.log_level)
    if unknown := unknown_variables():
        detail = "These variables have no effect on the service. Are they misspelled?"
        log("unknown_settings", logging.WARNING, names=unknown, detail=detail)
    return settings
