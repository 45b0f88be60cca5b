#include "equipot/mesh/edge_curving.h"

#include <algorithm>

namespace equipot {
namespace {

/// The middle of an edge moves at most by this share of its length; a quarter makes an arc of 106 degrees.
constexpr double largest_bulge = 0.25;
/// A curved cell keeps at its corners at least this share of the straight cell's Jacobian. Without a limit,
/// the solver takes three times the iterations.
constexpr double least_jacobian = 0.1;
constexpr double least_middle_jacobian = 0.2;
/// Edges that give way aim at this share, so that most corners are above the limit after a few sweeps.
constexpr double wanted_jacobian = 0.3;
constexpr int giving_sweeps = 6;

/// The edges of a cell in the table of bulges, and the tangents of its quadratic map at each corner.
class CornerTangents {
 public:
  CornerTangents(const TetrahedronPart& part, const Tetrahedra::Cell& cell) : straight_(part.corners(cell)) {
    ends_.fill(straight_);
    for (int k = 0; k < 6; ++k) {
      const auto [i, j] = Tetrahedra::edges[k];
      edges[k] = part.bulges.find(cell.vertices[i], cell.vertices[j]);
      if (edges[k] >= 0) {
        ends_[i][j] = straight_[j] + part.bulges.values[edges[k]] * 4.0;
        ends_[j][i] = straight_[i] + part.bulges.values[edges[k]] * 4.0;
      }
    }
  }

  /// At a corner, over that of the straight cell.
  double jacobian(int corner) const { return triple_product(ends_[corner]) / triple_product(straight_); }

  /// The same midway between two corners. The tangents are linear along the way.
  double jacobian(int first, int second) const {
    std::array<Vec3, 4> x;
    for (int k = 0; k < 4; ++k) {
      x[k] = (ends_[first][k] + ends_[second][k]) * 0.5;
    }
    return triple_product(x) / triple_product(straight_);
  }

  /// The first one's gradient with respect to the bulge of the edge to another corner.
  Vec3 jacobian_slope(int corner, int other) const {
    const std::array<Vec3, 4>& x = ends_[corner];
    const Vec3& base = x[(other + 1) % 4];
    const Vec3 normal = cross(x[(other + 2) % 4] - base, x[(other + 3) % 4] - base);
    return normal * ((other % 2 == 0 ? -4 : 4) / triple_product(straight_));
  }

  std::array<int, 6> edges{};

 private:
  std::array<Vec3, 4> straight_;
  std::array<std::array<Vec3, 4>, 4> ends_;  // The corners, as the tangents at each corner see the others.
};

/// Marks the vertices whose cells must be looked at again.
class Suspects {
 public:
  explicit Suspects(const TetrahedronPart& part) : part_(part), marks_(part.vertices.size(), 0) {}

  void add_edge(int edge) {
    for (const int vertex : part_.bulges.ends[edge]) {
      marks_[vertex] = 1;
    }
  }

  /// Visits the cells that may have one of the edges, and forgets those.
  template <typename Visit>
  void take_cells(const Visit& visit) {
    for (const Tetrahedra::Cell& cell : part_.cells) {
      const auto& [a, b, c, d] = cell.vertices;
      if (marks_[a] + marks_[b] + marks_[c] + marks_[d] >= 2) {
        visit(cell, CornerTangents(part_, cell));
      }
    }
    marks_.assign(marks_.size(), 0);
  }

