#include "equipot/mesh/rebalancing.h"

#include <unordered_map>
#include <utility>

#include "equipot/model/curve.h"

namespace equipot {
namespace {

/// If the largest part is no more than this times the mean, moving cells would cost more time than it saves.
constexpr double harmless_imbalance = 1.01;

struct MovingCell {
  Tetrahedra::Cell cell;
  int misfits = 0;
};

struct MovingBulge {
  std::array<int, 2> ends;
  Vec3 bulge;
};

/// A list for each rank. Cells and bulges count the vertices of their own parcel.
struct Parcels {
  std::vector<std::vector<TetrahedronPart::Vertex>> vertices;
  std::vector<std::vector<MovingCell>> cells;
  std::vector<std::vector<MovingBulge>> bulges;
  std::vector<std::vector<Misfit>> misfits;
};

Parcels pack_parcels(TetrahedronPart part, const std::vector<std::vector<int>>& cells_by_rank) {
  std::vector<int> last_rank(part.vertices.size(), -1);
  for (int rank = 0; rank < static_cast<int>(cells_by_rank.size()); ++rank) {
    for (const int cell : cells_by_rank[rank]) {
      for (const int vertex : part.cells[cell].vertices) {
        const int before = std::exchange(last_rank[vertex], rank);
        part.vertices[vertex].may_be_shared |= before >= 0 && before != rank;
      }
    }
  }
  Parcels parcels;
  std::vector<int> places(part.vertices.size());
  last_rank.assign(part.vertices.size(), -1);
  std::vector<int> last_rank_of_edge(part.bulges.size(), -1);
  for (int rank = 0; rank < static_cast<int>(cells_by_rank.size()); ++rank) {
    auto& vertices = parcels.vertices.emplace_back();
    auto& cells = parcels.cells.emplace_back();
    auto& bulges = parcels.bulges.emplace_back();
    auto& misfits = parcels.misfits.emplace_back();
    for (const int cell : cells_by_rank[rank]) {
      const MisfitRange own = part.misfits.of(cell);
      misfits.insert(misfits.end(), own.begin(), own.end());
      cells.push_back({part.cells[cell], static_cast<int>(own.end() - own.begin())});
      for (int& vertex : cells.back().cell.vertices) {
        if (std::exchange(last_rank[vertex], rank) != rank) {
          places[vertex] = static_cast<int>(vertices.size());
          vertices.push_back(part.vertices[vertex]);
        }
        vertex = places[vertex];
      }
      for (const auto& [i, j] : Tetrahedra::edges) {
        const int a = part.cells[cell].vertices[i];
        const int b = part.cells[cell].vertices[j];
        if (const int edge = part.bulges.find(a, b);
            edge >= 0 && std::exchange(last_rank_of_edge[edge], rank) != rank) {
          bulges.push_back({{places[a], places[b]}, part.bulges.values[edge]});
        }
      }
    }
  }
  return parcels;
}

/// Only a vertex that may be shared can be in two parcels.
TetrahedronPart join_parcels(const Parcels& parcels) {
  TetrahedronPart part;
  part.misfits.starts = {0};
  std::unordered_map<Name, int> known;
  for (std::size_t rank = 0; rank < parcels.cells.size(); ++rank) {
    std::vector<int> places;
    for (const TetrahedronPart::Vertex& vertex : parcels.vertices[rank]) {
      const auto next = static_cast<int>(part.vertices.size());
      if (places.emplace_back(vertex.may_be_shared ? known.try_emplace(vertex.name, next).first->second
                                                   : next) == next) {
        part.vertices.push_back(vertex);
      }
    }
    for (const auto& [cell, misfits] : parcels.cells[rank]) {
      for (int& vertex : part.cells.emplace_back(cell).vertices) {
        vertex = places[vertex];
      }
      part.misfits.starts.push_back(part.misfits.starts.back() + misfits);
    }
    for (const auto& [ends, bulge] : parcels.bulges[rank]) {
      part.bulges.insert(places[ends[0]], places[ends[1]], bulge);
    }
    part.misfits.list.insert(part.misfits.list.end(), parcels.misfits[rank].begin(),
                             parcels.misfits[rank].end());
  }
  if (part.misfits.list.empty()) {
    part.misfits = {};
  }
  return part;
}

}  // namespace

TetrahedronPart rebalanced(MPI_Comm comm, TetrahedronPart part) {
  const auto own = static_cast<double>(part.cells.size());
  const double mean = sum_over(comm, own) / size_of(comm);
  if (max_over(comm, own) <= harmless_imbalance * mean) {
    return part;
  }
  const std::vector<std::vector<int>> cells_by_rank =
      CurveDeal(comm, comm, part.cells.size(), [&](std::size_t cell) {
        const auto [a, b, c, d] = part.corners(part.cells[cell]);
        return (a + b + c + d) * 0.25;
      }).cells_by_rank();
  Parcels parcels = pack_parcels(std::move(part), cells_by_rank);
  parcels.vertices = send_to_ranks(comm, parcels.vertices);
  parcels.cells = send_to_ranks(comm, parcels.cells);
  parcels.bulges = send_to_ranks(comm, parcels.bulges);
  parcels.misfits = send_to_ranks(comm, parcels.misfits);
  return join_parcels(parcels);
}

}  // namespace equipot
