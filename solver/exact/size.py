"""What an exact answer will take, worked out before anything is allocated."""

from decimal import Decimal
from typing import NamedTuple

from solver.errors import TooLargeError
from solver.exact.space import Groups
from solver.rule import FullRule

DEFAULT_MEMORY_LIMIT_MB = 2048  # enough for 21 distinct servers

# Bytes, counted from the arrays that are alive at the peak. The benchmarks compare the two.
_PER_CONFIGURATION = 100
_PER_CORE_STATE = 190
_PER_TRANSITION = 12

# Sparse LU, as measured. Each state fills in with about as many entries as a cut across the core
# has states, or far fewer on the flat grid of two groups.
_PER_FACTORISED_STATE = 800
_PER_FILLED_ENTRY = 14
_MAX_FILL_ON_A_GRID = 100
_LARGE_GRID = 50_000  # From here on, two groups usually need LU.
# Cores up to these sizes, by the number of groups, factorise within this much.
_MAX_FACTORISED_STATES = {1: 5_000_000, 2: 600_000, 3: 100_000}
_MAX_FACTORISED_OTHERWISE = 20_000
_MAX_FACTORS_MB = 1500


class Size(NamedTuple):
    """The extent of a problem."""

    configurations: int
    states: int
    memory_mb: int
    fallback_mb: int = 0  # more, in the rare case that the iteration stalls and LU takes over

    def with_fallback(self) -> "Size":
        """The size if LU does take over."""
        return Size(self.configurations, self.states, self.memory_mb + self.fallback_mb)

    def check(self, memory_limit_mb: int) -> None:
        """Raise `TooLargeError` if the problem is past the limit."""
        if self.memory_mb > memory_limit_mb:
            raise TooLargeError(
                f"This fleet is too large for an exact answer: {_spell(self.configurations)} "
                f"configurations of busy servers and {_spell(self.states)} states would need "
                f"about {_spell(self.memory_mb)} MB, and the limit is {memory_limit_mb:,} MB."
            )


def estimate_size(groups: Groups, rule: FullRule, top_level: int) -> Size:
    """The size under a rule, with the groups in its priority order."""
    # Where group g is the first with an idle server, the core reaches up to its threshold. Once
    # jobs wait for an earlier group, they can also be waiting in any later configuration.
    core_states, highest = top_level + 2, 1
    remaining = groups.configurations
    for members in groups.members:
        remaining //= len(members) + 1
        highest = max(highest, *map(rule.thresholds.__getitem__, members))
        core_states += remaining * len(members) * highest
    return size_with_core(groups, top_level, core_states)


def size_with_core(groups: Groups, top_level: int, core_states: int) -> Size:
    """The size when the number of core states is known."""
    configurations, width = groups.configurations, len(groups.members)
    states = configurations * (top_level + 1)
    memory = (
        states
        + configurations * (_PER_CONFIGURATION + 2 * width)
        + core_states * (_PER_CORE_STATE + _PER_TRANSITION * (width + 2))
    )
    size = Size(configurations, states, memory // 2**20 + 1, _factors_mb(groups, core_states))
    return size.with_fallback() if width == 2 and configurations > _LARGE_GRID else size


def can_factorise(groups: Groups, core_states: int) -> bool:
    """Whether a core is small enough for sparse LU."""
    return core_states <= _MAX_FACTORISED_STATES.get(len(groups.members), _MAX_FACTORISED_OTHERWISE)


def _factors_mb(groups: Groups, core_states: int) -> int:
    if not can_factorise(groups, core_states):
        return 0
    fill = min(groups.configurations, core_states // (max(map(len, groups.members)) + 1))
    if len(groups.members) <= 2:
        fill = min(fill, _MAX_FILL_ON_A_GRID)
    memory = core_states * (_PER_FACTORISED_STATE + _PER_FILLED_ENTRY * fill)
    return min(memory // 2**20, _MAX_FACTORS_MB)


def _spell(number: int) -> str:
    # Decimal, because 2**10000 configurations times a threshold overflows a float.
    return f"{number:,}" if number < 10**12 else f"{Decimal(number):.1e}"
