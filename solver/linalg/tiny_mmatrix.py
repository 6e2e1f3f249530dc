"""`mmatrix.inverse` for two or three states, in plain floats: numpy's calls would cost far more.

The first state is censored, the rest are inverted, and the visits to the first are put back. That
is the rule of Grassmann, Taksar and Heyman, and subtracts nothing. Results are flat, row by row.
"""

Rows = list[list[float]]


def tiny_inverse(rates: Rows, slack: list[float]) -> tuple[float, ...]:
    """`ZeroDivisionError` if some state never leaks."""
    if len(slack) == 2:
        return _of_two(rates[0][1], rates[1][0], slack[0], slack[1])
    (_, q01, q02), (q10, _, q12), (q20, q21, _) = rates
    stay = 1 / (q01 + q02 + slack[0])
    # The chances of leaving state 0 for each other, and the time in it for a unit of time in each.
    p1, p2, d1, d2 = q01 * stay, q02 * stay, q10 * stay, q20 * stay
    t11, t12, t21, t22 = _of_two(
        q12 + d1 * q02, q21 + d2 * q01, slack[1] + d1 * slack[0], slack[2] + d2 * slack[0]
    )
    t10, t20 = t11 * d1 + t12 * d2, t21 * d1 + t22 * d2
    first = stay + p1 * t10 + p2 * t20, p1 * t11 + p2 * t21, p1 * t12 + p2 * t22
    return *first, t10, t11, t12, t20, t21, t22


def _of_two(q01: float, q10: float, slack0: float, slack1: float) -> tuple[float, ...]:
    stay = 1 / (q01 + slack0)
    onward, detour = q01 * stay, q10 * stay
    t11 = 1 / (slack1 + detour * slack0)
    t10 = t11 * detour
    return stay + onward * t10, onward * t11, t10, t11
