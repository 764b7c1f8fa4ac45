"""What was observed of the real market."""

from pydantic import Field

from ..frozen import Frozen
from ..series import Series


class History(Frozen):
    """What was observed in past auctions: a scenario's `[history]`.

    Results are compared with its `price`. If it has an `output`, tomorrow's bid starts from it, and
    no past day is simulated. Cournot competition needs only your own output and the total load.
    Supply functions need the price too, and take each rival's offer to start at its `linear_cost`.
    Rivals without an `output` share the rest of the load: at equal marginal profit under Cournot,
    and at equal marginal cost under supply functions.

    The series may have gaps, and need only cover the market's last days. The last day of the same
    type as the bid's must be complete and, with ramps, the very last day too. Learning strategies
    are shown the complete days in turn. "roth-erev" learns only from its own draws, and is refused.
    """

    output: dict[str, Series] = Field(default_factory=dict)
    """MW sold day-ahead, wind included, by producer: each unit of the bidder's firm, and any rival
    that is known."""
    load: Series | None = None
    """MW sold by all together. By default, the demand's `load`."""
    price: Series | None = None
    """Results are compared with it. For tomorrow's bid it is by default the demand's `price` or,
    if `load` is given here, the demand line's at that load."""
    slope: dict[str, Series] = Field(default_factory=dict)
    """With supply functions, the slopes that were bid, by producer. By default a slope is
    `(price - linear_cost) / thermal output`, which is wrong for a unit at a limit. An idle unit is
    taken to have bid its true cost."""
