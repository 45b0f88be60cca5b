"""MEG and TMS against closed forms: Sarvas's sphere, Biot and Savart, and eddy currents in an ellipsoid."""
import h5py
import numpy as np
import pytest
from conftest import Workspace, toml
from head_files import ball_tetrahedra, gmsh_bytes, icosphere_off, nifti_bytes, voxel_centers
from numpy.testing import assert_allclose

MATERIALS = {"brain": {"conductivity": 0.33}, "scalp": {"conductivity": 0.05}}
SPHERES = {"kind": "shells",
           "layers": [{"material": "brain", "radius": 75}, {"material": "scalp", "radius": 100}]}
PLACES = np.array([[0, 0, 55], [25, -30, 30], [-40, 10, -20], [5, 12, 20.0]])
POINTS = {"rows": PLACES}
ELECTRODES = {"rows": [["a", 0, 0, -100], ["b", 100, 0, 0], ["c", 0, 100, 0]]}
COIL = {"rows": [[20, 0, 125, 0, 0, 0.01], [-20, 0, 125, 0, 0.002, -0.01]]}


def directions(count, seed):
    vectors = np.random.default_rng(seed).normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1)[:, None]


def helmet(count):
    """Tilted magnetometers, every other of which gets a second coil further down the table."""
    places, normals = 140 * directions(count, 1), directions(count, 2)
    rows = [[f"M{k}", *places[k], *normals[k], 1] for k in range(count)]
    return {"rows": rows + [[f"M{k}", *1.3 * places[k], *normals[k], -1] for k in range(0, count, 2)]}


def write_case(work: Workspace, **sections):
    case = {"length_unit": "mm", "geometry": SPHERES, "materials": MATERIALS, "output": {"fields": False}}
    work.write("head.toml", toml({**case, **sections}))


def solve(work: Workspace, command, *datasets, ranks=1, **sections):
    write_case(work, **sections)
    work.succeed(command, "head.toml", ranks=ranks)
    return [work.dataset(path) for path in datasets]


def errors(found, wanted, axes):
    return np.linalg.norm(found - wanted, axis=axes) / np.linalg.norm(wanted, axis=axes)


def field_errors(found, wanted):
    sizes = np.linalg.norm(wanted, axis=1)
    return np.linalg.norm(found - wanted, axis=1) / np.maximum(sizes, np.sqrt(np.mean(sizes ** 2)))


def test_radial_magnetometers_see_the_primary_current_alone(work: Workspace):
    normals, moments = directions(5, 3), 1e-8 * directions(4, 4)
    offsets = 1e-3 * (130 * normals[:, None] - PLACES)
    distances = np.linalg.norm(offsets, axis=2)
    wanted = 1e-7 * np.sum(np.cross(moments, offsets) * normals[:, None], axis=2) / distances ** 3
    case = {"dipoles": {"rows": np.hstack([PLACES, moments])},
            "meg": {"rows": [[f"M{k}", *130 * n, *3 * n] for k, n in enumerate(normals)]}}
    assert_allclose(solve(work, "exact", "meg/field", **case)[0], wanted, rtol=1e-10)
    assert errors(solve(work, "run", "meg/field", output={}, **case)[0], wanted, 0).max() < 1e-3
    table = np.loadtxt(work.output / "meg_field.csv", delimiter=",", skiprows=1, usecols=range(1, 8))
    assert_allclose(table, np.hstack([130 * normals, work.dataset("meg/field")]), rtol=1e-10)


@pytest.mark.parametrize("ranks, groups", [(1, 1), (3, 2)])
def test_meg_and_eeg_together_meet_the_tolerance(work: Workspace, ranks, groups):
    case = {"dipoles": POINTS, "meg": helmet(35), "electrodes": ELECTRODES,
            "accuracy": {"tolerance": 1e-2}, "solver": {"groups": groups}}
    wanted = solve(work, "exact", "meg/leadfield", "electrodes/leadfield", **case)
    found = solve(work, "run", "meg/leadfield", "electrodes/leadfield", ranks=ranks, **case)
    assert found[0].shape == (35, 4, 3) and list(work.dataset("meg/names")) == [b"M%d" % k for k in range(35)]
    assert errors(found[0], wanted[0], (0, 2)).max() < 1e-2 and errors(found[1], wanted[1], 0).max() < 1e-2
    assert work.dataset("dipoles/estimated_error").shape == (4, 3)


