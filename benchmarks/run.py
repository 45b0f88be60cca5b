#!/usr/bin/python3
"""Measures equipot's speed, side by side with its alternatives, and prints ratios and true errors."""
import argparse
import tempfile
from pathlib import Path
from typing import Callable

from cases import ROOT, WELL, Bench, Run
from peaks import peaks_by_stage

GIB = 2.0 ** 30


def median_runs(bench: Bench, case: Path, *ranks: int) -> list[Run]:
    """Of five on each number of ranks. They take turns, since a shared machine's speed drifts."""
    runs = [bench.run(case, ranks=count) for _ in range(5) for count in ranks]
    return [sorted(runs[first::len(ranks)], key=lambda run: run.seconds)[2] for first in range(len(ranks))]


def lead_field(bench: Bench) -> None:
    """128 electrodes x 20,000 positions to 1e-3, whole process"""
    case = bench.head(128, 20000)
    exact = bench.run(case, command="exact", ranks=1)
    tuned, alone = median_runs(bench, case, bench.ranks, 1)
    print(f"  multigrid {tuned.seconds:.1f} s, {tuned.bytes / GIB:.2f} GiB, "
          f"{tuned.summary['unknowns']} unknowns, "
          f"error {tuned.error(exact):.1e}, estimated {tuned.summary['estimated_error']:.1e}")
    print(f"  1 rank {alone.seconds:.1f} s: efficiency {alone.seconds / tuned.seconds / bench.ranks:.0%} "
          f"on {bench.ranks}")
    if bench.baseline:
        pairs = [bench.run(case).seconds / bench.run(case, build=bench.baseline).seconds for _ in range(5)]
        print(f"  {sorted(pairs)[2]:.2f} of the baseline's time, from {min(pairs):.2f} to {max(pairs):.2f}")
    many = bench.run(bench.head(128, 200000))
    print(f"  ten times the positions {many.seconds:.1f} s: {many.seconds / tuned.seconds:.1f} times")


def efficiency(bench: Bench) -> None:
    """of the ranks against one; and of the machine, as one rank alone against as many such runs at once"""
    cases: list[tuple[str, Path, list[str]]] = [
        ("lead field", bench.head(128, 20000), []), ("folded head", ROOT / "inputs" / "folded_head.toml", []),
        ("3D log", bench.write("well", WELL), ["log.to=29.9"])]
    for name, case, settings in cases:
        alone, together = (bench.run(case, *settings, "output.fields=false", ranks=ranks).seconds
                           for ranks in (1, bench.ranks))
        at_once = bench.seconds_at_once(case, *settings, "output.fields=false")
        print(f"  {name}: {alone:.1f} s on 1 rank, {together:.1f} s on {bench.ranks}: "
              f"{alone / together / bench.ranks:.0%}; the machine {alone / at_once:.0%}")


def solvers(bench: Bench) -> None:
    """that lead field with each solver, whole process"""
    case = bench.head(128, 20000)
    exact = bench.run(case, command="exact", ranks=1)
    tuned, = median_runs(bench, case, bench.ranks)
    print(f"  multigrid {tuned.seconds:.1f} s")
    for kind in ("direct", "amg"):
        run = bench.run(case, f"solver.kind={kind}")
        print(f"  {kind} {run.seconds:.1f} s, {run.bytes / GIB:.1f} GiB, error {run.error(exact):.1e}: "
              f"{run.seconds / tuned.seconds:.1f} times")


def source_counts(bench: Bench) -> None:
    """sources beside interfaces in five shells, over a lead field of 48 positions in four; 128 electrodes"""
    shells = bench.head(128, 48)
    usual = bench.run(shells)
    print(f"  four shells {usual.cpu_seconds:.1f} CPU s; "
          f"{usual.honesty(bench.run(shells, command='exact', ranks=1))}")
    for with_moments in (True, False):
        for positions in (1, 4, 16, 17, 20, 40, 200):
            case = bench.thin_shells(positions, with_moments)
            run, exact = bench.run(case), bench.run(case, command="exact", ranks=1)
            print(f"  {positions} {'dipoles' if with_moments else 'positions'} {run.cpu_seconds:.1f} CPU s: "
                  f"{run.cpu_seconds / usual.cpu_seconds:.2f} times; error {run.error(exact):.1e}, "
                  f"estimated {run.summary['estimated_error']:.1e}; {run.honesty(exact)}")


