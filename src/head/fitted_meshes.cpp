// Heads whose interfaces are level sets: a graded lattice of tetrahedra, fitted to them.
#include <algorithm>
#include <set>

#include "equipot/head/grading.h"
#include "equipot/head/real_meshes.h"
#include "equipot/mesh/graded_lattice.h"
#include "equipot/mesh/interface_fitting.h"
#include "equipot/mesh/rebalancing.h"

namespace equipot {
namespace {

/// The scale of the first step at this tolerance, from which it goes as a power of the tolerance. Most runs
/// then end at their third step.
constexpr double usual_first_scale = 1.2;
constexpr double head_tolerance = 1e-2;
constexpr double scale_exponent = 0.25;
/// Tighter tolerances start no finer than this one, so that a run that cannot reach them has an estimate
/// still.
constexpr double tightest_start_tolerance = 1e-3;
/// An intricate head starts up to this many steps earlier, so that its first mesh has no more than about
/// these cells and a laptop still gets an estimate.
constexpr int most_earlier_steps = 3;
constexpr double most_first_cells = 6e5;
/// A pinned run is not refined until it is accurate, and so starts at about the scale where others end.
constexpr double pinned_scale = 1;
/// The cells that a cell of the lattice gives, with those that keep the mesh conforming: within one tissue,
/// and for each interface between its corners. They are fitted to heads of three to eight tissues.
constexpr double plain_yield = 1.0;
constexpr double interface_yield = 1.0;

class FittedMeshes final : public RealMeshes {
 public:
  FittedMeshes(const Case& input, MPI_Comm comm, double radius, std::shared_ptr<const LevelSets> anatomy,
               std::optional<double> longest_edge)
      : comm_(comm),
        anatomy_(std::move(anatomy)),
        grading_(input, comm, radius, anatomy_.get()),
        source_count_(input.dipoles.positions.size()),
        shrinkage_(input.accuracy.is_pinned() ? 0.5 : step_shrinkage),
        first_scale_(input.accuracy.is_pinned()
                         ? pinned_scale
                         : usual_first_scale *
                               std::pow(std::clamp(input.accuracy.tolerance, tightest_start_tolerance,
                                                   3 * head_tolerance) /
                                            head_tolerance,
                                        scale_exponent)),
        longest_(longest_edge ? *longest_edge / first_scale_ : grading_.longest()) {
    for (int count = 0; count < most_earlier_steps && !input.accuracy.is_pinned() && !longest_edge &&
                        sampled_cells({}) > most_first_cells;
         ++count) {
      first_scale_ /= step_shrinkage;
    }
  }

  std::unique_ptr<Mesh> make(const MeshChoice& choice) const override {
    TetrahedronPart part = graded_lattice(comm_, plan(choice));
    fit_to_interfaces(comm_, part, *anatomy_);
    return make_listed_mesh(comm_, rebalanced(comm_, std::move(part)), 0);
  }

  double cell_count(const MeshChoice& choice) const override {
    // Halvings beyond these are extrapolated, since even a sample of their cells might not fit.
    constexpr int sampled_halvings = 1;
    const int beyond = shrinkage_ == step_shrinkage ? 0 : std::max(0, choice.refinement - sampled_halvings);
    // From its third step on, a run in a segmentation focuses on about half of its sources.
    constexpr double usual_focus = 0.87;
    const bool will_focus =
        is_segmented() && shrinkage_ == step_shrinkage && choice.focus.empty() && choice.refinement > 1;
    return sampled_cells({choice.refinement - beyond,
                          will_focus ? made_together(comm_, source_count_,
                                                     [&](std::size_t /*source*/) {
                                                       return std::pow(usual_focus, choice.refinement - 1);
                                                     })
                                     : choice.focus}) *
           std::pow(8.0, beyond);
  }

 private:
  double sampled_cells(const MeshChoice& choice) const { return lattice_cell_count(comm_, plan(choice)); }

  LatticePlan plan(const MeshChoice& choice) const {
    const double scale = first_scale_ * std::pow(shrinkage_, choice.refinement);
    // The longest edge of Kuhn's tetrahedra is the cube's diagonal.
    const double side = scale * longest_ / std::sqrt(3.0);
    const Box box = anatomy_->bounds();
    Lattice grid{{}, {}, {Vec3(side, 0, 0), Vec3(0, side, 0), Vec3(0, 0, side)}};
    // The shift keeps the planes of the lattice off those of a symmetric or box-shaped body.
    const Vec3 shift(0.0731, 0.0417, 0.0593);
    for (int axis = 0; axis < 3; ++axis) {
      grid.size[axis] = static_cast<int>(std::lround((box.high[axis] - box.low[axis]) / side)) + 2;
      grid.origin[axis] = box.center()[axis] + side * (shift[axis] - (grid.size[axis] - 1) / 2.0);
    }
    LatticePlan result{grid, grading_.edge_test(scale, choice.focus),
                       [this](const std::array<Vec3, 4>& x) { return yield(x); }};
    if (is_segmented()) {  // A cell may cross many interfaces that its corners do not show.
      result.trial = [this](TetrahedronPart piece) {
        fit_to_interfaces(MPI_COMM_SELF, piece, *anatomy_);
        return static_cast<double>(piece.cells.size());
      };
    }
    return result;
  }

  bool is_segmented() const { return anatomy_->sampling_length() < Box::far; }

  double yield(const std::array<Vec3, 4>& corners) const {
    std::set<int> regions;
    for (const Vec3& corner : corners) {
      regions.insert(anatomy_->region_at(corner));
    }
    return (regions.count(0) > 0 ? 0 : plain_yield) +
           interface_yield * static_cast<double>(regions.size() - 1);
  }

  MPI_Comm comm_;
  std::shared_ptr<const LevelSets> anatomy_;
  Grading grading_;
  std::size_t source_count_;
  double shrinkage_, first_scale_, longest_;
};

}  // namespace

std::unique_ptr<RealMeshes> fitted_meshes(const Case& input, MPI_Comm comm, double radius,
                                          std::shared_ptr<const LevelSets> anatomy,
                                          std::optional<double> longest_edge) {
  return std::make_unique<FittedMeshes>(input, comm, radius, std::move(anatomy), longest_edge);
}

}  // namespace equipot