def test_the_silent_centre_does_not_hold_up_a_run(work: Workspace):
    """Not even the vector potential of a radial sensor reaches it."""
    found, = solve(work, "run", "meg/leadfield", dipoles={"rows": [[0, 0, 0], [40, 0, 0]]},
                   meg={"rows": [["M", 0, 90, 120, 0, 0.6, 0.8]]}, accuracy={"tolerance": 1e-2})
    assert np.linalg.norm(found[0, 0]) < 1e-3 * np.linalg.norm(found[0, 1])
    assert work.summary()["degree"] <= 6


def test_a_checkpoint_keeps_meg_and_eeg_apart(work: Workspace):
    """Each has one task, of the same size."""
    case = {"dipoles": POINTS, "meg": helmet(3), "accuracy": {"degree": 2}, "electrodes": ELECTRODES}
    whole = solve(work, "run", "meg/leadfield", "electrodes/leadfield", **case)
    statuses = []
    while 0 not in statuses and len(statuses) < 4:
        statuses.append(work.call("run", "head.toml", "--resume", "--time-limit", "0.001").status)
    assert statuses[0] == 75 and statuses[-1] == 0
    assert_allclose(work.dataset("meg/leadfield"), whole[0], rtol=1e-9)
    assert_allclose(work.dataset("electrodes/leadfield"), whole[1], rtol=1e-9)


@pytest.mark.parametrize("ranks", [1, 3])
def test_eddy_currents_in_an_anisotropic_ellipsoid(work: Workspace, ranks):
    """A dipole 1 km away gives a uniform B_z. Then J = c (a^2 y, -b^2 x, 0); curl E = -dB/dt gives c."""
    axes, sigma, rate = np.array([0.1, 0.07, 0.08]), np.array([0.1, 0.4, 0.2]), -3e5
    c = rate * 2e-7 * 1e9 / 1e3 ** 3 / (axes[0] ** 2 / sigma[0] + axes[1] ** 2 / sigma[1])

    def currents(x):
        return c * np.stack([axes[0] ** 2 * x[:, 1], -axes[1] ** 2 * x[:, 0], 0 * x[:, 2]], axis=1)

    found, = solve(work, "run", "points/electric_field", ranks=ranks, output={}, points=POINTS,
                   geometry={"kind": "shells", "layers": [{"material": "brain", "semi_axes": 1e3 * axes}]},
                   materials={"brain": {"conductivity": np.diag(sigma)}},
                   coil={"rows": [[0, 0, 1e6, 0, 0, 1e9], [0, 0, 200, 0, 0, 0]], "current_rate": rate})
    assert field_errors(found, currents(1e-3 * PLACES) / sigma).max() < 1e-3
    assert work.dataset("points/estimated_error").shape == (4,)
    assert_allclose(np.loadtxt(work.output / "point_electric_field.csv", delimiter=",", skiprows=1,
                               usecols=(4, 5, 6)), found, rtol=1e-10)
    with h5py.File(work.output / "fields.h5") as fields, h5py.File(work.output / "results.h5") as results:
        wanted = currents(1e-3 * fields["points"][()])
        assert errors(fields["current_density"][()], wanted, (0, 1)) < 3e-3
        assert errors(fields["electric_field"][()], wanted / sigma, (0, 1)) < 3e-3
        assert "dipoles" not in results


def test_a_placed_coil_of_many_dipoles(work: Workspace):
    """There are enough of them for the run to interpolate their vector potential."""
    grid = np.array([[x, y, 0] for x in np.linspace(-0.05, 0.05, 30) for y in np.linspace(-0.03, 0.03, 20)])
    moments = np.outer(np.sign(grid[:, 0]), [0, 1e-6, 1e-5])
    rows = "\n".join(" ".join(map(str, row)) for row in np.hstack([grid, moments]))
    work.write("coil.ccd", f"# a coil;x=-300,300\n{len(grid)}\n# dipoles\n{rows}\n")
    turn = np.array([[0, 0.8, -0.6], [1, 0, 0], [0, -0.6, -0.8]])
    center = -115 * turn[:, 2]
    placed = np.hstack([1e3 * grid @ turn.T + center, moments @ turn.T])
    wanted, = solve(work, "exact", "points/electric_field", points=POINTS, coil={"rows": placed})
    matrix = np.vstack([np.column_stack([turn, center]), [0, 0, 0, 1]])
    found, = solve(work, "run", "points/electric_field", points=POINTS,
                   coil={"file": "coil.ccd", "matrix": matrix})
    assert field_errors(found, wanted).max() < 1e-3
    assert np.abs(np.sum(wanted * PLACES, axis=1)).max() < 1e-10 * np.abs(wanted).max()


