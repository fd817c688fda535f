"""Random signs and orders, drawn a block at a time to bound the memory."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from .._utils._types import Array

_BLOCK = 2**14


@dataclass(frozen=True, eq=False)
class Draws:
    """A matrix with a row for each randomisation. The first changes nothing."""

    count: int
    block: Callable[[int], Array]
    _derived: dict[tuple[str, bytes], "Draws"] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, rows: slice) -> Array:
        start, stop, _ = rows.indices(self.count)
        parts = [
            self.block(number)[max(start - number * _BLOCK, 0) : stop - number * _BLOCK]
            for number in range(start // _BLOCK, -(-stop // _BLOCK))
        ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def columns(self, index: Array | slice | list[int]) -> "Draws":
        """Keep, or reorder, some columns."""
        return self._changed(lambda block: block[:, index])

    def _changed(self, change: Callable[[Array], Array]) -> "Draws":
        return Draws(self.count, lru_cache(2)(lambda n: change(self.block(n))))

    def _kept(
        self, key: tuple[str, bytes], change: Callable[[Array], Array]
    ) -> "Draws":
        """Derive draws once, since several statistics need the same."""
        if key not in self._derived:
            self._derived[key] = self._changed(change)
        return self._derived[key]

    def of_members(self, members: Array) -> "Draws":
        """Keep the signs of the marked observations."""
        return self._kept(
            ("signs", members.tobytes()), lambda b: b.compress(members, 1)
        )

    def membership(self, members: Array) -> "Draws":
        """Turn orders into 1 wherever they put a marked observation, and else 0."""
        return self._kept(
            ("orders", members.tobytes()), members.astype(np.float32).take
        )


def _random(
    count: int,
    draw: Callable[[np.random.Generator, int], Array],
    identity: Array | int,
    rng: np.random.Generator,
) -> Draws:
    """Draw the first block now. Each later one has a seed, so it can be drawn again."""
    first = draw(rng, min(count, _BLOCK))
    first[0] = identity
    seed = int(rng.integers(2**63 - 1)) if count > _BLOCK else 0

    @lru_cache(2)
    def block(number: int) -> Array:
        return draw(np.random.default_rng([seed, number]), _BLOCK) if number else first

    return Draws(count, block)


def random_signs(n: int, count: int, rng: np.random.Generator) -> Draws:
    """Draw ``count`` patterns of n signs."""

    def draw(source: np.random.Generator, rows: int) -> Array:
        return (1 - 2 * source.integers(0, 2, (rows, n), dtype=np.int8)).astype(
            np.float32
        )

    return _random(count, draw, 1, rng)


def sign_flips(n: int, count: int, tail: int, rng: np.random.Generator) -> Draws:
    """List every pattern if there are few enough, and draw them otherwise."""
    patterns = 2 ** (n - (tail == 0))  # one and its mirror image agree if two-sided
    if patterns > count:
        return random_signs(n, count, rng)

    @lru_cache(2)
    def block(number: int) -> Array:
        codes = np.arange(number * _BLOCK, min((number + 1) * _BLOCK, patterns))
        return (1 - 2 * ((codes[:, None] >> np.arange(n)) & 1)).astype(np.float32)

    return Draws(patterns, block)


def permutations(n: int, count: int, rng: np.random.Generator) -> Draws:
    """Draw ``count`` orders of n observations."""

    def draw(source: np.random.Generator, rows: int) -> Array:
        return source.permuted(np.tile(np.arange(n), (rows, 1)), axis=1)

    return _random(count, draw, np.arange(n), rng)


def unchanged_signs(count: int) -> Draws:
    """Give a column of ones."""
    ones = np.ones((min(count, _BLOCK), 1), np.float32)
    return Draws(count, lambda number: ones)
