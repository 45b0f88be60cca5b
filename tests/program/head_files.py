"""Small meshes, volumes and surfaces in the formats that users have, and a closed form to hold them to."""
import gzip
import itertools
import struct

import numpy as np
from scipy.spatial import ConvexHull

EDGES = [(0, 1), (1, 2), (0, 2), (0, 3), (2, 3), (1, 3)]


def cube_tetrahedra(n, quadratic=False):
    """The cube from -1 to 1, with six tetrahedra in each of (2n)^3 cubes, mirrored by octant."""
    cells = []
    for signs, corner, axes in itertools.product(itertools.product((-1, 1), repeat=3), np.ndindex(n, n, n),
                                                 itertools.permutations(range(3))):
        path = np.cumsum([corner, *np.eye(3, dtype=int)[list(axes)]], axis=0) * signs
        cells.append([*(2 * path), *(path[a] + path[b] for a, b in EDGES if quadratic)])
    nodes, index = np.unique(np.reshape(cells, (-1, 3)), axis=0, return_inverse=True)
    return nodes / (2 * n), index.reshape(len(cells), -1)


def ball_tetrahedra(quadratic):
    """Nodes, cells and tags of a ball of radius 100, with tag 7 within 75 and tag 9 beyond."""
    nodes, cells = cube_tetrahedra(4, quadratic)
    level = np.abs(nodes).max(axis=1)
    roundness = np.minimum(1, level / 0.75)
    scale = 1 - roundness + roundness * level / np.maximum(np.linalg.norm(nodes, axis=1), 1e-9)
    return 100 * nodes * scale[:, None], cells, np.where(level[cells].max(axis=1) > 0.76, 9, 7)


def gmsh_bytes(nodes, cells, tags, version="2.2", binary=False, field=None):
    """With gaps in the numbers, a stray triangle, and the names "brain" and "scalp" for the tags 7 and 9."""
    def row(layout, *values):
        return struct.pack("<" + layout, *values) if binary else " ".join(map(str, values)).encode() + b"\n"

    def section(name, *parts):
        return b"$%s\n%s%s$End%s\n" % (name, b"".join(parts), b"\n" * binary, name)

    numbers = 5 + 3 * np.arange(len(nodes))[::-1]
    kind, width = {4: 4, 10: 11}[cells.shape[1]], cells.shape[1]
    text = section(b"MeshFormat", f"{version} {binary:d} 8\n".encode(), row("i", 1) * binary)
    text += b'$PhysicalNames\n3\n2 1007 "skin"\n3 7 "brain"\n3 9 "scalp"\n$EndPhysicalNames\n'
    if version == "2.2":
        def element(number, type_, tag, members):
            if binary:
                return row(f"{6 + len(members)}i", type_, 1, 2, number, tag, 1, *members)
            return row("", number, type_, 2, tag, 1, *members)
        text += section(b"Nodes", b"%d\n" % len(nodes), *(row("i3d", n, *x) for n, x in zip(numbers, nodes)))
        text += section(b"Elements", b"%d\n" % (len(cells) + 1), element(1, 2, 1007, numbers[:3]),
                        *(element(2 * k + 2, kind, tags[k], numbers[cells[k]]) for k in range(len(cells))))
    else:
        volumes = np.unique(tags)
        text += section(b"Entities", row("4Q", 0, 0, 0, len(volumes)),
                        *(row("i6dQiQ", 100 + tag, *[0.0] * 6, 1, tag, 0) for tag in volumes))
        text += section(b"Nodes", row("4Q", 1, len(nodes), 5, numbers[0]), row("3iQ", 3, 107, 0, len(nodes)),
                        *(row("Q", n) for n in numbers), *(row("3d", *x) for x in nodes))
        blocks = [row("3iQ", 2, 1, 2, 1), row("4Q", 1, *numbers[:3])]
        for tag in volumes:
            blocks.append(row("3iQ", 3, 100 + tag, kind, np.sum(tags == tag)))
            blocks += [row(f"{1 + width}Q", 2 * k + 2, *numbers[cells[k]])
                       for k in np.flatnonzero(tags == tag)]
        text += section(b"Elements", row("4Q", 1 + len(volumes), len(cells) + 1, 1, 2 * len(cells)), *blocks)
    if field is not None:
        text += section(b"ElementData", b'1\n"sigma"\n1\n0.0\n3\n0\n9\n%d\n' % len(cells),
                        *(row("i9d", 2 * k + 2, *field.flat) for k in range(len(cells))))
    return text


