"""Worked examples. Each is a solve request, kept in the JSON file of its name."""

import json
from dataclasses import dataclass
from importlib.resources import files
from typing import Any


@dataclass(frozen=True)
class Example:
    name: str
    title: str
    description: str

    @property
    def request(self) -> dict[str, Any]:
        """A fresh copy of the solve request."""
        request: dict[str, Any] = json.loads((files(__name__) / f"{self.name}.json").read_bytes())
        return request


_CATALOGUE = (
    Example(
        "on-off",
        "One on-off source",
        "Resing's basic model in matrix form. The tail is P(X > x) = (2/3)·exp(−x).",
    ),
    Example(
        "multiplexer",
        "Ten on-off sources on one link",
        "The model of Anick, Mitra and Sondhi, with a finite buffer.",
    ),
    Example(
        "voice-and-video",
        "Two classes of source on one link",
        "Four slow sources and two fast ones share an infinite buffer.",
    ),
    Example(
        "many-calls",
        "100,000 calls on one link",
        "So many calls smooth each other out: at a load of 0.99 the loss is below 1e-9.",
    ),
    Example(
        "phase-type",
        "Erlang and hyperexponential periods",
        "Two sources with regular bursts and irregular silences.",
    ),
    Example(
        "modulated-server",
        "Birth-death inflow and outflow",
        "Independent birth-death processes set the inflow and the link's speed.",
    ),
    Example(
        "space-priority",
        "Two priorities in one buffer",
        "Low-priority traffic is admitted below a threshold only. Each class has its own loss.",
    ),
    Example(
        "battery",
        "A battery behind a wind turbine",
        "A store bridges the calms. The answer has the share of the demand that goes unmet.",
    ),
    Example(
        "rate-limit",
        "A rate limit with a burst",
        "A token bucket rejects what twenty bursty clients send beyond it.",
    ),
    Example(
        "autoscaler",
        "Workers that come and go with the backlog",
        "Two workers are always on. Three more start as jobs pile up, which takes them 10 s.",
    ),
    Example(
        "early-drop",
        "A router that drops early",
        "A growing share of the traffic is dropped as the queue grows. All of it counts as loss.",
    ),
    Example(
        "streams",
        "Streams that come and go",
        "Viewers arrive at random, and at most 60 are let in. The link carries 50 at full rate.",
    ),
    Example(
        "pump",
        "A pump with two marks",
        "It starts at the upper mark and stops at the lower one: a matrix model with switches.",
    ),
    Example(
        "strict-priority",
        "Voice before data",
        "The link serves data only with what the voice leaves. Each class has its own backlog.",
    ),
    Example(
        "weighted-sharing",
        "Voice and data share by weight",
        "Each class is sure of its share of the link, and takes what the other leaves.",
    ),
    Example(
        "tandem",
        "Two links in series",
        "The first link smooths the traffic, and the slower second one holds most of the backlog.",
    ),
    Example(
        "atm",
        "ATM multiplexer",
        "The second-order example of Horváth and Telek with the switching rates as printed: "
        "the link is overloaded and the buffer nearly full.",
    ),
    Example(
        "atm-light",
        "ATM multiplexer, switching rates swapped",
        "The same with the on and off rates swapped, which is what the paper's text describes: "
        "the mean level rises with the variance.",
    ),
    Example("spacer", "Spacer", "A shaper with no bucket: data leaves at the token rate at most."),
    Example(
        "leaky-bucket",
        "Leaky bucket",
        "Saved tokens let a burst through at once; the rest waits for new tokens.",
    ),
    Example(
        "two-level-shaper",
        "Two-level shaper",
        "A leaky bucket whose output is also held to a peak rate.",
    ),
    Example(
        "tcp",
        "TCP source with feedback",
        "The window grows by one until the buffer is full, and then halves.",
    ),
    Example(
        "heavy-tail",
        "Heavy-tailed bursts",
        "On-periods of infinite variance: the tail falls as a power, and the mean is infinite.",
    ),
    Example(
        "five-phase",
        "O'Reilly's five-phase model",
        "Two phases fill and three drain, all at unit rate.",
    ),
    Example(
        "server-vacations",
        "Queue with server vacations",
        "The Brownian approximation of Gribaudo et al., with absorbing and reflecting boundaries.",
    ),
    Example(
        "video-buffer",
        "Video streaming buffer",
        "The receiving buffer of Gribaudo et al., with their printed parameters. "
        "The paper's Table 2 does not follow from them.",
    ),
)

EXAMPLES = {example.name: example for example in _CATALOGUE}
