"""Speed-up and efficiency by stage, from the summaries of a scaling study."""
import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .figures import add_chart_command, new_figure, plain_log_ticks
from .reader import Reals, Results, ResultsError


@dataclass(frozen=True)
class Scaling:
    ranks: Reals
    unknowns: Reals
    seconds: dict[str, Reals]  # The total, and then the stages that take 3 % of it in some run.

    def speed_up(self, stage: str) -> Reals:
        """The gain in unknowns per second over the first run, which serves strong and weak studies alike."""
        rate = self.unknowns / self.seconds[stage]
        return np.asarray(rate / rate[0])

    def efficiency(self, stage: str) -> Reals:
        return np.asarray(self.speed_up(stage) * self.ranks[0] / self.ranks)


def read_scaling(folders: list[Path]) -> Scaling:
    """A folder that holds no results stands for the runs inside it."""
    runs = [run for folder in folders
            for run in ([folder] if (folder / "summary.json").exists() else
                        [file.parent for file in folder.glob("*/summary.json")] or [folder])]
    summaries = sorted((Results(run).summary for run in runs), key=lambda summary: int(summary["ranks"]))
    ranks, unknowns = np.array([[summary["ranks"], summary["unknowns"]] for summary in summaries], float).T
    if len(set(ranks)) < max(2, len(ranks)) or unknowns.min() == 0:
        raise ResultsError("a scaling study needs two or more results of equipot run, each on its own number "
                           f"of ranks; these are on {', '.join(f'{count:g}' for count in ranks)}")
    stages = {stage: np.array([summary["seconds"].get(stage, np.nan) for summary in summaries])
              for stage in sorted({stage for summary in summaries for stage in summary["seconds"]})}
    longest_first = sorted(stages, key=lambda stage: -float(np.nansum(stages[stage])))
    return Scaling(ranks, unknowns, {stage: stages[stage] for stage in longest_first
                                     if np.nanmax(stages[stage] / stages["total"]) >= 0.03})


def draw_scaling(arguments: argparse.Namespace) -> Figure:
    study = read_scaling(arguments.results)
    print("ranks    unknowns   seconds  speed-up  efficiency")
    for row in zip(study.ranks, study.unknowns, study.seconds["total"], study.speed_up("total"),
                   study.efficiency("total")):
        print("{:5.0f} {:11.0f} {:9.2f} {:9.2f} {:11.2f}".format(*row))
    figure = new_figure(12, 4.2)
    time, speed_up, efficiency = figure.subplots(1, 3, sharex=True)
    for stage, seconds in study.seconds.items():
        style = {"color": "black", "lw": 2.5} if stage == "total" else {"lw": 1.2, "ms": 4}
        time.loglog(study.ranks, seconds, "o-", label=stage, **style)
        speed_up.loglog(study.ranks, study.speed_up(stage), "o-", **style)
        efficiency.semilogx(study.ranks, 100 * study.efficiency(stage), "o-", **style)
    speed_up.plot(study.ranks, study.ranks / study.ranks[0], "--", color="0.5")
    efficiency.axhline(100, ls="--", color="0.5", label="ideal")
    is_strong = np.ptp(study.unknowns) == 0
    time.set(ylabel="seconds on the slowest rank")
    speed_up.set(ylabel="speed-up" if is_strong else "speed-up in unknowns per second")
    plain_log_ticks(time.yaxis)
    plain_log_ticks(speed_up.yaxis)
    efficiency.set(ylabel="efficiency (%)", ylim=(0, None))
    for axes in (time, speed_up, efficiency):
        axes.set_xticks(study.ranks, [f"{count:g}" for count in study.ranks])
        axes.set_xticks([], minor=True)
        axes.set_xlabel("ranks")
        axes.grid(alpha=0.3)
    figure.legend(loc="center left", bbox_to_anchor=(0.89, 0.5), frameon=False)
    figure.get_layout_engine().set(rect=(0, 0, 0.89, 1))
    figure.suptitle(f"Strong scaling with {study.unknowns[0]:,.0f} unknowns" if is_strong else
                    f"Weak scaling from {study.unknowns[0]:,.0f} to {study.unknowns[-1]:,.0f} unknowns")
    return figure


def add_commands(commands: Any) -> None:
    add_chart_command(commands, "scaling", "Speed-up and efficiency by stage", draw_scaling, many=True)
