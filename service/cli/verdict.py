"""The exit code of a sizing under --check and --strict."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from fluidq.service.cli.reporting import Exit, say


def verdict(
    links: Sequence[dict[str, Any]], options: Namespace, warnings: Sequence[object] = ()
) -> Exit:
    """A link with an error, or with no size in place, cannot be said to meet the target."""
    if options.check and (missed := sum(not (x.get("current") or {}).get("meets") for x in links)):
        which = f" on {missed} of {len(links)} links" if len(links) > 1 else ""
        say(f"The size in place does not meet the target{which}.")
        return Exit.CHECK_FAILED
    if options.strict and (warnings or any(x.get("warnings") or "error" in x for x in links)):
        say("There are warnings, and --strict was given.")
        return Exit.CHECK_FAILED
    return Exit.OK
