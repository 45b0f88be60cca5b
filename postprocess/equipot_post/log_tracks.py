"""A log beside its bed model."""
import argparse
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from .figures import add_chart_command, literal, new_figure, plain_log_ticks
from .reader import Reals, Results, ResultsError


def draw_model(axes: Any, results: Results, edges: Reals, seen: Any) -> None:
    """A section from the hole's axis outwards, coloured by resistivity."""
    beds = results.log.beds
    depth = np.linspace(edges[0], edges[-1], 400)
    radius, mud = np.zeros_like(depth), np.empty(0)
    if "log/caliper" in results:
        rows = results.array("log/caliper/depth")
        radius = np.interp(depth, rows, results.array("log/caliper/diameter") / 2)
        mud = np.interp(depth, rows, results.array("log/caliper/mud_resistivity"))
    width = max(1.5 * beds.invasion_radius[seen].max(), 4 * radius.max()) or 1
    shown = np.concatenate([beds.rt[seen], beds.rxo[seen & (beds.invasion_radius > 0)], mud])
    colours = ScalarMappable(LogNorm(shown.min() / 1.5, shown.max() * 1.5), "YlOrBr")
    for bed in np.flatnonzero(seen):
        span = edges[bed:bed + 2]
        axes.fill_betweenx(span, 0, width, color=colours.to_rgba(beds.rt[bed]), lw=0)
        if beds.invasion_radius[bed] > 0:
            axes.fill_betweenx(span, 0, beds.invasion_radius[bed], color=colours.to_rgba(beds.rxo[bed]), lw=0)
    for row in range(len(mud) - 1):
        axes.fill_betweenx(depth[row:row + 2], 0, radius[row:row + 2], color=colours.to_rgba(mud[row]))
    axes.plot(radius, depth, "k", lw=0.8)
    unit = results.length_unit
    axes.set(xlim=(0, width), xlabel=f"radius ({unit})", ylabel=f"depth ({unit})")
    bar = axes.figure.colorbar(colours, cax=axes.inset_axes([0, 1.015, 1, 0.02]), orientation="horizontal",
                               ticklocation="top", label="model (ohm·m)")
    plain_log_ticks(bar.ax.xaxis)
    bar.ax.tick_params(labelsize=7)


def draw_log(arguments: argparse.Namespace) -> Figure:
    results = Results(arguments.results)
    log, beds = results.log, results.log.beds
    margin = 0.02 * np.ptp(log.depth) or 1 / results.metres
    top, bottom = log.depth.min() - margin, log.depth.max() + margin
    edges = np.concatenate([[top], np.clip(beds.top[1:], top, bottom), [bottom]])
    seen = np.diff(edges) > 0
    figure = new_figure(7.5, 7)
    model, track = figure.subplots(1, 2, sharey=True, width_ratios=[1, 3])
    draw_model(model, results, edges, seen)

    steps = np.column_stack([edges[:-1], edges[1:]])[seen].ravel()
    for name, values, style in (("Rt", beds.rt, "-"),
                                ("Rv", np.where(beds.rv != beds.rt, beds.rv, np.nan), "-."),
                                ("Rxo", np.where(beds.invasion_radius > 0, beds.rxo, np.nan), ":")):
        if np.isfinite(values[seen]).any():
            track.plot(np.repeat(values[seen], 2), steps, style, color="0.2", lw=1, label=name)
    reference = Results(arguments.reference).log if arguments.reference else None
    for name in arguments.curve or log.curves:
        if name not in log.curves:
            raise ResultsError(f"--curve {name}: choose from {', '.join(log.curves)}")
        line, = track.plot(log.curves[name], log.depth, ".-" if len(log.depth) < 20 else "-",
                           label=literal(name))
        if reference and name in reference.curves:
            track.plot(reference.curves[name], reference.depth, "o", color=line.get_color(), ms=3, mfc="none")
    track.set_xscale("log", nonpositive="mask")
    track.set(xlabel="apparent resistivity (ohm·m)", ylim=(bottom, top))
    plain_log_ticks(track.xaxis)
    track.grid(which="both", alpha=0.25)
    track.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    return figure


def add_commands(commands: Any) -> None:
    parser = add_chart_command(commands, "log", "Log tracks beside the bed model", draw_log)
    parser.add_argument("--curve", nargs="+", metavar="NAME", help="default all")
    parser.add_argument("--reference", metavar="FOLDER", help="another log, drawn as circles")
