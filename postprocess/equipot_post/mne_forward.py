"""Turns a lead field into an MNE-Python forward solution. Alone: python3 -m equipot_post.mne_forward."""
import argparse
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from .reader import Results, ResultsError

PURPOSE = "A lead field as an MNE-Python forward solution"


def import_mne() -> Any:
    """It takes a second to load, and the other subcommands work without it."""
    try:
        # Since 1.6, MNE loads a submodule only when it is imported by name.
        import mne
        import mne.io.constants
        import mne.transforms
    except ImportError as error:
        raise ResultsError("this needs MNE-Python; install python3-mne") from error
    return mne


def mri_to_head(trans: Path | None) -> Any:
    mne = import_mne()
    if trans is None:
        return mne.transforms.Transform("mri", "head")
    try:
        transform = mne.read_trans(trans)
    except (OSError, ValueError, AttributeError) as error:
        raise ResultsError(f"cannot read {trans} as a -trans.fif file: {error}") from error
    frames = mne.io.constants.FIFF
    if {transform["from"], transform["to"]} != {frames.FIFFV_COORD_HEAD, frames.FIFFV_COORD_MRI}:
        raise ResultsError(f"{trans} must lead from head to MRI coordinates, or back")
    is_inverse = transform["from"] == frames.FIFFV_COORD_HEAD
    return mne.transforms.invert_transform(transform) if is_inverse else transform


def make_forward(results: Results, trans: Path | None = None) -> Any:
    """Free orientations on a discrete source space. The case's coordinates are MNE's MRI coordinates."""
    electrodes = results.electrodes
    if not electrodes.is_lead_field:
        raise ResultsError(f"{results.file} holds potentials; give dipoles without moments for a lead field")
    if results.frequencies.size > 0:
        raise ResultsError(f"{results.file} is complex, which MNE does not take; run without `frequency`")
    mne = import_mne()
    to_head = mri_to_head(trans)
    sources = results.dipoles.positions * results.metres
    sensors = mne.transforms.apply_trans(to_head, electrodes.positions * results.metres)
    info = mne.create_info(electrodes.names, sfreq=1000.0, ch_types="eeg")
    for channel, position in zip(info["chs"], sensors):
        channel["loc"][:] = [*position, *np.zeros(9)]
    space = mne.setup_volume_source_space(pos={"rr": sources, "nn": np.tile([0.0, 0, 1], (len(sources), 1))},
                                          verbose="error")

    # MNE fills in all the bookkeeping for a sphere that holds every source. Its gain is then replaced.
    inside = mne.transforms.apply_trans(to_head, sources)
    centre = sensors.min(axis=0) - np.ptp(np.vstack([sensors, inside]), axis=0).max()
    sphere = mne.make_sphere_model(centre, 2 * np.linalg.norm(inside - centre, axis=1).max(), verbose="error")
    forward = mne.make_forward_solution(info, to_head, space, sphere, meg=False, verbose="error")
    gain = (electrodes.values @ to_head["trans"][:3, :3].T).reshape(len(sensors), -1)
    forward["sol"]["data"] = gain
    forward["_orig_sol"] = gain.copy()
    return forward


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", type=Path, help="the output folder of a run with a lead field")
    parser.add_argument("-o", "--output", type=Path, help="ends in -fwd.fif; default RESULTS/eeg-fwd.fif")
    parser.add_argument("--trans", type=Path, help="MNE's -trans.fif, if the case is in MRI coordinates")


def run(arguments: argparse.Namespace) -> None:
    results = Results(arguments.results)
    output = arguments.output or results.folder / "eeg-fwd.fif"
    if not output.name.endswith(("-fwd.fif", "_fwd.fif", "-fwd.fif.gz", "_fwd.fif.gz")):
        raise ResultsError(f"--output {output}: MNE wants the name to end in -fwd.fif")
    forward = make_forward(results, arguments.trans)
    output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=output.parent) as folder:
        staged = Path(folder) / output.name
        import_mne().write_forward_solution(staged, forward, verbose="error")
        staged.replace(output)
    print(f"Wrote {output}: {forward['nchan']} electrodes and {forward['nsource']} positions")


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
