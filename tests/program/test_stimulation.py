"""Patches on a scalp, and results at a frequency, against series for a uniform sphere."""
import xml.etree.ElementTree as ElementTree
from typing import Any

import h5py
import numpy as np
import pytest
from numpy.polynomial.legendre import legval
from numpy.testing import assert_allclose

from conftest import HEAD, Workspace
from head_files import ball_tetrahedra, gmsh_bytes, icosphere_off, nifti_bytes

EPS0 = 8.8541878128e-12
CENTRES = np.array([[0, 0.6, 0.8], [0.8, 0, -0.6], [-1, 0, 0]])
CURRENTS = np.array([1e-3, -1e-3, 0])
DEGREES = np.arange(1, 2000)


def write_patches(work: Workspace, impedance: float, rest: str = "") -> None:
    rows = [f"p{k} = {{ position = {(100 * centre).tolist()}, radius = 40, current = {CURRENTS[k]}, "
            f"contact_impedance = {impedance} }}" for k, centre in enumerate(CENTRES)]
    work.write("head.toml", HEAD.split("[dipoles]")[0] + "\n".join(["[patches]", *rows, rest]))


def cap_means() -> Any:
    """The mean of each Legendre polynomial over a patch about its pole."""
    rim = 1 - 0.4 ** 2 / 2
    values = np.polynomial.legendre.legvander(rim, DEGREES[-1] + 1)[0]
    return (values[:-2] - values[2:]) / (2 * DEGREES + 1) / (1 - rim)


def series(x: Any, factors: Any) -> Any:
    """For 1 S/m and a radius of 0.1 m: the potential at x of 1 A, spread evenly over each patch in turn."""
    r = np.linalg.norm(x)
    terms = factors * (2 * DEGREES + 1) / DEGREES * (r / 0.1) ** DEGREES / (0.4 * np.pi)
    return legval(CENTRES @ x / r, np.append(0, terms))


def test_a_large_contact_impedance_spreads_the_current_evenly(work: Workspace) -> None:
    write_patches(work, 1000, "[points]\nrows = [[10, 20, 30]]\n[dipoles]\nrows = [[10, 20, 30]]")
    work.replace("head.toml", "0.5 }", "0.5, relative_permittivity = 1e7 }")
    work.succeed("run", "head.toml", "--set", "frequency=1000", "--set", "accuracy.degree=3",
                 "--set", "output.fields=false")
    sigma = 0.5 + 2e10j * np.pi * EPS0
    area = np.pi * 0.04 ** 2
    assert_allclose(work.dataset("patches/area"), area, rtol=1e-5)
    tissue = np.array([series(0.1 * centre, cap_means() ** 2) for centre in CENTRES]) / sigma
    centring = np.eye(3) - 1 / 3
    contact = 1000 / work.dataset("patches/area")
    assert_allclose(work.dataset("patches/voltage") - contact * CURRENTS, tissue @ CURRENTS, atol=2e-5)
    assert_allclose(work.dataset("patches/resistance") - centring @ np.diag(contact) @ centring,
                    centring @ tissue @ centring, atol=2e-2)
    x = np.array([0.01, 0.02, 0.03])
    slopes = np.array([series(x + h, cap_means()) - series(x - h, cap_means()) for h in 1e-6 * np.eye(3)])
    slopes = slopes / (2e-6 * sigma)
    assert_allclose(work.dataset("points/potential"), series(x, cap_means()) @ CURRENTS / sigma, rtol=2e-3)
    assert_allclose(work.dataset("points/electric_field")[0], -slopes @ CURRENTS, atol=3e-4)
    assert_allclose(work.dataset("patches/leadfield")[:, 0], centring @ slopes.T, atol=0.3)


def test_a_small_patch_without_contact_impedance_has_the_resistance_of_a_disc(work: Workspace) -> None:
    write_patches(work, 0)
    work.replace("head.toml", "radius = 40", "radius = 2")
    work.replace("head.toml", "p2 =", "# p2 =")
    work.succeed("run", "head.toml", "--set", "accuracy.tolerance=2e-2", "--set", "output.fields=false")
    # A disc on a half space, and the rest of the sphere's Green function, with its logarithm averaged.
    half_chord = np.linalg.norm(CENTRES[0] - CENTRES[1]) / 2
    other = 1 / half_chord - np.log(half_chord * (1 + half_chord))
    own = np.pi / 0.02 - np.log(0.01) - (2 * np.log(2) - 1.5)
    voltage = work.dataset("patches/voltage")
    assert_allclose(voltage[0] - voltage[1], 2e-3 * (own - other) / (0.2 * np.pi), rtol=2e-2)


def test_patches_on_a_mesh_with_three_ranks(work: Workspace) -> None:
    write_patches(work, 1000, "[points]\nrows = [[10, 20, 30]]")
    (work.folder / "ball.msh").write_bytes(gmsh_bytes(*ball_tetrahedra(True)))
    work.succeed("run", "head.toml", "--set", "geometry={kind='mesh', file='ball.msh'}",
                 "--set", "accuracy.degree=2", ranks=3)
    assert_allclose(work.dataset("patches/area"), np.pi * 0.04 ** 2, rtol=2e-3)
    expected = series(np.array([0.01, 0.02, 0.03]), cap_means()) @ CURRENTS / 0.5
    assert_allclose(work.dataset("points/potential"), expected, rtol=5e-3)


