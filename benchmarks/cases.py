"""The cases that the benchmarks run, and a way to run them."""
import itertools
import json
import os
import resource
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Sequence

import h5py
import nibabel
import numpy as np

ROOT = Path(__file__).resolve().parents[1]
LAUNCHER = ("mpirun", "--oversubscribe", "-n")
ENVIRONMENT = dict(os.environ, OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
                   OPENBLAS_NUM_THREADS="1")

HEAD = """\
length_unit = "mm"
output.fields = false
electrodes.file = "electrodes.csv"
dipoles.file = "dipoles.csv"
[geometry]
kind = "shells"
layers = [{ material = "brain", radius = 78 }, { material = "csf", radius = 80 },
          { material = "skull", radius = 86 }, { material = "scalp", radius = 92 }]
[materials]
brain.conductivity = 0.33
csf.conductivity = 1.79
skull.conductivity = 0.01
scalp.conductivity = 0.43
"""

THIN_SHELLS = """\
length_unit = "mm"
output.fields = false
electrodes.file = "electrodes.csv"
dipoles.file = "dipoles.csv"
[geometry]
kind = "shells"
layers = [{ material = "white", radius = 76 }, { material = "grey", radius = 78 },
          { material = "csf", radius = 79 }, { material = "skull", radius = 85 },
          { material = "scalp", radius = 96 }]
[materials]
white.conductivity = 0.14
grey.conductivity = 0.33
csf.conductivity = 1.79
skull.conductivity = 0.01
scalp.conductivity = 0.43
"""

VOXELS = """\
length_unit = "mm"
electrodes.file = "electrodes.csv"
dipoles = { grid = 8, tissues = "brain", margin = 4 }
geometry = { kind = "voxels", file = "labels.nii" }
accuracy.degree = 1
[materials]
brain = { conductivity = 0.33, tag = 1 }
csf = { conductivity = 1.79, tag = 2 }
skull = { conductivity = 0.01, tag = 3 }
scalp = { conductivity = 0.43, tag = 4 }
"""

FOLDED_TMS = """\
[coil]
shape = "figure-of-eight"
radius = [26, 44]
turns = 9
position = "C3"
handle = [-1, -1, 0]
distance = 10
[points]
file = "points.csv"
[accuracy]
tolerance = 0.01
quantile = 0.95
[output]
fields = false
"""

WELL = """\
length_unit = "m"
output.fields = false
accuracy.tolerance = 0.01
log = { from = 10, to = 10, step = 0.1 }
tool = { preset = "dual-laterolog", offset = 0.03 }
[geometry]
kind = "borehole"
dip = 45
diameter = 0.216
mud_resistivity = 0.05
beds = [[0, 5], [9, 50], [11.2, 10], [14, 100], [18, 5], [21, 30], [26, 8]]
"""


@dataclass
class Run:
    seconds: float  # Of the whole process.
    summary: Any
    folder: Path
    cpu_seconds: float  # Of all ranks together.

    @property
    def bytes(self) -> float:
        """An upper limit for all ranks together."""
        return float(self.summary["peak_memory_bytes"] * self.summary["ranks"])

    def values(self) -> Any:
        with h5py.File(self.folder / "results.h5") as results:
            group = results["electrodes"]
            return group["leadfield" if "leadfield" in group else "potential"][()]

    def estimates(self, *percentiles: float, of: str = "dipoles") -> list[float]:
        """Of the estimated error, over the sources or the points."""
        with h5py.File(self.folder / "results.h5") as results:
            return list(np.percentile(results[f"{of}/estimated_error"][()], percentiles))

    def errors(self, exact: "Run") -> Any:
        """Of each source."""
        truth = exact.values()
        return np.linalg.norm(self.values() - truth, axis=0) / np.linalg.norm(truth, axis=0)

    def error(self, exact: "Run") -> float:
        return float(np.max(self.errors(exact)))

    def honesty(self, exact: "Run") -> str:
        """How the estimates of the sources compare with their errors."""
        errors = self.errors(exact)
        with h5py.File(self.folder / "results.h5") as results:
            estimates = results["dipoles/estimated_error"][()]
        return (f"{np.mean(errors <= 2 * estimates):.0%} within twice their estimate, "
                f"median estimate {np.median(estimates) / np.median(errors):.1f} times the median error")


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


