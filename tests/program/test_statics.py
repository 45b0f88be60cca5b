"""Static problems through the program, against closed forms, finite differences and balances."""
import itertools
import shutil
from typing import Any

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from conftest import ROOT, Workspace

EPS0 = 8.8541878128e-12
MU0 = 1.25663706212e-6


def run(work: Workspace, case: str, *settings: str, ranks: int = 1) -> None:
    """`case` is the text of a case in metres, or the name of an example."""
    options = [word for setting in settings for word in ("--set", setting)]
    work.succeed("run", place(work, case), "--output", str(work.output), *options, ranks=ranks)


def place(work: Workspace, case: str) -> str:
    if "=" in case:
        work.write("case.toml", 'length_unit = "m"\n' + case)
    else:
        shutil.copy(ROOT / "inputs" / "statics" / f"{case}.toml", work.folder / "case.toml")
    return "case.toml"


def assert_near(computed: Any, expected: Any, tolerance: float = 1e-3) -> None:
    assert np.linalg.norm(computed - np.array(expected)) <= tolerance * np.linalg.norm(expected), computed


def trough_by_differences(per_centimetre: int) -> Any:
    """Gauss-Seidel on the five-point formula, in chessboard order; the values at the example's points."""
    u = np.zeros((3 * per_centimetre + 1, 4 * per_centimetre + 1))
    u[-1] = 100
    inner = u[1:-1, 1:-1]
    colours = np.add(*np.indices(inner.shape)) % 2
    for _ in range(25 * per_centimetre ** 2):
        for colour in (0, 1):
            mean = (u[2:, 1:-1] + u[:-2, 1:-1] + u[1:-1, 2:] + u[1:-1, :-2]) / 4
            inner[colours == colour] = mean[colours == colour]
    return u[per_centimetre:-1:per_centimetre, per_centimetre:-1:per_centimetre].ravel()


def test_five_point_differences_converge_to_the_trough(work: Workspace) -> None:
    run(work, "trough", "accuracy.tolerance=1e-5")
    elements = work.dataset("points/potential")
    coarse, fine = trough_by_differences(4), trough_by_differences(8)
    assert 3.7 < np.linalg.norm(coarse - elements) / np.linalg.norm(fine - elements) < 4.3
    assert_near(elements, (4 * fine - coarse) / 3, 3e-5)
    assert "energy" not in work.summary()


def test_scalar_and_vector_potentials_give_one_magnet(work: Workspace) -> None:
    inside = -np.array([3e4, 4e4, 0]) / (1 + 5)
    for potential in ("scalar", "vector"):
        run(work, "iron_cylinder", "applied_field=", f"magnetic_potential={potential}",
            "materials.iron={relative_permeability=5, magnetisation=[3e4, 4e4]}")
        assert_near(work.dataset("points/magnetic_field")[0], inside)
        assert_near(work.dataset("points/flux_density")[0], -MU0 * inside)
        assert_near(work.dataset("energy"), MU0 / 2 * np.pi * (5 + 1) * inside @ inside)


def test_line_charge_and_dielectric_cylinder_attract_on_three_ranks(work: Workspace) -> None:
    run(work, "dielectric_cylinder", "applied_field=", "points=", "sources.a={position=[2, 0], charge=1e-9}",
        "sources.b={position=[-2, 0], charge=-1e-9}", ranks=3)
    image = -5 / 7
    pull = 1e-18 / (2 * np.pi * EPS0) * (-1 / 4 + image / 1.5 - image / 2.5)
    assert [name.decode() for name in work.dataset("forces/names")] == ["rod", "a", "b"]
    assert_near(work.dataset("forces/force"), [[0, 0, 0], [pull, 0, 0], [-pull, 0, 0]])


def test_plates_with_a_floating_sheet_between(work: Workspace) -> None:
    run(work, """physics = "electrostatics"
        conductors = { z_min.potential = 0, sheet.charge = 1e-9, z_max.potential = 10 }
        [geometry]
        kind = "box"
        from = [0, 0, 0]
        to = [2, 1, 1]
        bodies.sheet = { shape = "box", from = [0, 0, 0.25], to = [2, 1, 0.25] }""", ranks=2)
    below, above = 8 * EPS0, 8 * EPS0 / 3
    middle = (1e-9 + 10 * above) / (below + above)
    assert_near(work.dataset("conductors/potential"), [0, middle, 10], 1e-6)
    assert_near(work.dataset("conductors/capacitance"),
                [[below, -below, 0], [-below, below + above, -above], [0, -above, above]], 1e-6)
    pulls = EPS0 * np.array([4 * middle, (middle - 10) / 0.75]) ** 2
    assert_near(work.dataset("forces/force")[:, 2], [pulls[0], pulls[1] - pulls[0], -pulls[1]], 1e-6)
    on_sheet = work.dataset("surface/names") == b"sheet"
    charges = work.dataset("surface/charge_density") * work.dataset("surface/area")
    assert_near(charges[on_sheet].sum(), 1e-9, 1e-6)
    table = (work.output / "conductor_results.csv").read_text().splitlines()
    assert table[0].startswith("name,potential (V),charge (C),capacitance z_min (F),")
    assert_near(float(table[2].split(",")[1]), middle, 1e-6)


