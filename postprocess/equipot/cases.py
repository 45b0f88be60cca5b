"""Cases as dictionaries, and the files that the program reads them from."""
import json
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .errors import InputError

Case = dict[str, Any]
PathLike = str | os.PathLike[str]
PATH_KEYS = {"file", "surface", "beds", "caliper", "fiducials"}  # Text under these keys names a file.


def toml_value(value: Any) -> str:
    """An entry that is None is left out of its table."""
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, Mapping):
        return "{ " + ", ".join(toml_entries(value)) + " }"
    if isinstance(value, (list, tuple)):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, os.PathLike):
        value = os.path.abspath(value)
    if isinstance(value, float):
        return repr(value)
    if isinstance(value, (str, int)):
        return json.dumps(value, ensure_ascii=False)
    raise InputError(f"a case cannot hold {value!r}; give text, real numbers, lists, arrays or dictionaries")


def toml_entries(table: Mapping[str, Any]) -> list[str]:
    return [f"{toml_value(str(key))} = {toml_value(value)}" for key, value in table.items()
            if value is not None]


def anchored(value: Any, folder: Path, key: str = "") -> Any:
    """A copy of a case, or of a part of it, whose files no longer depend on where it is saved."""
    if key == "sources":  # In statics, a source's `surface` is the name of a boundary.
        return value
    if isinstance(value, Mapping):
        return {name: anchored(item, folder, name) for name, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [anchored(item, folder, key) for item in value]
    return folder / value if isinstance(value, str) and key in PATH_KEYS else value


def read_case(case: PathLike | Mapping[str, Any]) -> Case:
    """The files of a dictionary are relative to the working folder."""
    if isinstance(case, Mapping):
        return dict(anchored(case, Path.cwd()))
    try:
        data = Path(case).read_bytes()
        text = data.decode("utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
        return dict(anchored(tomllib.loads(text), Path(case).absolute().parent))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the case {case}: {error}") from error


def table_text(header: str, rows: Any) -> str:
    """CSV that keeps every digit."""
    def cell(value: Any) -> str:
        return '"' + value.replace('"', '""') + '"' if isinstance(value, str) else repr(float(value))

    return "".join(line + "\n" for line in [header, *(",".join(map(cell, row)) for row in rows)] if line)


def write_case(case: Mapping[str, Any], folder: Path) -> Path:
    """Arrays of positions become tables beside the case, since they can be larger than a case may be."""
    tables = read_case(case)
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("dipoles", "electrodes", "points"):
        table = tables.get(name)
        if isinstance(table, dict) and isinstance(table.get("rows"), np.ndarray) and "file" not in table:
            rows = table.pop("rows")
            if rows.ndim != 2 or rows.dtype.kind not in "iuf":
                raise InputError(f"{name}.rows is an array of {rows.dtype} with the shape {rows.shape}; give "
                                 "real numbers, with one row for each position")
            table["file"] = f"{name}.csv"
            (folder / table["file"]).write_text(table_text("", rows.tolist()), encoding="utf-8")
    (folder / "case.toml").write_text("\n".join([*toml_entries(tables), ""]), encoding="utf-8")
    return folder / "case.toml"
