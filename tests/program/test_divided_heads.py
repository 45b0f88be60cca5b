"""The ranks read their own parts of a volume, a mesh or the sources, and must find what one rank finds."""
import gzip
import re

import numpy as np
import pytest

from conftest import toml
from head_files import ball_tetrahedra, gmsh_bytes, icosphere_off, nifti_bytes, voxel_centers

HEAD = {"length_unit": "mm", "electrodes": {"rows": [[0, 0, 100], [100, 0, 0], [0, -60, -80]]},
        "materials": {"brain": {"conductivity": 0.3, "tag": 7}, "scalp": {"conductivity": 0.1, "tag": 9}},
        "dipoles": {"rows": [[10, 20, 30], [5, 80, 20], [-30, 7, -41]], "tissues": "brain", "margin": 3,
                    "outside": "move"},
        "accuracy": {"degree": 1}, "solver": {"tolerance": 1e-11}, "output": {"fields": False}}


def findings(work, ranks):
    """What the log says of the anatomy, and the results."""
    outcome = work.call("run", "head.toml", ranks=ranks)
    assert outcome.status == 0, outcome.errors
    said = outcome.errors + outcome.log.split("equipot 0.")[0]
    return said, [work.dataset(path) for path in ("dipoles/positions", "electrodes/positions")], \
        work.dataset("electrodes/leadfield")


def assert_as_on_one_rank(work, ranks, *phrases, tolerance=1e-8):
    said, places, lead_field = findings(work, 1)
    assert all(phrase in said for phrase in phrases), said
    for count in ranks:
        their_words, their_places, their_lead_field = findings(work, count)
        assert their_words == said
        assert np.concatenate(their_places) == pytest.approx(np.concatenate(places), abs=1e-9)
        assert abs(their_lead_field - lead_field).max() < tolerance * abs(lead_field).max()


def write_volume(work, step, **geometry):
    """A ball with a cavity. An island crosses all slabs, and a horn joins the head in another slab."""
    centers, affine = voxel_centers(124, step)
    radii = np.linalg.norm(centers, axis=-1)
    labels = np.select([radii < 75, radii < 100], [7, 9], 0).astype(np.uint8)
    labels[np.linalg.norm(centers - [-20, -20, 0], axis=-1) < 15] = 0
    middle = len(labels) // 4 * 2
    labels[:2, :2, :] = 9
    labels[-2:, middle:middle + 2, 1:middle + 2] = labels[-7:, middle:middle + 2, middle:middle + 2] = 9
    tensors = np.zeros((*labels.shape, 6), np.float32)
    tensors[..., :3] = 0.3 + centers[..., 2:] / 1000
    tensors[middle:middle + 2, :, :, 0] = -1
    (work.folder / "labels.nii").write_bytes(gzip.decompress(nifti_bytes(labels, affine)))
    (work.folder / "tensors.nii.gz").write_bytes(nifti_bytes(tensors, affine))
    work.write("head.toml", toml({**HEAD, "geometry": {
        "kind": "voxels", "file": "labels.nii", **geometry,
        "tensors": {"file": "tensors.nii.gz", "order": "diagonal", "materials": "brain"}}}))
    return labels


def test_slabs_of_voxels_join_up(work):
    labels = write_volume(work, 5, coarsen=2)
    assert_as_on_one_rank(work, (2, 7), "dropped 1 island", f"the largest has {len(labels) // 2},",
                          "not positive definite", "Moved 1 of 3")


def test_slabs_thinner_than_the_filter_are_smoothed_as_one_volume(work):
    write_volume(work, 12, interfaces="smooth")
    work.replace("head.toml", '"degree" = 1', '"degree" = 1, "refinement" = 0')
    assert_as_on_one_rank(work, (3,), "Smoothing moved", tolerance=1e-2)
    logs = [work.succeed("check", "head.toml", ranks=ranks).split("equipot 0.")[0] for ranks in (1, 24)]
    assert logs[0] == logs[1]