def test_long_strip_of_high_degree(work: Workspace) -> None:
    """MUMPS's default ordering crashes on this mesh. The elements hold u = x y exactly."""
    run(work, """physics = "electrostatics"
        geometry = { kind = "box", from = [0, 0], to = [20000, 1] }
        points.rows = [[12345, 0.25]]
        [boundaries]
        x_min.potential = 0
        y_min.potential = 0
        x_max.potential = "x*y"
        y_max.potential = "x" """, "accuracy.degree=5", "output.fields=false")
    assert_near(work.dataset("points/potential"), [12345 / 4], 1e-8)


@pytest.mark.parametrize("ranks, solver", [(1, "auto"), (3, "auto"), (2, "multigrid")])
def test_thin_wires_far_apart(work: Workspace, ranks: int, solver: str) -> None:
    run(work, """physics = "electrostatics"
        conductors = { a.potential = 0, b.potential = 1 }
        [geometry]
        kind = "open_space"
        dimension = 2
        bodies.a = { shape = "cylinder", center = [0, 0], radius = 0.005 }
        bodies.b = { shape = "cylinder", center = [8, 6], radius = 0.005 }""",
        f"solver.kind={solver}", "output.fields=false", ranks=ranks)
    assert_near(work.dataset("conductors/capacitance")[1, 1], np.pi * EPS0 / np.arccosh(1000), 1e-4)


def test_disc_in_open_space(work: Workspace) -> None:
    run(work, """physics = "electrostatics"
        conductors.disc.potential = 1
        accuracy.tolerance = 1e-2
        geometry = { kind = "open_space", bodies.disc = { shape = "cylinder", radius = 1, z = [0, 0] } }""")
    assert_near(work.dataset("conductors/capacitance"), 8 * EPS0, 1e-2)


def test_eccentric_cable_without_a_ground(work: Workspace) -> None:
    run(work, """materials.water.conductivity = 2
        conductors = { core.current = 3, wall.current = -3 }
        [geometry]
        kind = "cylinder"
        radius = 4
        material = "water"
        bodies.core = { shape = "cylinder", center = [1.2, 1.6], radius = 1 }""")
    core, wall = work.dataset("conductors/potential")
    assert_near(core - wall, 3 * np.arccosh((16 + 1 - 4) / 8) / (4 * np.pi))
    assert_near(core + 4 * wall + 1, 1, 1e-6)  # The mean over the boundary is zero.
    with h5py.File(work.output / "results.h5") as results:
        assert results["conductors/conductance"].attrs["units"] in ("S/m", b"S/m")


def test_periodic_array_has_rayleighs_conductivity(work: Workspace) -> None:
    run(work, """applied_field = [0.6, 0.8]
        materials = { matrix.conductivity = 1, fibre.conductivity = 9 }
        [geometry]
        kind = "box"
        from = [0, 0]
        to = [1, 1]
        periodic = ["x", "y"]
        material = "matrix"
        bodies.fibre = { shape = "cylinder", center = [0.4, 0.55], radius = 0.3, material = "fibre" }""",
        ranks=2)
    part, contrast = np.pi * 0.09, 10 / 8
    assert_near(work.dataset("power"), 1 + 2 * part / (contrast - part - 0.3058 * part ** 4 / contrast), 1e-4)


def test_formulas_for_flux_and_sources_with_a_tensor(work: Workspace) -> None:
    """u = x^2 y + z^3 with the conductivities 1, 2 and 3."""
    run(work, """materials.rock.conductivity = [1, 2, 3]
        geometry = { kind = "box", from = [0, 0, 0], to = [1, 2, 1], material = "rock" }
        boundaries.x_max.flux = "2*y"
        boundaries.y_min.flux = "-2*x^2"
        boundaries.y_max.potential = "2*x^2+z^3"
        boundaries.z_max.flux = 9
        sources.bulk = { region = "background", density = "-2*y - 18*z" }
        points.rows = [[0.3, 0.7, 0.6]]""")
    assert_near(work.dataset("points/potential"), 0.063 + 0.216, 1e-5)
    assert_near(work.dataset("points/current_density"), [-0.42, -0.18, -3.24], 1e-5)
    with h5py.File(work.output / "fields.h5") as fields:
        x, y, z = fields["points"][()].T
        assert_allclose(fields["potential"], x * x * y + z ** 3, atol=1e-5)


