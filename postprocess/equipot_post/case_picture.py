"""The head, the cap and the sources of a case in one picture, to see whether they share a frame."""
import argparse
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from .figures import add_chart_command, literal, new_figure
from .reader import ResultsError

# The axes across and up each view, and the words for it in a head with its nose at +y.
VIEWS = [(1, 2, "from +x (the right)"), (0, 2, "from −y (behind)"), (0, 1, "from +z (above)")]
MOST_SOURCES = 5000  # More would only hide the head.


def draw_case(arguments: argparse.Namespace) -> Figure:
    from equipot import EquipotError
    from equipot.layout import read_layout
    try:
        layout = read_layout(arguments.results)
    except EquipotError as error:
        raise ResultsError(str(error)) from error
    figure = new_figure(13, 5)
    sources = layout.sources[::1 + len(layout.sources) // MOST_SOURCES]
    for axes, (across, up, title) in zip(figure.subplots(1, 3), VIEWS):
        for layer, grey in zip(layout.layers[::-1], np.linspace(0.88, 0.68, len(layout.layers))):
            flat = layer.vertices[:, [across, up]]
            axes.plot(*flat.T, "s", markersize=0 if len(layer.triangles) else 4.5, color=str(grey), zorder=1,
                      rasterized=True)
            axes.add_collection(PolyCollection(flat[layer.triangles], color=str(grey), rasterized=True))
        axes.plot(sources[:, across], sources[:, up], ".", color="tab:red",
                  markersize=1.5 if len(sources) > 100 else 7)
        axes.plot(*layout.electrodes[:, [across, up]].T, "o", color="tab:blue", markersize=3.5)
        # Only a few names, of those on the near side, so that they can be read.
        depth = layout.electrodes[:, 3 - across - up] * (-1 if (across, up) == (0, 2) else 1)
        near = np.argsort(-depth)[:(len(depth) + 1) // 2]
        for k in np.sort(near)[::1 + len(near) // 50]:
            axes.annotate(literal(layout.names[k]), layout.electrodes[k, [across, up]], (0, 3), fontsize=7,
                          textcoords="offset points", ha="center")
        axes.set(title=title, xlabel=f"{'xyz'[across]} ({layout.unit})",
                 ylabel=f"{'xyz'[up]} ({layout.unit})")
        axes.set_aspect("equal", adjustable="datalim")
    title = (f"{literal(arguments.results.name)}: {len(layout.names)} electrodes (blue) and "
             f"{len(layout.sources):,} sources (red), before they are moved into place")
    figure.suptitle("\n".join([title, *layout.notes]), fontsize=11)
    return figure


def add_commands(commands: Any) -> None:
    add_chart_command(commands, "case", "The head, cap and sources of a case, before any solve", draw_case,
                      reads_case=True)
