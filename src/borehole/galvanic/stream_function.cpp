// The current density (-dpsi/dz, dpsi/dr) / (2 pi r) has no divergence, whatever psi is. The true psi makes
// its power least, and so solves the same kind of equation as the potential with the boundaries exchanged:
// it has Dirichlet conditions on insulators and on the axis, and Neumann conditions on metal and at the
// ground.
#include "equipot/borehole/galvanic/stream_function.h"

#include <algorithm>
#include <numeric>

#include "equipot/base/parallel.h"
#include "equipot/fem/power.h"
#include "equipot/fem/probes.h"

namespace equipot {
namespace {

constexpr int metal_boundary = ground_boundary + 1;

/// The bounds hold for the model that is meshed, so that is simplified no more than at a high order.
constexpr double dual_coarseness = 0.05;
/// Depths that are closer than this, in metres, are one.
constexpr double same_depth = 1e-6;
/// The radius of the insulating thread on the axis, over that of the core.
constexpr double thread_radius = 1e-8;
/// Cells at a metal edge shrink to this part of the core's radius.
constexpr double cell_at_metal_edge = 0.005;
/// The bounds hold however large the residual is, and the distant cells are too long to allow a small one.
constexpr double dual_residual = 1e-4;

/// A grid with a cut at each end of a feed. It is grounded very far away instead of at infinity, where the
/// stream function depends on the direction and no polynomial could follow it.
BoreholeGrid grid_for_feeds(const Borehole& model, GridRequest request, const std::vector<Feed>& feeds) {
  request.coarseness = std::min(request.coarseness, dual_coarseness);
  BoreholeGrid grid = make_borehole_grid(model, request);
  constexpr double last_ratio = 10;
  grid.radii.back() = last_ratio * grid.radii[grid.radii.size() - 2];
  grid.cuts.front() = grid.poles.from + last_ratio * (grid.cuts[1] - grid.poles.from);
  grid.cuts.back() = grid.poles.to + last_ratio * (grid.cuts[grid.cuts.size() - 2] - grid.poles.to);
  for (const Feed& feed : feeds) {
    for (const double end : {feed.depths.from, feed.depths.to}) {
      const auto next =
          std::lower_bound(grid.cuts.begin(), grid.cuts.end(), end - same_depth) - grid.cuts.begin();
      if (grid.cuts[next] > end + same_depth) {
        const double part = (end - grid.cuts[next - 1]) / (grid.cuts[next] - grid.cuts[next - 1]);
        const double upper = grid.clearances[next - 1];
        const double lower = grid.clearances[next];
        grid.cuts.insert(grid.cuts.begin() + next, end);
        grid.clearances.insert(grid.clearances.begin() + next,
                               grid.hugs_wall ? upper + part * (lower - upper) : std::max(upper, lower));
      }
    }
  }
  return grid;
}

/// Its inner boundary is metal along the feeds, and cells shrink towards their ends.
std::unique_ptr<Mesh> mesh_for_feeds(MPI_Comm comm, const BoreholeGrid& grid, const std::vector<Feed>& feeds,
                                     double tool_radius, int refinement) {
  CoarseMesh coarse = borehole_mesh(grid);
  for (CoarseMesh::Cell& cell : coarse.cells) {
    const int layer = GridPlace::decode(grid, cell.material).layer;
    const double middle = (grid.cuts[layer] + grid.cuts[layer + 1]) / 2;
    const bool is_metal = std::any_of(feeds.begin(), feeds.end(),
                                      [&](const Feed& feed) { return feed.depths.distance(middle) == 0; });
    cell.boundary_ids[0] = is_metal ? metal_boundary : mandrel_boundary;
  }
  // The axis becomes an insulating thread. Its nodes then have weight, and hold dpsi/dr at 0 there.
  std::vector<double> starts;
  starts.reserve(coarse.cells.size());
  for (const CoarseMesh::Cell& cell : coarse.cells) {
    starts.push_back(GridPlace::decode(grid, cell.material).ring < 0 ? thread_radius : 0);
  }
  coarse.map = [map = coarse.map, starts](int cell, const DualVec3& xi) {
    return map(cell, DualVec3(blend(starts[cell], 1, xi[0]), xi[1], xi[2]));
  };
  const auto is_too_large = [&](const Ball& ball) {
    const auto is_near = [&](double depth) {
      return norm(ball.center - Vec3(tool_radius, 0, depth)) < curved_cell_margin * ball.radius;
    };
    return ball.radius > cell_at_metal_edge * grid.core_radius && ball.radius < grid.fine.length() &&
           std::any_of(feeds.begin(), feeds.end(), [&](const Feed& feed) {
             return is_near(feed.depths.from) || is_near(feed.depths.to);
           });
  };
  return make_forest(comm, std::move(coarse), {is_too_large, refinement});
}

/// A problem without sources, driven by the values on some boundaries.
class DrivenProblem {
 public:
  DrivenProblem(const Mesh& mesh, std::vector<int> dirichlet_ids, Coefficient coefficient, int degree)
      : spaces_(mesh, std::move(dirichlet_ids)),
        medium_{std::move(coefficient), {}},

        problem_(spaces_, degree, medium_, {SolverKind::direct, dual_residual}) {}

  const Space& space() const { return problem_.space(); }
  double power(const NodalBatch& solution) const {
    return dissipated_power(space(), medium_.real, solution.block());
  }