def test_fields_include_the_applied_one(work: Workspace) -> None:
    run(work, "iron_cylinder")
    with h5py.File(work.output / "fields.h5") as fields:
        inside = np.linalg.norm(fields["points"][()], axis=1) < 0.99
        assert_allclose(fields["flux_density"][()][inside] / (MU0 * 2e5 / 1001) - [1, 0, 0], 0, atol=2e-3)
        assert_allclose(np.unique(fields["relative_permeability"]), [1, 1000])


def write_layers(work: Workspace, dimension: int, order: int) -> None:
    """A Gmsh file of a unit square or cube with two layers along x, in simplices of the given order."""
    shape = [4, 3, 2][:dimension]
    edges = [(0, 1), (1, 2), (0, 2), (0, 3), (2, 3), (1, 3)]
    nodes: dict[tuple[float, ...], int] = {}
    elements = []

    def add(corners: list[Any], tag: int) -> None:
        middles = [(corners[a] + corners[b]) / 2 for a, b in edges if b < len(corners) and order == 2]
        numbers = [nodes.setdefault((*x, 0.0)[:3], len(nodes) + 1) for x in corners + middles]
        kind = {2: (1, 8), 3: (2, 9), 4: (4, 11)}[len(corners)][order - 1]
        elements.append(" ".join(map(str, [len(elements) + 1, kind, 2, tag, tag, *numbers])))

    for cell in np.ndindex(*shape):
        for axes in itertools.permutations(np.eye(dimension)):
            corners = list(np.cumsum([cell, *axes], axis=0))
            add(corners, 1 + cell[0] // 2)
            for x, tag in ((0, 11), (2, 12), (4, 13)):
                face = [corner for corner in corners if corner[0] == x]
                if len(face) == dimension:
                    add(face, tag)
    names = [(dimension, 1, "glass"), (dimension, 2, "air"), (dimension - 1, 11, "left"),
             (dimension - 1, 12, "joint"), (dimension - 1, 13, "right")]
    places = [" ".join(map(str, [k, *(np.array(x) / [4, 3, 2])])) for x, k in nodes.items()]
    sections = {"PhysicalNames": [f'{d} {tag} "{name}"' for d, tag, name in names], "Nodes": places,
                "Elements": elements}
    work.write("layers.msh", "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + "".join(
        "\n".join([f"${name}", str(len(rows)), *rows, f"$End{name}\n"]) for name, rows in sections.items()))


@pytest.mark.parametrize("dimension, order, ranks", [(2, 1, 1), (2, 2, 3), (3, 1, 2), (3, 2, 1)])
def test_gmsh_layers_with_a_charged_joint(work: Workspace, dimension: int, order: int, ranks: int) -> None:
    write_layers(work, dimension, order)
    case = """physics = "electrostatics"
        geometry = { kind = "mesh", file = "layers.msh" }
        materials = { glass.relative_permittivity = 4, air = {} }
        conductors = { left.potential = 0, right.potential = 0 }
        sources.film = { surface = "joint", density = 1e-9 }"""
    for settings in ((), ("accuracy.refinement=1", "geometry.periodic=y")):
        run(work, case, *settings, ranks=ranks)
        assert_near(work.dataset("conductors/capacitance"), 1.6 * EPS0 * np.array([[1, -1], [-1, 1]]), 1e-4)
        assert_near(work.dataset("conductors/charge"), [-0.8e-9, -0.2e-9], 1e-4)
        assert_near(work.dataset("forces/force")[:, 0] * 2 * EPS0, [0.64e-18 / 4, -0.04e-18], 1e-3)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_separate_pieces_need_a_ground_or_a_wire(work: Workspace, ranks: int) -> None:
    case = """points.rows = [[0.5, 0.5], [2.5, 0.5]]
        materials.metal.conductivity = 2
        boundaries = { x_min.potential = 1, x_max.flux = 4 }
        [geometry]
        kind = "box"
        from = [0, 0]
        to = [3, 1]
        material = "metal"
        bodies.cut = { shape = "box", from = [1, 0], to = [2, 1] }"""
    for settings in ([], ["--set", "boundaries.x_max="], ["--set", "boundaries.x_min={flux=-4}"]):
        outcome = work.call("run", place(work, case), *settings, ranks=ranks)
        assert "separate pieces" in outcome.only_message(2)
    run(work, case, "conductors.cut={}", ranks=ranks)
    assert_near(work.dataset("points/potential"), [2, 4])


