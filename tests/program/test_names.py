"""Names that mean something in CSV, XML, LAS, HDF5 paths or a shell stay text in every result file."""
import csv
import json
from pathlib import Path
from typing import Any
from urllib.parse import unquote
from xml.etree import ElementTree

import h5py
import numpy as np
from numpy.testing import assert_allclose

from conftest import Workspace, toml

NAMES = ['=a,"b"', "<c/d>&'e'", "f\n~A: $(g) ü"]
IN_CSV = ["'" + NAMES[0], *NAMES[1:]]
CASE = "it's <a> \"case\", $x.toml"


def run_twice(work: Workspace, case: dict[str, Any]) -> None:
    """The second time from resolved.toml, which so must have kept the names."""
    first = "first 'run' & <its> %s: folder"
    work.write(CASE, toml({"length_unit": "m", "accuracy": {"degree": 2}, **case}))
    work.succeed("run", CASE, "--output", first)
    assert Path(json.loads((work.folder / first / "summary.json").read_bytes())["case"]).name == CASE
    work.succeed("run", f"{first}/resolved.toml", "--output", str(work.output))
    with h5py.File(work.output / "fields.h5") as fields:
        items = list(ElementTree.parse(work.output / "fields.xdmf").iter("DataItem"))
        assert items and all(item.text.strip().removeprefix("fields.h5:") in fields for item in items)


def table(work: Workspace, name: str) -> list[list[str]]:
    with open(work.output / name, newline="", encoding="utf-8") as file:
        rows = list(csv.reader(file))
    assert len({len(row) for row in rows}) == 1
    assert not any(cell.startswith("=") for row in rows for cell in row)
    return rows


def names_in(work: Workspace, dataset: str, file: str = "results.h5") -> list[str]:
    with h5py.File(work.output / file) as results:
        return list(results[dataset].asstr())


def test_materials_patches_and_points(work: Workspace) -> None:
    layers = [{"material": name, "radius": radius} for name, radius in zip(NAMES, (0.06, 0.08, 0.1))]
    patches = {name: {"position": 0.1 * axis, "radius": 0.03, "current": current, "contact_impedance": 1}
               for name, axis, current in zip(NAMES, np.eye(3), (2, -1, -1))}
    run_twice(work, {"geometry": {"kind": "shells", "layers": layers}, "patches": patches,
                     "materials": {name: {"conductivity": 1} for name in NAMES},
                     "points": {"rows": [[name, 0.01 * k, 0, 0] for k, name in enumerate(NAMES)]}})
    assert names_in(work, "material_names", "fields.h5") == NAMES
    assert names_in(work, "points/names") == names_in(work, "patches/names") == NAMES
    for name in ("point_potential.csv", "patch_results.csv"):
        assert [row[0] for row in table(work, name)[1:]] == IN_CSV


def test_conductors(work: Workspace) -> None:
    bodies = {name: {"shape": "sphere", "center": [4 * k, 0, 0], "radius": 1} for k, name in enumerate(NAMES)}
    run_twice(work, {"physics": "electrostatics", "geometry": {"kind": "open_space", "bodies": bodies},
                     "conductors": {name: {"potential": k} for k, name in enumerate(NAMES)}})
    assert names_in(work, "conductors/names") == NAMES
    assert [row[0] for row in table(work, "conductor_results.csv")[1:]] == IN_CSV


def test_curves(work: Workspace) -> None:
    mode = {"feeds": ["A"], "conditions": ["I(A) = 1"], "reading": "U(A)"}
    hole = {"kind": "borehole", "diameter": 0.2, "mud_resistivity": 3, "beds": [[0, 3]]}
    run_twice(work, {"geometry": hole,
                     "tool": {"radius": 0.04, "electrodes": {"A": [-0.1, 0.1]},
                              "modes": dict.fromkeys(NAMES, mode)},
                     "log": {"from": 1, "to": 1, "step": 1}})
    with h5py.File(work.output / "results.h5") as results:
        assert {unquote(key): curve.attrs["name"] for key, curve in results["log/curves"].items()} == {
            name: name for name in NAMES}
    assert list(work.summary()["tool_constants"]) == names_in(work, "log/names") == NAMES
    assert table(work, "log.csv")[0][1:] == [f"{name} (ohm m)" for name in IN_CSV]
    lines = (work.output / "log.las").read_bytes().decode("ascii").splitlines()
    assert [line[1] for line in lines if line.startswith("~")] == list("VWCPOA")
    assert_allclose(np.array(lines[-1].split(), float), [1, 3, 3, 3], rtol=1e-3)