class Bench:
    def __init__(self, build: Path, folder: Path, ranks: int) -> None:
        self.build, self.folder, self.ranks, self.count = build, folder, ranks, 0
        self.heads: list[tuple[Path, int]] = []
        self.tms_cases: list[Path] = []
        self.baseline: Path | None = None  # The build folder of another release.

    def launch(self, command: Sequence[str], ranks: int = 0) -> str:
        done = subprocess.run([*LAUNCHER, str(ranks or self.ranks), *command], env=ENVIRONMENT,
                              stdin=subprocess.DEVNULL, capture_output=True, text=True)
        if done.returncode != 0:
            raise SystemExit(f"{' '.join(command)} ended with status {done.returncode}:\n{done.stderr}")
        return done.stdout

    def measure(self, name: str, ranks: int = 0) -> Any:
        """Builds and runs one of the benchmark programs."""
        subprocess.run(["cmake", "--build", self.build, "--target", f"{name}_benchmark"], check=True,
                       stdout=subprocess.DEVNULL)
        return json.loads(self.launch([str(self.build / f"{name}_benchmark")], ranks))

    def run(self, case: Path, *settings: str, ranks: int = 0, command: str = "run",
            build: Path | None = None) -> Run:
        self.count += 1
        output = self.folder / f"run{self.count}"
        words = [word for setting in settings for word in ("--set", setting)]
        start, cpu_start = time.monotonic(), children_cpu_seconds()
        program = (build or self.build) / "equipot"
        self.launch([str(program), command, str(case), "--output", str(output), *words], ranks)
        return Run(time.monotonic() - start, json.loads((output / "summary.json").read_text()), output,
                   children_cpu_seconds() - cpu_start)

    def seconds_at_once(self, case: Path, *settings: str) -> float:
        """Of as many runs on one rank each as the bench has ranks. They share nothing but the machine."""
        words = [word for setting in settings for word in ("--set", setting)]
        command = ["--bind-to", "none", str(self.build / "equipot"), "run", str(case), *words, "--output"]
        start = time.monotonic()
        with ThreadPoolExecutor(self.ranks) as pool:
            list(pool.map(lambda k: self.launch([*command, f"{self.folder}/copy{k}"], 1), range(self.ranks)))
        return time.monotonic() - start

    def write(self, name: str, text: str) -> Path:
        path = self.folder / name / "case.toml"
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
        return path

    def head(self, electrodes: int, positions: int) -> Path:
        """A lead field for positions that fill the brain to eccentricity 0.99; or, for 1, a dipole."""
        case = self.write(f"head{electrodes}x{positions}", HEAD)
        random = np.random.default_rng(1)
        directions = random.normal(size=(positions, 3))
        radii = 0.99 * 78 * random.random((positions, 1)) ** (1 / 3)
        points = directions / np.linalg.norm(directions, axis=1, keepdims=True) * radii
        np.savetxt(case.parent / "dipoles.csv", [[20, 30, 40, 1, 0, 1]] if positions == 1 else points,
                   delimiter=",", comments="", header="x,y,z,qx,qy,qz" if positions == 1 else "x,y,z")
        self.write_electrodes(case, electrodes)
        return case

    def thin_shells(self, positions: int, with_moments: bool) -> Path:
        """Five shells, of which the outer four are 1 to 11 mm thick, with sources 0.5 mm from interfaces."""
        case = self.write(f"thin{positions}{with_moments}", THIN_SHELLS)
        rows = np.random.default_rng(1).normal(size=(positions, 6))
        radii = np.resize([77.5, 75.5, 76.5, 78.5], positions)
        rows[:, :3] *= (radii / np.linalg.norm(rows[:, :3], axis=1))[:, None]
        np.savetxt(case.parent / "dipoles.csv", rows if with_moments else rows[:, :3], delimiter=",",
                   comments="", header="x,y,z,qx,qy,qz" if with_moments else "x,y,z")
        self.write_electrodes(case, 128, 96)
        return case

    def voxel_head(self, step: float = 2) -> Path:
        """The four shells in voxels of this many millimetres."""
        case = self.write("voxels", VOXELS).rename(self.folder / "voxels" / "voxel_shells.toml")
        axis = np.arange(-93.0, 94, step)
        radius = np.sqrt(axis[:, None, None] ** 2 + axis[:, None] ** 2 + axis ** 2)
        labels = (1 + np.searchsorted([78, 80, 86, 92], radius)) % 5
        affine = np.array([[step, 0, 0, -93], [0, step, 0, -93], [0, 0, step, -93], [0, 0, 0, 1]])
        nibabel.Nifti1Image(labels.astype(np.uint8), affine).to_filename(case.parent / "labels.nii")
        self.write_electrodes(case, 64)
        return case

    def tetrahedral_head(self) -> Path:
        """Each of those voxels of 2 mm as six tetrahedra, 2.4 million in all, in Gmsh's binary format 2.2."""
        labels = np.asarray(nibabel.Nifti1Image.load(self.voxel_head().parent / "labels.nii").dataobj)
        grid = np.add(labels.shape, 1)
        nodes = np.zeros(grid.prod(), [("number", "<i4"), ("position", "<f8", 3)])
        nodes["number"] = 1 + np.arange(len(nodes))
        nodes["position"] = 2 * np.indices(grid.tolist()).reshape(3, -1).T - 94
        steps = [[[0, 0, 0], *axes] for axes in itertools.permutations(np.eye(3, dtype=int))]
        paths = np.cumsum(steps, axis=1)
        corners = (np.argwhere(labels)[:, None, None] + paths) @ [grid[1] * grid[2], grid[2], 1]
        tags = np.repeat(labels[labels > 0], 6)
        cells = np.column_stack([1 + np.arange(len(tags)), tags, tags, 1 + corners.reshape(-1, 4)])
        case = self.write("mesh", VOXELS.replace('"voxels"', '"mesh"').replace("labels.nii", "head.msh")
                          .replace("grid = 8", "grid = 7.77"))
        elements = np.append([4, len(cells), 2], cells).astype("<i4").tobytes()
        (case.parent / "head.msh").write_bytes(
            b"$MeshFormat\n2.2 1 8\n\1\0\0\0\n$EndMeshFormat\n$Nodes\n%d\n%s\n$EndNodes\n"
            b"$Elements\n%d\n%s\n$EndElements\n" % (len(nodes), nodes.tobytes(), len(cells), elements))
        self.write_electrodes(case, 16)
        return case

    def helmet(self, case: Path) -> list[str]:
        """The settings that put an axial gradiometer 20 mm above each electrode of a sphere, in its place."""
        places = np.loadtxt(case.parent / "electrodes.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3))
        normals = places / np.linalg.norm(places, axis=1, keepdims=True)
        rows = [[f"M{k}", *(places[k] + height * normal), *normal, weight]
                for k, normal in enumerate(normals) for height, weight in ((20, 1), (70, -1))]
        return ["electrodes=", f"meg.rows={json.dumps(rows)}"]

    def folded_tms(self) -> Path:
        """inputs/folded_head.toml under a figure-of-eight coil, with 3,000 points of its cortex."""
        folder = ROOT / "inputs" / "folded_head"
        head = folder.with_suffix(".toml").read_text().split("[electrodes]")[0]
        case = self.write("folded_tms", head.replace('"folded_head/', f'"{folder}/') + FOLDED_TMS)
        vertices = nibabel.freesurfer.read_geometry(folder / "cortex.surf")[0]
        np.savetxt(case.parent / "points.csv", np.random.default_rng(1).permutation(vertices)[:3000],
                   delimiter=",", comments="", header="x,y,z")
        return case

    def first_electrodes(self, case: Path, *counts: int) -> list[list[str]]:
        """For each count, the settings that give a case only so many of its electrodes."""
        rough = self.run(case, "accuracy.degree=1", "solver.tolerance=0.5", "output.fields=false")
        with h5py.File(rough.folder / "results.h5") as results:
            positions = results["electrodes/positions"]
            unit = positions.attrs["units"]
            rows = [[f"E{k}", *place] for k, place in enumerate(positions[()].tolist())]
        return [[f"electrodes.rows={json.dumps(rows[:count])}", f"electrodes.length_unit={unit}"]
                for count in counts]

    @staticmethod
    def write_electrodes(case: Path, electrodes: int, radius: float = 92) -> None:
        z = 1 - (2 * np.arange(electrodes) + 1) / electrodes
        angle = np.pi * (3 - np.sqrt(5)) * np.arange(electrodes)
        ring = np.sqrt(1 - z * z)
        spiral = radius * np.column_stack([ring * np.cos(angle), ring * np.sin(angle), z])
        rows = "".join(f"E{k},{x},{y},{height}\n" for k, (x, y, height) in enumerate(spiral))
        (case.parent / "electrodes.csv").write_text("name,x,y,z\n" + rows)
