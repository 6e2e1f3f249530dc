"""The far tail of identical on-off sources (Anick, Mitra and Sondhi, 1982, equation 49)."""

import numpy as np


def far_tail(source, capacity, level):
    """ρ^N·Π z/(z + r)·e^(−r·x), over the negative eigenvalues z other than −r."""
    n, odds, c = source.count, source.on / source.off, capacity / source.peak_rate
    k = np.arange(n - int(c), dtype=float)
    # Equation 20: each k gives a quadratic, and so one negative root.
    a = (c - k) * (n - k - c)
    b = (1 - odds) * 2 * (n / 2 - k) ** 2 - n * (1 + odds) * (n / 2 - c)
    free = -((1 + odds) ** 2) * k * (n - k)
    root = np.sqrt(b * b - 4 * a * free)
    ks = k < min(c, n - c)
    roots = [np.where(b > 0, -(b + root) / (2 * a), 2 * free / (root - b + (b > 0)))[ks]]
    # For c < k ≤ N/2 both roots are negative.
    both = (k > c) & (k <= n / 2)
    roots += [((-b + root) / (2 * a))[both], ((-b - root) / (2 * a))[both & (k < n / 2)]]
    slowest, *others = np.sort(np.concatenate(roots))[::-1]
    load = n * odds / (c * (1 + odds))
    logs = n * np.log(load) - np.log1p(-slowest / np.array(others)).sum()
    return np.exp(logs + slowest * level / (source.peak_rate * source.on))
