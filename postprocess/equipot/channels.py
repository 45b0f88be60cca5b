"""MNE's channels as the sensors of a case, and the way back from their lead fields to the channels' gains."""
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from equipot_post.reader import Reals, Results

from .cases import Case, table_text
from .errors import InputError

# The positions are registered already. This keeps the program from reading a fiducial or an axis into a name.
PREFIX = "channel "


def carried(matrix: Reals, positions: Any) -> Reals:
    return np.asarray(positions @ matrix[:3, :3].T + matrix[:3, 3])


@dataclass
class Group:
    """The sensors under one table of the case. The gains of `channels` are `mixing` @ their lead field."""
    table: str
    rows: list[list[Any]]
    channels: list[str]
    mixing: Reals


def electric_groups(info: Any, head_to_case: Reals) -> list[Group]:
    """Electrodes on the scalp, and contacts within the head. As in MNE, a channel that stores the position
    of its reference is measured against an electrode there."""
    import mne
    from mne.io.constants import FIFF
    picks = mne.pick_types(info, eeg=True, seeg=True, ecog=True, dbs=True, exclude=[])
    channels = [info["chs"][pick] for pick in picks]
    names = [channel["ch_name"] for channel in channels]
    unplaced = [name for name, channel in zip(names, channels)
                if not np.isfinite(channel["loc"][:3]).all() or not channel["loc"][:3].any()]
    if unplaced:
        raise InputError(f"{len(unplaced)} channels have no position, such as {', '.join(unplaced[:5])}; "
                         "call set_montage, or drop them")
    sensors: dict[str, dict[tuple[float, ...], tuple[str, Reals]]] = {"electrodes": {}, "points": {}}
    for row, (name, channel) in enumerate(zip(names, channels)):
        if channel["coil_type"] == FIFF.FIFFV_COIL_EEG_BIPOLAR:
            raise InputError(f"{name} is bipolar, and MNE keeps no positions of both its contacts; give the "
                             "channels as they were before set_bipolar_reference")
        table = "electrodes" if channel["kind"] == FIFF.FIFFV_EEG_CH else "points"
        terms = [(table, PREFIX + name, channel["loc"][:3], 1)]
        if np.isfinite(channel["loc"][3:6]).all() and channel["loc"][3:6].any():
            terms.append(("electrodes", f"reference of {name}", channel["loc"][3:6], -1))
        for table, label, position, sign in terms:
            sensors[table].setdefault(tuple(position), (label, np.zeros(len(names))))[1][row] += sign
    return [Group(table, [[label, *carried(head_to_case, place)] for place, (label, _) in found.items()],
                  names, np.column_stack([weights for _, weights in found.values()]))
            for table, found in sensors.items() if found]


def magnetic_groups(info: Any, head_to_case: Reals, ignore_ref: bool) -> list[Group]:
    """The integration points of MNE's accurate coil definitions, and its compensation by reference coils."""
    import mne
    from mne.forward._make_forward import _prep_meg_channels  # MNE has no public way to its coils.
    if not len(mne.pick_types(info, meg=True, ref_meg=False, exclude=[])):
        return []
    if info["dev_head_t"] is None:
        raise InputError("the MEG channels have no head position, info['dev_head_t']")
    meg = _prep_meg_channels(info, ignore_ref=ignore_ref, verbose="error")
    turn = head_to_case[:3, :3] / np.cbrt(np.linalg.det(head_to_case[:3, :3]))
    rows = [[PREFIX + coil["chname"], *place, *normal, weight] for coil in meg["defs"]
            for place, normal, weight
            in zip(carried(head_to_case, coil["rmag"]), coil["cosmag"] @ turn.T, coil["w"])]
    mixing = np.eye(len(meg["defs"])) if meg["compensator"] is None else meg["compensator"]
    return [Group("meg", rows, meg["ch_names"],
                  mixing if meg["post_picks"] is None else mixing[meg["post_picks"]])]


def balanced(group: Group) -> Group:
    """The same gains from coils whose weights are of like size. The tolerance holds for the norm over all
    sensors, in which gradiometers in T/m would drown the magnetometers."""
    sizes: dict[str, float] = {}
    for name, *_, weight in group.rows:
        sizes[name] = sizes.get(name, 0) + abs(weight)
    return Group(group.table, [[*row[:-1], row[-1] / sizes[row[0]]] for row in group.rows], group.channels,
                 group.mixing * list(sizes.values()))


def sensor_tables(groups: list[Group], folder: Path) -> Case:
    """With no reference, electrodes have the same zero as points: the mean over the outer surface."""
    tables: Case = {}
    for group in groups:
        file = folder / f"{group.table}.csv"
        header = "name,x,y,z,nx,ny,nz,weight" if group.table == "meg" else "name,x,y,z"
        file.write_text(table_text(header, group.rows), encoding="utf-8")
        tables[group.table] = {"file": file, "reference": "none" if group.table == "electrodes" else None}
    return tables


def channel_gains(groups: list[Group], results: Results) -> tuple[list[str], Reals]:
    """The names, and channels x positions x 3 along the case's axes."""
    gains: dict[str, Any] = {}
    for group in groups:
        mixed = np.tensordot(group.mixing, results.array(f"{group.table}/leadfield"), 1)
        for name, gain in zip(group.channels, mixed):
            gains[name] = gains.get(name, 0) + gain
    return list(gains), np.array(list(gains.values()))
