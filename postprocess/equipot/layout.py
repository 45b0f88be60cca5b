"""Where a case puts its head, sources and sensors, as `equipot layout` writes it before any solve."""
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import h5py

from equipot_post.reader import Reals

from .errors import InputError
from .program import call, find_program


@dataclass
class Layout:
    """In the case's unit and the head's frame. docs/results.md describes the arrays."""
    unit: str
    axes: str
    materials: list[str]
    scalp: Reals
    box: Reals
    sections: Reals
    positions: dict[str, Reals]  # By group, such as "electrodes".
    names: dict[str, list[str]]
    refusal: str  # The program's message, if it read the head and refused something else.


def read_layout(case: Path, overrides: Sequence[str] = ()) -> Layout:
    """Each override is the KEY=VALUE of --set."""
    with tempfile.TemporaryDirectory(prefix="equipot-") as folder:
        path, refusal = Path(folder) / "layout.h5", ""
        try:
            call([find_program(), "layout", "--output", str(path), str(case.absolute()),
                  *(word for override in overrides for word in ("--set", override))], progress=False)
        except InputError as error:
            if not path.exists():
                raise
            refusal = str(error)
        with h5py.File(path) as file:
            head, groups = file["head"], {name: group for name, group in file.items() if name != "head"}
            return Layout(file.attrs["length_unit"], file.attrs["axes"], list(head["materials"].asstr()),
                          head["scalp"][()], head["box"][()], head["sections"][()],
                          {name: group["positions"][()] for name, group in groups.items()},
                          {name: list(group["names"].asstr()) for name, group in groups.items()
                           if "names" in group}, refusal)
