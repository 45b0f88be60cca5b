"""Results of more than a million numbers, which the ranks hold, store and write in parts."""
import numpy as np
import pytest

from conftest import HEAD
from test_pads_and_maps import CAP, voxel_positions
from test_pads_and_maps import write_case as write_sphere


def write_case(work, positions, moments=False, more=""):
    random = np.random.default_rng(5)
    sources = np.hstack([random.uniform(-30, 30, (positions, 3)),
                         random.normal(size=(positions, 3 * moments))])
    np.savetxt(work.folder / "dipoles.csv", sources, delimiter=",", comments="",
               header="x,y,z,qx,qy,qz" if moments else "x,y,z")
    directions = random.normal(size=(40, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    work.write("electrodes.csv", "name,x,y,z\n" + "".join(
        f"e{k},{x},{y},{z}\n" for k, (x, y, z) in enumerate(100 * directions)))
    work.write("sensors.csv", "name,x,y,z,nx,ny,nz\n" + "".join(
        f"m{k},{x},{y},{z},0,0.6,0.8\n" for k, (x, y, z) in enumerate(130 * directions[:3])))
    work.write("head.toml", f"{HEAD}\n[output]\nfields = false\n{more}")


def gaps(computed, expected):
    """For each position, relative and in the 2-norm over the sensors and the directions."""
    return np.linalg.norm(computed - expected, axis=(0, 2)) / np.linalg.norm(expected, axis=(0, 2))


@pytest.mark.parametrize("ranks, groups", [(2, 1), (3, 2)])
def test_lead_fields_in_parts_meet_the_series(work, ranks, groups):
    write_case(work, 8001, more='[meg]\nfile = "sensors.csv"\n[accuracy]\ntolerance = 0.01\n')
    paths = "electrodes/leadfield", "meg/leadfield"
    work.succeed("exact", "head.toml")
    expected = [work.dataset(path) for path in paths]
    work.succeed("run", "head.toml", "--set", f"solver.groups={groups}", ranks=ranks)
    for path, values in zip(paths, expected):
        assert gaps(work.dataset(path), values).max() < 0.01
    estimates = work.dataset("dipoles/estimated_error")
    assert estimates.shape == (8001, 3) and estimates.min() > 0
    assert work.summary()["estimated_error_median"] == pytest.approx(np.median(estimates), rel=1e-9)
    assert work.summary()["estimated_error"] == pytest.approx(estimates.max(), rel=1e-9)
    table = np.loadtxt(work.output / "meg_leadfield.csv", delimiter=",", skiprows=1,
                       usecols=range(4, 4 + 24003))
    assert table == pytest.approx(work.dataset("meg/leadfield").reshape(3, -1), rel=1e-9, abs=1e-20)


def test_complex_results_resume_in_other_parts_and_whole(work):
    write_case(work, 6500, moments=True, more="[accuracy]\ndegree = 2\n")
    work.replace("head.toml", "length_unit", "frequency = [1e3, 1e6]\nlength_unit")
    work.replace("head.toml", "conductivity = 0.5", "conductivity = 0.5, relative_permittivity = 1e4")
    paths = "electrodes/potential", "electrodes/potential_amplitude"
    work.succeed("run", "head.toml")
    expected = [work.dataset(path) for path in paths]
    for ranks in (3, 1, 2, 1):  # Each adds a task.
        assert work.call("run", "head.toml", "--resume", "--time-limit", "0", ranks=ranks).status == 75
    assert "Resuming" in work.succeed("run", "head.toml", "--resume", ranks=3)
    for path, values in zip(paths, expected):
        assert abs(work.dataset(path) - values).max() < 1e-6 * abs(values).max()


def test_maps_and_patches_in_parts_are_reciprocal_and_as_on_one_rank(work):
    """The dipoles lie at the voxels of the map, and the surface and the point lie within one rank's part."""
    cap = {**CAP["cap"], "currents": {"A": 1e-3, "C": -1e-3}}
    write_sphere(work, **{**CAP, "cap": cap}, maps={"surface": "cortex.off", "tissues": "brain", "grid": 2.3},
                 points={"rows": [[10, 20, 30]]}, dipoles={"grid": 2.3, "tissues": "brain"},
                 accuracy={"degree": 2}, output={"fields": False, "basis": True})
    paths = ("patches/leadfield", "maps/volume/basis", "maps/surface/basis", "points/basis",
             "maps/volume/magnitude", "maps/surface/normal_component", "maps/volume/voxels")
    work.succeed("run", "head.toml")
    expected = [work.dataset(path) for path in paths]
    assert expected[0].size > 1e6
    assert work.call("run", "head.toml", "--time-limit", "0", ranks=2).status == 75
    work.succeed("run", "head.toml", "--resume", "--set", "solver.groups=2", ranks=3)
    for path, values in zip(paths, expected):
        assert abs(work.dataset(path) - values).max() < 1e-6 * abs(values).max(), path
    assert voxel_positions(work) == pytest.approx(work.dataset("dipoles/positions"), abs=1e-3)
    assert np.quantile(gaps(-expected[1], expected[0]), 0.9) < 1e-3
