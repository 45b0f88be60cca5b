"""The currents of a cap that are strongest, or most focal, at a target.
For research; see docs/stimulation.md.

The field is linear in the currents, so the first is a linear programme and the second a least-squares problem
with linear constraints (Dmochowski and others 2011; Saturnino and others 2019). Each current is split into
what enters and what leaves the head, both from 0 to the limit, which makes the limit on the total linear too.
"""
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linprog, lsq_linear

from equipot_post import Results
from equipot_post.field_maps import FieldMap, Places, Region
from equipot_post.reader import Reals

from .cases import PathLike, read_case
from .errors import EquipotError, InputError
from .program import run

TOTAL, EACH = 2e-3, 1e-3  # A; the limits that SimNIBS has by default.
# Equations enter the least squares as rows of this weight (Lawson and Hanson 1974, chapter 22). They are then
# met to about its inverse square, and rounding grows by its square; this balances the two.
EQUATION_WEIGHT = 1e4
NEGLIGIBLE = 1e-9  # Of the largest current: what rounding leaves in an electrode that is not used.


class Basis:
    """The field of each electrode of a run with [cap] or output.basis, on its surface or its volume map.

    `electrodes` names those that may carry current, by default all. The others stay on the head, and float.
    """

    def __init__(self, results: Results, kind: str | None = None,
                 electrodes: Sequence[str] | None = None) -> None:
        self.places = Places(results, kind)
        if f"maps/{self.places.kind}/basis" not in results:
            raise InputError(f"{results.file} has no basis; give the case [cap] or output.basis = true")
        if any("channel" in patch for patch in results.case.get("patches", {}).values()):
            raise InputError("patches on a channel cannot be driven one by one; leave the channels out")
        known = results.names("patches/names")
        self.names = known if electrodes is None else list(dict.fromkeys(electrodes))
        if unknown := [name for name in self.names if name not in known]:
            raise InputError(f"there is no electrode {unknown[0]}; choose from {', '.join(known)}")
        if len(self.names) < 2:
            raise InputError("a montage needs two electrodes or more")
        fields = self.places.array("basis")
        # Electrodes x places x 3, in V/(m A).
        self.fields: Reals = fields if electrodes is None else fields[list(map(known.index, self.names))]

    def montage(self, currents: Mapping[str, float]) -> "Montage":
        """From the current into each named electrode, in A."""
        if unknown := [name for name in currents if name not in self.names]:
            raise InputError(f"there is no electrode {unknown[0]}; choose from {', '.join(self.names)}")
        amperes = np.array([currents.get(name, 0) for name in self.names], float)
        if not abs(amperes.sum()) < NEGLIGIBLE * np.abs(amperes).sum():
            raise InputError(f"the currents sum to {amperes.sum():g} A; give some that sum to zero")
        used = {name: float(current) for name, current in zip(self.names, amperes) if current}
        return Montage(used, FieldMap(self.places, np.tensordot(amperes, self.fields, 1), currents=used))

    def gains(self, target: Region, direction: str | ArrayLike) -> Reals:
        """Each electrode's mean field over the target along the direction, in V/(m A)."""
        weighted = self.places.shares(target)[:, None] * self.places.directions(direction)
        gains = np.tensordot(self.fields, weighted, 2)
        if not np.ptp(gains) > 0:
            raise InputError("no currents give the target a mean field in that direction")
        return np.asarray(gains - gains.mean())


@dataclass(frozen=True)
class Montage:
    currents: dict[str, float]  # A into each electrode that is used.
    field: FieldMap  # What the basis promises for them.

    def case(self) -> dict[str, Any]:
        """The case of the basis, with these currents."""
        results = self.field.places.results
        case = read_case(results.folder / "resolved.toml")
        case.setdefault("output", {})["basis"] = False
        if "cap" in case:
            case["cap"]["currents"] = dict(self.currents)
        for name, patch in case.get("patches", {}).items():
            patch["current"] = self.currents.get(name)
        return case

    def run(self, output: PathLike | None = None, **options: Any) -> Results:
        """Solves it as an ordinary case. The options are those of `equipot.run`."""
        return run(self.case(), output, **options)


def check_limits(total: float, each: float) -> None:
    if not (0 < total < np.inf and 0 < each < np.inf):
        raise InputError(f"the limits are {total:g} A in all and {each:g} A each; give positive numbers")


def strongest_currents(gains: Reals, total: float, each: float) -> Reals:
    count = len(gains)
    signs = np.repeat([1, -1], count)
    solution = linprog(-signs * np.tile(gains, 2) / (np.abs(gains).max() or 1), A_ub=[signs > 0],
                       b_ub=[total / each], A_eq=[signs], b_eq=[0], bounds=(0, 1), method="highs-ds")
    if not solution.success:
        raise EquipotError(f"the linear programme failed: {solution.message}")
    return np.asarray(each * (solution.x[:count] - solution.x[count:]))