def real_heads(bench: Bench) -> None:
    """lead fields of 64 electrodes at a residual of 1e-4, whole process; amg's solves are timed on 4"""
    surfaces = ROOT / "inputs" / "surface_head.toml"
    for case, degree in bench.heads or ((bench.voxel_head(), 1), (bench.voxel_head(), 2), (surfaces, 3)):
        settings = [f"accuracy.degree={degree}", "solver.tolerance=1e-4", "output.fields=false"]
        many, few = bench.first_electrodes(case, 64, 4)
        tuned, amg = bench.run(case, *settings, *many), bench.run(case, *settings, *few, "solver.kind=amg")
        solves = 16 * amg.summary["seconds"]["solve"]
        seconds = amg.seconds + solves * 15 / 16
        print(f"  {case.name}, degree {degree}, {tuned.summary['unknowns']} unknowns: "
              f"multigrid {tuned.seconds:.1f} s, amg {seconds:.1f} s: {seconds / tuned.seconds:.1f} times; "
              f"solves alone {solves / tuned.summary['seconds']['solve']:.1f}")


def folded_head(bench: Bench) -> None:
    """inputs/folded_head.toml, against the lead field of four shells for 128 electrodes x 48 positions"""
    shells, = median_runs(bench, bench.head(128, 48), bench.ranks)
    run = bench.run(ROOT / "inputs" / "folded_head.toml")
    median, percentile, worst = run.estimates(50, 95, 100)
    print(f"  {run.seconds:.1f} s, shells {shells.seconds:.1f} s: {run.seconds / shells.seconds:.1f} times; "
          f"{run.bytes / GIB:.1f} GiB, {run.summary['unknowns']} unknowns")
    print(f"  estimated error: median {median:.1e}, 95th percentile {percentile:.1e}, worst {worst:.1e}")


def meg(bench: Bench) -> None:
    """gradiometers in place of as many electrodes, in four shells"""
    for name, case in (("64 on the same voxels", bench.voxel_head()), ("128 to 1e-3", bench.head(128, 2000))):
        electrodes = bench.run(case, "output.fields=false")
        sensors = bench.run(case, "output.fields=false", *bench.helmet(case))
        print(f"  {name}: EEG {electrodes.cpu_seconds:.1f} CPU s for {electrodes.summary['unknowns']} "
              f"unknowns, MEG {sensors.cpu_seconds:.1f} for {sensors.summary['unknowns']}: "
              f"{sensors.cpu_seconds / electrodes.cpu_seconds:.2f} times")


def tms(bench: Bench) -> None:
    """a TMS field to 1e-2 at 95 % of a cortex, against four shells with 128 electrodes x 48 positions"""
    shells = bench.run(bench.head(128, 48))
    for case in bench.tms_cases or [bench.folded_tms()]:
        run = bench.run(case, "accuracy.tolerance=0.01", "accuracy.quantile=0.95")
        median, percentile = run.estimates(50, 95, of="points")
        seconds = run.summary["seconds"]
        print(f"  {run.cpu_seconds:.0f} CPU s, shells {shells.cpu_seconds:.1f}: "
              f"{run.cpu_seconds / shells.cpu_seconds:.1f} times; {run.summary['unknowns']} unknowns; "
              f"the coil's loads take {seconds['sources'] / seconds['total']:.0%}")
        print(f"  estimated error: median {median:.1e}, 95th percentile {percentile:.1e}")


