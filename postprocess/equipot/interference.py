"""Temporal interference: the envelope of two fields of nearby frequencies, and a search for two pairs of
electrodes (Grossman and others 2017). For research; see docs/stimulation.md."""
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from equipot_post.field_maps import FieldMap, Region
from equipot_post.reader import Reals
from equipot_post.surfaces import Indices

from .errors import InputError
from .planning import EACH, TOTAL, Basis, Montage, check_limits

EQUAL = 1e-10  # Fields whose difference has a smaller relative square count as equal; rounding hides it.
SAMPLES = 2000  # Places that stand for a larger region in the search, so that a cap of 72 takes seconds.
SPLITS = np.linspace(0.2, 0.8, 7)  # The first pair's share of the current. The ratio steers the focus.
BATCH = 200_000  # Pairs times places that are held at once, which keeps the arrays in the cache.


def amplitude(first: Any, second: Any, product: Any) -> Reals:
    """The envelope from |E1|^2, |E2|^2 and E1 . E2. With E2 the weaker field, and the sign of one chosen to
    make their angle acute, it is 2|E2| if |E2|^2 <= E1 . E2, and else 2|E1 x E2| / |E1 - E2|."""
    weaker, product = np.minimum(first, second), np.abs(product)
    apart = first + second - 2 * product
    is_oblique = (weaker > product) & (apart > EQUAL * weaker)
    return np.asarray(2 * np.sqrt(np.where(is_oblique, (first * second - product ** 2)
                                           / np.where(is_oblique, apart, 1), weaker).clip(min=0)))


def dot(first: Reals, second: Reals) -> Reals:
    return np.asarray(np.einsum("...c,...c->...", first, second))


def envelope(first: FieldMap, second: FieldMap, direction: str | ArrayLike | None = None) -> FieldMap:
    """The depth of the beat, from trough to peak, along the direction in which it is largest at each place.
    Along a given direction n it is 2 min(|E1 . n|, |E2 . n|)."""
    a, b = first.values, second.values
    if a.ndim != 2 or a.shape != b.shape or not np.allclose(first.places.positions, second.places.positions):
        raise InputError("an envelope needs two electric fields on the same map")
    if direction is not None:
        a, b = (dot(field, first.places.directions(direction))[:, None] for field in (a, b))
    return FieldMap(first.places, amplitude(dot(a, a), dot(b, b), dot(a, b)), "envelope",
                    currents={**(first.currents or {}), **(second.currents or {})})


@dataclass(frozen=True)
class Interference:
    first: Montage
    second: Montage
    envelope: FieldMap


