"""Heads with smooth interfaces, and the estimate of each source, against the series of concentric spheres."""
import re

import numpy as np
import pytest
from conftest import Workspace
from head_files import ball_tetrahedra, gmsh_bytes, icosphere_off, nifti_bytes, voxel_centers

RADII = {"brain": 80.0, "skull": 86.0, "scalp": 92.0}
DIRECTIONS = np.random.default_rng(1).normal(size=(20, 3))
POSITIONS = DIRECTIONS / np.linalg.norm(DIRECTIONS, axis=1)[:, None] * np.linspace(20, 77, 20)[:, None]
CASE = f"""length_unit = "mm"
electrodes.rows = {(92 * DIRECTIONS[4:, ::-1] / np.linalg.norm(DIRECTIONS[4:], axis=1)[:, None]).tolist()}
dipoles.rows = {POSITIONS.tolist()}
output.fields = false
[materials]
brain = {{ conductivity = 0.33 }}
skull = {{ conductivity = 0.01 }}
scalp = {{ conductivity = 0.43 }}
[geometry]
"""


def solve(work: Workspace, *settings: str, command="run", ranks=1):
    words = [word for setting in settings for word in ("--set", setting)]
    work.log = work.succeed(command, "head.toml", *words, ranks=ranks)
    return work.dataset("electrodes/leadfield")


def exact(work: Workspace, *settings: str, radii=RADII):
    layers = ", ".join(f'{{material = "{name}", radius = {radius}}}' for name, radius in radii.items())
    work.write("head.toml", CASE + f'kind = "shells"\nlayers = [{layers}]')
    return solve(work, *settings, command="exact")


def errors(found, wanted):
    return np.linalg.norm(found - wanted, axis=0) / np.linalg.norm(wanted, axis=0)


def write_surfaces(work: Workspace, level: int, interfaces="smooth", radii=RADII, decimals=9):
    for name, radius in radii.items():
        work.write(f"{name}.off", icosphere_off(radius, level, decimals))
    layers = ", ".join(f'{{material = "{name}", surface = "{name}.off"}}' for name in radii)
    work.write("head.toml", CASE + f'kind = "shells"\ninterfaces = "{interfaces}"\nlayers = [{layers}]')


def write_labels(work: Workspace, step: float, radii=RADII, relabel=lambda labels, x: labels):
    centers, affine = voxel_centers(96, step)
    labels = (1 + np.searchsorted(list(radii.values()), np.linalg.norm(centers, axis=-1))) % 4
    labels = relabel(labels, centers).astype(np.uint8)
    (work.folder / "labels.nii.gz").write_bytes(nifti_bytes(labels, affine))
    work.write("head.toml", CASE + 'kind = "voxels"\nfile = "labels.nii.gz"\ninterfaces = "smooth"')
    return [f"materials.{name}.tag={tag}" for tag, name in enumerate(radii, 1)]


def test_each_source_has_an_honest_estimate_on_any_number_of_ranks(work: Workspace):
    wanted = exact(work)
    write_surfaces(work, 3)
    found, cells = solve(work), work.summary()["cells"]
    true, estimated = errors(found, wanted), work.dataset("dipoles/estimated_error")
    assert estimated.shape == (20, 3) and estimated.max() == work.summary()["estimated_error"] <= 1e-2
    assert true.max() < 1e-2 and np.mean(true <= 2 * estimated) >= 0.95
    assert np.median(estimated) < 5 * np.median(true)
    worst = estimated.argmax() + 1
    assert re.search(rf"median .*, 95th percentile .*, worst .* source {worst} at \(", work.log)
    assert "not how well the segmentation" in work.log
    # A sphere's volume is known, and so is that of its facets.
    assert work.summary()["volume_change_brain"] == pytest.approx(0.0087, abs=3e-4)
    for ranks, groups in [(2, 1), (3, 2)]:
        assert errors(solve(work, f"solver.groups={groups}", ranks=ranks), found).max() < 1e-3
        assert work.summary()["cells"] == cells


def test_smooth_facets_are_nearer_to_the_sphere_than_flat_ones(work: Workspace):
    wanted = exact(work)
    write_surfaces(work, 2, "as_given")
    flat = np.median(errors(solve(work, ranks=2), wanted))
    write_surfaces(work, 2)
    assert np.median(errors(solve(work, ranks=2), wanted)) < min(3e-3, flat / 5)


def test_the_error_falls_faster_than_the_cube_of_the_edges(work: Workspace):
    wanted = exact(work)
    write_surfaces(work, 4)
    coarse, fine = (np.median(errors(solve(work, f"accuracy.refinement={r}", ranks=2), wanted))
                    for r in (0, 1))
    assert fine < coarse / 8


def test_a_quantile_excuses_the_worst_sources(work: Workspace):
    write_surfaces(work, 3)
    solve(work, "accuracy.quantile=0.5", "accuracy.tolerance=0.003")
    estimated = work.dataset("dipoles/estimated_error")
    assert work.summary()["estimated_error"] == np.sort(estimated, axis=None)[29] < estimated.max()
    refusal = work.call("check", "head.toml", "--set", "accuracy.quantile=95")
    assert "accuracy.quantile" in refusal.only_message(2)


