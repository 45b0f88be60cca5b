"""Turns a lead field into an MNE-Python forward solution. Alone: python3 -m equipot_post.mne_forward."""
import argparse
import copy
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from .reader import Reals, Results, ResultsError

PURPOSE = "A lead field as an MNE-Python forward solution"


def import_mne() -> Any:
    """It takes a second to load, and the other subcommands work without it."""
    try:
        # Since 1.6, MNE loads a submodule only when it is imported by name.
        import mne
        import mne.channels
        import mne.io.constants
        import mne.transforms
        import mne.utils
    except ImportError as error:
        raise ResultsError("this needs MNE-Python; install python3-mne") from error
    return mne


def mri_to_head(trans: Any) -> Any:
    """From what MNE takes as `trans`: a Transform in either direction, its file, "fsaverage" or None."""
    mne = import_mne()
    if trans is None:
        return mne.transforms.Transform("mri", "head")
    if str(trans) == "fsaverage":
        trans = Path(mne.__file__).parent / "data" / "fsaverage" / "fsaverage-trans.fif"
    try:
        transform = trans if isinstance(trans, mne.transforms.Transform) else mne.read_trans(trans)
    except (OSError, ValueError, AttributeError) as error:
        raise ResultsError(f"cannot read {trans} as a -trans.fif file: {error}") from error
    frames = mne.io.constants.FIFF
    if {transform["from"], transform["to"]} != {frames.FIFFV_COORD_HEAD, frames.FIFFV_COORD_MRI}:
        raise ResultsError(f"{trans} must lead from head to MRI coordinates, or back")
    is_inverse = transform["from"] == frames.FIFFV_COORD_HEAD
    return mne.transforms.invert_transform(transform) if is_inverse else transform


def assemble_forward(info: Any, names: list[str], spaces: Any, to_head: Any, gain: Reals) -> Any:
    """`gain` is the named channels x the sources in use x 3, along the head's axes. This moves `spaces` into
    the head's coordinates."""
    mne = import_mne()
    fiff = mne.io.constants.FIFF
    channels = [copy.deepcopy(info["chs"][info["ch_names"].index(name)]) for name in names]
    for channel in channels:
        if channel["kind"] != fiff.FIFFV_MEG_CH:  # MNE would save no other kind, and matches data by name.
            channel["kind"] = fiff.FIFFV_EEG_CH
    for space in spaces:
        mne.transform_surface_to(space, "head", to_head)
    no_id = {"machid": np.zeros(2, np.int32), "version": 0, "secs": 0, "usecs": 0}
    own_info = mne.Info(chs=channels, ch_names=list(names), nchan=len(names), comps=[], meas_id=None,
                        bads=[name for name in info["bads"] if name in names], mri_id=no_id,
                        dev_head_t=info["dev_head_t"] or mne.transforms.Transform("meg", "head"),
                        mri_head_t=to_head, mri_file="instance of Transform", meas_file="instance of Info",
                        working_dir=str(Path.cwd()), command_line="equipot")
    count, data = gain.shape[1], gain.reshape(len(names), -1)
    return mne.Forward(
        sol={"data": data, "nrow": len(names), "ncol": 3 * count, "row_names": list(names), "col_names": []},
        source_ori=fiff.FIFFV_MNE_FREE_ORI, nsource=count, coord_frame=fiff.FIFFV_COORD_HEAD, sol_grad=None,
        nchan=len(names), _orig_source_ori=fiff.FIFFV_MNE_FREE_ORI, _orig_sol=data.copy(),
        _orig_sol_grad=None, info=own_info, src=spaces, source_nn=np.tile(np.eye(3), (count, 1)),
        source_rr=np.concatenate([space["rr"][space["vertno"]] for space in spaces]), surf_ori=False,
        mri_head_t=to_head)


def make_forward(results: Results, trans: Path | None = None, subject: str | None = None) -> Any:
    """With free orientations. The case's coordinates are MNE's MRI coordinates."""
    from .mne_sources import case_to_mri, source_spaces  # Slow to load, and equipot.run does without.
    electrodes = results.electrodes
    if not electrodes.is_lead_field:
        raise ResultsError(f"{results.file} holds potentials; give dipoles without moments for a lead field")
    if results.frequencies.size > 0:
        raise ResultsError(f"{results.file} is complex, which MNE does not take; run without `frequency`")
    mne = import_mne()
    to_head = mri_to_head(trans)
    spaces, order = source_spaces(mne, results, subject)
    to_mri = case_to_mri(results)
    for space in spaces:
        space.update(rr=mne.transforms.apply_trans(to_mri, space["rr"]), nn=space["nn"] @ to_mri[:3, :3].T)
    case_to_head = to_head["trans"] @ to_mri
    sensors = mne.transforms.apply_trans(case_to_head, electrodes.positions * results.metres)
    info = mne.create_info(electrodes.names, sfreq=1000.0, ch_types="eeg")
    for channel, position in zip(info["chs"], sensors):
        channel["loc"][:] = [*position, *np.zeros(9)]
    gain = electrodes.values[:, order].real @ case_to_head[:3, :3].T
    return assemble_forward(info, electrodes.names, spaces, to_head, gain)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", type=Path, help="the output folder of a run with a lead field")
    parser.add_argument("-o", "--output", type=Path, help="ends in -fwd.fif; default RESULTS/eeg-fwd.fif")
    parser.add_argument("--trans", type=Path, help="MNE's -trans.fif, if the case is in MRI coordinates")
    parser.add_argument("--subject", help="FreeSurfer's name, for morphing and labels; default that in the "
                        "path SUBJECT/surf/ of dipoles.surface")


def run(arguments: argparse.Namespace) -> None:
    results = Results(arguments.results)
    output = arguments.output or results.folder / "eeg-fwd.fif"
    if not output.name.endswith(("-fwd.fif", "_fwd.fif", "-fwd.fif.gz", "_fwd.fif.gz")):
        raise ResultsError(f"--output {output}: MNE wants the name to end in -fwd.fif")
    forward = make_forward(results, arguments.trans, arguments.subject)
    output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=output.parent) as folder:
        staged = Path(folder) / output.name
        import_mne().write_forward_solution(staged, forward, verbose="error")
        staged.replace(output)
    print(f"Wrote {output}: {forward['nchan']} electrodes and {forward['nsource']} positions, on a "
          f"{forward['src'].kind} source space")


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("mne", help=PURPOSE, description=PURPOSE)
    add_arguments(parser)
    parser.set_defaults(action=run)


if __name__ == "__main__":
    own_parser = argparse.ArgumentParser(description=PURPOSE)
    add_arguments(own_parser)
    try:
        run(own_parser.parse_args())
    except (ResultsError, OSError) as failure:
        own_parser.exit(2 if isinstance(failure, ResultsError) else 1, f"{sys.argv[0]}: error: {failure}\n")
