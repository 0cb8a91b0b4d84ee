"""Meeting a limit by putting a price on what it limits.

The dearer waiting or lateness is, the less of it the best rule has. Take a rule that is over the
limit and one that is under it, and solve at the price at which they cost the same. The result lies
between them, and replaces one. When it is hardly cheaper at that price than they are, no rule
between them is. This is the dichotomic search of Aneja and Nair, Management Science 25(1), 1979.
"""

from collections.abc import Callable
from typing import TypeVar

_Point = TypeVar("_Point")

_MAX_PRICES = 40  # Each about halves the bracket, so these cross any range that a float resolves.


def bracket(
    solve: Callable[[float, _Point], _Point],
    over: _Point,
    under: _Point,
    place: Callable[[_Point], tuple[float, float]],
    meets: Callable[[_Point], bool],
    tolerance: float,
) -> tuple[_Point, _Point, float]:
    """The rules on either side of the limit, and the last price.

    `solve` gets a price and the latest rule. `place` gives a rule's cost and its amount of what is
    priced. `tolerance` is a cost that is not worth looking for.
    """
    price, latest = 0.0, over
    for _ in range(_MAX_PRICES):
        (cheap, much), (dear, little) = place(over), place(under)
        if dear - cheap <= tolerance or much <= little:
            break
        price = (dear - cheap) / (much - little)
        latest = solve(price, latest)
        cost, amount = place(latest)
        gain = dear - cost + price * (little - amount)
        if gain <= 0 or cost >= dear or amount >= much:
            break
        over, under = (over, latest) if meets(latest) else (latest, under)
        if gain <= tolerance:
            break
    return over, under, price