def nifti_bytes(values, affine):
    """NIfTI-1 in mm, compressed, with an sform."""
    header = bytearray(352)
    struct.pack_into("<i", header, 0, 348)
    struct.pack_into("<8h", header, 40, values.ndim, *values.shape, *[1] * (7 - values.ndim))
    struct.pack_into("<2h", header, 70, {"uint8": 2, "float32": 16}[values.dtype.name], 8 * values.itemsize)
    struct.pack_into("<f", header, 108, 352)
    struct.pack_into("<h", header, 254, 1)
    struct.pack_into("<12f", header, 280, *affine[:3].flat)
    header[123], header[344:348] = 2, b"n+1\0"
    return gzip.compress(bytes(header) + values.tobytes(order="F"))


def box_off(half_sides):
    corners = np.array(list(itertools.product((-1, 1), repeat=3))) * half_sides
    faces = ["0 1 3 2", "4 6 7 5", "0 4 5 1", "2 3 7 6", "0 2 6 4", "1 5 7 3"]
    return "\n".join(["OFF", "8 6 0", *("%g %g %g" % tuple(x) for x in corners), *("4 " + f for f in faces)])


def box_top_potential(half_sides, sigma, source, moment, places):
    """On top of an insulated box with the principal conductivities `sigma`, up to a constant; all in SI.
    The modes are cosines across the box and cosh(g z) up it, with sigma_z g^2 = sigma_x k^2 + sigma_y m^2."""
    a, b, c = 2 * half_sides
    x, y, z = source + half_sides
    k, m = np.meshgrid(np.arange(80) * np.pi / a, np.arange(80) * np.pi / b)
    k, m = k.ravel()[1:], m.ravel()[1:]
    g = np.sqrt((sigma[0] * k**2 + sigma[1] * m**2) / sigma[2])
    up, down = np.exp(g * (z - c)), np.exp(-g * (z + c))
    gradient = [-k * np.sin(k * x) * np.cos(m * y) * (up + down),
                -m * np.cos(k * x) * np.sin(m * y) * (up + down),
                g * np.cos(k * x) * np.cos(m * y) * (up - down)]
    weights = (1 + (k > 0)) * (1 + (m > 0))
    modes = moment @ gradient * weights / (a * b * sigma[2] * g * (1 - np.exp(-2 * g * c)))
    return np.array([modes @ (np.cos(k * (p[0] + a / 2)) * np.cos(m * (p[1] + b / 2))) for p in places])


def icosphere_off(radius, level, decimals=9):
    """An icosahedron whose triangles are quartered `level` times."""
    golden = (1 + 5 ** 0.5) / 2
    points = np.array([np.roll([0, a, b * golden], k) for a in (-1, 1) for b in (-1, 1) for k in range(3)])
    for step in range(level + 1):
        points /= np.linalg.norm(points, axis=1)[:, None]
        faces = ConvexHull(points).simplices
        if step < level:
            edges = np.unique(np.sort(faces[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2), axis=1), axis=0)
            points = np.vstack([points, points[edges].sum(axis=1)])
    lines = [" ".join(f"{value:.{decimals}f}" for value in point) for point in points * radius]
    lines += ["3 %d %d %d" % tuple(face) for face in faces]
    return "\n".join(["OFF", f"{len(points)} {len(faces)} 0", *lines])


def voxel_centers(reach, step):
    """The centres of a cube of voxels that is slightly off the origin, and its affine."""
    count = int(2 * reach / step) + 1
    first = -reach + step * np.array([0.13, 0.29, 0.41])
    centers = first + step * np.moveaxis(np.indices([count] * 3), 0, -1)
    return centers, np.column_stack([step * np.eye(3), first])
