#include "equipot/mesh/marked_mesh.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "equipot/base/error.h"
#include "equipot/base/parallel.h"

namespace equipot {
namespace {

struct SideNode {
  GlobalIndex node;
  Vec3 position;  // Moved to the lower sides.
  bool is_copy;   // It lies on an upper side.
};

/// Those of this rank's cells, each once.
std::vector<SideNode> side_nodes(const Mesh& mesh, const Element& element, const Numbering& numbering,
                                 const std::vector<Period>& periods, double slack) {
  std::vector<SideNode> nodes;
  std::set<GlobalIndex> seen;
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    const Ball ball = mesh.bounds(cell);
    const bool is_near = std::any_of(periods.begin(), periods.end(), [&](const Period& period) {
      const double x = ball.center[period.axis];
      return std::min(x - period.low, period.high - x) < curved_cell_margin * ball.radius;
    });
    for (int k = 0; k < element.node_count() && is_near; ++k) {
      SideNode node{numbering.cell_nodes[static_cast<std::size_t>(cell) * element.node_count() + k],
                    mesh.map(cell, element.node_position(k)).position, false};
      bool is_on_side = false;
      for (const auto& [axis, low, high] : periods) {
        if (node.position[axis] > high - slack) {
          node.position[axis] = low;
          node.is_copy = true;
        }
        is_on_side = is_on_side || node.position[axis] < low + slack;
      }
      if (is_on_side && seen.insert(node.node).second) {
        nodes.push_back(node);
      }
    }
  }
  return nodes;
}

}  // namespace

MarkedMesh::MarkedMesh(const Mesh& base, const std::vector<BoundaryFace>& faces, std::vector<Period> periods)
    : Mesh(base.comm(), base.reference()), base_(base), periods_(std::move(periods)) {
  for (int cell = 0; cell < base.cell_count(); ++cell) {
    add_cell(base.material(cell));
  }
  for (const BoundaryFace& face : faces) {
    add_boundary_face(face);
  }
}

Numbering MarkedMesh::number(int degree) const {
  Numbering numbering = base_.number(degree);
  if (periods_.empty()) {
    return numbering;
  }
  const double slack = 1e-9 * (periods_[0].high - periods_[0].low);
  const std::vector<SideNode> mine =
      side_nodes(base_, Element(reference(), degree), numbering, periods_, slack);
  const Vec3 skew(0.5773, 0.3817, 0.7213);  // Along it, the nodes of a grid are apart.
  std::array<std::multimap<double, SideNode>, 2> sides;
  for (const SideNode& node : gather_to_all(comm(), mine)) {
    sides.at(node.is_copy ? 1 : 0).emplace(dot(node.position, skew), node);
  }
  std::string failure;
  for (const SideNode& node : mine) {
    const std::multimap<double, SideNode>& others = sides.at(node.is_copy ? 0 : 1);
    const auto end = others.upper_bound(dot(node.position, skew) + slack);
    const auto match =
        std::find_if(others.lower_bound(dot(node.position, skew) - slack), end,
                     [&](const auto& other) { return norm(other.second.position - node.position) <= slack; });
    if (match == end) {
      failure = fmt::format(
          "geometry.periodic: the sides do not match at ({:g}, {:g}, {:g}) m; make both alike, with the same "
          "mesh",
          node.position[0], node.position[1], node.position[2]);
    } else if (node.is_copy) {
      numbering.constraints.push_back({node.node, {match->second.node}, {1}});
    }
  }
  if (failure = first_message(comm(), failure); !failure.empty()) {
    throw InputError(failure);
  }
  return numbering;
}

}  // namespace equipot