def focal_currents(gram: Reals, gains: Reals, field: float, total: float, each: float) -> Reals:
    """They minimise I . gram I with gains . I = field, which the limits must allow."""
    count, start = len(gains), strongest_currents(gains, total, each)
    start *= field / (gains @ start)
    unit = np.abs(start).max()  # The unknowns and the objective are scaled by these feasible currents.
    eigenvalues, vectors = np.linalg.eigh(gram * unit ** 2 / (start @ gram @ start))
    root = np.sqrt(eigenvalues.clip(min=0))[:, None] * vectors.T
    # The unknowns are what enters, what leaves, and the share of the total that is left unused.
    ones = np.ones(count)
    equations = np.array([[*ones, *-ones, 0], [*(ones * unit / total), *(0 * ones), 1],
                          [*(gains * unit / field), *(-gains * unit / field), 0]])
    solution = lsq_linear(np.vstack([np.column_stack([root, -root, 0 * ones]), EQUATION_WEIGHT * equations]),
                          np.append(0 * ones, EQUATION_WEIGHT * np.array([0, 1, 1])),
                          (0, np.append(np.full(2 * count, each / unit), 1)), method="bvls", tol=1e-14,
                          max_iter=100 * count)
    if not solution.success:
        raise EquipotError(f"the least-squares problem failed: {solution.message}")
    return np.asarray(unit * (solution.x[:count] - solution.x[count:-1]))


def within_limits(basis: Basis, currents: Reals, total: float, each: float) -> Montage:
    """Takes off what the solver's tolerance left, so that the currents balance and no limit is passed."""
    currents = np.where(np.abs(currents) > NEGLIGIBLE * np.abs(currents).max(), currents, 0).clip(-each, each)
    entering, leaving = currents.clip(min=0), -currents.clip(max=0)
    flow = min(entering.sum(), leaving.sum(), total)
    return basis.montage(dict(zip(basis.names, entering * (flow / entering.sum())
                                  - leaving * (flow / leaving.sum()))))


def strongest(basis: Basis, target: Region, direction: str | ArrayLike = "inward", *, total: float = TOTAL,
              each: float = EACH) -> Montage:
    """The currents with the largest mean field over the target along the direction.

    direction: "inward" or "outward" for the surface's normal, or a vector.
    total, each: the most that may enter the head, and pass one electrode, in A.
    """
    check_limits(total, each)
    return within_limits(basis, strongest_currents(basis.gains(target, direction), total, each), total, each)


def most_focal(basis: Basis, target: Region, field: float, direction: str | ArrayLike = "inward", *,
               avoid: Region | None = None, max_electrodes: int | None = None, total: float = TOTAL,
               each: float = EACH) -> Montage:
    """The currents that give the target a mean of `field` V/m along the direction, with the least mean square
    field elsewhere. The other arguments are those of `strongest`, and:

    avoid: the region in which the field is to be small; by default all but the target.
    max_electrodes: the weakest electrode that can be spared is dropped until so few are left. That gives a
        good choice, which need not be the best.
    """
    check_limits(total, each)
    gains = basis.gains(target, direction)
    if max_electrodes is not None and max_electrodes < 2:
        raise InputError(f"max_electrodes is {max_electrodes}; a montage needs two or more")

    def reach(chosen: Any) -> float:
        return float(gains[chosen] @ strongest_currents(gains[chosen], total, each))

    used = np.arange(len(gains))
    if not 0 < field <= reach(used) * (1 + NEGLIGIBLE):
        raise InputError(f"the target is to get {field:g} V/m; within the limits it can get more than 0 and "
                         f"at most {reach(used):.4g} V/m in that direction")
    shares = basis.places.shares(~np.asarray(target) if avoid is None else avoid)
    weighted = (basis.fields * np.sqrt(shares)[:, None]).reshape(len(gains), -1)
    gram = weighted @ weighted.T
    while True:
        currents = np.zeros(len(gains))
        currents[used] = focal_currents(gram[np.ix_(used, used)], gains[used], field, total, each)
        montage = within_limits(basis, currents, total, each)
        if max_electrodes is None or len(montage.currents) <= max_electrodes:
            return montage
        fewer = (used[used != weakest] for weakest in used[np.argsort(np.abs(currents[used]))])
        used = next((rest for rest in fewer if field <= reach(rest) * (1 + NEGLIGIBLE)), used[:0])
        if not used.size:
            raise InputError(f"found no {max_electrodes} electrodes that give the target {field:g} V/m "
                             "within the limits; ask for less, or allow more electrodes")
