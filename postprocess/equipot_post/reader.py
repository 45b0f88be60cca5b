"""A typed view of results.h5 and the files beside it. docs/results.md gives the format."""
import json
import tomllib
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

FORMAT_VERSION = 1
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254, "ft": 0.3048}

Reals = NDArray[np.float64]
Numbers = NDArray[np.inexact[Any]]  # Real or complex.


class ResultsError(Exception):
    """The results are missing, or do not hold what was asked for."""


@dataclass(frozen=True)
class Sensors:
    """Electrodes or points. `values` is [frequencies x] sensors x dipoles, with x 3 for a lead field."""
    names: list[str]
    positions: Reals
    values: Numbers
    units: str
    is_lead_field: bool
    reference: str

    def by_source(self) -> Numbers:
        """Always frequencies x sensors x sources; a lead field has three sources at each position."""
        sources = self.values.shape[-2] * 3 if self.is_lead_field else self.values.shape[-1]
        return self.values.reshape(-1, len(self.names), sources)


@dataclass(frozen=True)
class Dipoles:
    positions: Reals
    moments: Reals | None  # A m; None for a lead field.


@dataclass(frozen=True)
class Beds:
    """Resistivities in ohm m. The first and last beds extend for ever."""
    top: Reals
    rt: Reals
    rv: Reals
    invasion_radius: Reals  # 0 for none.
    rxo: Reals


@dataclass(frozen=True)
class Log:
    depth: Reals
    curves: dict[str, Reals]  # Apparent resistivity in ohm m, in the tool's order.
    beds: Beds


class Results:
    """One output folder. Lengths are in `length_unit`, and all else is SI. Each part is read on first use."""

    def __init__(self, path: str | Path) -> None:
        """`path` is the folder or its results.h5."""
        path = Path(path)
        self.file = path if path.suffix == ".h5" and not path.is_dir() else path / "results.h5"
        self.folder = self.file.parent
        if not self.file.is_file():
            raise ResultsError(f"there is no {self.file}; name the output folder of a finished run")
        with self._open() as file:
            version = file.attrs.get("format_version")
            if version != FORMAT_VERSION:
                raise ResultsError(f"{self.file} has format {version}, but this reads {FORMAT_VERSION}")
            self.length_unit: str = file.attrs["length_unit"]

    def _open(self) -> Any:
        try:
            return h5py.File(self.file, "r")
        except OSError as error:
            raise ResultsError(f"cannot read {self.file}: {error}") from error

    def __contains__(self, path: str) -> bool:
        with self._open() as file:
            return path in file

    def _require(self, path: str) -> None:
        if path not in self:
            raise ResultsError(f"{self.file} has no /{path.lstrip('/')}; it is from another kind of case")

    def array(self, path: str) -> NDArray[Any]:
        """Any dataset of numbers."""
        self._require(path)
        with self._open() as file:
            return np.asarray(file[path][()])

    def datasets(self) -> list[str]:
        """The paths of all datasets of numbers."""
        paths: list[str] = []
        with self._open() as file:
            file.visit(paths.append)
            return [path for path in paths
                    if isinstance(file[path], h5py.Dataset) and file[path].dtype.kind in "iufc"]

    def names(self, path: str) -> list[str]:
        self._require(path)
        with self._open() as file:
            return list(file[path].asstr()[()])

    def attribute(self, path: str, name: str, default: str = "") -> str:
        self._require(path)
        with self._open() as file:
            return str(file[path].attrs.get(name, default))

    def _sensors(self, group: str) -> Sensors:
        is_lead_field = f"{group}/leadfield" in self
        path = f"{group}/leadfield" if is_lead_field else f"{group}/potential"
        return Sensors(self.names(f"{group}/names"), self.array(f"{group}/positions"), self.array(path),
                       self.attribute(path, "units"), is_lead_field,
                       self.attribute(group, "reference", "none"))

    def _text(self, name: str) -> str:
        try:
            return (self.folder / name).read_text(encoding="utf-8")
        except OSError as error:
            raise ResultsError(f"cannot read {self.folder / name}: {error.strerror}") from error

    @property
    def metres(self) -> float:
        """The length unit."""
        return METRES[self.length_unit]

    @cached_property
    def electrodes(self) -> Sensors:
        return self._sensors("electrodes")

    @cached_property
    def points(self) -> Sensors:
        return self._sensors("points")

    @cached_property
    def dipoles(self) -> Dipoles:
        moments = self.array("dipoles/moments") if "dipoles/moments" in self else None
        return Dipoles(self.array("dipoles/positions"), moments)

    @cached_property
    def frequencies(self) -> Reals:
        """Hz; empty for direct current."""
        return self.array("frequencies") if "frequencies" in self else np.empty(0)

    @cached_property
    def log(self) -> Log:
        depth = self.array("log/depth")
        with self._open() as file:
            curves = {curve.attrs["name"]: curve[()] for curve in file["log/curves"].values()}
        return Log(depth, {name: curves[name] for name in self.names("log/names")},
                   Beds(*(self.array(f"log/beds/{column.name}") for column in fields(Beds))))

    @cached_property
    def summary(self) -> dict[str, Any]:
        """summary.json"""
        return dict(json.loads(self._text("summary.json")))

    @cached_property
    def case(self) -> dict[str, Any]:
        """resolved.toml"""
        return tomllib.loads(self._text("resolved.toml"))
