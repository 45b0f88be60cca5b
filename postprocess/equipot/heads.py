"""The geometry and the materials of a case, from the heads that MNE's and SimNIBS's users have."""
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from equipot_post.reader import Reals, ResultsError
from equipot_post.surfaces import read_surface

from .cases import Case, PathLike, read_case
from .errors import InputError
from .images import labels_in, load_image, off_text, write_nifti

# From the inside out: the material, FreeSurfer's file, MNE's number for it, and MNE's default in S/m.
BEM_LAYERS = [("brain", "inner_skull.surf", 1, 0.3), ("skull", "outer_skull.surf", 3, 0.006),
              ("scalp", "outer_skin.surf", 4, 0.3)]
# SimNIBS's default conductivities in S/m, in the order of its labels 1 to 10.
SIMNIBS_TISSUES = {"white": 0.126, "grey": 0.275, "csf": 1.654, "bone": 0.01, "scalp": 0.465, "eyes": 0.5,
                   "compact_bone": 0.008, "spongy_bone": 0.025, "blood": 0.6, "muscle": 0.16}
INNER_WORDS = ("brain", "white", "grey", "gray", "csf")  # In the names of the materials within the skull.
CASE_TABLES = ("format_version", "length_unit", "geometry", "materials", "accuracy", "solver")


@dataclass
class Head:
    case: Case
    inner_skull: Reals | None = None  # Its vertices in metres, if the head is one of MNE's models.

    def inner_tissues(self) -> list[str]:
        named = [name for name in self.case["materials"] if any(word in name.lower() for word in INNER_WORDS)]
        return named or [layer.get("material") for layer in self.case["geometry"].get("layers", [])[:1]]


def subject_folder(subject: PathLike, subjects_dir: PathLike | None) -> Path | None:
    import mne
    parent = subjects_dir or mne.get_config("SUBJECTS_DIR")
    return Path(parent) / subject if parent and (Path(parent) / subject).is_dir() else None


def bem_head(surfaces: list[Any], scratch: Path) -> Head:
    """From dictionaries such as mne.make_bem_model returns."""
    by_id = {surface.get("id"): surface for surface in surfaces if isinstance(surface, Mapping)}
    if len(by_id) != len(surfaces) or set(by_id) not in ({1}, {1, 3, 4}):
        raise InputError("a BEM model must have the inner skull, alone or with the outer skull and the skin")
    layers, materials = [], {}
    for name, _, number, _ in BEM_LAYERS[:len(by_id)]:
        (scratch / f"{name}.off").write_text(off_text(1e3 * by_id[number]["rr"], by_id[number]["tris"]))
        layers.append({"material": name, "surface": scratch / f"{name}.off"})
        materials[name] = {"conductivity": by_id[number]["sigma"]}
    geometry = {"kind": "shells", "layers": layers}
    return Head({"length_unit": "mm", "geometry": geometry, "materials": materials}, by_id[1]["rr"])


def freesurfer_head(bem: Path, scratch: Path) -> Head:
    """MEG needs no more than the inner skull."""
    surfaces = []
    for _, file, number, sigma in BEM_LAYERS[:3 if (bem / "outer_skull.surf").exists() else 1]:
        try:
            surface = read_surface(bem / file)
        except ResultsError as error:
            raise InputError(str(error)) from error
        surfaces.append({"id": number, "sigma": sigma, "rr": surface.vertices / 1e3,
                         "tris": surface.triangles})
    return bem_head(surfaces, scratch)


def tagged_head(kind: str, file: Path, materials: Case) -> Head:
    geometry = {"kind": kind, "file": file, "interfaces": "smooth"}
    return Head({"length_unit": "mm", "geometry": geometry, "materials": materials})


def simnibs_head(labels: Path, given: Mapping[str, Any]) -> Head:
    """A label that is left out would be a hole in the head."""
    present = labels_in(labels) - {0}
    known = {name: {"tag": tag, "conductivity": sigma}
             for tag, (name, sigma) in enumerate(SIMNIBS_TISSUES.items(), 1) if tag in present}
    tags = [np.ravel(entry.get("tag", [])) for entry in [*known.values(), *given.values()]
            if isinstance(entry, Mapping)]
    if unknown := sorted(present.difference(*tags)):
        raise InputError(f"{labels} has labels without a default conductivity, {unknown}; give each as in "
                         f'materials={{"fat": {{"tag": {unknown[0]}, "conductivity": 0.08}}}}')
    return tagged_head("voxels", labels, known)


