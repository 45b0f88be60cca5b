"""Surfaces, meshes and label volumes against the series of a box and of concentric spheres."""
import os
import subprocess
import sys

import h5py
import numpy as np
import pytest
from conftest import ROOT, Workspace
from head_files import ball_tetrahedra, box_off, box_top_potential, cube_tetrahedra, gmsh_bytes, nifti_bytes

HALF_SIDES = np.array([60.0, 40.0, 50.0])
SIGMA = np.array([0.5, 0.2, 0.3])
SOURCE, MOMENT = np.array([7.0, -3.0, 11.0]), np.array([1e-8, 2e-8, -1e-8])
PLACES = np.array([[x, y, 50.0] for x in (-45, -10, 33) for y in (-25, 4, 31)])
TURN = np.array([[0.36, 0.48, -0.8], [-0.8, 0.6, 0.0], [0.48, 0.64, 0.6]])
BALL = """length_unit = "mm"
electrodes.montage = "10-20"
dipoles.rows = [[11, 7, 38, 1e-8, 0, 2e-8]]
output.fields = false
[materials]
brain = { conductivity = 0.4 }
scalp = { conductivity = 0.1 }
[geometry]
"""
SPHERES = 'kind = "shells"\nlayers = [{material = "brain", radius = 75}, {material = "scalp", radius = 100}]'


def potentials(work: Workspace, *settings: str, command="run", ranks=1):
    work.succeed(command, "head.toml", *(word for s in settings for word in ("--set", s)), ranks=ranks)
    return work.dataset("electrodes/potential")[:, 0]


def error(found, wanted):
    return np.linalg.norm(found - wanted) / np.linalg.norm(wanted)


def write_box_case(work: Workspace, geometry: str, material: str, turn=np.eye(3)):
    """Returns the exact potentials."""
    work.write("head.toml", f"""length_unit = "mm"
electrodes.rows = {(PLACES @ turn.T).tolist()}
dipoles.rows = [{np.append(turn @ SOURCE, turn @ MOMENT).tolist()}]
materials.brain = {{ {material} }}
[geometry]
{geometry}""")
    exact = box_top_potential(HALF_SIDES / 1e3, SIGMA, SOURCE / 1e3, MOMENT, PLACES / 1e3)
    return exact - exact.mean()


def test_surfaces_meet_the_tolerance_and_the_estimate_is_honest(work: Workspace):
    work.write("box.off", box_off(HALF_SIDES))
    exact = write_box_case(work, 'kind = "shells"\nmesh_size = 16\nlayers = [{material = "brain", '
                           'surface = "box.off"}]', f"conductivity = {SIGMA.tolist()}")
    found = potentials(work, ranks=3)
    assert error(found, exact) <= work.summary()["estimated_error"] <= 1e-2


def test_an_oblique_mirrored_volume_with_diffusion_tensors(work: Workspace):
    steps = np.array([-12.0, 10.0, 10.0])
    labels = np.pad(np.full((10, 8, 10), 3, np.uint8), 1)
    affine = np.column_stack([TURN * steps, TURN @ (-steps * (np.array(labels.shape) - 1) / 2)])
    diffusion = np.zeros((*labels.shape, 6), np.float32)
    diffusion[..., [0, 3, 5]] = SIGMA * 1e-3
    (work.folder / "labels.nii.gz").write_bytes(nifti_bytes(labels, affine))
    (work.folder / "dti.nii.gz").write_bytes(nifti_bytes(diffusion, affine))
    exact = write_box_case(work, 'kind = "voxels"\nfile = "labels.nii.gz"\ntensors = {file = "dti.nii.gz", '
                           'order = "upper", axes = "image", normalize = true}',
                           f"tag = 3, conductivity = {np.cbrt(SIGMA.prod())}", TURN)
    assert error(potentials(work, ranks=3), exact) <= work.summary()["estimated_error"] <= 1e-2
    with h5py.File(work.output / "fields.h5") as fields:
        np.testing.assert_allclose(fields["conductivity"], SIGMA.mean(), rtol=1e-5)
    coarse, fine = (potentials(work, "accuracy.degree=1", f"accuracy.refinement={r}") for r in (0, 1))
    assert error(fine, exact) < error(coarse, exact) / 2.5


@pytest.mark.parametrize("ranks", [1, 2])
def test_single_precision_does_not_diverge_on_a_regular_grid(work: Workspace, ranks):
    labels = np.pad(np.full((60, 40, 50), 3, np.uint8), 1)
    affine = np.column_stack([2 * np.eye(3), 1 - np.array(labels.shape)])
    (work.folder / "labels.nii.gz").write_bytes(nifti_bytes(labels, affine))
    material = f"tag = 3, conductivity = {SIGMA.tolist()}"
    write_box_case(work, 'kind = "voxels"\nfile = "labels.nii.gz"', material)
    places = [[x, 1, 1, 0, 0, 1e-8] for x in range(-50, 50)]
    settings = ["accuracy.degree=1", "output.fields=false", f"dipoles.rows={places}"]
    potentials(work, *settings, "solver.tolerance=1e-6", ranks=ranks)
    in_double = work.summary()["iterations"]
    potentials(work, *settings, "solver.tolerance=2.1e-5", ranks=ranks)
    assert work.summary()["iterations"] <= in_double


