#include "equipot/head/exterior.h"

#include "equipot/base/parallel.h"
#include "equipot/fem/probes.h"
#include "equipot/fem/reactions.h"
#include "equipot/solver/problem.h"

namespace equipot {

Continuation continue_outwards(const Mesh& exterior, int surface_id, int far_id, int degree,
                               const std::vector<Vec3>& points, double tolerance) {
  MPI_Comm comm = exterior.comm();
  const Medium vacuum{[](int /*cell*/, const Vec3& /*position*/) { return Tensor::isotropic(1); }, {}};
  Spaces spaces(exterior, {surface_id, far_id});
  Problem problem(spaces, degree, vacuum, {SolverKind::multigrid, tolerance, 500, true});
  const Space& space = problem.space();
  std::vector<int> surface;
  std::vector<Vec3> positions;
  for (std::size_t k = 0; k < space.fixed_nodes().size(); ++k) {
    if (space.fixed_nodes()[k].boundary_id == surface_id) {
      surface.push_back(space.first_fixed() + static_cast<int>(k));
      positions.push_back(space.fixed_nodes()[k].position);
    }
  }
  Continuation continuation{gather_to_all(comm, positions), {}};

  const std::vector<LocatedPoint> located = Locator(exterior).locate(points);
  Block<double> load;
  Block<double> solution;
  for (std::size_t first = 0; first < points.size(); first += most_lanes) {
    const std::size_t count = std::min<std::size_t>(most_lanes, points.size() - first);
    const auto assemble = [&] {
      load.reset(space.local_size(), lanes_for(count));
      for (const LocatedPoint& point : located) {
        if (const std::size_t lane = point.index - first; lane < count) {
          add_point_load(space, point, 1, {}, static_cast<int>(lane), load);
        }
      }
    };
    assemble();
    problem.solve(load, solution);
    assemble();
    subtract_reactions(space, vacuum.real, solution, load);
    space.condense(load);
    for (std::size_t lane = 0; lane < count; ++lane) {
      std::vector<double> currents;
      currents.reserve(surface.size());
      for (const int node : surface) {
        currents.push_back(load.row(node)[lane]);
      }
      currents = gather_to_all(comm, currents);
      continuation.weights.insert(continuation.weights.end(), currents.begin(), currents.end());
    }
  }
  return continuation;
}

}  // namespace equipot