def operator(bench: Bench) -> None:
    """the degree-4 operator against PETSc's product, for each right-hand side"""
    times = bench.measure("operator")
    for name, key in (("assembled", "assembled"), ("16 lanes, single", "single"),
                      ("16 lanes, double", "double"), ("across cells, single", "alone")):
        print(f"  {name}: {times['unknowns'] / times[key] / 1e6:.0f} million unknowns a second, "
              f"{times['assembled'] / times[key]:.1f} times")
    print(f"  16 lanes, single: {times['bandwidth_share']:.0%} of {times['bandwidth'] / 1e9:.0f} GB/s and "
          f"{times['peak_share']:.0%} of {times['peak'] / 1e9:.0f} Gflop/s")


def solver_seconds(run: Run) -> float:
    return float(sum(run.summary["seconds"].get(stage, 0) for stage in ("assembly", "setup", "solve")))


def dipole(bench: Bench) -> None:
    """one dipole at degree 4: assembly, set-up and solve"""
    case = bench.head(64, 1)
    exact = bench.run(case, command="exact", ranks=1)
    tuned, amg = (bench.run(case, "accuracy.degree=4", "accuracy.refinement=1", f"solver.kind={kind}")
                  for kind in ("multigrid", "amg"))
    print(f"  {tuned.summary['unknowns']} unknowns, error {tuned.error(exact):.1e}: multigrid "
          f"{solver_seconds(tuned):.2f} s, amg {solver_seconds(amg):.2f} s: "
          f"{solver_seconds(amg) / solver_seconds(tuned):.1f} times")


def iterations(bench: Bench) -> None:
    """iterations to 1e-8 with a skull of 1:1000, by refinement; and in a borehole of 1:1e6"""
    case = bench.head(8, 1)
    for degree in range(2, 7):
        counts = [bench.run(case, f"accuracy.degree={degree}", f"accuracy.refinement={refinement}",
                            "materials.skull.conductivity=0.00033").summary["iterations"]
                  for refinement in range(3)]
        print(f"  degree {degree}: {counts}")
    well = bench.write("contrast", WELL)
    for mud, beds in ((1e-5, "[[0,10]]"), (1e7, "[[0,10]]"), (1, "[[0,1],[9.5,1e6],[10.5,1]]")):
        counts = [bench.run(well, "tool.preset=normal-16", f"geometry.beds={beds}", "accuracy.degree=3",
                            f"geometry.mud_resistivity={mud}", f"solver.kind={kind}").summary["iterations"]
                  for kind in ("multigrid", "auto")]
        print(f"  off-centre normal, dip 45, mud {mud:g}, beds {beds}: multigrid and auto {counts}")


def log(bench: Bench) -> None:
    """an eccentric dual laterolog through beds dipping 45 degrees, to 1e-2"""
    case = bench.write("well", WELL)
    one, many = bench.run(case), bench.run(case, "log.to=29.9")
    others = [("20 depths", bench.run(case, "log.to=11.9")),
              ("200 depths to 1e-3", bench.run(case, "log.to=29.9", "accuracy.tolerance=1e-3")),
              ("1 depth at 85 degrees", bench.run(case, "geometry.dip=85")),
              ("1 depth at a contrast of 1e6",
               bench.run(case, "geometry.mud_resistivity=0.02", "geometry.beds=[[0,2],[8,2e4],[12,2]]"))]
    for name, run in (("1 depth", one), ("200 depths", many), *others):
        print(f"  {name}: {run.seconds:.1f} s, {run.bytes / GIB:.1f} GiB, degree {run.summary['degree']}, "
              f"estimated error {run.summary['estimated_error']:.1e}")
    print(f"  200 depths: {many.seconds / one.seconds:.1f} times one; {many.seconds / 200:.2f} s for each")


def size(bench: Bench) -> None:
    """one dipole on ever more unknowns"""
    case = bench.head(8, 1)
    for degree, refinement in ((5, 2), (5, 3)):
        run = bench.run(case, f"accuracy.degree={degree}", f"accuracy.refinement={refinement}")
        unknowns = run.summary["unknowns"]
        print(f"  {unknowns} unknowns: {run.seconds:.1f} s, {run.seconds / unknowns * 1e6:.2f} us and "
              f"{run.bytes / unknowns:.0f} bytes each, {run.summary['iterations']} iterations")


