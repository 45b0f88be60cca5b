"""Errors against a reference: by eccentricity, and as the discretisation grows."""
import argparse
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .figures import add_chart_command, literal, new_figure
from .reader import Numbers, Reals, Results, ResultsError


def comparable_values(results: Results) -> tuple[Reals, Numbers]:
    """Where the results were taken, in metres, and their values as frequencies x sensors x sources."""
    if "log" in results:
        return results.log.depth * results.metres, np.array(list(results.log.curves.values()))[:, None, :]
    sensors = results.electrodes if "electrodes" in results else results.points
    places = [sensors.positions] + ([results.dipoles.positions] if "dipoles" in results else [])
    return np.concatenate(places) * results.metres, sensors.by_source()


def relative_errors(results: Results, reference: Results) -> Reals:
    """As accuracy.tolerance means them: of each source over the sensors, or of each depth; the worst over
    frequencies or curves. Where the reference vanishes there is none, and the entry is NaN."""
    (places, values), (wanted_places, wanted) = comparable_values(results), comparable_values(reference)
    if (values.shape != wanted.shape or places.shape != wanted_places.shape
            or not np.allclose(places, wanted_places, atol=1e-4 * np.abs(places).max())):
        raise ResultsError(f"{results.folder} and {reference.folder} differ in sensors, sources or depths")
    size = np.linalg.norm(wanted, axis=1)
    size[size <= 1e-13 * size.max()] = np.nan
    return np.asarray(np.fmax.reduce(np.linalg.norm(values - wanted, axis=1) / size, axis=0))


def draw_eccentricity(arguments: argparse.Namespace) -> Figure:
    reference = Results(arguments.reference)
    figure = new_figure(7, 4.5)
    axes = figure.subplots()
    for folder in arguments.results:
        results = Results(folder)
        eccentricity = results.array("dipoles/eccentricity")
        errors = relative_errors(results, reference)
        points, = axes.semilogy(np.repeat(eccentricity, len(errors) // len(eccentricity)), errors, ".",
                                alpha=0.6, label=literal(results.folder.resolve().name))
        if tolerance := results.summary["tolerance"]:
            axes.axhline(tolerance, color=points.get_color(), ls="--", lw=1, label=f"tolerance {tolerance:g}")
    axes.set(xlabel="eccentricity in the innermost layer", ylabel="relative error of each source")
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


def draw_convergence(arguments: argparse.Namespace) -> Figure:
    reference = Results(arguments.reference)
    runs = sorted(map(Results, arguments.results), key=lambda run: int(run.summary["unknowns"]))
    if runs[0].summary["unknowns"] == 0:
        raise ResultsError(f"{runs[0].folder} is an analytic solution; give it as --reference only")
    by_degree = defaultdict(list)
    for run in runs:
        by_degree[run.summary["degree"]].append(run)
    # With one run for each degree, the study is of the degree.
    series = ({f"degree {degree}": by_degree[degree] for degree in sorted(by_degree)}
              if len(by_degree) < len(runs) else {"degree " + ", ".join(map(str, by_degree)): runs})
    figure = new_figure(10, 4.5)
    by_size, by_time = figure.subplots(1, 2, sharey=True)
    for label, members in series.items():
        unknowns = [run.summary["unknowns"] for run in members]
        errors = [np.nanmax(relative_errors(run, reference)) for run in members]
        if len(set(unknowns)) > 1 and min(errors) > 0:
            label += f": slope {np.polyfit(np.log(unknowns), np.log(errors), 1)[0]:.2f}"
        by_size.loglog(unknowns, errors, "o-", label=label)
        costs = [run.summary["seconds"]["total"] * run.summary["ranks"] for run in members]
        by_time.loglog(costs, errors, "o-")
    by_size.set(xlabel="unknowns", ylabel="largest relative error")
    by_time.set(xlabel="seconds × ranks")
    by_size.legend()
    for axes in (by_size, by_time):
        axes.grid(which="both", alpha=0.25)
    return figure


def add_commands(commands: Any) -> None:
    for name, purpose, draw in (("eccentricity", "The error against eccentricity", draw_eccentricity),
                                ("convergence", "The error against unknowns and time", draw_convergence)):
        parser = add_chart_command(commands, name, purpose, draw, many=True)
        parser.add_argument("--reference", required=True, metavar="FOLDER",
                            help="the results of equipot exact, or of a much finer run")
