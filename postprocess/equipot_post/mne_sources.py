"""The sources of a run as MNE's source spaces, with the normals and the triangles of dipoles.surface."""
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np

from . import cortex_values
from .reader import Reals, Results, ResultsError
from .surfaces import Indices, Surface


def hemisphere(mne: Any, surface: Surface, used: Indices, positions: Reals, number: int,
               subject: str | None) -> dict[str, Any]:
    """The vertices `used` are sources, which may have been moved to `positions`."""
    vertices, inuse = surface.vertices.copy(), np.zeros(len(surface.vertices), int)
    vertices[used], inuse[used] = positions, 1
    return {"type": "surf", "id": number, "coord_frame": mne.io.constants.FIFF.FIFFV_COORD_MRI,
            "subject_his_id": subject, "np": len(vertices), "rr": vertices, "nn": surface.normals(),
            "ntri": len(surface.triangles), "tris": surface.triangles, "nuse_tri": len(surface.triangles),
            "use_tris": surface.triangles, "nuse": len(used), "inuse": inuse, "vertno": used,
            **dict.fromkeys(["dist", "dist_limit", "nearest", "nearest_dist", "pinfo", "patch_inds"])}


def surface_paths(results: Results) -> list[Path]:
    return [results.folder / name for name in np.atleast_1d(results.case["dipoles"]["surface"])]


def named_sides(paths: list[Path]) -> str:
    """A letter for each file that has lh or rh in its name."""
    return "".join(side for path in paths
                   for side in re.findall(r"(?<![a-z])([lr])h(?![a-z])", path.name.lower())[:1])


def left_first(paths: list[Path], parts: list[Surface]) -> list[int]:
    """By FreeSurfer's names, or else by x."""
    if (sides := named_sides(paths)) in ("lr", "rl"):
        return [sides.index("l"), sides.index("r")]
    return [0, 1] if parts[0].vertices[:, 0].mean() <= parts[1].vertices[:, 0].mean() else [1, 0]


def case_to_mri(results: Results) -> Reals:
    """In metres. MNE's MRI coordinates are FreeSurfer's surface RAS, so a run's shift by c_ras is undone."""
    dipoles, matrix = results.case.get("dipoles", {}), np.eye(4)
    if dipoles.get("transform") == "c_ras" and results.case["geometry"]["kind"] != "shells":
        stored = cortex_values.given_surface(results, surface_paths(results), dipoles.get("length_unit"))
        used = cortex_values.source_surface(results).vertices * results.metres
        matrix[:3] = np.linalg.lstsq(np.column_stack([used, np.ones(len(used))]),
                                     stored.vertices * results.metres, rcond=None)[0].T
    return matrix


def source_spaces(mne: Any, results: Results, subject: str | None) -> tuple[Any, Indices]:
    """In metres, and for each of their sources its place in the results. MNE's surface source spaces are
    pairs of hemispheres, so any other surfaces make a discrete one, with the true normals."""
    positions = results.dipoles.positions * results.metres

    def discrete(normals: Reals) -> tuple[Any, Indices]:
        return (mne.setup_volume_source_space(subject, pos={"rr": positions, "nn": normals}, verbose="error"),
                np.arange(len(positions)))

    try:
        if "surface" not in results.case.get("dipoles", {}):
            raise ResultsError("the case has no dipoles.surface")
        whole = cortex_values.source_surface(results)
        sources = cortex_values.own_sources(results, whole)
    except ResultsError as error:
        print(f"equipot-post: warning: the sources have no normals, so only inverses with free orientations "
              f"(loose=1) are valid: {error}", file=sys.stderr)
        return discrete(np.tile([0.0, 0, 1], (len(positions), 1)))
    paths = surface_paths(results)
    if len(paths) != 2 or named_sides(paths) in ("ll", "rr"):
        return discrete(whole.normals()[sources != cortex_values.NOWHERE])

    count = len(cortex_values.given_surface(results, paths[:1], None).vertices)
    is_first = whole.triangles[:, 0] < count
    parts = [Surface(whole.vertices[:count] * results.metres, whole.triangles[is_first]),
             Surface(whole.vertices[count:] * results.metres, whole.triangles[~is_first] - count)]
    subject = subject or (paths[0].parent.parent.name if paths[0].parent.name == "surf" else None)
    fiff, spaces, order = mne.io.constants.FIFF, [], []
    for part, number in zip(left_first(paths, parts),
                            (fiff.FIFFV_MNE_SURF_LEFT_HEMI, fiff.FIFFV_MNE_SURF_RIGHT_HEMI)):
        own = np.split(sources, [count])[part]
        used = np.flatnonzero(own != cortex_values.NOWHERE)
        spaces.append(hemisphere(mne, parts[part], used, positions[own[used]], number, subject))
        order.append(own[used])
    return mne.SourceSpaces(spaces), np.concatenate(order)
