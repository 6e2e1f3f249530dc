"""What a solve on the kept states will cost, known before the memory is spent."""

from fluidq.solver.errors import TooLargeError
from fluidq.solver.large.truncation import Truncation

MOST_STATES = 2_000_000
"""So many kept states take about 2 GB."""

# What a solve with S − zD may take, in floating-point operations, for each state of the limit.
_WORK_BY_STATE = 12_000


def require_size(truncation: Truncation, most_states: int) -> None:
    size = truncation.size
    if size > most_states:
        shown = f"{size:,}" if size < 10**18 else "over 1e18"
        raise TooLargeError(
            f"These sources have {shown} likely states, and the limit is {most_states:,}."
        )
    if (work := work_of(truncation)) > _WORK_BY_STATE * most_states:
        raise TooLargeError(
            f"These sources have {size:,} likely states, so closely joined that they cost as much "
            f"as {work / _WORK_BY_STATE:,.0f}, and the limit is {most_states:,}."
        )


def work_of(truncation: Truncation) -> float:
    """The operations in one solve with S − zD: Schur forms, their use, and the sparse factors."""
    *short, long = truncation.classes
    schur = sum(100.0 * kept.size**3 + 20.0 * kept.size * truncation.size for kept in short)
    factors = 0.0 if long.is_birth_death else 100.0 * long.separator**3 + 2e4 * long.size
    return schur + truncation.size * (2000 + factors / long.size)
