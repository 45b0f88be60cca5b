#!/usr/bin/python3
"""Measures equipot's speed, side by side with its alternatives, and prints ratios and true errors."""
import argparse
import json
import subprocess
import tempfile
from pathlib import Path
from typing import Callable

from cases import ROOT, WELL, Bench, Run

GIB = 2.0 ** 30


def lead_field(bench: Bench) -> None:
    """128 electrodes x 20,000 positions to 1e-3, whole process"""
    case = bench.head(128, 20000)
    exact = bench.run(case, command="exact", ranks=1)
    tuned = bench.run(case)
    print(f"  multigrid {tuned.seconds:.1f} s, {tuned.bytes / GIB:.2f} GiB, "
          f"{tuned.summary['unknowns']} unknowns, "
          f"error {tuned.error(exact):.1e}, estimated {tuned.summary['estimated_error']:.1e}")
    alone = bench.run(case, ranks=1)
    print(f"  1 rank {alone.seconds:.1f} s: efficiency {alone.seconds / tuned.seconds / bench.ranks:.0%} "
          f"on {bench.ranks}")
    few = bench.run(bench.head(128, 2000))
    print(f"  a tenth of the positions {few.seconds:.1f} s")


def solvers(bench: Bench) -> None:
    """that lead field with each solver; amg on 2 of the 128 electrodes, at the last step alone"""
    case = bench.head(128, 20000)
    tuned = bench.run(case)
    direct = bench.run(case, "solver.kind=direct")
    print(f"  multigrid {tuned.seconds:.1f} s; direct {direct.seconds:.1f} s, {direct.bytes / GIB:.1f} GiB: "
          f"{direct.seconds / tuned.seconds:.1f} times")
    amg = bench.run(bench.head(2, 20000), "solver.kind=amg", "solver.tolerance=2e-6",
                    f"accuracy.degree={tuned.summary['degree']}")
    scaled = amg.summary["seconds"]["solve"] * 64 * tuned.summary["unknowns"] / amg.summary["unknowns"]
    print(f"  amg {amg.summary['seconds']['solve']:.1f} s on {amg.summary['unknowns']} unknowns; "
          f"in proportion {scaled:.0f} s for the solves alone: {scaled / tuned.seconds:.0f} times")


def operator(bench: Bench) -> None:
    """the degree-4 operator against PETSc's product, for each right-hand side"""
    subprocess.run(["cmake", "--build", bench.build, "--target", "operator_benchmark"], check=True,
                   stdout=subprocess.DEVNULL)
    times = json.loads(bench.launch([str(bench.build / "operator_benchmark")]))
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
                  for refinement in range(3 if degree <= 4 else 2)]
        print(f"  degree {degree}: {counts}")
    well = bench.write("contrast", WELL)
    for mud in (1e-5, 1e7):
        run = bench.run(well, "tool.preset=normal-16", "geometry.beds=[[0,10]]", "accuracy.degree=3",
                        f"geometry.mud_resistivity={mud}", "solver.kind=multigrid")
        print(f"  off-centre normal, dip 45, mud {mud:g} against 10 ohm m: {run.summary['iterations']}")


def log(bench: Bench) -> None:
    """an eccentric dual laterolog through beds dipping 45 degrees, to 1e-2"""
    case = bench.write("well", WELL)
    one, many = bench.run(case), bench.run(case, "log.to=29.9")
    for name, run in (("1 depth", one), ("200 depths", many)):
        print(f"  {name}: {run.seconds:.1f} s, {run.bytes / GIB:.1f} GiB, degree {run.summary['degree']}, "
              f"estimated error {run.summary['estimated_error']:.1e}")
    print(f"  {many.seconds / one.seconds:.1f} times; {many.seconds / 200:.2f} s for each depth")


def size(bench: Bench) -> None:
    """one dipole on ever more unknowns"""
    case = bench.head(8, 1)
    for degree, refinement in ((4, 2), (5, 3)):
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


BENCHMARKS: dict[str, Callable[[Bench], None]] = {
    part.__name__: part
    for part in (lead_field, solvers, operator, dipole, iterations, log, size, distribution)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"from {', '.join(BENCHMARKS)}; default all")
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("--ranks", type=int, default=2)
    arguments = parser.parse_args()
    for name in set(arguments.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {name}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.build.resolve(), Path(folder), arguments.ranks)
        for name in arguments.names or BENCHMARKS:
            print(f"{name}: {BENCHMARKS[name].__doc__}", flush=True)
            BENCHMARKS[name](bench)


if __name__ == "__main__":
    main()
