"""The result files of a head, against the closed form for a dipole at the centre of a uniform sphere."""
import csv
from typing import Any

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from conftest import Workspace

ELECTRODES = np.array([[0, 0, 100], [100, 0, 0], [0, 60, 80]])
MOMENTS = np.array([[0, 0, 1e-6], [2e-6, 0, 0]])


def central_lead_field(millimetres: Any, conductivity: complex = 0.5) -> Any:
    """x (1 / r^3 + 2 / R^3) / (4 pi sigma)"""
    x = 1e-3 * np.array(millimetres)
    return x * (np.linalg.norm(x, axis=1, keepdims=True)**-3 + 2 / 0.1**3) / (4 * np.pi * conductivity)


def electrode_potentials(conductivity: complex = 0.5) -> Any:
    potentials = central_lead_field(ELECTRODES, conductivity) @ MOMENTS.T
    return potentials - potentials.mean(axis=0)


def read_table(work: Workspace, name: str) -> tuple[list[str], list[str], Any]:
    """The headings, the first column and the numbers beside it."""
    with open(work.output / name, newline="", encoding="utf-8") as file:
        headings, *rows = csv.reader(file)
    return headings, [row[0] for row in rows], np.array([row[1:] for row in rows], dtype=float)


@pytest.mark.parametrize("ranks", [1, 2])
def test_potentials_with_their_positions_and_units(work: Workspace, ranks: int) -> None:
    log = work.succeed("exact", "head.toml", ranks=ranks)
    assert log.count("The results are in results/head") == 1
    assert_allclose(work.dataset("electrodes/potential"), electrode_potentials(), rtol=1e-9)
    assert_allclose(work.dataset("electrodes/positions"), ELECTRODES, atol=1e-9)
    assert_allclose(work.dataset("electrodes/moved"), [3, 0, 0], atol=1e-9)
    assert_allclose(work.dataset("dipoles/moments"), MOMENTS)
    assert list(work.dataset("electrodes/names")) == [b"top", b"right", b"front"]
    with h5py.File(work.output / "results.h5") as results:
        assert results.attrs["format_version"] == 1
        units = {name: dataset.attrs["units"] for name, dataset in results["electrodes"].items()}
    assert units == {"names": "", "positions": "mm", "moved": "mm", "potential": "V"}

    headings, names, numbers = read_table(work, "electrode_potential.csv")
    assert headings == ["name", "x (mm)", "y (mm)", "z (mm)", "dipole 1 (V)", "dipole 2 (V)"]
    assert names == ["top", "right", "front"]
    assert_allclose(numbers, np.hstack([ELECTRODES, electrode_potentials()]), rtol=1e-9, atol=1e-12)

    summary = work.summary()
    assert (summary["status"], summary["ranks"], summary["solver"]) == ("done", ranks, "exact")
    assert summary["seconds"]["total"] == summary["seconds_over_ranks"]["total"]["max"]
    assert summary["peak_memory_bytes"] > 2**20
    assert {"equipot", "HDF5", "MPI"} <= summary["versions"].keys()


def test_lead_field_at_points(work: Workspace) -> None:
    work.write("dipoles.csv", "x,y,z\n0,0,0\n10,0,0\n")
    work.write("points.csv", "name,x,y,z\ninside,10,20,70\n")
    work.succeed("exact", "--set", "points.file=points.csv", "head.toml")
    lead_field = work.dataset("points/leadfield")
    assert lead_field.shape == (1, 2, 3)
    assert work.dataset("electrodes/leadfield").shape == (3, 2, 3)
    assert_allclose(lead_field[:, 0], central_lead_field([[10, 20, 70]]), rtol=1e-9)
    headings, _, numbers = read_table(work, "point_leadfield.csv")
    assert numbers[0, headings.index("dipole 2 qy (V/(A m))") - 1] == pytest.approx(lead_field[0, 1, 1])


def test_frequencies_add_an_axis_of_complex_values(work: Workspace) -> None:
    work.replace("head.toml", "0.5 }", "0.5, relative_permittivity = 1e7 }")
    work.succeed("exact", "head.toml", "--set", "frequency=[100, 1000]")
    expected = np.array([electrode_potentials(0.5 + 2j * np.pi * f * 8.8541878128e-5) for f in (100, 1000)])
    assert_allclose(work.dataset("electrodes/potential"), expected, rtol=1e-9)
    assert list(work.dataset("frequencies")) == [100, 1000]
    headings, _, numbers = read_table(work, "electrode_potential.csv")
    assert headings[4:7] == ["frequency (Hz)", "dipole 1 real (V)", "dipole 1 imaginary (V)"]
    assert list(numbers[:, 3]) == [100] * 3 + [1000] * 3
    assert_allclose(numbers[:, 4::4] + 1j * numbers[:, 5::4], expected.reshape(6, 2), rtol=1e-9)
    polar = numbers[:, 6::4] * np.exp(1j * np.radians(numbers[:, 7::4]))
    assert_allclose(polar, expected.reshape(6, 2), rtol=1e-9)


def test_awkward_names_stay_text(work: Workspace) -> None:
    work.write("electrodes.csv", 'name,x,y,z\n=1+1,0,0,100\n"a,""b""",100,0,0\n<ü/>,0,60,80\n')
    work.succeed("exact", "head.toml")
    assert [name.decode() for name in work.dataset("electrodes/names")] == ["=1+1", 'a,"b"', "<ü/>"]
    assert read_table(work, "electrode_potential.csv")[1] == ["'=1+1", 'a,"b"', "<ü/>"]


def test_huge_table_is_left_out(work: Workspace) -> None:
    work.write("dipoles.csv", "x,y,z\n" + "0,0,0\n" * 3400)
    work.write("electrodes.csv", "name,x,y,z\n" + "".join(
        f"e{n},{100 * np.cos(n)},{100 * np.sin(n)},0\n" for n in range(100)))
    assert "electrode_leadfield.csv is left out" in work.succeed("exact", "head.toml")
    assert not (work.output / "electrode_leadfield.csv").exists()
    assert work.dataset("electrodes/leadfield").shape == (100, 3400, 3)


def test_resolved_case_gives_the_same_results(work: Workspace) -> None:
    work.succeed("exact", "head.toml", "--set", "materials.scalp.conductivity=0.1", "--output", "first one")
    work.succeed("exact", "first one/resolved.toml", "--output", str(work.output))
    with h5py.File(work.folder / "first one" / "results.h5") as first:
        assert np.array_equal(first["electrodes/potential"], work.dataset("electrodes/potential"))
    assert not np.allclose(work.dataset("electrodes/potential"), electrode_potentials())
