"""Results of more than a million numbers, which the ranks hold, store and write in parts."""
import numpy as np
import pytest

from conftest import HEAD, toml
from test_pads_and_maps import CAP, PADS, SIGMA, error_of, field_of_pads, voxel_positions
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


def write_rows(work, name, rows):
    np.savetxt(work.folder / name, rows, fmt="%.6f", delimiter=",")


def test_sources_that_are_solved_one_by_one_divide_their_sensors(work):
    """Against the series. The first rank has electrodes alone, and the last few points are outside."""
    write_case(work, 60, moments=True, more='[accuracy]\ndegree = 3\n[points]\nfile = "points.csv"\n')
    work.replace("head.toml", "length_unit", "frequency = 1e6\nlength_unit")
    work.replace("head.toml", "conductivity = 0.5", "conductivity = 0.5, relative_permittivity = 1e4")
    directions = np.random.default_rng(6).normal(size=(17000, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    write_rows(work, "electrodes.csv", 100 * directions[:8400])
    write_rows(work, "points.csv", np.vstack([90 * directions[8400:-2], 120 * directions[-2:]]))
    paths = "electrodes/potential", "points/potential"
    work.succeed("exact", "head.toml")
    expected = [work.dataset(path) for path in paths]
    assert work.call("run", "head.toml", "--time-limit", "0", ranks=2).status == 75
    work.succeed("run", "head.toml", "--resume", ranks=3)
    for path, values in zip(paths, expected):
        errors = np.linalg.norm(work.dataset(path) - values, axis=1) / np.linalg.norm(values, axis=1)
        assert errors.max() < 0.01, path


def test_patches_at_frequencies_divide_their_points_and_dipoles(work):
    """In a uniform sphere every voltage goes as 1 / (sigma + j omega epsilon), and dipoles are reciprocal."""
    frequencies, permittivity = np.array([1e5, 1e6]), 1e4
    places = np.random.default_rng(7).uniform(-30, 30, (84000, 3))
    write_rows(work, "places.csv", places)
    tissue = {"conductivity": SIGMA, "relative_permittivity": permittivity}
    write_sphere(work, frequency=frequencies, materials={"brain": tissue, "scalp": tissue}, patches=PADS,
                 points={"file": "places.csv"}, dipoles={"file": "places.csv"},
                 accuracy={"degree": 2}, output={"fields": False, "frequency_derivative": True})
    assert work.call("run", "head.toml", "--time-limit", "0", ranks=2).status == 75
    assert "is left out" in work.succeed("run", "head.toml", "--resume", "--set", "solver.groups=2", ranks=3)
    assert work.dataset("points/positions") == pytest.approx(places, abs=1e-5)
    slope = 2j * np.pi * 8.8541878128e-12 * permittivity
    sigma = (SIGMA + slope * frequencies)[:, None, None]
    field = work.dataset("points/electric_field")
    assert error_of((field * sigma / SIGMA)[:, ::500], field_of_pads(places[::500])) < 0.05
    assert error_of(work.dataset("points/electric_field_frequency_derivative"), -field * slope / sigma) < 1e-3
    for suffix in ("", "_frequency_derivative"):
        box, oval = work.dataset("patches/leadfield" + suffix).swapaxes(0, 1)
        assert error_of(1e-3 * (oval - box), work.dataset("points/electric_field" + suffix)) < 1e-4


def test_a_static_problem_divides_its_points(work):
    """The elements hold u = x^2 - y^2 exactly."""
    x, y = np.random.default_rng(8).uniform(0, 1, (2, 340000)).round(6)
    write_rows(work, "points.csv", np.column_stack([x, y]))
    work.write("head.toml", toml({
        "length_unit": "m", "materials": {"rock": {"conductivity": 3}}, "points": {"file": "points.csv"},
        "geometry": {"kind": "box", "from": [0, 0], "to": [1, 1], "material": "rock"},
        "boundaries": {side: {"potential": "x^2-y^2"} for side in ("x_max", "y_max")}}))
    work.succeed("run", "head.toml", ranks=2)
    assert abs(work.dataset("points/potential") - (x * x - y * y)).max() < 1e-8
    assert abs(work.dataset("points/current_density") - np.column_stack([-6 * x, 6 * y, 0 * x])).max() < 1e-7


def test_a_static_problem_divides_its_surface_density(work):
    """The elements hold u = z (x + 2 y) exactly."""
    sides = [f"{axis}_{end}" for axis in "xyz" for end in ("min", "max")]
    work.write("head.toml", toml({
        "length_unit": "m", "physics": "electrostatics", "output": {"fields": False},
        "geometry": {"kind": "box", "from": [0, 0, 0], "to": [64, 64, 1]},
        "boundaries": {side: {"potential": "z*(x+2*y)"} for side in sides},
        "accuracy": {"degree": 5, "refinement": 1}}))
    assert "is left out" in work.succeed("run", "head.toml", ranks=2)
    x, y, z = work.dataset("surface/positions").T
    assert work.dataset("surface/area").sum() == pytest.approx(2 * 64 * 64 + 4 * 64)
    assert np.array_equal(work.dataset("surface/names") == b"z_max", abs(z - 1) < 1e-9)
    flux = (work.dataset("surface/normals") * np.column_stack([z, 2 * z, x + 2 * y])).sum(axis=1)
    assert abs(work.dataset("surface/charge_density") / 8.8541878128e-12 + flux).max() < 1e-3


def test_a_long_log_divides_its_sensitivities(work):
    """The beds repeat every 1.5 m, and so do the sensitivities, far from the ends."""
    beds = [[bed / 2, 2 + bed % 3] for bed in range(500)]
    work.write("head.toml", toml({
        "length_unit": "m", "tool": {"arrays": ["A0.4M", "A0.8M"]}, "accuracy": {"degree": 3},
        "geometry": {"kind": "borehole", "diameter": 0.2, "mud_resistivity": 1, "beds": beds},
        "log": {"from": 120, "to": 125, "step": 0.01, "sensitivities": "all"}, "output": {"fields": False},
        "solver": {"method": "mode_matching", "groups": 2}}))
    work.succeed("run", "head.toml", ranks=3)
    rt, mud = work.dataset("sensitivity/rt"), work.dataset("sensitivity/mud")
    assert 2 * rt.size > 1e6
    assert abs(rt.sum(axis=2) + mud - 1).max() < 0.01
    assert abs(rt[150:, :, 203:303] - rt[:-150, :, 200:300]).max() < 1e-4
    assert work.dataset("geometric_factors/radial")[:, 0] == pytest.approx(mud[250], abs=1e-4)
