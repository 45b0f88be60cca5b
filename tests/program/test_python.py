"""The package equipot: running cases, and forward solutions against MNE's sphere model and closed forms."""
import gc
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from conftest import PROGRAM, ROOT, Workspace
from head_files import ball_tetrahedra, gmsh_bytes, icosphere_off, voxel_centers

sys.path.insert(0, str(ROOT / "postprocess"))
os.environ["EQUIPOT"] = PROGRAM
import equipot  # noqa: E402
from equipot_post.mne_forward import import_mne, make_forward  # noqa: E402
from equipot_post.surfaces import read_surface  # noqa: E402

pytest.importorskip("mne")
nibabel = pytest.importorskip("nibabel")
mne = import_mne()
mne.set_log_level("error")

TO_HEAD = mne.transforms.translation(0.004, -0.01, 0.04) @ mne.transforms.rotation(0.3, -0.2, 0.5)
TRANS = mne.transforms.Transform("head", "mri", np.linalg.inv(TO_HEAD))
CENTRE = TO_HEAD[:3, 3]
RADII = {"brain": 80, "skull": 86, "scalp": 92}
SIGMAS = (0.3, 0.006, 0.3)
SHELLS = {"length_unit": "mm", "materials": {name: {"conductivity": s} for name, s in zip(RADII, SIGMAS)},
          "geometry": {"kind": "shells", "layers": [{"material": n, "radius": r} for n, r in RADII.items()]}}
QUICK = {"accuracy.degree": 2}


def cap_info(radius=0.092):
    cap = mne.channels.make_standard_montage("biosemi16", head_size=radius).get_positions()["ch_pos"]
    info = mne.create_info(list(cap), 1000.0, "eeg")
    for channel, position in zip(info["chs"], cap.values()):
        channel["loc"][:] = [*(position + CENTRE), *np.zeros(9)]
    return info


def sphere(radii=(80, 86, 92), sigmas=SIGMAS):
    return mne.make_sphere_model(CENTRE, radii[-1] / 1e3, relative_radii=np.divide(radii, radii[-1]),
                                 sigmas=sigmas)


def discrete(radii, subject=None):
    directions = np.random.default_rng(0).normal(size=(len(radii), 3))
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    src = mne.setup_volume_source_space(pos={"rr": directions * np.c_[radii] / 1e3, "nn": directions[::-1]})
    src[0]["subject_his_id"] = subject
    return src


def difference(found, wanted, **conversion):
    """That of the worst source, with no change of reference."""
    ours, theirs = (mne.convert_forward_solution(forward, **conversion)["sol"]["data"]
                    for forward in (found, wanted))
    assert found.ch_names == wanted.ch_names and np.allclose(found["source_rr"], wanted["source_rr"])
    return np.max(np.linalg.norm(ours - theirs, axis=0) / np.linalg.norm(theirs, axis=0))


def write_subject(folder: Path):
    """Three spheres, and two small ones as the hemispheres."""
    def write(name, radius, level, x=0):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "ball.off").write_text(icosphere_off(radius, level))
        ball = read_surface(folder / "ball.off")
        outward = np.linalg.det(ball.vertices[ball.triangles])[:, None] > 0
        nibabel.freesurfer.write_geometry(folder / name, ball.vertices + [x, 0, 0],
                                          np.where(outward, ball.triangles, ball.triangles[:, ::-1]))

    for name, radius in zip(["inner_skull", "outer_skull", "outer_skin"], RADII.values()):
        write(f"bem/{name}.surf", radius, 2)
    for side, x in [("lh", -35), ("rh", 30)]:
        write(f"surf/{side}.white", 28, 1, x)
        write(f"surf/{side}.sphere.reg", 100, 1)