@pytest.mark.parametrize("quadratic, interfaces", [(False, "smooth"), (True, "as_given")])
def test_parts_of_a_mesh_join_up(work, quadratic, interfaces):
    nodes, cells, tags = ball_tetrahedra(quadratic)
    order = np.random.default_rng(3).permutation(len(cells) + 100)
    nodes, cells = np.vstack([nodes, nodes / 4 + 150]), np.vstack([cells, cells[:100] + len(nodes)])[order]
    mesh = gmsh_bytes(nodes, cells, np.append(tags, tags[:100])[order], "4.1", binary=quadratic,
                      field=np.diag([0.2, 0.3, 0.4]))
    (work.folder / "head.msh").write_bytes(mesh)
    work.write("head.toml", toml({**HEAD, "geometry": {
        "kind": "mesh", "file": "head.msh", "interfaces": interfaces,
        "tensors": {"field": "sigma", "materials": "brain"}}}))
    assert_as_on_one_rank(work, (3,), "100 of the 3172 cells", "100 % of the chosen", "Moved 1 of 3")


def test_a_fault_that_one_rank_finds_gets_one_message(work):
    labels = write_volume(work, 12).astype(np.float32)
    whole = (work.folder / "labels.nii").read_bytes()
    (work.folder / "labels.nii").write_bytes(whole[:-700])
    assert "700 more bytes" in work.call("check", "head.toml", ranks=3).only_message(2)
    labels[3, 4, -1] = 7.5
    (work.folder / "labels.nii").write_bytes(nifti_bytes(labels, np.diag([12, 12, 12, 1])))
    assert "has the value 7.5" in work.call("check", "head.toml", ranks=3).only_message(2)

    nodes, cells, tags = ball_tetrahedra(False)
    work.write("head.toml", toml({**HEAD, "geometry": {"kind": "mesh", "file": "head.msh"}}))
    last = np.argmax(nodes[cells].sum(axis=(1, 2)))
    for extra, words in ((cells[last], "overlaps"), (cells[last, [0, 1, 2, 2]], "has no volume")):
        mesh = gmsh_bytes(nodes, np.vstack([cells, extra]), np.append(tags, 9))
        (work.folder / "head.msh").write_bytes(mesh)
        message = work.call("check", "head.toml", ranks=3).only_message(2)
        assert re.search(rf"element \d+ at .* {words}", message)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_parts_of_a_table_of_sources_join_up(work, encoding):
    """The first is read where it lies, and the second is decoded. Every hundredth source is outside."""
    sources = np.random.default_rng(4).uniform(-30, 30, (3000, 6)).round(3)
    sources[99::100, 0] = 200
    lines = ["# Sources", "x y z qx qy qz", *(" ".join(map(str, row)) + " " for row in sources)]

    def write():
        (work.folder / "dipoles.csv").write_text("\r\n".join(lines), encoding=encoding)

    write()
    drop = "--set", "dipoles.outside=drop"
    assert "Dropped 30 of 3000" in work.succeed("exact", "head.toml", *drop, ranks=3)
    kept = np.flatnonzero(sources[:, 0] < 200)
    assert (work.dataset("dipoles/numbers") == kept + 1).all()
    assert work.dataset("dipoles/positions") == pytest.approx(sources[kept, :3])
    assert (work.dataset("dipoles/moments") == sources[kept, 3:]).all()
    outcome = work.call("check", "head.toml", ranks=3)
    assert re.search(r"dipoles.csv:102: .* 30 of the 3000", outcome.only_message(2))
    assert re.findall(r"dipoles.csv:(\d+)", outcome.log) == [str(line) for line in range(102, 3003, 100)]
    lines[1500] = lines[2900] = "1 2 3 0 0 0"
    write()
    assert "dipoles.csv:1501: the dipole's moment" in work.call("check", "head.toml", ranks=3).only_message(2)


def test_the_vertices_of_two_surfaces_keep_their_order(work):
    for name, radius in (("left.off", 20), ("right.off", 50)):
        work.write(name, icosphere_off(radius, 1))
    work.replace("head.toml", 'file = "dipoles.csv"', 'surface = ["left.off", "right.off"]')
    work.succeed("exact", "head.toml", ranks=3)
    positions = work.dataset("dipoles/positions")
    radii = np.repeat([20, 50], len(positions) // 2)
    assert work.dataset("dipoles/normals") == pytest.approx(positions / radii[:, None], abs=1e-3)
    assert len(np.unique(positions, axis=0)) == 84