def test_patches_on_a_smooth_surface_meet_the_tolerance(work: Workspace) -> None:
    write_patches(work, 1000, "[points]\nrows = [[10, 20, 30]]")
    work.write("ball.off", icosphere_off(100, 3))
    work.succeed("run", "head.toml", "--set", "geometry.layers=[{material='scalp', surface='ball.off'}]",
                 "--set", "geometry.interfaces=smooth", "--set", "accuracy.tolerance=1e-2", ranks=2)
    assert_allclose(work.dataset("patches/area"), np.pi * 0.04 ** 2, rtol=2e-3)
    expected = series(np.array([0.01, 0.02, 0.03]), cap_means()) @ CURRENTS / 0.5
    assert_allclose(work.dataset("points/potential"), expected, rtol=1e-2)


def test_a_patch_on_voxels_leaves_a_cavity_alone_and_its_power_is_dissipated(work: Workspace) -> None:
    labels = np.ones((8, 8, 6), np.uint8)
    labels[3:5, 3:5, 4] = 0
    (work.folder / "box.nii.gz").write_bytes(nifti_bytes(labels, np.diag([10, 10, 10, 1])))
    work.write("head.toml", """length_unit = "mm"
        geometry = { kind = "voxels", file = "box.nii.gz" }
        materials.skin = { conductivity = 0.5, tag = 1 }
        patches.top = { position = [35, 35, 55], radius = 25, current = 1e-3, contact_impedance = 100 }
        patches.bottom = { position = [35, 35, -5], radius = 25, current = -1e-3, contact_impedance = 100 }
        accuracy.degree = 4""")
    work.succeed("run", "head.toml", ranks=2)
    area = work.dataset("patches/area")
    assert_allclose(area, np.pi * 0.025 ** 2, rtol=1e-6)
    supplied = work.dataset("patches/voltage") @ [1e-3, -1e-3] - np.sum(1e-6 * 100 / area)
    with h5py.File(work.output / "fields.h5") as fields:
        density = np.sum(fields["current_density"][()] * fields["electric_field"][()], axis=1)
        assert_allclose(density[fields["cells"][()]].mean() * labels.sum() * 1e-6, supplied, rtol=3e-2)


@pytest.mark.parametrize("setting, words", [
    ("patches.p2.current=1e-4", "net current is 0.0001 A, and it has no return"),
    ("patches.p2.position=Cz", "touches p0"),
    ("patches.p2.position=[-0.1, 0, 0]", "check length_unit"),
    ("electrodes.montage=10-20", "do not go with [patches]"),
    ("points.rows=[[0, 0, 120]]", "outside the head"),
    ("output.period_steps=8", "needs a first frequency"),
])
def test_ill_posed_patches_get_one_message(work: Workspace, setting: str, words: str) -> None:
    write_patches(work, 0.1)
    assert words in work.call("run", "head.toml", "--set", setting).only_message(2)


@pytest.mark.parametrize("command, tolerance", [("exact", 1e-4), ("run", 1e-3)])
def test_derivative_of_a_uniform_debye_sphere(work: Workspace, command: str, tolerance: float) -> None:
    """The potential is inversely proportional to the conductivity."""
    work.replace("head.toml", "0.5 }", "0.5, debye = { static = 4e7, infinite = 1e5, tau = 1e-3 } }")
    work.succeed(command, "head.toml", "--set", "frequency=[0, 300]", "--set", "output.fields=false",
                 "--set", "output.frequency_derivative=true")
    j_omega = 2j * np.pi * np.array([0, 300])
    lag = 1 + j_omega * 1e-3
    ratio = 2j * np.pi * EPS0 * (1e5 + 3.99e7 / lag ** 2) / (0.5 + j_omega * EPS0 * (1e5 + 3.99e7 / lag))
    potential = work.dataset("electrodes/potential")
    expected = -ratio[:, None, None] * potential
    error = work.dataset("electrodes/potential_frequency_derivative") - expected
    assert np.all(np.linalg.norm(error, axis=1) < tolerance * np.linalg.norm(expected, axis=1))
    phase = np.radians(work.dataset("electrodes/potential_phase"))
    amplitude = work.dataset("electrodes/potential_amplitude")
    assert_allclose(amplitude * np.exp(1j * phase), potential, atol=1e-18)


def test_period_holds_the_phasors_real_part_at_each_instant(work: Workspace) -> None:
    work.replace("head.toml", "0.5 }", "0.5, relative_permittivity = 1e7 }")
    work.succeed("run", "head.toml", "--set", "frequency=1000", "--set", "output.period_steps=4",
                 "--set", "accuracy.degree=1", ranks=2)
    grids = ElementTree.parse(work.output / "period.xdmf").findall("Domain/Grid/Grid")
    assert len(grids) == 4
    with h5py.File(work.output / "fields.h5") as fields:
        for name in ("potential", "current_density"):
            phasor = fields[name][()] + 1j * fields[name + "_imaginary"][()]
            for grid in grids:
                seconds = float(grid.findall("Time")[0].attrib["Value"])
                path = grid.findtext(f"Attribute[@Name='{name}']/DataItem", "").split(":")[1]
                expected = (phasor * np.exp(2000j * np.pi * seconds)).real
                assert_allclose(fields[path], expected, atol=1e-6 * np.abs(phasor).max())
        amplitude = np.hypot(fields["potential"], fields["potential_imaginary"])
        assert_allclose(fields["potential_amplitude"], amplitude, rtol=1e-6)
