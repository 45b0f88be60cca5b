"""A forward solution for MNE-Python, by finite elements."""
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from equipot_post.mne_forward import assemble_forward, import_mne, mri_to_head
from equipot_post.reader import METRES, Reals, ResultsError

from .cases import PathLike
from .channels import balanced, carried, channel_gains, electric_groups, magnetic_groups, sensor_tables
from .errors import EquipotWarning, InputError
from .heads import Head, mri_to_case, read_head, set_materials
from .program import run

# A few sources beside an interface always converge last, and would set the cost of all.
QUANTILE = 0.95
# A mindist of 5 mm takes about a tenth of a cortex. To lose far more hints at a wrong frame.
SUSPECT_LOSS = 0.3


def sources_in_mri(src: Any, to_head: Any) -> Any:
    """A copy."""
    mne = import_mne()
    spaces = src.copy() if isinstance(src, mne.SourceSpaces) else mne.read_source_spaces(src, verbose="error")
    for space in spaces:
        mne.transform_surface_to(space, "mri", to_head)
    return spaces


def positions_of(spaces: Any) -> Reals:
    return np.concatenate([space["rr"][space["vertno"]] for space in spaces])


def keep_sources(spaces: Any, is_kept: Any) -> None:
    counts = [len(space["vertno"]) for space in spaces]
    for space, keep in zip(spaces, np.split(is_kept, np.cumsum(counts)[:-1])):
        space["inuse"][space["vertno"][~keep]] = 0
        space.update(vertno=space["vertno"][keep], nuse=int(keep.sum()))
        if space.get("patch_inds") is not None:
            space["patch_inds"] = space["patch_inds"][keep]


def dipole_table(head: Head, spaces: Any, to_case: Reals, mindist: float) -> dict[str, Any]:
    """In one of MNE's models, mindist counts from the inner skull's vertices, so that the same sources are
    kept as by MNE. Those are taken out of `spaces` here; the program drops any others."""
    from scipy.spatial import KDTree
    metres = METRES[head.case["length_unit"].lower()]
    margin = mindist / 1e3
    if head.inner_skull is not None:
        keep_sources(spaces, KDTree(head.inner_skull).query(positions_of(spaces))[0] >= margin)
        margin = 0
    if not len(positions_of(spaces)):
        raise InputError(f"no source is left at {mindist:g} mm from the inner skull; mindist is in mm")
    return {"rows": carried(to_case, positions_of(spaces)) / metres, "margin": margin / metres or None,
            "tissues": head.inner_tissues() or None, "outside": "drop"}


def make_forward_solution(info: Any, trans: Any, src: Any, head: Any, meg: bool = True, eeg: bool = True, *,
                          mindist: float = 0.0, ignore_ref: bool = False, n_jobs: int | None = None,
                          materials: Mapping[str, Any] | None = None, interfaces: str | None = None,
                          subjects_dir: PathLike | None = None, c_ras: Any = None,
                          settings: Mapping[str, Any] | None = None, output: PathLike | None = None,
                          verbose: bool | str | None = None) -> Any:
    """Stands in for mne.make_forward_solution, whose arguments keep their meaning, and returns mne.Forward.

    head: a FreeSurfer subject by name or folder, a BEM model, a SimNIBS folder, a label volume, a Gmsh mesh,
        or a case as a file or a dictionary.
    eeg: also covers sEEG, ECoG and DBS contacts, which are taken as points.
    n_jobs: the number of MPI ranks.
    materials: by name, a conductivity in S/m or a table such as {"tag": 3, "conductivity": 0.01}.
    interfaces: "smooth" or "as_given". Volumes and meshes are smooth unless a case or this says otherwise.
    subjects_dir: where the subject of `head`, and that of `src`, is looked for.
    c_ras: what is added to MNE's MRI coordinates to get the head's, in mm. For a volume or a mesh the
        default is read from the subject's mri/T1.mgz.
    settings, output: as for equipot.run.
    """
    try:
        mne, to_head = import_mne(), mri_to_head(trans)
    except ResultsError as error:
        raise InputError(str(error)) from error
    if not 0 <= mindist < np.inf:
        raise InputError(f"mindist is {mindist}; give a distance in mm, or 0")
    info = info if isinstance(info, mne.Info) else mne.io.read_info(info, verbose="error")
    spaces = sources_in_mri(src, to_head)
    offered = len(positions_of(spaces))
    with tempfile.TemporaryDirectory(prefix="equipot-") as temporary:
        folder = Path(output or temporary).absolute()
        (folder / "input").mkdir(parents=True, exist_ok=True)
        model = read_head(head, materials or {}, subjects_dir, folder / "input")
        set_materials(model, materials or {})
        case = model.case
        if str(case["length_unit"]).lower() not in METRES:
            raise InputError(f"length_unit is {case['length_unit']!r}; choose from {', '.join(METRES)}")
        to_case = mri_to_case(model, c_ras, spaces[0].get("subject_his_id"), subjects_dir)
        head_to_case = to_case @ np.linalg.inv(to_head["trans"])
        scaled = head_to_case / METRES[case["length_unit"].lower()]
        groups = [*map(balanced, magnetic_groups(info, scaled, ignore_ref) if meg else []),
                  *(electric_groups(info, scaled) if eeg else [])]
        if not groups:
            raise InputError(f"info has no channels for meg={meg} and eeg={eeg}")
        if model.inner_skull is not None and len(case["materials"]) == 1 and groups[-1].table == "electrodes":
            raise InputError("EEG needs the outer skull and the skin, but this head has only the inner skull")

        case.update(sensor_tables(groups, folder / "input"), output={"fields": False},
                    dipoles=dipole_table(model, spaces, to_case, mindist))
        if not case["dipoles"]["tissues"] and "dipoles.tissues" not in (settings or {}):
            raise InputError("no material has brain, white, grey, gray or csf in its name; say where sources "
                             'may lie, as in settings={"dipoles.tissues": ["cortex"]}')
        case["accuracy"] = {"quantile": QUANTILE, **case.get("accuracy", {})}
        if interfaces:
            case["geometry"]["interfaces"] = interfaces
        with mne.use_log_level(verbose):
            results = run(case, folder, ranks=n_jobs or 1, settings=settings, progress=mne.utils.logger.info)
        names, gain = channel_gains(groups, results)
        if "dipoles/numbers" in results:
            numbers = 1 + np.arange(len(case["dipoles"]["rows"]))
            keep_sources(spaces, np.isin(numbers, results.array("dipoles/numbers")))

    if spaces.kind == "surface" and gain.shape[1] < (1 - SUSPECT_LOSS) * offered:
        warnings.warn(f"only {gain.shape[1]} of the cortex's {offered} sources are inside the skull by "
                      "mindist; check that src and head belong together, and c_ras", EquipotWarning, 2)
    return assemble_forward(info, names, spaces, to_head, gain @ head_to_case[:3, :3])
