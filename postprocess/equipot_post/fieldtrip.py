"""Turns a lead field into FieldTrip's structures, in a MATLAB file."""
import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from .reader import Results, ResultsError

PURPOSE = "A lead field as a FieldTrip .mat file"
GROUPS = ("electrodes", "meg", "points")
LARGEST_BYTES = 2 ** 31  # Of one variable in version 5 of MATLAB's format, which is what SciPy writes.


def cells(items: Any, shape: tuple[int, int]) -> Any:
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = item
    return array.reshape(shape)


def structures(results: Results, group: str) -> dict[str, Any]:
    """`leadfield` as from ft_prepare_leadfield and, for potentials, `elec`. All is in SI."""
    if f"{group}/leadfield" not in results:
        raise ResultsError(f"{results.file} has no lead field of {group}; give dipoles without moments, or "
                           "choose other --sensors")
    if results.frequencies.size > 0:
        raise ResultsError(f"{results.file} is complex, unlike FieldTrip's; run without `frequency`")
    values = results.array(f"{group}/leadfield")
    if values.nbytes >= LARGEST_BYTES:
        raise ResultsError(f"the lead field is too large for a .mat file; use h5read on {results.file}")
    labels = cells(results.names(f"{group}/names"), (-1, 1))
    made = {"leadfield": {"pos": results.dipoles.positions * results.metres, "unit": "m", "label": labels,
                          "inside": np.ones((values.shape[1], 1), bool), "leadfielddimord": "{pos}_chan_ori",
                          "leadfield": cells(values.transpose(1, 0, 2), (1, -1))}}
    if group != "meg":
        positions = results.array(f"{group}/positions") * results.metres
        made["elec"] = {"label": labels, "elecpos": positions, "chanpos": positions, "unit": "m"}
    return made


def run(arguments: argparse.Namespace) -> None:
    results = Results(arguments.results)
    group = arguments.sensors or next((name for name in GROUPS if f"{name}/leadfield" in results), GROUPS[0])
    output = arguments.output or results.folder / f"{group}-leadfield.mat"
    made = structures(results, group)
    output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=output.parent) as folder:
        savemat(Path(folder) / "staged.mat", made)
        (Path(folder) / "staged.mat").replace(output)
    units = results.attribute(f"{group}/leadfield", "units")
    print(f"Wrote {output}: {' and '.join(made)}, in m and {units}")


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("fieldtrip", help=PURPOSE, description=PURPOSE)
    parser.add_argument("results", type=Path, help="the output folder of a run with a lead field")
    parser.add_argument("-o", "--output", type=Path, help="default RESULTS/SENSORS-leadfield.mat")
    parser.add_argument("--sensors", choices=GROUPS, help="default the first of these that the run has")
    parser.set_defaults(action=run)