def test_a_dictionary_of_arrays_gives_the_closed_form_in_a_passing_folder(work: Workspace, monkeypatch):
    monkeypatch.chdir(work.folder)
    case = tomllib.loads((work.folder / "head.toml").read_text())
    case["dipoles"] = {"rows": np.array([[0, 0, 0, 0, 0, 1e-6]])}
    case["materials"]["brain"]["conductivity"] = np.float32(0.5) * np.eye(3)
    lines = []
    results = equipot.run(case, ranks=2, settings={"electrodes.reference": "none"}, progress=lines.append)
    wanted = 3e-6 / (4 * np.pi * 0.5 * 0.1 ** 2) * np.array([1, 0, 0.8])
    assert np.abs(results.electrodes.values[:, 0] - wanted).max() < 1e-3 * wanted[0]
    assert results.summary["ranks"] == 2 and any("unknowns" in line for line in lines)
    folder = results.folder
    del results
    gc.collect()
    assert not folder.exists()
    kept = equipot.run("head.toml", "kept", exact=True, settings={"electrodes.reference": "none"})
    assert np.allclose(kept.electrodes.values[:, 0], wanted) and kept.folder == work.folder / "kept"


def test_the_program_s_messages_are_raised(work: Workspace, monkeypatch):
    case = work.folder / "head.toml"
    with pytest.raises(equipot.InputError, match="accuracy.tolerence.*accuracy.tolerance"):
        equipot.run(case, settings={"accuracy.tolerence": 0.1}, ranks=2)
    with pytest.raises(equipot.EquipotError) as failure:
        equipot.run(case, settings={"solver.max_iterations": 1, "solver.tolerance": 1e-12,
                                    "accuracy.degree": 2, "solver.kind": "amg"})
    assert failure.value.status == 1
    with pytest.warns(equipot.ToleranceWarning, match="tolerance"):
        results = equipot.run(case, settings={"accuracy.tolerance": 1e-12, "solver.memory_limit": 0.25})
    assert results.summary["status"] == "tolerance_missed"
    monkeypatch.setenv("EQUIPOT", "/no/such/program")
    with pytest.raises(equipot.EquipotError, match="EQUIPOT is /no/such/program"):
        equipot.run(case)


def test_eeg_agrees_with_mne_s_sphere_and_survives_saving(tmp_path: Path):
    info, src = cap_info(), discrete([20, 78, 40, 83, 55, 120])
    info["bads"] = ["Cz"]
    for channel in info["chs"][:5]:  # These are measured against the last.
        channel["loc"][3:6] = info["chs"][-1]["loc"][:3]
    found = equipot.make_forward_solution(info, TRANS, src, SHELLS, mindist=3)
    assert list(found["src"][0]["vertno"]) == [0, 2, 4] and src[0]["nuse"] == 6
    mne.write_forward_solution(tmp_path / "a-fwd.fif", found)
    found = mne.read_forward_solution(tmp_path / "a-fwd.fif")
    src[0].update(vertno=np.array([0, 2, 4]), inuse=np.array([1, 0, 1, 0, 1, 0]), nuse=3)
    wanted = mne.make_forward_solution(info, TRANS, src, sphere())
    assert difference(found, wanted) < 1e-2 and difference(found, wanted, force_fixed=True) < 1e-2
    assert found["info"]["bads"] == ["Cz"]


def test_contacts_read_the_closed_form_of_a_central_dipole(tmp_path: Path):
    places = np.array([[0.03, 0.01, 0], [0, -0.02, 0.05], [0, 0, 0.092]])
    info = mne.create_info(["depth", "grid", "scalp"], 1000.0, ["seeg", "ecog", "eeg"])
    for channel, place in zip(info["chs"], places):
        channel["loc"][:] = [*(place + CENTRE), *np.zeros(9)]
    found = equipot.make_forward_solution(info, TRANS, discrete([0]), SHELLS, materials={"skull": 0.3})
    mne.write_forward_solution(tmp_path / "a-fwd.fif", found)
    found = mne.read_forward_solution(tmp_path / "a-fwd.fif")
    radii = np.linalg.norm(places, axis=1, keepdims=True)
    wanted = places * (radii ** -3 + 2 / 0.092 ** 3) / (4 * np.pi * 0.3)
    assert found.ch_names == info.ch_names
    assert np.abs(found["sol"]["data"] - wanted).max() < 2e-3 * np.abs(wanted).max()


