// geometry.interfaces = "smooth" for a mesh of straight tetrahedra.
#pragma once

#include "equipot/input/head/facets.h"
#include "equipot/model/real_head.h"

namespace equipot::input {

/// Collective. Makes the cells quadratic, with the edges of the interfaces as arcs. Where interfaces meet,
/// they stay sharp. A normal depends on several rings of facets, so each rank finds those of all interfaces.
Smoothing curve_interfaces(Tetrahedra& mesh, const Interfaces& own, std::size_t materials);

}  // namespace equipot::input