def test_every_encoding_of_a_mesh_and_its_tensor_field_gives_the_same(work: Workspace):
    nodes, cells = cube_tetrahedra(3)
    exact = write_box_case(work, 'kind = "mesh"\nfile = "box.msh"\ntensors.field = "sigma"',
                           "conductivity = 1", TURN)
    found, tensor = [], TURN * SIGMA @ TURN.T
    for version, binary, ranks in [("2.2", False, 1), ("2.2", True, 2), ("4.1", False, 3), ("4.1", True, 1)]:
        (work.folder / "box.msh").write_bytes(gmsh_bytes(
            nodes * HALF_SIDES @ TURN.T, cells, np.full(len(cells), 7), version, binary, tensor))
        found.append(potentials(work, "accuracy.degree=3", ranks=ranks))
    assert error(found[0], exact) < 1e-2
    assert max(error(other, found[0]) for other in found) < 1e-6


def test_quadratic_cells_follow_a_sphere(work: Workspace):
    work.write("head.toml", BALL + SPHERES)
    complex_head = ["frequency=1e6", "materials.scalp.relative_permittivity=3000"]
    directed = "materials.scalp.conductivity={radial = 0.05, tangential = 0.2}"
    exact, exact_complex, exact_directed = (potentials(work, *settings, command="exact")
                                            for settings in ([], complex_head, [directed]))
    work.write("head.toml", BALL + 'kind = "mesh"\nfile = "ball.msh"\n[accuracy]\ndegree = 2')
    (work.folder / "ball.msh").write_bytes(gmsh_bytes(*ball_tetrahedra(False)))
    straight = error(potentials(work, "accuracy.refinement=1"), exact)
    (work.folder / "ball.msh").write_bytes(gmsh_bytes(*ball_tetrahedra(True), "4.1", True))
    assert error(potentials(work, "accuracy.refinement=1", ranks=2), exact) < min(3e-3, straight / 4)
    assert error(potentials(work, *complex_head), exact_complex) < 2e-2
    assert error(potentials(work, directed), exact_directed) < 3e-2 < error(exact, exact_directed) / 3


def test_a_script_named_like_a_mesh_is_refused_on_all_ranks_and_not_run(work: Workspace):
    work.write("head.toml", BALL + 'kind = "mesh"\nfile = "ball.msh"')
    work.write("ball.msh", 'Printf("run") > "witness";\n')
    assert "ball.msh:1: this is not a Gmsh mesh" in work.call("run", "head.toml", ranks=2).only_message(2)
    assert not (work.folder / "witness").exists()


def test_mne_localises_a_dipole_with_the_example_head(work: Workspace):
    mne = pytest.importorskip("mne")
    case = str(ROOT / "inputs" / "surface_head.toml")
    work.succeed("run", case, "--output", str(work.output), "--set", "accuracy.degree=2")
    lead_field, grid = work.dataset("electrodes/leadfield"), work.dataset("dipoles/positions")
    names = [name.decode() for name in work.dataset("electrodes/names")]
    to_head = np.vstack([np.column_stack([TURN, [0.01, 0, -0.04]]), [0, 0, 0, 1]])
    trans = mne.Transform("head", "mri", np.linalg.inv(to_head))
    mne.write_trans(work.folder / "a-trans.fif", trans)
    subprocess.run([ROOT / "postprocess" / "equipot-post", "mne", work.output, "--trans", "a-trans.fif"],
                   cwd=work.folder, check=True)
    forward = mne.read_forward_solution(work.output / "eeg-fwd.fif")
    assert forward.ch_names == names
    assert error(forward["sol"]["data"].reshape(lead_field.shape) @ TURN @ MOMENT, lead_field @ MOMENT) < 1e-6

    # The measurement is a solve of its own, for a dipole between the points of the grid.
    position = grid[np.argmin(np.linalg.norm(grid - [30, -20, 35], axis=1))] + [1, -1, 1]
    work.succeed("run", case, "--output", str(work.output), "--set", "accuracy.degree=2",
                 "--set", f"dipoles.rows=[{np.append(position, MOMENT).tolist()}]")
    evoked = mne.EvokedArray(work.dataset("electrodes/potential"), mne.create_info(names, 1000.0, "eeg"))
    evoked.set_eeg_reference(projection=True)
    inverse = mne.minimum_norm.make_inverse_operator(evoked.info, forward, mne.make_ad_hoc_cov(evoked.info),
                                                     loose=1.0, depth=None)
    peak = np.argmax(mne.minimum_norm.apply_inverse(evoked, inverse, method="eLORETA").data)
    assert np.linalg.norm(forward["source_rr"][peak] - (to_head @ [*position / 1e3, 1])[:3]) < 2e-3

    alone = subprocess.run([sys.executable, "-B", "-m", "equipot_post.mne_forward", work.output], text=True,
                           env=dict(os.environ, PYTHONPATH=str(ROOT / "postprocess")), capture_output=True)
    assert alone.returncode == 2 and "holds potentials" in alone.stderr
