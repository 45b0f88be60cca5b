"""What is drawn over a cortex. To add a kind, write a function like `electrodes` and list it in OVERLAYS."""
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.patheffects import withStroke

from .figures import literal
from .reader import Reals, Results


@dataclass(frozen=True)
class View:
    """A parallel projection. The rows of `frame` point to the right, up, and to the eye."""
    centre: Reals
    frame: Reals

    def project(self, points: Reals) -> Reals:
        """The two coordinates in the picture, and the height towards the eye."""
        return np.asarray((points - self.centre) @ self.frame.T)


# It draws into matplotlib's axes for one view. The text is the name of the chosen sensor, if there is one.
Overlay = Callable[[Any, View, Results, str | None], None]


def mark_sensors(axes: Any, places: Reals, names: list[str], named: list[str]) -> None:
    """Dots for those of the projected places that are on the near side of the head."""
    # Those a little beyond the horizon still show beside the cortex.
    is_near = places[:, 2] > -0.2 * np.linalg.norm(places, axis=1)
    axes.plot(*places[is_near, :2].T, "o", markersize=3.5, color="white", markeredgecolor="0.15",
              markeredgewidth=0.7)
    for name, place in zip(np.array(names)[is_near], places[is_near, :2]):
        if name in named:
            axes.plot(*place, "o", markersize=7, color="black", markeredgecolor="white")
            axes.annotate(literal(name), place, (0, 6), textcoords="offset points", ha="center",
                          path_effects=[withStroke(linewidth=2.5, foreground="white")])


def electrodes(axes: Any, view: View, results: Results, sensor: str | None) -> None:
    mark_sensors(axes, view.project(results.array("electrodes/positions")), results.names("electrodes/names"),
                 [sensor] if sensor else [])


def patches(axes: Any, view: View, results: Results, sensor: str | None) -> None:
    names = results.names("patches/names")
    driven = [name for name, current in zip(names, results.array("patches/current")) if current != 0]
    mark_sensors(axes, view.project(results.array("patches/positions")), names,
                 [sensor] if sensor else driven)


# Each is drawn if results.h5 has the group of its name.
OVERLAYS: dict[str, Overlay] = {"electrodes": electrodes, "patches": patches}