@pytest.mark.parametrize("kind, study, ranks",
                         [("surfaces", "tms", 2), ("mesh", "meg", 3), ("voxels", "tms", 1)])
def test_real_heads(work: Workspace, kind, study, ranks):
    tagged = {name: {**material, "tag": tag} for (name, material), tag in zip(MATERIALS.items(), (7, 9))}
    if kind == "surfaces":
        for name, radius in (("brain", 75), ("scalp", 100)):
            work.write(f"{name}.off", icosphere_off(radius, 3))
        head = {"geometry": {"kind": "shells", "interfaces": "smooth",
                             "layers": [{"material": name, "surface": f"{name}.off"} for name in MATERIALS]}}
    elif kind == "mesh":
        (work.folder / "ball.msh").write_bytes(gmsh_bytes(*ball_tetrahedra(True)))
        head = {"geometry": {"kind": "mesh", "file": "ball.msh"}, "materials": tagged}
    else:
        centers, affine = voxel_centers(104, 4)
        labels = np.array([7, 9, 0], np.uint8)[np.searchsorted([75, 100], np.linalg.norm(centers, axis=-1))]
        (work.folder / "ball.nii.gz").write_bytes(nifti_bytes(labels, affine))
        head = {"geometry": {"kind": "voxels", "file": "ball.nii.gz"}, "materials": tagged}
    # The staircase of 4 mm voxels is no sphere, so there only deep places are compared, and roughly.
    places, accuracy, limit = (PLACES[2:], {"degree": 1}, 5e-2) if kind == "voxels" else (PLACES, {}, 1e-2)
    is_tms = study == "tms"
    path = "points/electric_field" if is_tms else "meg/leadfield"
    case = {"points" if is_tms else "dipoles": {"rows": places},
            **({"coil": COIL} if is_tms else {"meg": helmet(6)})}
    wanted, = solve(work, "exact", path, **case)
    found, = solve(work, "run", path, ranks=ranks, accuracy=accuracy, **case, **head)
    assert (field_errors(found, wanted) if is_tms else errors(found, wanted, (0, 2))).max() < limit


def sensor(*row):
    return {"dipoles": POINTS, "meg": {"rows": [["M", *row]]}}


@pytest.mark.parametrize("sections, message", [
    (sensor(0, 0, 90, 0, 0, 1), "is 10 mm inside the head"),
    (sensor(0, 0, 100, 0, 0, 1), "on the surface"),
    (sensor(0, 0, 0.12, 0, 0, 1), 'set meg.length_unit = "m"'),
    (sensor(0, 0, 120000, 0, 0, 1), 'set meg.length_unit = "um"'),
    (sensor(0, 0, 120, 0, 0, 0), "zero length"),
    (sensor(0, 0, 120, 0, 0, 1, 0), "reads nothing"),
    ({**sensor(0, 0, 120, 0, 0, 1), "frequency": 10}, "does not go with `frequency`"),
    ({"coil": COIL}, "give points.file"),
    ({"coil": COIL, "points": POINTS, "dipoles": POINTS}, "does not go with `dipoles`"),
    ({"coil": COIL, "points": {"rows": [[0, 0, 110]]}}, "outside the conductor"),
    ({"coil": COIL, "points": {"rows": [[0, 0, 75]]}}, "is not defined"),
    ({"coil": {**COIL, "current_rate": 0}, "points": POINTS}, "steady current"),
    ({"coil": {**COIL, "matrix": np.diag([1, 1, -1, 1])}, "points": POINTS}, "right-handed"),
    ({"coil": {"rows": [[0, 0, 50, 0, 0, 1]]}, "points": POINTS}, "inside the head"),
    ({"coil": {"rows": [[0, 0, 120, 0, 0, 0]]}, "points": POINTS}, "every moment is zero"),
    ({"coil": {"file": "short.ccd"}, "points": POINTS}, "announces 2 dipoles and holds 1"),
    ({"coil": {"file": "narrow.ccd"}, "points": POINTS}, "six finite numbers"),
    ({**sensor(0, 0, 120, 0, 0, 1),
      "geometry": {"kind": "shells", "layers": [{"material": "brain", "semi_axes": [90, 95, 100]}]}},
     "only in concentric spheres"),
])
def test_bad_input(work: Workspace, sections, message):
    work.write("short.ccd", "# coil\n2\n0 0 0.12 0 0 1\n")
    work.write("narrow.ccd", "# coil\n1\n0 0 0.12 0 1\n")
    write_case(work, **sections)
    assert message in work.call("exact", "head.toml").only_message(2)
