#!/usr/bin/python3
"""Makes labels.nii.gz and cortex.surf, the anatomy of inputs/folded_head.toml. It is nobody's head.

Lengths are in mm, with +x to the right, +y to the nose and +z up. Every surface is a radius as a function
of the direction from the origin. Grey matter is all that lies within half its thickness of the mid-cortex.
"""
import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import nibabel
import nibabel.freesurfer
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import ConvexHull, KDTree

Reals = NDArray[np.float64]
Radius = Callable[[Reals], Reals]  # Of unit vectors, one in each row.

WHITE, GREY, CSF, SKULL, SCALP = 1, 2, 3, 4, 5
# Thicknesses that are usual in adults. That of the CSF is over the crowns of the gyri.
CORTEX_THICKNESS, CSF_THICKNESS, SKULL_THICKNESS, SCALP_THICKNESS = 2.8, 2.0, 6.0, 6.0
# Shallower and wider than real ones, so that voxels of 1 mm resolve the CSF between their banks.
SULCUS_DEPTH, FISSURE_DEPTH, FISSURE_HALF_WIDTH = 8.0, 12.0, 4.5
FOLD_BLUR = 3.5  # Sets the distance from one sulcus to the next, which is about six times this.
SEED = 4


def unit(vectors: Reals) -> Reals:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def spiral(count: int) -> Reals:
    """Evenly spread directions."""
    z = 1 - (2 * np.arange(count) + 1) / count
    angle = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    return np.column_stack([np.sqrt(1 - z * z) * np.cos(angle), np.sqrt(1 - z * z) * np.sin(angle), z])


def bump(directions: Reals, toward: tuple[float, float, float], width: float) -> Reals:
    """A Gaussian of this width in radians, mirrored left and right."""
    mirrors = unit(np.array([toward, (-toward[0], *toward[1:])]))
    return np.asarray(np.exp((directions @ mirrors.T - 1) / width ** 2).sum(axis=1))


def envelope(directions: Reals) -> Reals:
    """The mid-cortex without its folds: an egg with a flat base, and temporal and occipital lobes."""
    x, y, z = directions.T
    semi_axes = np.column_stack([63 - 5 * y, np.full_like(x, 80), 50 + 11 * z])
    egg = np.linalg.norm(directions / semi_axes, ord=2.25, axis=1) ** -1
    return np.asarray(egg + 12 * bump(directions, (0.75, 0.25, -0.65), 0.27)
                      + 5 * bump(directions, (0.3, -0.9, -0.3), 0.35)
                      + 3 * bump(directions, (0.3, 0.8, 0.45), 0.35)
                      - 4 * bump(directions, (0.3, 0.8, -0.45), 0.3))


def skin(directions: Reals, outer_skull: Reals) -> Reals:
    """The scalp, and below it the stump of a neck, a face and a nose."""
    return np.asarray(outer_skull + SCALP_THICKNESS + 9 * bump(directions, (0, -0.1, -1), 0.5)
                      + 11 * bump(directions, (0, 0.75, -0.65), 0.3)
                      + 7 * bump(directions, (0, 0.9, -0.45), 0.1))


def grid_points(reach: float, step: float) -> Reals:
    """The centres of cubes that fill the box from -reach to reach, none of them at the origin."""
    axis = step * (np.arange(-np.ceil(reach / step), np.ceil(reach / step)) + 0.5)
    return np.stack(np.meshgrid(axis, axis, axis, indexing="ij"), axis=-1)


def folded_cortex() -> Radius:
    """The mid-cortex. Noise on the envelope is band-passed and saturated in turn, which grows it into a
    labyrinth of even stripes. Half of them become the sulci."""
    step, rounds = 2.0, 8
    points = grid_points(96, step)
    height = np.linalg.norm(points, axis=-1) - envelope(unit(points).reshape(-1, 3)).reshape(points.shape[:3])
    shell = np.exp(-(height / step) ** 2) + 1e-12
    widths = FOLD_BLUR / step, 1.6 * FOLD_BLUR / step
    weights = [ndimage.gaussian_filter(shell, width) for width in widths]
    # Unlike numpy's newer generators, this one gives the same numbers in every version.
    stripes = np.random.RandomState(SEED).normal(size=shell.shape)
    for _ in range(rounds):
        fine, coarse = (ndimage.gaussian_filter(shell * stripes, width) / weight
                        for width, weight in zip(widths, weights))
        band = fine - coarse
        stripes = np.tanh(2 * band / np.sqrt(np.average(band ** 2, weights=shell)))
    spline = ndimage.spline_filter(fine)

    def radius(directions: Reals) -> Reals:
        smooth = envelope(directions)
        places = smooth[:, None] * directions
        stripe = ndimage.map_coordinates(spline, (places - points[0, 0, 0]).T / step, prefilter=False)
        # The power makes the gyri broad and round, and the sulci narrow.
        sulcus = SULCUS_DEPTH * ((1 + np.tanh(2 * stripe)) / 1.75) ** 3
        midline = np.exp(-(places[:, 0] / FISSURE_HALF_WIDTH) ** 2)
        return np.asarray(smooth - (1 - midline) * sulcus - midline * FISSURE_DEPTH)

    return radius