def test_sources_beside_an_interface_are_read_on_their_own_side(work: Workspace):
    rows = "dipoles.rows=" + str(np.outer([79.9, 80.1], [0.36, 0.48, 0.8]).tolist())
    wanted = exact(work, rows)
    write_surfaces(work, 4)
    assert errors(solve(work, rows, ranks=2), wanted).max() < 1e-2


def test_rounded_vertices_do_not_slow_the_solver(work: Workspace):
    write_surfaces(work, 3, "as_given", decimals=4)
    solve(work, "accuracy.degree=1")
    assert work.summary()["iterations"] < 30


def test_smooth_labels_are_nearer_to_the_sphere_than_a_staircase(work: Workspace):
    wanted = exact(work)
    tags = write_labels(work, 3)
    smooth = np.median(errors(solve(work, *tags, ranks=3), wanted))
    summary = work.summary()
    assert 0.3 < summary["interface_move_rms"] < summary["interface_move_max"] < 3
    assert all(abs(summary[f"volume_change_{name}"]) < 0.01 for name in RADII)
    stairs = solve(work, *tags, "geometry.interfaces=as_given", "accuracy.degree=1")
    assert '"smooth"' in work.log
    assert smooth < np.median(errors(stairs, wanted)) / 3


def test_a_thin_skull_stays_closed(work: Workspace):
    """It all but insulates, so the smallest hole would multiply the potentials."""
    settings = ["materials.skull.conductivity=1e-5", "accuracy.tolerance=0.03"]
    radii = {"brain": 82.0, "skull": 82.5, "scalp": 92.0}
    wanted = exact(work, *settings, radii=radii)
    write_surfaces(work, 4, radii=radii)
    assert errors(solve(work, *settings, ranks=2), wanted).max() < 0.03

    # Of 2 mm voxels, just enough that no scalp touches the brain. They give its thickness to about a tenth.
    radii["skull"] = 85.5
    wanted = exact(work, *settings, radii=radii)
    tags = write_labels(work, 2, radii)
    assert errors(solve(work, *tags, *settings, ranks=2), wanted).max() < 0.15


def test_many_tissues_may_meet(work: Workspace):
    """Four quarters of the brain and of the skull have names of their own, and still make the same head."""
    def quartered(labels, x):
        quarter = 2 * (x[..., 0] > 3) + (x[..., 1] + x[..., 2] > -5)
        return np.where((labels == 1) | (labels == 2), labels + 10 * quarter, labels)

    wanted = solve(work, *write_labels(work, 3))
    settings = write_labels(work, 3, relabel=quartered)
    settings += [f"materials.m{tag}={{tag = {tag}, conductivity = {0.33 if tag % 10 == 1 else 0.01}}}"
                 for tag in (11, 12, 21, 22, 31, 32)]
    assert np.median(errors(solve(work, *settings, "accuracy.quantile=0.9", ranks=2), wanted)) < 0.01


def test_tensors_and_frequencies_work_in_a_smooth_head(work: Workspace):
    directed = ["materials.skull.conductivity={radial = 0.005, tangential = 0.05}", "frequency=1e6",
                "materials.skull.relative_permittivity=100", "accuracy.tolerance=0.03",
                f"dipoles.rows={POSITIONS[[9, 18]].tolist()}"]
    wanted = exact(work, *directed)
    write_surfaces(work, 4)
    assert errors(solve(work, *directed, ranks=2), wanted).max() < 0.015

    wanted = exact(work, "materials.brain.conductivity=0.1")
    write_surfaces(work, 3)
    centers, affine = voxel_centers(100, 20)
    sigma = np.full(centers.shape[:3], 0.1, np.float32)
    (work.folder / "sigma.nii.gz").write_bytes(nifti_bytes(sigma, affine))
    found = solve(work, 'geometry.tensors={file = "sigma.nii.gz", materials = "brain"}', ranks=3)
    assert errors(found, wanted).max() < 1e-2


def test_the_straight_cells_of_a_mesh_are_curved(work: Workspace):
    radii = {"brain": 75.0, "scalp": 100.0}
    settings = ["materials.skull=", f"dipoles.rows={POSITIONS[:16].tolist()}"]
    wanted = exact(work, *settings, radii=radii)
    (work.folder / "ball.msh").write_bytes(gmsh_bytes(*ball_tetrahedra(False)))
    work.write("head.toml", CASE + 'kind = "mesh"\nfile = "ball.msh"')
    straight = np.median(errors(solve(work, *settings, ranks=2), wanted))
    smooth = np.median(errors(solve(work, *settings, "geometry.interfaces=smooth", ranks=3), wanted))
    assert smooth < min(5e-3, straight / 4)
    assert work.summary()["volume_change_brain"] > 0.01