def test_meg_agrees_with_mne_s_sphere_with_head_position_and_compensation():
    coils = [5001] * 6 + [5002] * 2 + [3012, 3024]  # CTF's axial and reference coils, and Vectorview's.
    info = cap_info()
    names = [f"M{k}" for k in range(len(coils))]
    both = mne.create_info(info.ch_names + names, 1000.0,
                           ["eeg"] * 16 + ["mag"] * 6 + ["ref_meg"] * 2 + ["grad", "mag"])
    for channel, given in zip(both["chs"], info["chs"]):
        channel["loc"][:] = given["loc"]
    for k, (channel, coil) in enumerate(zip(both["chs"][16:], coils)):
        axes = mne.transforms.rotation(0.3 + 0.1 * k, 0, 2.4 * k)[:3, :3]
        channel["loc"][:] = [*axes @ [0.01, 0, 0.2 if coil == 5002 else 0.12], *axes.T.flat]
        channel["coil_type"] = coil + (0 if coil == 5002 else 1 << 16)
    weights = {"nrow": 8, "ncol": 2, "row_names": names[:6] + names[8:], "col_names": names[6:8],
               "data": np.linspace(-1, 1, 16).reshape(8, 2)}
    with both._unlock():
        both["comps"] = [{"ctfkind": 1, "kind": 1, "save_calibrated": True, "data": weights,
                          "rowcals": np.ones(8), "colcals": np.ones(2)}]
    both["dev_head_t"] = mne.transforms.Transform(
        "meg", "head", mne.transforms.translation(*CENTRE + 0.005) @ mne.transforms.rotation(0.1, 0.2, 0))
    found = equipot.make_forward_solution(both, TRANS, discrete([30, 45, 55]), SHELLS,
                                          settings={"accuracy.degree": 4})
    # These sources are in head coordinates. Given a transform, MNE would find coils inside its sphere.
    wanted, plain = (mne.make_forward_solution(both, None, found["src"], sphere(), ignore_ref=ignore)
                     for ignore in (False, True))
    assert found.ch_names == wanted["sol"]["row_names"] == names[:6] + names[8:] + info.ch_names

    def errors(forward):
        return (np.linalg.norm(forward["sol"]["data"] - wanted["sol"]["data"], axis=1)
                / np.linalg.norm(wanted["sol"]["data"], axis=1))

    assert errors(found).max() < 1e-2 and errors(plain).max() > 0.1


def test_a_subject_with_a_mixed_source_space_keeps_the_sources_that_mne_keeps(tmp_path: Path):
    write_subject(tmp_path / "someone")
    src = mne.setup_source_space("someone", "all", subjects_dir=tmp_path, add_dist="patch")
    # MNE's sphere model fails at its centre.
    src += mne.setup_volume_source_space(pos=30, sphere=(0, 0, 0, 0.1), exclude=5)
    src[2]["subject_his_id"] = "someone"
    model = mne.make_bem_model("someone", None, subjects_dir=tmp_path)
    wanted = mne.make_forward_solution(cap_info(), TRANS, src, mne.make_bem_solution(model), mindist=23)
    found = equipot.make_forward_solution(cap_info(), TRANS, src, "someone", subjects_dir=tmp_path,
                                          mindist=23, interfaces="smooth", settings=QUICK)
    assert found["src"].kind == "mixed" and 0 < found["src"][0]["nuse"] < src[0]["nuse"]
    for ours, theirs in zip(found["src"], wanted["src"], strict=True):
        assert all(np.array_equal(ours[key], theirs[key]) for key in ("vertno", "inuse", "patch_inds"))
    assert difference(found, mne.make_forward_solution(cap_info(), TRANS, found["src"], sphere()),
                      surf_ori=True) < 3e-2
    head = equipot.heads.read_head(model, {}, None, tmp_path).case
    assert [entry["conductivity"] for entry in head["materials"].values()] == list(SIGMAS)
    for layer, radius in zip(head["geometry"]["layers"], RADII.values(), strict=True):
        assert np.allclose(np.linalg.norm(read_surface(layer["surface"]).vertices, axis=1), radius)


