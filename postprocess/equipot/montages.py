"""Caps in the formats that MNE reads, with the nose turned to +y and their unit found."""
import re
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from equipot_post.mne_forward import import_mne
from equipot_post.reader import METRES, Reals

from .channels import carried
from .errors import InputError

SUFFIXES = (".loc", ".locs", ".eloc", ".elp", ".hpts", ".xyz", ".bvef", ".bvct")
HEAD_RADII = (0.03, 0.2)  # Metres, from a newborn's to a loose cap's. They span less than one step of units.
FEWEST_NAMES = 6  # Of the 10-05 system, to tell axes from. Fewer could lie in one plane.
# The largest mean angle from the standard cap, in degrees: half of what a quarter turn makes.
AGREEMENT = 30
FIDUCIALS = {"nasion": "NAS", "lpa": "LPA", "rpa": "RPA"}


@dataclass
class Cap:
    positions: dict[str, Reals]  # In metres, or else directions.
    are_directions: bool = False
    is_in_head_frame: bool = False  # That of MNE, which the three fiducials set.
    notes: list[str] = field(default_factory=list)


def read_with_mne(path: Path) -> tuple[Any, bool]:
    """MNE's montage, and whether the format holds only angles."""
    channels, suffix = import_mne().channels, path.suffix.lower()
    if suffix == ".bvct":
        return channels.read_dig_captrak(path), False
    data = path.read_bytes()
    text = data.decode("utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig", "replace")
    # MNE wants plain text under a suffix in small letters, tabs in .xyz, and numbers for the fiducials.
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    text = "".join(("\t".join(line.split(None, 4)) if suffix == ".xyz" else line) + "\n" for line in lines)
    for number, name in enumerate(("lpa", "nasion", "rpa"), 1):
        text = re.sub(rf"(?im)^cardinal\s+{name}\b", f"cardinal {number}", text)
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / f"cap{suffix}"
        plain.write_text(text, encoding="utf-8")
        if suffix == ".hpts":
            return channels.read_dig_hpts(plain, unit="m"), False
        if suffix == ".elp" and "%F" in text:
            names = re.findall(r"(?m)^%N\s+(.*)", text)[1:]  # The first is the probe's.
            return channels.read_dig_polhemus_isotrak(plain, names, unit="m"), False
        if suffix in (".xyz", ".bvef"):
            return channels.read_custom_montage(plain, head_size=None), False
        return channels.read_custom_montage(plain), True


def sphere_of(points: Reals) -> tuple[Reals, float]:
    """The centre and the radius that fit best."""
    mean = points.mean(axis=0)
    matrix = np.column_stack([2 * (points - mean), np.ones(len(points))])
    centre = mean + np.linalg.lstsq(matrix, np.sum((points - mean) ** 2, axis=1), rcond=1e-6)[0][:3]
    return centre, float(np.median(np.linalg.norm(points - centre, axis=1)))


def directions_of(points: Reals) -> Reals:
    offsets = points - sphere_of(points)[0]
    return np.asarray(offsets / np.linalg.norm(offsets, axis=1, keepdims=True))


def turn_by_names(cap: Cap) -> bool:
    """Compares the cap with the 10-05 system, and turns it about z if needed. False if it has other names."""
    standard = import_mne().channels.make_standard_montage("standard_1005").get_positions()["ch_pos"]
    standard = dict(zip(map(str.lower, standard), directions_of(np.array(list(standard.values())))))
    # BioSemi's A1, C1 and so on are no such names, though some look like them.
    shared = [name for name in cap.positions if name.lower() in standard]
    if len(shared) < max(FEWEST_NAMES, len(cap.positions) / 2):
        return False
    found = directions_of(np.array([cap.positions[name] for name in shared]))
    wanted = np.array([standard[name.lower()] for name in shared])
    turns = [np.linalg.matrix_power(np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]]), k) for k in range(4)]
    angles = [np.degrees(np.arccos(np.sum(found @ turn.T * mirror * wanted, axis=1).clip(-1, 1))).mean()
              for mirror in (1, np.array([-1, 1, 1])) for turn in turns]
    best = int(np.argmin(angles))
    if angles[best] > AGREEMENT or best >= (1 if cap.is_in_head_frame else len(turns)):
        raise InputError("the electrodes are not where their names belong; the cap may be mirrored, on its "
                         "side, or at odds with its fiducials. Correct its axes")
    cap.positions = {name: turns[best] @ position for name, position in cap.positions.items()}
    cap.notes.append(f"turned by {90 * best} degrees about z, as its names show" if best else
                     "its names confirm that the nose is at +y")
    return True


def cap_of(montage: Any, are_directions: bool, unit: str | None) -> Cap:
    mne, places = import_mne(), montage.get_positions()
    given = places["ch_pos"] or {f"E{k}": point["r"] for k, point in enumerate(
        (point for point in montage.dig or [] if point["kind"] == mne.io.constants.FIFF.FIFFV_POINT_EEG), 1)}
    cap = Cap({name: place for name, place in given.items() if np.isfinite(place).all() and place.any()})
    if unplaced := [name for name in given if name not in cap.positions]:
        cap.notes.append(f"left out for want of a position: {', '.join(unplaced)}")
    if not cap.positions:
        raise InputError("it has no positions of electrodes")
    points = np.array(list(cap.positions.values()))
    cap.are_directions = are_directions or bool(np.allclose(np.linalg.norm(points, axis=1), 1, atol=0.02))
    if not cap.are_directions:
        radius = sphere_of(points)[1]
        fits = [name for name in ("m", "cm", "mm") if HEAD_RADII[0] < radius * METRES[name] < HEAD_RADII[1]]
        if not unit and not fits:
            raise InputError(f"a cap of radius {radius:.3g} fits no head in m, cm or mm; give --unit")
        if not unit:
            cap.notes.append(f"read in {fits[0]}, in which it has the size of a head")
        fiducials = {label: places[key] for key, label in FIDUCIALS.items() if places[key] is not None}
        cap.positions = {name: METRES[unit or fits[0]] * place
                         for name, place in {**cap.positions, **fiducials}.items()}
        if len(fiducials) == 3:
            frame = mne.transforms.get_ras_to_neuromag_trans(*(cap.positions[name] for name in fiducials))
            cap.positions = {name: carried(frame, place) for name, place in cap.positions.items()}
            if not np.mean([place[2] for place in cap.positions.values()]) > 0:
                raise InputError("the electrodes lie below the fiducials, so the cap is mirrored or its "
                                 "left and right ear are exchanged. Correct its axes")
            cap.is_in_head_frame = True
            cap.notes.append("its fiducials set the axes, with the origin between the ears")
    if not turn_by_names(cap) and not cap.is_in_head_frame:
        cap.notes.append("warning: it has neither fiducials nor standard names, so only its format says that "
                         "the nose is at +y; look at it with `equipot-post case`")
    return cap


def read_cap(path: Path, unit: str | None = None) -> Cap:
    montage, are_directions = read_with_mne(path)
    return cap_of(montage, are_directions, "m" if path.suffix.lower() == ".bvct" else unit)
