#include "equipot/head/exterior.h"

#include "equipot/base/parallel.h"
#include "equipot/fem/probes.h"
#include "equipot/solver/problem.h"

namespace equipot {

Continuation continue_outwards(const Locator& head, const Mesh& exterior, int surface_id, int far_id,
                               int degree, const std::vector<Vec3>& points, double tolerance) {
  MPI_Comm comm = exterior.comm();
  const Medium vacuum{[](int /*cell*/, const Vec3& /*position*/) { return Tensor::isotropic(1); }, {}};
  Spaces spaces(exterior, {surface_id, far_id});
  Problem problem(spaces, degree, vacuum, {SolverKind::multigrid, tolerance, 500, true});
  const Space& space = problem.space();
  std::vector<int> surface;
  std::vector<Vec3> positions;
  for (std::size_t k = 0; k < space.dirichlet_nodes().size(); ++k) {
    if (space.dirichlet_nodes()[k].boundary_id == surface_id) {
      surface.push_back(space.first_dirichlet() + static_cast<int>(k));
      positions.push_back(space.dirichlet_nodes()[k].position);
    }
  }
  Continuation continuation{head.locate(gather_to_all(comm, positions)), {}};
  const std::vector<int> own = touched_items(continuation.surface_points);
  renumber(continuation.surface_points, own);
  continuation.weights.reserve(points.size() * own.size());

  const std::vector<LocatedPoint> located = Locator(exterior).locate(points);
  const auto add_source = [&](std::size_t k, const Load& load) {
    for (const LocatedPoint& point : located) {
      if (static_cast<std::size_t>(point.index) == k) {
        add_point_load(space, point, 1, {}, load);
      }
    }
  };
  const RightHandSides sources{points.size(), add_source};
  problem.solve(sources, [&](const NodalBatch& solutions) {
    const NodalBatch reactions = problem.reactions(sources, solutions);
    for (std::size_t k = solutions.batch().first(); k < solutions.batch().end(); ++k) {
      std::vector<double> currents;
      currents.reserve(surface.size());
      for (const int node : surface) {
        currents.push_back(reactions.at(node, k).real());
      }
      currents = gather_to_all(comm, currents);
      for (const int point : own) {
        continuation.weights.push_back(currents[point]);
      }
    }
  });
  return continuation;
}

}  // namespace equipot