@pytest.mark.parametrize("kind", ["simnibs", "mgz", "mesh"])
def test_a_head_in_scanner_coordinates_is_moved_by_the_subject_s_offset(tmp_path: Path, kind: str):
    c_ras = np.array([6.0, -14, 11])
    conformed = np.array([[-1.0, 0, 0, 2], [0, 0, 1, -2], [0, -1, 0, 2], [0, 0, 0, 1]])
    (tmp_path / "someone" / "mri").mkdir(parents=True)
    image = nibabel.MGHImage(np.zeros((4, 4, 4), np.uint8), mne.transforms.translation(*c_ras) @ conformed)
    image.to_filename(tmp_path / "someone" / "mri" / "T1.mgz")
    centres, affine = voxel_centers(110, 5)
    labels = np.array([2, 5, 0], np.uint8)[np.searchsorted([75, 100], np.linalg.norm(centres, axis=-1))]
    affine = mne.transforms.translation(*c_ras) @ np.vstack([affine, [0, 0, 0, 1]])
    head = tmp_path / {"simnibs": "", "mgz": "labels.mgz", "mesh": "ball.msh"}[kind]
    materials = {"grey": {"tag": 2, "conductivity": 0.275}, "scalp": {"tag": 5, "conductivity": 0.465}}
    if kind == "simnibs":
        nibabel.Nifti1Image(labels[..., None], affine).to_filename(head / "final_tissues.nii.gz")
        materials = None
    elif kind == "mgz":
        nibabel.MGHImage(labels, affine).to_filename(head)
    else:
        nodes, cells, tags = ball_tetrahedra(quadratic=True)
        head.write_bytes(gmsh_bytes(nodes + c_ras, cells, np.where(tags == 7, 2, 5)))
    given = cap_info(0.1), TRANS, discrete([15, 30, 45], "someone")
    with pytest.raises(equipot.InputError, match="Give subjects_dir, or c_ras"):
        equipot.make_forward_solution(*given, head, materials=materials)
    found = equipot.make_forward_solution(*given, head, materials=materials, subjects_dir=tmp_path,
                                          settings=QUICK, output=tmp_path / "kept")
    assert difference(found, mne.make_forward_solution(*given, sphere((75, 100), (0.275, 0.465)))) < 3e-2
    assert equipot.Results(tmp_path / "kept").case["geometry"]["interfaces"] == "smooth"


def test_everyday_mistakes_are_named(tmp_path: Path):
    write_subject(tmp_path / "someone")
    (tmp_path / "someone" / "bem" / "outer_skull.surf").unlink()
    image = nibabel.Nifti1Image(np.full((2, 2, 2), 12, np.uint8), np.eye(4))
    image.to_filename(tmp_path / "final_tissues.nii.gz")
    usual = {"info": cap_info(), "trans": TRANS, "src": discrete([30]), "head": SHELLS}
    for change, words in [({"info": mne.create_info(["a"], 1.0, "eeg")}, "call set_montage"),
                          ({"eeg": False}, "no channels"), ({"head": "nobody"}, "no subject in subjects_dir"),
                          ({"head": tmp_path / "someone"}, "only the inner skull"),
                          ({"head": tmp_path}, r"without a default conductivity, \[12\]"),
                          ({"head": tmp_path / "final_tissues.nii.gz"}, "say what the tags"),
                          ({"head": dict(SHELLS, frequency=10)}, "remove `frequency`"),
                          ({"materials": {"skul": 0.01}}, "no material skul"),
                          ({"trans": tmp_path / "no-trans.fif"}, "cannot read"),
                          ({"src": discrete([300])}, "dipole at")]:
        with pytest.raises(equipot.InputError, match=words):
            equipot.make_forward_solution(**{**usual, **change})


def test_the_export_has_true_normals_and_serves_labels_and_morphing(tmp_path: Path, capsys):
    write_subject(tmp_path / "someone")
    shutil.copytree(tmp_path / "someone", tmp_path / "other")
    mne.write_trans(tmp_path / "a-trans.fif", TRANS)
    right, left = (tmp_path / "someone" / "surf" / f"{side}.white" for side in ("rh", "lh"))

    def solve(**dipoles):
        return equipot.run(dict(SHELLS, electrodes={"montage": "10-20"}, dipoles=dipoles), exact=True)

    dropping = {"tissues": "brain", "margin": 21, "outside": "drop"}
    for given, ordered, kind in [([left], [left], "discrete"), ([right, left], [left, right], "surface")]:
        forward = make_forward(solve(surface=given, **dropping), tmp_path / "a-trans.fif")
        mne.write_forward_solution(tmp_path / "a-fwd.fif", forward, overwrite=True)
        forward = mne.read_forward_solution(tmp_path / "a-fwd.fif")
        fixed = mne.convert_forward_solution(forward, force_fixed=True)["sol"]["data"]
        wanted = solve(surface=ordered, normal_moment=1, **dropping).electrodes.values
        assert forward["src"].kind == kind and np.abs(fixed - wanted).max() < 1e-5 * np.abs(wanted).max()

    vertices = [space["vertno"] for space in forward["src"]]
    assert len(vertices[0]) < len(vertices[1]) == 42
    heights = np.concatenate([read_surface(file).vertices[used, 2] for file, used in zip(ordered, vertices)])
    estimate = mne.SourceEstimate(heights[:, None], vertices, 0, 1, "someone")
    top = mne.Label([read_surface(left).vertices[:, 2].argmax()], hemi="lh", subject="someone")
    assert mne.extract_label_time_course(estimate, top, forward["src"], "mean").item() == pytest.approx(28)
    morph = mne.compute_source_morph(forward["src"], subject_to="other", spacing=None, smooth="nearest",
                                     subjects_dir=tmp_path)
    assert np.allclose(morph.apply(estimate).rh_data[:, 0], read_surface(right).vertices[:, 2], atol=1e-3)
    assert "warning" not in capsys.readouterr().err
    make_forward(solve(rows=[[0, 0, 10]]))
    assert "only inverses with free orientations" in capsys.readouterr().err