def case_head(source: PathLike | Mapping[str, Any]) -> Head:
    case = read_case(source)
    geometry = case.get("geometry")
    if (not isinstance(geometry, dict) or geometry.get("kind") not in ("shells", "mesh", "voxels")
            or "physics" in case or "materials" not in case or "length_unit" not in case):
        raise InputError("a case that serves as a head needs length_unit, materials, and a geometry of the "
                         "kind shells, mesh or voxels")
    if "frequency" in case:
        raise InputError("MNE takes no complex lead field; remove `frequency` from the case")
    return Head({table: case[table] for table in CASE_TABLES if table in case})


def read_head(head: Any, materials: Mapping[str, Any], subjects_dir: PathLike | None, scratch: Path) -> Head:
    """Files that the program cannot read as they are go into `scratch`."""
    import mne
    if isinstance(head, Mapping) and "is_sphere" in head:
        if head["is_sphere"]:
            raise InputError("MNE solves its sphere model itself; for spheres here, give a case of shells")
        return bem_head(head["surfs"], scratch)
    if isinstance(head, (list, Mapping)):
        return bem_head(head, scratch) if isinstance(head, list) else case_head(head)
    path = Path(os.path.abspath(subject_folder(head, subjects_dir) or head))
    name = path.name.lower()
    for bem in (path / "bem", path):
        if (bem / "inner_skull.surf").exists():
            return freesurfer_head(bem, scratch)
    if (path / "final_tissues.nii.gz").is_file():
        return simnibs_head(path / "final_tissues.nii.gz", materials)
    if path.is_dir():
        raise InputError(f"{path} has neither bem/inner_skull.surf, which `mne watershed_bem` makes, nor "
                         "final_tissues.nii.gz, which SimNIBS's charm makes")
    if not path.is_file():
        raise InputError(f"there is no head {head}: it is no file, no folder, and no subject in subjects_dir")
    if name.endswith(".toml"):
        return case_head(path)
    if name.endswith((".fif", ".fif.gz")):
        return bem_head(mne.read_bem_surfaces(path, verbose="error"), scratch)
    if not name.endswith((".nii", ".nii.gz", ".mgz", ".mgh", ".msh")):
        raise InputError(f"{path} is no head; give a folder, or a .toml, .fif, .nii, .mgz or .msh file")
    if not materials:
        raise InputError(f'say what the tags of {path} are, as in materials={{"brain": {{"tag": 1, '
                         '"conductivity": 0.33}, ...}')
    if name.endswith((".mgz", ".mgh")):
        write_nifti(load_image(path), scratch / "labels.nii.gz")
        path = scratch / "labels.nii.gz"
    return tagged_head("mesh" if name.endswith(".msh") else "voxels", path, {})


def set_materials(head: Head, materials: Mapping[str, Any]) -> None:
    """A table adds to a material, or makes one. Anything else is a conductivity."""
    own = head.case["materials"]
    for name, entry in materials.items():
        is_table = isinstance(entry, Mapping) and "radial" not in entry
        if name not in own and own and not (is_table and "tag" in entry):
            raise InputError(f"the head has no material {name}; it has {', '.join(own)}")
        own[name] = {**own.get(name, {}), **(entry if is_table else {"conductivity": entry})}


def mri_to_case(head: Head, c_ras: Any, subject: str | None, subjects_dir: PathLike | None) -> Reals:
    """From MNE's MRI coordinates, which are FreeSurfer's surface RAS, to those of the head; in metres."""
    matrix = np.eye(4)
    if c_ras is not None:
        if np.shape(c_ras) != (3,):
            raise InputError(f"c_ras is {c_ras!r}; give three numbers in mm")
        matrix[:3, 3] = c_ras
    elif head.case["geometry"]["kind"] != "shells":
        folder = subject_folder(subject, subjects_dir) if subject else None
        images = [folder / "mri" / name for name in ("T1.mgz", "orig.mgz")] if folder else []
        image = next((load_image(path) for path in images if path.is_file()), None)
        if image is None:
            raise InputError("a label volume or a mesh is in scanner RAS, but MNE's sources are in surface "
                             f"RAS, and no mri/T1.mgz of their subject ({subject}) gives the offset. Give "
                             "subjects_dir, or c_ras in mm, which is (0, 0, 0) if the two are the same")
        matrix = image.affine @ np.linalg.inv(image.header.get_vox2ras_tkr())
    matrix[:3, 3] /= 1e3
    return matrix
