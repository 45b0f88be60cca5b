"""Triangulated surfaces, with their vertices in the order in which equipot counts them."""
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.parsers.expat import ExpatError

import numpy as np
from numpy.typing import NDArray

from .reader import Reals, ResultsError

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Surface:
    vertices: Reals
    triangles: Indices  # Anticlockwise when seen from outside.

    def normals(self) -> Reals:
        """Outward at each vertex: the mean over its triangles, by area. Zero if it has none."""
        a, b, c = self.vertices[self.triangles.T]
        sums = np.zeros_like(self.vertices)
        np.add.at(sums, self.triangles, np.cross(b - a, c - a)[:, None])
        lengths = np.linalg.norm(sums, axis=1, keepdims=True)
        return np.asarray(sums / np.where(lengths > 0, lengths, 1))


def parse_with_nibabel(path: Path) -> tuple[Any, Any]:
    try:
        import nibabel.freesurfer
        import nibabel.gifti
    except ImportError as error:
        raise ResultsError(f"reading {path} needs nibabel; install python3-nibabel") from error
    if path.suffix == ".gii":
        vertices, triangles = nibabel.gifti.GiftiImage.from_filename(path).agg_data(("pointset", "triangle"))
    else:
        vertices, triangles = nibabel.freesurfer.read_geometry(path)
    return vertices, triangles


def parse_counted(rows: list[list[str]]) -> tuple[Any, Any]:
    """OFF, and FreeSurfer's text."""
    is_off = rows[0][0].endswith("off")
    if is_off:
        rows = [rows[0][1:], *rows[1:]] if len(rows[0]) > 1 else rows[1:]
    vertices, faces = map(int, rows[0][:2])
    triangles = []
    for face in range(faces):
        row = rows[1 + vertices + face]
        corners = row[1:1 + int(row[0])] if is_off else row[:3]
        triangles += [[corners[0], *pair] for pair in zip(corners[1:], corners[2:])]
    return [row[:3] for row in rows[1:1 + vertices]], np.array(triangles, int)


def parse_tri(rows: list[list[str]]) -> tuple[Any, Any]:
    """BrainVisa puts "-" before the counts and counts from 0. MNE counts from 1, and may number the lines."""
    vertices = int(rows[0][-1].lstrip("-"))
    triangles = np.array([row[-3:] for row in rows[2 + vertices:]], int)
    return ([row[len(row) % 3:][:3] for row in rows[1:1 + vertices]],
            triangles - (0 if rows[0][0].startswith("-") else 1))


def parse(path: Path) -> tuple[Any, Any]:
    data = path.read_bytes()
    if data.startswith(b"\xff\xff\xfe") or path.suffix == ".gii":
        return parse_with_nibabel(path)
    is_utf16 = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    corners: Any
    if not is_utf16 and b"\0" in data[80:84]:  # The count of triangles in a binary STL.
        facet = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("flags", "<u2")])
        corners = np.frombuffer(data, facet, int.from_bytes(data[80:84], "little"), 84)["corners"]
    else:
        text = data.decode("utf-16" if is_utf16 else "utf-8-sig", "replace").lower()
        rows = [words for line in re.sub("#.*", "", text).splitlines() if (words := line.split())]
        if rows[0][0] != "solid":
            is_tri = rows[0][0].startswith("-") or (len(rows[0]) == 1 and rows[0][0].isdigit())
            return parse_tri(rows) if is_tri else parse_counted(rows)
        corners = [row[1:] for row in rows if row[0] == "vertex"]
    vertices = np.array(corners, float).reshape(-1, 3)
    return vertices, np.arange(len(vertices)).reshape(-1, 3)


def read_surface(path: Path) -> Surface:
    try:
        vertices, triangles = parse(path)
        vertices, triangles = np.array(vertices, float), np.array(triangles, np.intp)
        if vertices.shape[1:] != (3,) or triangles.shape[1:] != (3,) or not np.isfinite(vertices).all():
            raise ValueError
        if triangles.min() < 0 or triangles.max() >= len(vertices):
            raise ValueError
    except OSError as error:
        raise ResultsError(f"cannot read the surface {path}: {error.strerror or error}") from error
    except (ValueError, IndexError, OverflowError, ExpatError) as error:
        raise ResultsError(f"{path} is damaged, or is no surface in FreeSurfer's formats, GIFTI, OFF, STL "
                           "or .tri") from error
    volume = np.linalg.det((vertices - vertices.mean(axis=0))[triangles]).sum()
    return Surface(vertices, triangles if volume >= 0 else triangles[:, ::-1])


def read_surfaces(paths: Sequence[Path], scale: float) -> Surface:
    """Several as one, such as two hemispheres, with their lengths multiplied by `scale`."""
    parts = [read_surface(path) for path in paths]
    starts = np.cumsum([0, *(len(part.vertices) for part in parts)])
    return Surface(scale * np.concatenate([part.vertices for part in parts]),
                   np.concatenate([part.triangles + start for part, start in zip(parts, starts)]))