@pytest.mark.parametrize("example, settings, words", [
    ("l_plate", ["conductors.ground={surfaces='x_max', current=-0.5}"],
     "net current is 0.5 A/m, and it has no return"),
    ("two_wires", ["sources.back="], "net current is 10 A, and it has no return, since in the plane"),
    ("l_plate", ["conductors.feed={surfaces='y_max', current=1, potential=2}"], "keep only one"),
    ("l_plate", ["boundaries.y_max.potential=1"], "y_max already has a condition"),
    ("l_plate", ["conductors.feed.surfaces=y_min"], "touch, which gives one conductor two potentials"),
    ("l_plate", ["conductors.feed.charge=1"], "use current"),
    ("trough", ["boundaries.y_max.potential=sin(t)"], "formula in x, y and z"),
    ("trough", ["boundaries.y_max.potential=1/x"], "not finite at x = 0"),
    ("trough", ["boundaries.top.potential=1"], "no such part"),
    ("trough", ["boundaries="], "nothing makes a field"),
    ("trough", ["points.rows=[[5, 1]]"], "outside the domain"),
    ("two_spheres", ["geometry.bodies.left.center=[0, 0.5, 0]"], "mesh the geometry with Gmsh"),
    ("charge_near_sphere", ["sources.charge.position=[0, 0, 0.5]"], "inside ball"),
])
def test_ill_posed_input_is_refused(work: Workspace, example: str, settings: list[str], words: str) -> None:
    options = [word for setting in settings for word in ("--set", setting)]
    ranks = 2 if "touch" in words or "finite" in words else 1
    assert words in work.call("run", place(work, example), *options, ranks=ranks).only_message(2)


def rods_in_soil(places: list[float], radius: float, length: float) -> str:
    rods = "".join(f'bodies.R{k} = {{ shape = "cylinder", center = [{x}, 0], radius = {radius}, '
                   f'z = [{-length}, 0] }}\n' for k, x in enumerate(places))
    return ('accuracy.tolerance = 0.01\noutput.fields = false\nmaterials.soil.conductivity = 0.01\n'
            '[geometry]\nkind = "box"\nfrom = [-20, -20, -20]\nto = [20, 20, 0]\nmaterial = "soil"\n' + rods)


def test_thin_rods_in_a_large_box_give_the_wenner_resistance(work: Workspace) -> None:
    spacing, length = 0.2, 0.1
    run(work, rods_in_soil([-0.3, -0.1, 0.1, 0.3], 0.005, length)
        + "[conductors]\nR0.current = 1\nR1 = {}\nR2 = {}\nR3.current = -1\n")

    def mutual(distance: float) -> float:
        """The mean potential along a line, from 1 A spread evenly over another and over its image."""
        ratio = 2 * length / distance
        return float(np.arcsinh(ratio) + 1 / ratio - np.hypot(1, 1 / ratio)) / (2 * np.pi * 0.01 * length)

    potentials = work.dataset("conductors/potential")
    # The current is not quite even along a rod. Point electrodes would be 15 % off.
    assert_near(potentials[1] - potentials[2], 2 * (mutual(spacing) - mutual(2 * spacing)), 0.03)
    assert work.summary()["unknowns"] < 200_000 and work.summary()["iterations"] < 15


def test_slender_cylinder_in_open_space_has_the_known_capacitance(work: Workspace) -> None:
    """Against Smythe's fit, which is good to 0.2 % for lengths up to eight diameters."""
    run(work, """
        physics = "electrostatics"
        accuracy.tolerance = 0.01
        output.fields = false
        conductors.rod.potential = 1
        geometry.kind = "open_space"
        geometry.bodies.rod = { shape = "cylinder", center = [0, 0], radius = 1, z = [-8, 8] }""")
    assert_near(work.dataset("conductors/charge"), EPS0 * (8 + 6.95 * 8 ** 0.76), 0.01)


def test_small_sphere_under_an_insulating_surface(work: Workspace) -> None:
    """The sphere and its image. The far sides have the potential of two point sources."""
    depth = 0.3
    far = f'"(1 / sqrt(x^2 + y^2 + (z + {depth})^2) + 1 / sqrt(x^2 + y^2 + (z - {depth})^2)) / (4 * pi)"'
    sides = "".join(f"boundaries.{side}.potential = {far}\n"
                    for side in ("x_min", "x_max", "y_min", "y_max", "z_min"))
    run(work, f"""{sides}
        materials.soil.conductivity = 1
        conductors.S.current = 1
        output.fields = false
        [geometry]
        kind = "box"
        from = [-8, -20, -20]
        to = [30, 20, 0]
        material = "soil"
        bodies.S = {{ shape = "sphere", center = [0, 0, {-depth}], radius = 0.02 }}""")
    assert_near(work.dataset("conductors/potential"), (1 / 0.02 + 1 / (2 * depth)) / (4 * np.pi))
    assert work.summary()["cells"] < 2000
