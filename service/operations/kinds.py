"""What the operations need of each type of model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

from schemas.limits import Limits
from service.operations.operation import Payload
from solver.arrays import Floats
from solver.errors import Notice
from solver.model import FluidModel
from solver.results import Curves, Diagnostics, Mass, Measures, RegimeDensity, Stability

Wire = TypeVar("Wire")


class Distribution(Protocol):
    """A stationary answer: the solver's `Solution`, or one that has no matrix form."""

    @property
    def measures(self) -> Measures: ...
    @property
    def masses(self) -> Sequence[Mass]: ...
    @property
    def regimes(self) -> Sequence[RegimeDensity]: ...
    @property
    def diagnostics(self) -> Diagnostics: ...
    @property
    def warnings(self) -> Sequence[Notice]: ...
    def curves(self, levels: Floats, /, per_state: bool = False) -> Curves: ...
    def quantiles(self, probabilities: Floats, /) -> Floats: ...
    def moments(self, count: int, /) -> Floats: ...
    def plot_range(self) -> float: ...


@dataclass(frozen=True)
class Solved:
    """A model's answer, with what its type adds to `measures` and to the response itself."""

    states: Sequence[str]
    distribution: Distribution
    extra_measures: Payload = field(default_factory=dict)
    extra_fields: Payload = field(default_factory=dict)

    @property
    def measures(self) -> dict[str, Any]:
        return vars(self.distribution.measures) | self.extra_measures


@dataclass(frozen=True)
class Kind(Generic[Wire]):
    """One type of model. Each function checks the limits before it builds anything.

    `build` gives the matrix form, or raises `UnsupportedError` if this model has none.
    `solve` is used where `is_plain` is false: where the answer is not simply that of the matrix
    form. `assess` gives the stability of a model that has no matrix form.
    """

    build: Callable[[Wire, Limits], FluidModel]
    solve: Callable[[Wire, Limits], Solved] | None = None
    is_plain: Callable[[Wire], bool] = lambda _: False
    assess: Callable[[Wire, Limits], Stability] | None = None