def test_the_export_undoes_a_shift_into_scanner_coordinates(tmp_path: Path):
    write_subject(tmp_path)
    c_ras, files = [4, -12, 10], [tmp_path / "surf" / f"{side}.white" for side in ("lh", "rh")]
    volume = {"head": [20], "valid": "1", "filename": "T1.mgz", "volume": [256] * 3, "voxelsize": [1, 1, 1],
              "xras": [-1, 0, 0], "yras": [0, 0, -1], "zras": [0, 1, 0], "cras": c_ras}
    surfaces = [read_surface(file) for file in files]
    for file, surface in zip(files, surfaces):
        nibabel.freesurfer.write_geometry(file, surface.vertices, surface.triangles, volume_info=volume)
    nodes, cells, tags = ball_tetrahedra(quadratic=True)
    (tmp_path / "ball.msh").write_bytes(gmsh_bytes(nodes + c_ras, cells, tags))
    results = equipot.run({"length_unit": "mm", "geometry": {"kind": "mesh", "file": tmp_path / "ball.msh"},
                           "materials": dict.fromkeys(["brain", "scalp"], {"conductivity": 1}),
                           "dipoles": {"surface": files, "transform": "c_ras"}, "accuracy": {"degree": 1},
                           "electrodes": {"rows": np.array([[0, 0, 100], [100, 0, 0]]) + c_ras}})
    forward = make_forward(results)
    assert np.allclose(1e3 * forward["src"][1]["rr"], surfaces[1].vertices, atol=1e-3)
    assert np.allclose(forward["info"]["chs"][0]["loc"][:3], [0, 0, 0.1], atol=1e-4)


def test_the_tutorial_works_as_written(tmp_path: Path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text("utf-8"), re.DOTALL)
    # The analysis must need nothing of the first block but its files.
    script = f"for block in {blocks!r}: exec(block, {{}})"
    done = subprocess.run([sys.executable, "-B", "-c", script], cwd=tmp_path, capture_output=True, text=True,
                          env=dict(os.environ, PYTHONPATH=str(ROOT / "postprocess")))
    assert done.returncode == 0, done.stderr
    assert "The peak is at vertex 350\n" in done.stdout and "(21, 6, 3)" in done.stdout


def test_pip_installs_both_packages_and_their_commands(tmp_path: Path):
    pytest.importorskip("pip")
    shutil.copytree(ROOT / "postprocess", tmp_path / "checkout" / "postprocess")
    shutil.copy(ROOT / "pyproject.toml", tmp_path / "checkout")
    site = tmp_path / "site"
    subprocess.run([sys.executable, "-m", "pip", "install", "--no-index", "--no-build-isolation", "--no-deps",
                    "--no-cache-dir", "--target", site, tmp_path / "checkout"], check=True)
    for command in ("equipot-convert", "equipot-post"):
        subprocess.run([site / "bin" / command, "--help"], env=dict(os.environ, PYTHONPATH=str(site)),
                       check=True)
    version = re.findall(r"project\(equipot VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0]
    assert (site / f"equipot-{version}.dist-info").is_dir() and (site / "equipot" / "py.typed").exists()
