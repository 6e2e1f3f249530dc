"""Names the cause of a fault of Redis and its remedy, and never the password."""

import logging
import re

from redis import RedisError, ResponseError

from fluidq.service.logs import log
from fluidq.service.redis_io.address import read_address
from fluidq.service.settings import Settings

REDIS_FAULTS = (RedisError, OSError)
ACL_RULES = "~fluidq:* +@all -@dangerous +info"
OUT_OF_MEMORY = "Redis is out of memory. Try again later, or raise its maxmemory."

# Most faults share one class, and Celery wraps them, so they are told apart by their words.
_CAUSES = {
    "Authentication|WRONGPASS|NOAUTH|username-password|without any password|protected mode": (
        "Redis refuses the user name or the password. Correct them in FLUIDQ_REDIS_URL, "
        "with signs such as @, / and # percent-encoded."
    ),
    "NoPermission|NOPERM|no permissions|ACL failure|executing the script can't": (
        f"Redis denies its user a key or a command. Give that user the ACL rules `{ACL_RULES}`."
    ),
    "Hostname mismatch|IP address mismatch": (
        "The certificate of Redis is for another host name. Use that name in FLUIDQ_REDIS_URL."
    ),
    "certificate has expired": "The certificate of Redis has expired. Renew it.",
    "CERTIFICATE_VERIFY_FAILED": (
        "The certificate of Redis is not trusted. Name its authority in FLUIDQ_REDIS_URL, "
        "as in ?ssl_ca_certs=/path/ca.pem."
    ),
    "CERTIFICATE_REQUIRED|ALERT_UNKNOWN_CA": (
        "Redis asks for a client certificate that it trusts. Add ssl_certfile and ssl_keyfile "
        "to FLUIDQ_REDIS_URL."
    ),
    r"(?i:\bcluster\w*Error|cluster (mode|node|is)|\bslot\b)|MovedError|AskError|CLUSTERDOWN": (
        "Redis is a cluster, and fluidq needs a single server. Use one with cluster mode off."
    ),
    "ReadOnly|read only replica": (
        "Redis is a read-only replica. Give the address of its primary in FLUIDQ_REDIS_URL."
    ),
    "OutOfMemory|OOM command not allowed": OUT_OF_MEMORY,
    "DB index": "Redis has no database of this number. End FLUIDQ_REDIS_URL with /0.",
    "max number of clients": "Redis takes no more connections. Raise its maxclients.",
    "No such file": "A file that FLUIDQ_REDIS_URL names does not exist. Correct its path.",
    "Name or service|name resolution|nodename|No address": (
        "The host name of Redis is not known. Correct it in FLUIDQ_REDIS_URL."
    ),
}
_REFUSED = "Redis refuses a command. The log of the service gives its reason."
_SILENT = (
    "Redis does not answer. Try again soon. If this lasts, check that it runs at FLUIDQ_REDIS_URL, "
    "which starts with rediss:// for a server with TLS and with redis:// for one without."
)


def diagnose(fault: BaseException) -> str:
    """The cause and the remedy. They quote nothing, so a client may be told them."""
    for words, cause in _CAUSES.items():
        if re.search(words, _as_text(fault)):
            return cause
    return _REFUSED if isinstance(fault, ResponseError) else _SILENT


def log_redis_fault(event: str, fault: BaseException, settings: Settings) -> None:
    # Redis repeats the arguments of a command that it does not know.
    reason = _as_text(fault).partition("with args")[0]
    if password := read_address(settings.redis_url).options.get("password"):
        reason = reason.replace(password, "***")
    log(event, logging.WARNING, detail=diagnose(fault), reason=reason)


def _as_text(fault: BaseException) -> str:
    return f"{type(fault).__name__}: {fault}"
