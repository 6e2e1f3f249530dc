"""What a solve on the kept states will cost, known before the memory is spent."""

import math

from fluidq.solver.errors import TooLargeError
from fluidq.solver.large.load import Load
from fluidq.solver.large.truncation import Truncation
from fluidq.solver.limits import LIKELY_STATES

"""So many kept states take about 2 GB."""

# Each state that the limit allows is a budget of so many entries of the tensor, operations in a
# solve with S − zD, and numbers in the basis.
_ENTRIES, _WORK, _BASIS = 4, 30_000, 160
_MOST_VECTORS = 450


def require_counts(load: Load, most_states: int) -> None:
    """A first look, from how many sources of each class are away from their likeliest state."""
    for chain in load.chains:
        away = chain.count * -math.expm1(chain.log_shares.max())
        if chain.count > 2**53 or 5 * away**0.5 > most_states:
            raise TooLargeError(
                f"One class alone has more likely states than the limit of {most_states:,}."
            )


def require_size(truncation: Truncation, most_states: int) -> None:
    limit = f"the limit is {most_states:,}."
    if truncation.size > _ENTRIES * most_states:
        power = len(str(min(truncation.size, 10**100))) - 1
        raise TooLargeError(f"These sources have some 1e{power} likely states or more, and {limit}")
    if truncation.size > most_states and (size := int(truncation.likely.sum())) > most_states:
        raise TooLargeError(f"These sources have {size:,} likely states, and {limit}")
    if (work := _work(truncation)) > _WORK * most_states:
        raise TooLargeError(
            "The likely states of these sources are so closely joined that they cost as much as "
            f"{work / _WORK:,.0f}, and {limit}"
        )


def most_vectors(states: int, most_states: int) -> int:
    """How many the basis may have on each side."""
    return min(_BASIS * max(most_states, LIKELY_STATES) // states, _MOST_VECTORS)


def _work(truncation: Truncation) -> float:
    """The operations in one solve with S − zD: Schur forms, their use, and the sparse factors."""
    *short, long = truncation.classes
    schur = sum(100.0 * kept.size**3 + 20.0 * kept.size * truncation.size for kept in short)
    factors = 0.0 if long.is_birth_death else 100.0 * long.separator**3 + 2e4 * long.size
    return schur + truncation.size * (2000 + factors / long.size)