class PairFields:
    """The fields of all pairs of electrodes in a region, for 1 A; along a direction if one is given."""

    def __init__(self, basis: Basis, region: Region, direction: str | ArrayLike | None, limit: float) -> None:
        """A region of more than `limit` places is sampled at random, by weight."""
        shares = basis.places.shares(region)
        chosen = np.flatnonzero(shares)
        self.shares = shares[chosen]
        if len(chosen) > limit:
            drawn = np.random.default_rng(0).choice(chosen, int(limit), p=self.shares)
            chosen, counts = np.unique(drawn, return_counts=True)
            self.shares = counts / counts.sum()
        self.fields = basis.fields[:, chosen]
        if direction is not None:
            self.fields = dot(self.fields, basis.places.directions(direction)[chosen])[..., None]
        self.pairs: Indices = np.column_stack(np.triu_indices(len(basis.names), 1))

    def of(self, pairs: Any) -> Reals:
        return np.asarray(self.fields[self.pairs[pairs, 0]] - self.fields[self.pairs[pairs, 1]])

    def batches(self, pairs: Indices) -> list[Indices]:
        return np.array_split(pairs, 1 + len(pairs) * len(self.shares) // BATCH)

    def partners(self, pair: int) -> Indices:
        """The pairs that share no electrode with this one."""
        return np.flatnonzero(~np.isin(self.pairs, self.pairs[pair]).any(axis=1))

    def means(self, pair: int, others: Indices, split: float, power: int = 1) -> Reals:
        """The mean of a power of the envelope with each of the others, when `pair` has this share of 1 A."""
        own, means = split * self.of(pair), []
        for batch in self.batches(others):
            other = (1 - split) * self.of(batch)
            means.append(amplitude(dot(own, own), dot(other, other), dot(own, other)) ** power @ self.shares)
        return np.concatenate(means)


def strongest_choice(target: PairFields) -> tuple[int, int, float]:
    """The best two pairs at equal currents, and their mean envelope for 1 A in all. That is at most the mean
    field of the weaker pair for 1 A, so most pairs need not be tried."""
    bounds = np.concatenate([np.linalg.norm(target.of(batch), axis=2) @ target.shares
                             for batch in target.batches(np.arange(len(target.pairs)))])
    best = (0, 0, 0.0)
    for pair in np.argsort(-bounds):
        if bounds[pair] <= best[2]:
            break
        others = target.partners(pair)
        others = others[bounds[others] >= bounds[pair]]
        if others.size and (means := target.means(pair, others, 0.5)).max() > best[2]:
            best = (pair, others[means.argmax()], means.max())
    if best[2] == 0:
        raise InputError("found no two pairs that give the target an envelope; it takes four electrodes")
    return best


def interference_of(basis: Basis, pairs: Indices, currents: tuple[float, float],
                    direction: str | ArrayLike | None) -> Interference:
    first, second = (basis.montage({basis.names[a]: current, basis.names[b]: -current})
                     for (a, b), current in zip(pairs, currents))
    return Interference(first, second, envelope(first.field, second.field, direction))


def strongest_pairs(basis: Basis, target: Region, direction: str | ArrayLike | None = None, *,
                    total: float = TOTAL, each: float = EACH) -> Interference:
    """Of all two pairs with equal currents, those with the largest mean envelope over the target.

    total, each: limits in A on the sum of the two amplitudes, and on either.
    """
    check_limits(total, each)
    inside, current = PairFields(basis, target, direction, np.inf), min(each, total / 2)
    return interference_of(basis, inside.pairs[list(strongest_choice(inside)[:2])], (current, current),
                           direction)


def most_focal_pairs(basis: Basis, target: Region, field: float, direction: str | ArrayLike | None = None, *,
                     avoid: Region | None = None, total: float = TOTAL, each: float = EACH) -> Interference:
    """Two pairs that give the target a mean envelope of `field` V/m, with a small mean square one in `avoid`,
    which by default is all but the target.

    From the strongest pairs, each in turn gives way to the best of all others and of SPLITS, until neither
    does. So no change of one pair improves the result, but a change of both might.
    """
    check_limits(total, each)
    inside = PairFields(basis, target, direction, np.inf)
    outside = PairFields(basis, ~np.asarray(target) if avoid is None else avoid, direction, SAMPLES)
    kept, other, mean = strongest_choice(inside)
    if not 0 < field <= (reach := mean * min(total, 2 * each)):
        raise InputError(f"the target is to get {field:g} V/m; within the limits, equal currents give it "
                         f"more than 0 and at most {reach:.4g} V/m")
    # The mean square outside, the two pairs, the first one's share, and the sum of the currents.
    best, failures = (np.inf, kept, other, 0.5, field / mean), 0
    while failures < 2:
        before, others = best[0], inside.partners(kept)
        for split in SPLITS:
            means = inside.means(kept, others, split)
            able = means * min(total, each / max(split, 1 - split)) >= field
            if able.any():
                currents = field / means[able]
                squares = currents ** 2 * outside.means(kept, others[able], split, power=2)
                k = squares.argmin()
                if squares[k] < best[0] * (1 - EQUAL):
                    best = (squares[k], kept, others[able][k], split, currents[k])
        failures = 1 if best[0] < before else failures + 1
        kept = best[2] if kept == best[1] else best[1]
    _, first, second, split, current = best
    return interference_of(basis, inside.pairs[[first, second]], (split * current, (1 - split) * current),
                           direction)
