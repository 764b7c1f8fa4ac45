"""The exchange at which a firm trades its own plants, and the rules of its bid there."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, PlainValidator, StrictBool, model_validator

from ..errors import InputError
from ..frozen import Frozen, Name, NonNegative, Positive
from ..orders import OrderBook
from ..series import Series, as_series
from .risk import Risk

MOST_SCENARIOS = 200


class ObservedCurves(Frozen):
    """The bids of the rest of the market: a `file`, which may hold `*`, or a `book`."""

    file: Path | None = None
    book: OrderBook | None = None
    scale: Positive = 1.0
    """It multiplies their prices, to make them per MWh."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.file is None) == (self.book is None):
            raise InputError("give a file or a book, and only one")
        return self


def _as_scenarios(value: object) -> tuple[Series, ...]:
    given = value if isinstance(value, list | tuple) else [value]
    if not 1 <= len(given) <= MOST_SCENARIOS:
        raise InputError(f"should list 1 to {MOST_SCENARIOS} scenarios, not {len(given):,}")
    return tuple(map(as_series, given))


class Exchange(Frozen):
    """In a `Market`, it takes the place of demand and rivals. Prices are per MWh."""

    price: Series | None = None
    """Observed prices, which the firm takes as given."""
    curves: ObservedCurves | None = None
    """In place of `price`. The firm's own volume then moves the price."""
    forecast: Annotated[tuple[Series, ...], PlainValidator(_as_scenarios)] = ()
    """A forecast of the price, or a list of equally likely scenarios."""
    imbalance_cost: NonNegative = 0.0
    """Per MWh delivered short or long, on top of settling it at the day's price."""

    scenarios: Annotated[int, Field(strict=True, ge=1, le=MOST_SCENARIOS)] | None = None
    """The past days whose errors make the scenarios. By default 20, of which a large fleet's model
    takes fewer."""
    risk: Risk = Field(default_factory=Risk)
    look_ahead: Annotated[NonNegative, Field(le=168)] = 24.0
    """The hours past midnight that are planned too, which gives the plants' state its value."""
    initial_output: dict[Name, NonNegative] = Field(default_factory=dict)
    """By producer, the MW just before the first day. A ramp starts from them."""
    initial_hours: dict[Name, Positive] = Field(default_factory=dict)
    """By producer, how long it has been on or off by then. By default, long enough to switch."""
    constraints: tuple[Callable[..., object], ...] = ()
    """Functions that add to each day's model of the bid."""

    price_tick: Annotated[Positive, Field(ge=1e-6)] = 0.01
    volume_tick: Annotated[Positive, Field(ge=1e-6)] = 0.1
    max_points: Annotated[int, Field(strict=True, ge=2)] = 200
    """Of one period's curve."""
    blocks: StrictBool = False
    """Whether block orders may be offered beside the curves."""

    time_limit: Positive = 5.0
    """Seconds for the search for one bid."""
    tolerance: Annotated[NonNegative, Field(le=1)] = 0.02
    """The search ends when no bid can be better by more than this share."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.price is not None and self.curves is not None:
            raise InputError("give price or curves, not both", "curves")
        if self.price is None and self.curves is None and not self.forecast:
            raise InputError("is required, or else curves", "price")
        if self.risk.objective == "mean-variance":
            raise InputError('should be "expected" or "cvar" for a bid of curves', "risk.objective")
        if self.blocks and self.curves:
            raise InputError("are offered only by a firm that takes prices as given", "blocks")
        return self
