#include "equipot/borehole/axial_degrees.h"

#include <algorithm>
#include <unordered_set>
#include <utility>

#include "equipot/mesh/quadrature.h"

namespace equipot {
namespace {

/// Which of a line's nodes carry a polynomial of a lower degree.
std::vector<int> carrying_nodes(int degree, int lower) {
  std::vector<int> nodes;
  for (int k = 0; k <= lower; ++k) {
    nodes.push_back((2 * k * degree + lower) / (2 * lower));
  }
  return nodes;
}

class AxialDegrees final : public Mesh {
 public:
  AxialDegrees(std::unique_ptr<Mesh> mesh, const std::function<double(const Mesh&, int)>& share)
      : Mesh(mesh->comm(), mesh->reference()), mesh_(std::move(mesh)) {
    for (int cell = 0; cell < mesh_->cell_count(); ++cell) {
      add_cell(mesh_->material(cell));
      shares_.push_back(share(*mesh_, cell));
    }
    for (const BoundaryFace& face : mesh_->boundary()) {
      add_boundary_face(face);
    }
  }

  MappedPoint map(int cell, const Vec3& xi) const override { return mesh_->map(cell, xi); }
  Ball bounds(int cell) const override { return mesh_->bounds(cell); }
  unsigned thin_axes(int cell) const override { return mesh_->thin_axes(cell); }
  bool is_plane_cut() const override { return mesh_->is_plane_cut(); }
  PlaneCut plane_cut(int cell) const override { return mesh_->plane_cut(cell); }

  // A line of nodes gets the lowest degree of the cells around it.
  Numbering number(int degree) const override {
    Numbering numbering = mesh_->number(degree);
    const std::size_t area = static_cast<std::size_t>(degree + 1) * (degree + 1);
    std::vector<int> drops;
    for (const double share : shares_) {
      drops.insert(drops.end(), area * (degree + 1), degree - axial_degree(share, degree));
    }
    take_largest_at_nodes(comm(), numbering, drops);
    std::unordered_set<GlobalIndex> done;
    for (std::size_t line = 0; line < area * cell_count(); ++line) {
      const std::size_t first = line / area * area * (degree + 1) + line % area;
      if (drops[first + area] > 0 && done.insert(numbering.cell_nodes[first + area]).second) {
        constrain_line(degree, degree - drops[first + area], &numbering.cell_nodes[first], area,
                       numbering.constraints);
      }
    }
    return numbering;
  }

 private:
  static void constrain_line(int degree, int lower, const GlobalIndex* nodes, std::size_t stride,
                             std::vector<Numbering::Constraint>& constraints) {
    const std::vector<double>& points = lobatto_rule(degree + 1).points;
    const std::vector<int> carriers = carrying_nodes(degree, lower);
    for (int k = 1; k < degree; ++k) {
      if (std::binary_search(carriers.begin(), carriers.end(), k)) {
        continue;
      }
      Numbering::Constraint& constraint = constraints.emplace_back();
      constraint.node = nodes[k * stride];
      for (const int master : carriers) {
        double weight = 1;
        for (const int other : carriers) {
          weight *= other == master ? 1 : (points[k] - points[other]) / (points[master] - points[other]);
        }
        constraint.masters.push_back(nodes[master * stride]);
        constraint.weights.push_back(weight);
      }
    }
  }

  std::unique_ptr<Mesh> mesh_;
  std::vector<double> shares_;
};

}  // namespace

int axial_degree(double share, int degree) {
  return std::clamp(static_cast<int>(std::ceil(share * degree)), 1, degree);
}

std::unique_ptr<Mesh> with_axial_degrees(std::unique_ptr<Mesh> mesh,
                                         const std::function<double(const Mesh&, int)>& share) {
  return std::make_unique<AxialDegrees>(std::move(mesh), share);
}

}  // namespace equipot
