"""What transforms and linked references leave in the results. The readers' own tests are in tests/unit."""
import sys

import h5py
import numpy as np

from conftest import ROOT, Workspace, toml
from head_files import icosphere_off

sys.path.insert(0, str(ROOT / "postprocess"))
from equipot_post import Results, cortex_values, surfaces  # noqa: E402


def test_a_transformed_cortex_keeps_its_normals_and_a_linked_reference_reads_zero(work: Workspace) -> None:
    work.write("scalp.off", icosphere_off(90, 1))
    work.write("cortex.off", icosphere_off(30, 0))
    shift = np.array([5, -10, 15])
    work.write("head.toml", toml({
        "length_unit": "mm",
        "geometry": {"kind": "shells", "mesh_size": 40,
                     "layers": [{"material": "brain", "surface": "scalp.off"}]},
        "materials": {"brain": {"conductivity": 0.3}},
        "dipoles": {"surface": "cortex.off",
                    "transform": {"matrix": [[0, 1, 0, 5], [1, 0, 0, -10], [0, 0, 1, 15], [0, 0, 0, 1]]}},
        "electrodes": {"rows": [["Cz", 0, 0, 90], ["M1", -90, 0, 0], ["M2", 90, 0, 0]],
                       "reference": ["M1", "M2"]},
        "accuracy": {"degree": 1}, "output": {"fields": False}}))
    assert "moved a median of" in work.succeed("run", "head.toml", ranks=2)
    positions = work.dataset("dipoles/positions")
    np.testing.assert_allclose(work.dataset("dipoles/normals"), (positions - shift) / 30, atol=1e-8)
    _, left, right = work.dataset("electrodes/leadfield")
    assert np.abs(left + right).max() < 1e-12 * np.abs(left).max()
    with h5py.File(work.output / "results.h5") as results:
        assert results["electrodes"].attrs["reference"] == "M1, M2"
    drawn = cortex_values.source_surface(Results(work.output))
    np.testing.assert_allclose(drawn.vertices, positions, atol=1e-8)
    unmirrored = surfaces.read_surface(work.folder / "cortex.off").normals()
    np.testing.assert_allclose(drawn.normals(), unmirrored[:, [1, 0, 2]], atol=1e-8)
