// Nested surfaces as level sets: their signed distances.
#pragma once

#include <memory>

#include "equipot/model/level_sets.h"
#include "equipot/model/real_head.h"

namespace equipot {

/// How far the middle of an edge must move for the edge to become an arc with these unit normals at its ends.
/// It is exact on a sphere.
Vec3 edge_bulge(const Vec3& a, const Vec3& b, const Vec3& normal_a, const Vec3& normal_b);

/// The unit normals of the smooth surface that the vertices sample, with the weights of Max (1999). They are
/// zero at creases, which smoothing leaves as they are.
std::vector<Vec3> smooth_normals(const Surface& surface);

/// If `is_smooth`, each facet is raised to the cubic patch that has the smooth normals at its corners (the PN
/// triangles of Vlachos and others 2001). The surfaces must outlive the result.
std::unique_ptr<LevelSets> make_level_sets(const NestedSurfaces& head, bool is_smooth);

/// What raising the facets to these normals does. `sides` has the materials behind and in front of each one.
Smoothing facet_smoothing(const Surface& surface, const std::vector<std::array<int, 2>>& sides,
                          const std::vector<Vec3>& normals, std::size_t materials);

}  // namespace equipot
