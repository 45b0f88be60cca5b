// Lowers the degree along the last reference axis in cells that are far thinner that way than they need be.
#pragma once

#include <functional>
#include <memory>

#include "equipot/mesh/mesh.h"

namespace equipot {

int axial_degree(double share, int degree);

/// The same cells, with constraints on the nodes that a lower degree does without. share(mesh, cell) is the
/// part of the degree that a cell needs. The mesh must be of hexahedra without hanging nodes, whose last axes
/// all point the same way.
std::unique_ptr<Mesh> with_axial_degrees(std::unique_ptr<Mesh> mesh,
                                         const std::function<double(const Mesh&, int cell)>& share);

}  // namespace equipot
