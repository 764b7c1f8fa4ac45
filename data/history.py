"""What was observed of the real market."""

from pydantic import Field

from .frozen import Frozen
from .series import Series


class History(Frozen):
    """Past auctions. The series may have gaps, and need only cover the market's last days."""

    output: dict[str, Series] = Field(default_factory=dict)
    """MW sold, wind included, by producer: the bidder's own, and any rival's that is known."""
    load: Series | None = None
    """MW sold by all together. By default, the demand's `load`."""
    price: Series | None = None
    """Results are compared with it. For tomorrow's bid it is by default the demand's `price` or,
    if `load` is given here, the demand line's at that load."""
    slope: dict[str, Series] = Field(default_factory=dict)
    """With supply functions, the slopes that were bid. Others follow from price and output."""
