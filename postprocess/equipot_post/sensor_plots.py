"""Scalp maps, and amplitude and phase against frequency."""
import argparse
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.interpolate import RBFInterpolator

from .figures import add_chart_command, chosen_index, literal, new_figure, with_prefix
from .reader import Numbers, Reals, Results, ResultsError, Sensors


def source_name(sensors: Sensors, source: int) -> str:
    if sensors.is_lead_field:
        return f"position {source // 3 + 1}, along {'xyz'[source % 3]}"
    return f"source {source + 1}"


def scalp_directions(positions: Reals) -> Reals:
    """Unit vectors from the centre of the sphere that fits the electrodes best."""
    mean = positions.mean(axis=0)
    matrix = np.column_stack([2 * (positions - mean), np.ones(len(positions))])
    fit, _, rank, _ = np.linalg.lstsq(matrix, np.sum((positions - mean) ** 2, axis=1), rcond=1e-6)
    if rank < 4:
        raise ResultsError("a scalp map needs at least four electrodes that do not lie in one plane")
    offsets = positions - mean - fit[:3]
    return np.asarray(offsets / np.linalg.norm(offsets, axis=1, keepdims=True))


def flatten(directions: Reals) -> Reals:
    """Seen from above, with the angle from the vertex as the radius: the equator is the unit circle."""
    radius = np.arccos(np.clip(directions[:, 2], -1, 1)) / (np.pi / 2)
    azimuth = np.arctan2(directions[:, 1], directions[:, 0])
    return np.asarray([radius * np.cos(azimuth), radius * np.sin(azimuth)])


def scalp_map(directions: Reals, values: Reals) -> tuple[Reals, Reals, Reals]:
    """x, y and the value on a polar grid that reaches the lowest electrode, by a spline on the sphere."""
    reach = min(np.pi, max(np.pi / 2, np.arccos(directions[:, 2].min()) + 0.05))
    polar, azimuth = np.meshgrid(np.linspace(0, reach, 60), np.linspace(0, 2 * np.pi, 145))
    grid = np.stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)], -1)
    # The slight smoothing allows two electrodes at one place.
    spline = RBFInterpolator(directions, values, kernel="cubic", smoothing=1e-9)
    radius = polar / (np.pi / 2)
    potential = spline(grid.reshape(-1, 3)).reshape(polar.shape)
    return radius * np.cos(azimuth), radius * np.sin(azimuth), potential


def draw_scalp(arguments: argparse.Namespace) -> Figure:
    results = Results(arguments.results)
    electrodes = results.electrodes
    frequency = chosen_index("--frequency", arguments.frequency, len(electrodes.by_source()))
    values = electrodes.by_source()[frequency].real
    numbers = arguments.source or range(1, min(3, values.shape[1]) + 1)
    directions = scalp_directions(electrodes.positions)
    places = flatten(directions)
    columns = min(3, len(numbers))
    rows = -(-len(numbers) // columns)
    figure = new_figure(4.4 * columns, 3.9 * rows)
    for panel, number in enumerate(numbers, 1):
        source = chosen_index("--source", number, values.shape[1])
        factor, units = with_prefix(float(np.abs(values[:, source]).max()), electrodes.units)
        x, y, potential = scalp_map(directions, factor * values[:, source])
        levels = MaxNLocator(24, symmetric=True).tick_values(0, np.abs(potential).max() or 1)
        axes = figure.add_subplot(rows, columns, panel, aspect="equal")
        filled = axes.contourf(x, y, potential, levels, cmap="RdBu_r")
        axes.contour(x, y, potential, levels, colors="0.25", linewidths=0.3)
        figure.colorbar(filled, ax=axes, label=units, shrink=0.75)
        axes.plot(np.cos(np.linspace(0, 2 * np.pi, 200)), np.sin(np.linspace(0, 2 * np.pi, 200)), "k", lw=1)
        axes.plot([-0.12, 0, 0.12], [0.993, 1.15, 0.993], "k", lw=1)
        axes.plot(*places, "k.", markersize=3)
        for name, place in zip(electrodes.names if len(electrodes.names) <= 32 else [], places.T):
            axes.annotate(literal(name), place, (0, 3), textcoords="offset points", ha="center", fontsize=7)
        at = f", real part at {results.frequencies[frequency]:g} Hz" if results.frequencies.size else ""
        axes.set_title(source_name(electrodes, source) + at, fontsize=10)
        axes.set_axis_off()
    return figure


def draw_spectrum(arguments: argparse.Namespace) -> Figure:
    results = Results(arguments.results)
    if results.frequencies.size < 2:
        raise ResultsError(f"{results.file} has no sweep; give the case a list as its frequency")
    traces: dict[str, Numbers] = {}
    for group in ("electrodes", "points"):
        if group in results:
            sensors: Sensors = getattr(results, group)
            source = chosen_index("--source", arguments.source, sensors.by_source().shape[2])
            traces.update(zip(sensors.names, sensors.by_source()[:, :, source].T))
    if not traces:
        raise ResultsError(f"{results.file} has neither electrodes nor points")
    order = np.argsort(results.frequencies)
    frequencies = results.frequencies[order]
    figure = new_figure(7, 6)
    amplitude, phase = figure.subplots(2, sharex=True)
    for name in arguments.sensor or sorted(traces, key=lambda name: -float(abs(traces[name][order[0]])))[:5]:
        if name not in traces:
            raise ResultsError(f"--sensor {name}: choose from {', '.join(list(traces)[:20])}")
        trace = traces[name][order]
        amplitude.plot(frequencies, np.abs(trace), ".-", label=literal(name))
        # The side of the dipole that a sensor is on would add 180 degrees, and hide the lag.
        phase.plot(frequencies, np.degrees(np.unwrap(np.angle(trace * np.copysign(1, trace[0].real)))), ".-")
    amplitude.set(ylabel=f"amplitude ({sensors.units})", yscale="log", title=source_name(sensors, source))
    phase.set(xlabel="frequency (Hz)", ylabel="phase, without the polarity (degrees)",
              xscale="log" if frequencies[0] > 0 else "symlog")
    amplitude.legend()
    for axes in (amplitude, phase):
        axes.grid(alpha=0.3)
    return figure


def add_commands(commands: Any) -> None:
    scalp = add_chart_command(commands, "scalp", "Maps of the potential over the scalp", draw_scalp)
    scalp.add_argument("--source", type=int, nargs="+", metavar="N", help="from 1; default the first three")
    scalp.add_argument("--frequency", type=int, default=1, metavar="N", help="which of the list, from 1")
    spectrum = add_chart_command(commands, "spectrum", "Amplitude and phase against frequency", draw_spectrum)
    spectrum.add_argument("--source", type=int, default=1, metavar="N", help="from 1; default 1")
    spectrum.add_argument("--sensor", nargs="+", metavar="NAME", help="default the five strongest")
