// The harmonic continuation of the surface potential into the space around a head.
#pragma once

#include "equipot/head/head_model.h"

namespace equipot {

/// Collective. Solves Laplace's equation on `exterior`, a mesh from the boundary `surface_id` to the grounded
/// boundary `far_id`, once for each point: the currents that a source there drives into the grounded surface
/// are the weights of the surface's potentials.
Continuation continue_outwards(const Locator& head, const Mesh& exterior, int surface_id, int far_id,
                               int degree, const std::vector<Vec3>& points, double tolerance);

}  // namespace equipot