  NodalBatch solve(const std::function<double(const DirichletNode&)>& value) {
    NodalBatch solution;
    problem_.solve({1, {}, [&](std::size_t /*k*/, const DirichletNode& node) { return value(node); }},
                   [&](NodalBatch& solved) { solution = std::move(solved); });
    return solution;
  }

  NodalBatch reactions(const NodalBatch& solution) const { return problem_.reactions({1}, solution); }

 private:
  Spaces spaces_;
  Medium medium_;
  Problem problem_;
};

/// On the tool, psi is the current that has entered above.
NodalBatch stream_function_of(DrivenProblem& dual, const std::vector<Feed>& feeds) {
  return dual.solve([&](const DirichletNode& node) {
    double above = 0;
    for (const Feed& feed : feeds) {
      const double below = node.position[2] - feed.depths.middle();
      above += feed.current * (std::abs(below) < 2 * same_depth ? 0.5 : (below > 0 ? 1 : 0));
    }
    return above;
  });
}

/// With all metal at one volt. Any potential with these values dissipates at least 1 / R (Dirichlet), and any
/// current of total I from the metal at least I^2 R (Thomson). These are the dual bounds of Synge (1957).
void add_resistance_bounds(DrivenProblem& primal, DrivenProblem& dual, std::vector<Feed> feeds,
                           Results& results) {
  const Space& space = primal.space();
  const NodalBatch potential =
      primal.solve([](const DirichletNode& node) { return node.boundary_id == metal_boundary ? 1 : 0; });
  const NodalBatch leaving = primal.reactions(potential);
  std::vector<double> currents(feeds.size(), 0.0);
  for (std::size_t k = 0; k < space.dirichlet_nodes().size(); ++k) {
    const DirichletNode& node = space.dirichlet_nodes()[k];
    const auto nearest = std::min_element(feeds.begin(), feeds.end(), [&](const Feed& a, const Feed& b) {
      return a.depths.distance(node.position[2]) < b.depths.distance(node.position[2]);
    });
    currents[nearest - feeds.begin()] -=
        node.boundary_id == metal_boundary
            ? leaving.at(space.first_dirichlet() + static_cast<int>(k), 0).real()
            : 0;
  }
  sum_in_place(space.mesh().comm(), currents);
  const double total = std::accumulate(currents.begin(), currents.end(), 0.0);
  for (std::size_t k = 0; k < feeds.size(); ++k) {
    feeds[k].current = currents[k] / total;
  }
  Array bounds({2});
  bounds.real = {1 / primal.power(potential), dual.power(stream_function_of(dual, feeds))};
  results.report.figures.emplace_back("resistance_lower_bound", bounds.real[0]);
  results.report.figures.emplace_back("resistance_upper_bound", bounds.real[1]);
  results.datasets.push_back({"/tool/resistance_bounds", "ohm", std::move(bounds)});
}

/// The samples are of another mesh, so the ranks look for each one's points in turn.
void add_current_lines(const Space& space, const Block<double>& psi, FieldSamples& fields) {
  MPI_Comm comm = space.mesh().comm();
  const Locator locator(space.mesh());
  std::vector<Vec3> own;
  for (std::size_t k = 0; k < fields.points.size(); k += 3) {
    own.emplace_back(fields.points[k], fields.points[k + 1], fields.points[k + 2]);
  }
  for (int rank = 0; rank < size_of(comm); ++rank) {
    const std::vector<Vec3> points = gather_to_all(comm, rank == rank_of(comm) ? own : std::vector<Vec3>());
    std::vector<double> values(points.size(), 0.0);
    read_values(space, locator.locate(points), psi, values.data());
    sum_in_place(comm, values);
    if (rank == rank_of(comm)) {
      fields.attributes.push_back({"stream_function", "A", 1, true, {values.begin(), values.end()}});
    }
  }
}

}  // namespace

void add_stream_function(MPI_Comm comm, LoggingTool& tool, const FinishedLog& log, Results& results) {
  const Borehole& model = tool.model();
  const bool has_bounds = !model.tool.electrodes.empty();
  if (!has_bounds && !results.fields) {
    return;
  }
  const double depth = model.depths[log.field_index];
  const double* record = &log.records[log.field_index * (log.records.size() / model.depths.size())];
  const std::vector<Feed> feeds = tool.feeds({record, 0, depth, log.window_start, log.step});
  const BoreholeGrid grid = grid_for_feeds(model, tool.grid_request({depth, depth}, log.step), feeds);
  const Formation formation(model, grid);
  const std::unique_ptr<Mesh> mesh =
      mesh_for_feeds(comm, grid, feeds, model.tool.radius, log.step.refinement);
  const auto conductivity = [&](int cell, const Vec3& x) {
    return formation.conductivity(GridPlace::decode(grid, mesh->material(cell)), x);
  };
  const auto dual_coefficient = [&](int cell, const Vec3& x) {
    const Tensor sigma = conductivity(cell, x);
    const double scale = std::pow(2 * pi * x[0], -2);
    return Tensor{scale / sigma.zz, scale / sigma.yy, scale / sigma.xx, 0, 0, 0};
  };
  const int degree = std::max(log.step.degree, 4);
  DrivenProblem dual(*mesh, {mandrel_boundary}, dual_coefficient, degree);
  if (results.fields) {
    add_current_lines(dual.space(), stream_function_of(dual, feeds).block(), *results.fields);
  }
  if (has_bounds) {
    DrivenProblem primal(*mesh, {ground_boundary, metal_boundary}, conductivity, degree);
    add_resistance_bounds(primal, dual, feeds, results);
  }
}

}  // namespace equipot
