"""Writes the synthetic files of the manual. Run with `python examples/make.py`."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

HERE = Path(__file__).parent
RNG = np.random.default_rng(2026)


def weather(count, memory):
    """A standard normal series that forgets over so many samples."""
    keep = 1 - 1 / memory
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], RNG.normal(size=count))


def write(name, times, columns, digits):
    pd.DataFrame(columns, times).round(digits).to_csv(HERE / name, index_label="time")


def home():
    times = pd.date_range("2026-04-01", periods=48 * 91, freq="30min")
    hours = times.hour + times.minute / 60
    sun = np.maximum(np.cos((hours - 13) * np.pi / 14), 0) ** 1.5
    clouds = 1 / (1 + np.exp(-0.8 - 1.5 * weather(len(times), 60)))
    habit = 0.25 + 0.5 * np.exp(-((hours - 7.5) ** 2)) + 0.9 * np.exp(-((hours - 19) ** 2) / 4)
    load = habit * np.exp(0.4 * weather(len(times), 3))
    write("home.csv", times, {"solar (kW)": 4 * sun * clouds, "load (kW)": load}, 3)


def river():
    times = pd.date_range("2011-01-01", "2025-12-31")
    season = 0.6 * np.cos((times.day_of_year - 45) * 2 * np.pi / 365.25)
    flow = 14 * np.exp(season + 0.5 * weather(len(times), 90) + 0.4 * weather(len(times), 4))
    write("river.csv", times, {"flow (m3/s)": flow}, 1)


def requests():
    visits = RNG.exponential(2, 600).cumsum()
    seconds = [at + RNG.exponential(0.05, RNG.geometric(0.2)).cumsum() for at in visits]
    times = pd.Timestamp("2026-05-04 09:00") + pd.to_timedelta(np.sort(np.hstack(seconds)), "s")
    (HERE / "requests.txt").write_text(
        "".join(f"{at:%Y-%m-%d %H:%M:%S.%f}"[:-3] + "\n" for at in times)
    )


def ports():
    times = pd.date_range("2026-05-04", periods=96 * 14, freq="15min")
    day = 1.1 - np.cos((times.hour + times.minute / 60 - 3) * np.pi / 12)
    means = {"berlin": 310, "lisbon": 95, "oslo": 180, "warsaw": 420}
    loads = {
        f"{name} (Mbit/s)": mean * day * np.exp(0.15 * weather(len(times), 12))
        for name, mean in means.items()
    }
    write("ports.csv", times, loads, 1)


if __name__ == "__main__":
    for make in (home, river, requests, ports):
        make()
