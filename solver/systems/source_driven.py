"""Systems that are fed by classes of sources."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from fluidq.solver.arrays import Floats
from fluidq.solver.errors import FieldPath, InvalidModelError, Notice, UnsupportedError
from fluidq.solver.model import FluidModel
from fluidq.solver.results import Stability
from fluidq.solver.sources.periods import Lomax, markovian
from fluidq.solver.sources.source_classes import OnOff, Source
from fluidq.solver.sources.traffic import Traffic, balanced, combine, joint_size
from fluidq.solver.systems.large.link import PlainLink, outside_scope
from fluidq.solver.systems.session_cut import cut_for
from fluidq.solver.systems.system import System

_HEAVY_USE = (
    "A heavy tail is solved for one on-off source with lomax on-periods and exponential "
    "off-periods, in a multiplexer with a constant capacity, no variance and an infinite buffer, "
    "or in a spacer or leaky bucket. Elsewhere, fit a hyperexponential period in its place."
)


@dataclass(frozen=True, eq=False)
class FedModel(FluidModel):
    """A matrix model that takes the warnings about its sources along to every answer."""

    notices: Sequence[Notice] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "warnings", (*self.notices, *self.warnings))


@dataclass(frozen=True, eq=False)
class SourceDrivenSystem(System):
    sources: Sequence[Source]

    def __post_init__(self) -> None:
        if not self.sources:
            raise InvalidModelError("There is no source. Give at least one.", ("sources",))
        object.__setattr__(self, "sources", cut_for(self.sources, self._top_speed))

    @cached_property
    def size(self) -> int:
        return joint_size(source.size for _, source in self._parts())

    def matrix_form(self) -> FluidModel:
        if path := self._heavy_path:
            raise UnsupportedError(
                "A heavy-tailed period has no matrix form, which this question needs. "
                "Fit a hyperexponential period in its place.",
                path,
            )
        return super().matrix_form()

    def assess(self) -> Stability:
        self._heavy_source()
        return super().assess()

    def _plain_link(self) -> PlainLink:
        if path := self._heavy_path:
            raise outside_scope("a heavy-tailed period", path)
        return replace(self._link(), warnings=self._source_warnings)

    def _link(self) -> PlainLink:
        return super()._plain_link()

    @property
    def _source_warnings(self) -> tuple[Notice, ...]:
        return tuple(
            replace(notice, path=(*path, *notice.path))
            for path, source in self._parts()
            for notice in source.warnings
        )

    @property
    @abstractmethod
    def _service(self) -> float | Source:
        """How fast the buffer is drained."""

    @property
    def _top_speed(self) -> float | Source:
        """The most that the sources can send without raising the level."""
        return self._service

    @property
    def _takes_heavy_tail(self) -> bool:
        """Whether the fields other than the sources leave room for the M/G/1 relation."""
        return False

    def _parts(self) -> Iterator[tuple[FieldPath, Source]]:
        yield from ((("sources", index), source) for index, source in enumerate(self.sources))
        if isinstance(self._service, Source):
            yield ("capacity",), self._service

    def _refuse_low_priority(self, *, in_sources: bool) -> None:
        for path, source in self._parts():
            if (name := source.low_priority_field) and (in_sources or path == ("capacity",)):
                raise InvalidModelError(
                    "Only the sources of a space_priority model have a low priority. "
                    "Use that type, or leave this field out.",
                    (*path, name),
                )

    def _queue(self, inflow: Floats, **fields: Any) -> FluidModel:
        traffic, speeds = self._traffic
        notices = self._source_warnings
        fields |= {"inflow": balanced(inflow, speeds), "outflow": speeds}
        return FedModel(traffic.moves, states=traffic.labels, notices=notices, **fields)

    @cached_property
    def _offered(self) -> Traffic:
        """All the sources as one chain."""
        streams = [source.traffic() for source in self.sources]
        if len(streams) > 1 or isinstance(self._service, Source) or self.sources[0].name:
            names = (source.name or f"source {i}" for i, source in enumerate(self.sources))
            streams = list(map(Traffic.named, streams, names))
        return reduce(combine, streams)

    @cached_property
    def _traffic(self) -> tuple[Traffic, Floats]:
        """All the sources and the server as one chain, and the server's speed in each state."""
        traffic, server = self._offered, self._service
        if not isinstance(server, Source):
            return traffic, np.full(len(traffic.rates), float(server))
        speeds = server.traffic().named(server.name or "server")
        return combine(traffic, speeds.silenced()), np.tile(speeds.rates, len(traffic.rates))

    @cached_property
    def _heavy_path(self) -> FieldPath:
        """The first heavy-tailed period; empty if there is none."""
        paths = ((*path, part.heavy_period) for path, part in self._parts() if part.heavy_period)
        return next(paths, ())

    def _heavy_source(self) -> OnOff | None:
        """The one heavy-tailed source, if there is one. Other uses of a heavy tail are refused."""
        if not (path := self._heavy_path):
            return None
        source, *others = (part for at, part in self._parts() if part.count or at[0] == "capacity")
        if (
            self._takes_heavy_tail
            and not others
            and isinstance(source, OnOff)
            and source.count == 1
            and not isinstance(source.off, Lomax)
            and markovian(source.off).size == 1
        ):
            return source
        raise UnsupportedError(_HEAVY_USE, path)