def normals(radius: Radius, points: Reals) -> Reals:
    """Outward, at points of the surface."""
    def height(places: Reals) -> Reals:
        return np.asarray(np.linalg.norm(places, axis=1) - radius(unit(places)))

    return unit(np.column_stack([height(points + shift) for shift in 1e-3 * np.eye(3)]))


def label_volume(cortex: Radius, voxel: float) -> Any:
    """The tissue at the centre of each voxel."""
    grid = grid_points(116, voxel)
    points = grid.reshape(-1, 3)
    distance, directions = np.linalg.norm(points, axis=1), unit(points)
    inner_skull = envelope(directions) + CORTEX_THICKNESS / 2 + CSF_THICKNESS
    labels = np.zeros(len(points), np.uint8)
    labels[distance < skin(directions, inner_skull + SKULL_THICKNESS)] = SCALP
    labels[distance < inner_skull + SKULL_THICKNESS] = SKULL
    inside = np.flatnonzero(distance < inner_skull)
    labels[inside] = np.where(distance[inside] < cortex(directions[inside]), WHITE, CSF)
    # The distance from the mid-cortex is that from the tangent plane at the nearest of many samples.
    samples = spiral(300_000)
    samples *= cortex(samples)[:, None]
    gap, nearest = KDTree(samples).query(points[inside], distance_upper_bound=CORTEX_THICKNESS)
    near, nearest = inside[np.isfinite(gap)], nearest[np.isfinite(gap)]
    offset = np.sum((points[near] - samples[nearest]) * normals(cortex, samples)[nearest], axis=1)
    labels[near[np.abs(offset) < CORTEX_THICKNESS / 2]] = GREY

    volume = labels.reshape(grid.shape[:3])
    box, = ndimage.find_objects(ndimage.binary_dilation(volume, iterations=2).astype(np.uint8))
    affine = np.diag([voxel, voxel, voxel, 1])
    affine[:3, 3] = grid[box][0, 0, 0]
    image = nibabel.Nifti1Image(volume[box], affine)
    image.header.set_xyzt_units("mm")
    return image


def triangulation(radius: Radius, count: int) -> tuple[Reals, NDArray[np.intp]]:
    """Vertices on the surface, and triangles that face outwards."""
    directions = spiral(count)
    triangles = ConvexHull(directions).simplices
    inward = np.linalg.det(directions[triangles]) < 0
    triangles[inward] = triangles[inward, ::-1]
    # Each vertex moves to the centroid of its triangles, which draws vertices onto the steep banks.
    for _ in range(10):
        corners = (radius(directions)[:, None] * directions)[triangles]
        areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
        centroids = np.zeros_like(directions)
        np.add.at(centroids, triangles, (areas[:, None] * corners.mean(axis=1))[:, None])
        directions = unit(centroids)
    return radius(directions)[:, None] * directions, triangles


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the two files go")
    parser.add_argument("--voxel", type=float, default=1.0, metavar="MM", help="default %(default)s")
    parser.add_argument("--vertices", type=int, default=12000, metavar="N", help="default %(default)s")
    arguments = parser.parse_args()
    if not 0.5 <= arguments.voxel <= 4 or arguments.vertices < 100:
        parser.error("give voxels of 0.5 to 4 mm, and at least 100 vertices")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    cortex = folded_cortex()
    nibabel.freesurfer.write_geometry(arguments.folder / "cortex.surf",
                                      *triangulation(cortex, arguments.vertices), "created by make_head.py")
    label_volume(cortex, arguments.voxel).to_filename(arguments.folder / "labels.nii.gz")


if __name__ == "__main__":
    main()