 private:
  const TetrahedronPart& part_;
  std::vector<std::uint8_t> marks_;
};

/// An edge between cells of different regions lies on the zero set of the first of them.
void project_middles(MPI_Comm comm, TetrahedronPart& part, const LevelSets& anatomy,
                     const std::vector<std::uint64_t>& contacts) {
  using Regions = std::array<int, 2>;  // The first and the last.
  const auto joined = [](const Regions& a, const Regions& b) {
    return Regions{std::min(a[0], b[0]), std::max(a[1], b[1])};
  };
  EdgeTable<Regions> edges;
  for (const Tetrahedra::Cell& cell : part.cells) {
    for (const auto& [i, j] : Tetrahedra::edges) {
      if ((contacts[cell.vertices[i]] & contacts[cell.vertices[j]]) != 0) {
        const bool is_bare = (cell.open_faces & ~(1U << i | 1U << j)) != 0;
        const Regions own{is_bare ? 0 : cell.origin, cell.origin};
        const int edge = edges.insert(cell.vertices[i], cell.vertices[j], own);
        edges.values[edge] = joined(edges.values[edge], own);
      }
    }
  }
  part.shared_edges(comm, edges).merge(edges.values, joined);
  for (int edge = 0; edge < edges.size(); ++edge) {
    const auto [a, b] = edges.ends[edge];
    if (const auto [first, last] = edges.values[edge]; first < last) {
      const Vec3 middle = (part.position(a) + part.position(b)) * 0.5;
      const double reach = largest_bulge * norm(part.position(a) - part.position(b));
      part.bulges.insert(a, b, anatomy.projected(first, middle, reach).value_or(middle) - middle);
    }
  }
}

/// Each corner whose Jacobian is too small asks its free edges for the least change that mends it, and each
/// edge takes the mean of what it is asked (the simultaneous projections of Cimmino 1938).
void give_way(MPI_Comm comm, TetrahedronPart& part) {
  struct Request {
    Vec3 sum;
    double count = 0;
  };
  const int fixed = part.bulges.size();
  Suspects suspects(part);
  for (int edge = 0; edge < fixed; ++edge) {
    suspects.add_edge(edge);
  }
  for (const Tetrahedra::Cell& cell : part.cells) {
    for (const auto& [i, j] : Tetrahedra::edges) {
      if (part.may_be_shared(cell.vertices[i], cell.vertices[j])) {
        part.bulges.insert(cell.vertices[i], cell.vertices[j]);  // Another rank may bend it.
      }
    }
  }
  const SharedNames shared = part.shared_edges(comm, part.bulges);
  for (int sweep = 0; sweep < giving_sweeps; ++sweep) {
    std::vector<Request> requests(part.bulges.size());
    suspects.take_cells([&](const Tetrahedra::Cell& cell, const CornerTangents& tangents) {
      for (int corner = 0; corner < 4; ++corner) {
        const double shortfall = wanted_jacobian - tangents.jacobian(corner);
        std::array<Vec3, 4> slopes;
        double square = 0;
        for (int k = 0; k < 6 && shortfall > 0; ++k) {
          const auto [i, j] = Tetrahedra::edges[k];
          if ((i == corner || j == corner) && (tangents.edges[k] < 0 || tangents.edges[k] >= fixed)) {
            const Vec3& slope = slopes[i + j - corner] = tangents.jacobian_slope(corner, i + j - corner);
            square += dot(slope, slope);
          }
        }
        for (int other = 0; other < 4 && square > 0; ++other) {
          if (dot(slopes[other], slopes[other]) > 0) {
            const int edge = part.bulges.insert(cell.vertices[corner], cell.vertices[other]);
            requests.resize(part.bulges.size());
            requests[edge] = {requests[edge].sum + slopes[other] * (shortfall / square),
                              requests[edge].count + 1};
          }
        }
      }
    });
    shared.merge(requests, [](const Request& a, const Request& b) {
      return Request{a.sum + b.sum, a.count + b.count};
    });
    for (int edge = fixed; edge < part.bulges.size(); ++edge) {
      if (requests[edge].count > 0) {
        const auto [a, b] = part.bulges.ends[edge];
        const Vec3 bulge = part.bulges.values[edge] + requests[edge].sum / requests[edge].count;
        const double longest = largest_bulge * norm(part.position(a) - part.position(b));
        part.bulges.values[edge] = bulge * (longest / std::max(longest, norm(bulge)));
        suspects.add_edge(edge);
      }
    }
  }
}

}  // namespace

void curve_interfaces(MPI_Comm comm, TetrahedronPart& part, const LevelSets& anatomy,
                      const std::vector<std::uint64_t>& contacts) {
  project_middles(comm, part, anatomy, contacts);
  give_way(comm, part);
  limit_bulges(comm, part);
}

void limit_bulges(MPI_Comm comm, TetrahedronPart& part) {
  constexpr double shortening = 0.8;
  const SharedNames shared = part.shared_edges(comm, part.bulges);
  Suspects suspects(part);
  for (int edge = 0; edge < part.bulges.size(); ++edge) {
    suspects.add_edge(edge);
  }
  for (bool has_changed = true; has_changed;) {
    std::vector<std::uint8_t> is_too_bent(part.bulges.size(), 0);
    suspects.take_cells([&](const Tetrahedra::Cell& /*cell*/, const CornerTangents& tangents) {
      unsigned folded = 0;  // The corners that are too flat, or at which such a place is.
      for (int corner = 0; corner < 4; ++corner) {
        folded |= tangents.jacobian(corner) < least_jacobian ? 1U << corner : 0U;
      }
      for (const auto& [i, j] : Tetrahedra::edges) {
        folded |= folded == 0 && tangents.jacobian(i, j) < least_middle_jacobian ? 1U << i | 1U << j : 0U;
      }
      for (int k = 0; k < 6; ++k) {
        if (const auto [i, j] = Tetrahedra::edges[k];
            tangents.edges[k] >= 0 && (folded & (1U << i | 1U << j)) != 0) {
          is_too_bent[tangents.edges[k]] = 1;
        }
      }
    });
    shared.take_largest(is_too_bent);
    for (int edge = 0; edge < part.bulges.size(); ++edge) {
      if (is_too_bent[edge] != 0) {
        part.bulges.values[edge] = part.bulges.values[edge] * shortening;
        suspects.add_edge(edge);
      }
    }
    has_changed =
        any_of_ranks(comm, std::find(is_too_bent.begin(), is_too_bent.end(), 1) != is_too_bent.end());
  }
}

}  // namespace equipot
