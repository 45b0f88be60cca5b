"""Volumes and surfaces on their way from nibabel to the program."""
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from .errors import InputError


def load_image(path: Path) -> Any:
    """With its voxels read, so that a damaged file is noticed here."""
    import nibabel.filebasedimages
    try:
        image = nibabel.load(path)
        return type(image)(np.asarray(image.dataobj), image.affine, image.header)
    except (OSError, EOFError, ValueError, KeyError, TypeError, zlib.error,
            nibabel.filebasedimages.ImageFileError) as error:
        raise InputError(f"cannot read the image {path}: {error}") from error


def labels_in(path: Path) -> set[int]:
    return {int(label) for label in np.unique(load_image(path).dataobj)}


def write_nifti(image: Any, path: Path) -> None:
    """In scanner RAS and millimetres."""
    import nibabel
    converted = nibabel.Nifti1Image(image.dataobj, image.affine)
    converted.set_sform(image.affine, code="scanner")
    converted.header.set_xyzt_units("mm")
    nibabel.save(converted, path)


def off_text(vertices: Any, triangles: Any) -> str:
    return "".join([f"OFF\n{len(vertices)} {len(triangles)} 0\n",
                    *(f"{x:.9g} {y:.9g} {z:.9g}\n" for x, y, z in vertices.tolist()),
                    *(f"3 {a} {b} {c}\n" for a, b, c in triangles.tolist())])