def distribution(bench: Bench) -> None:
    """the largest rank's memory above that of a tiny run"""
    case = bench.head(8, 1)
    for ranks in (1, 2, 4, 8, 16):
        empty = bench.run(case, "accuracy.degree=1", ranks=ranks)
        run = bench.run(case, "accuracy.degree=4", "accuracy.refinement=2", ranks=ranks)
        above = run.summary["peak_memory_bytes"] - empty.summary["peak_memory_bytes"]
        print(f"  {ranks} ranks: {run.summary['iterations']} iterations, {above / 2 ** 20:.0f} MiB")


def large_results(bench: Bench) -> None:
    """what 64 electrodes x 500,000 positions add to the largest of 8 ranks, on one mesh"""
    few, many = (bench.run(bench.head(64, positions), "accuracy.degree=3", ranks=8)
                 for positions in (500, 500000))
    added = many.summary["peak_memory_bytes"] - few.summary["peak_memory_bytes"]
    print(f"  {added / 1e6:.0f} MB: {added / (64 * 500000 * 3 * 8):.2f} of the result")


def balance(bench: Bench) -> None:
    """the largest of 16 ranks over their mean, above an idle rank, stage by stage"""
    tiny = bench.run(bench.head(8, 1), "accuracy.degree=1", ranks=16)
    idle = tiny.summary["peak_memory_bytes_all_ranks"] / 16

    def report(case: Path, *settings: str) -> None:
        print(f"  {case.parent.name}/{case.name} {' '.join(settings)}")
        for line, largest, mean in peaks_by_stage(bench, case, settings, 16):
            print(f"    {(largest - idle) / (mean - idle):.2f} of {(mean - idle) / 2 ** 20:.0f} MiB: {line}")

    for case, degree in bench.heads:
        report(case, f"accuracy.degree={degree}")
    if not bench.heads:
        report(bench.tetrahedral_head())
        report(bench.voxel_head(1), "geometry.interfaces=smooth", "accuracy.degree=2")


def communication(bench: Bench) -> None:
    """what the model of scaling is built from: degree 6, 16 lanes"""
    for ranks in (2, 4, 8, 16, 32):
        figures = bench.measure("communication", ranks)
        print(f"  {ranks} ranks: at most {figures['owned']} unknowns, {figures['ghosts']} ghosts "
              f"and {figures['neighbours']} lenders")
        if ranks == bench.ranks:
            times = (f"{key} {1e3 * figures[key]:.3g} ms"
                     for key in ("cycle", "algebraic", "last", "exchange", "reduction"))
            print(f"    {figures['unknowns']} unknowns, {figures['last_unknowns']} on the last level:",
                  ", ".join(times))


BENCHMARKS: dict[str, Callable[[Bench], None]] = {
    part.__name__: part
    for part in (lead_field, efficiency, solvers, operator, dipole, source_counts, iterations, real_heads,
                 folded_head, meg, tms, log, size, distribution, large_results, balance, communication)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"from {', '.join(BENCHMARKS)}; default all")
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--head", nargs=2, action="append", default=[], metavar=("CASE", "DEGREE"),
                        help="for real_heads and balance: a lead field in place of the built-in ones")
    parser.add_argument("--tms", type=Path, action="append", default=[], metavar="CASE",
                        help="for tms: a case of your own, in place of the built-in one")
    parser.add_argument("--baseline", type=Path, metavar="BUILD",
                        help="for lead_field: the build folder of another release, to run side by side")
    arguments = parser.parse_args()
    for name in set(arguments.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {name}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.build.resolve(), Path(folder), arguments.ranks)
        bench.heads = [(Path(case).resolve(), int(degree)) for case, degree in arguments.head]
        bench.tms_cases = [case.resolve() for case in arguments.tms]
        bench.baseline = arguments.baseline and arguments.baseline.resolve()
        for name in arguments.names or BENCHMARKS:
            print(f"{name}: {BENCHMARKS[name].__doc__}", flush=True)
            BENCHMARKS[name](bench)


if __name__ == "__main__":
    main()
