// The largest connected component of cells that the ranks have divided. Cells connect through faces.
#pragma once

#include <array>
#include <functional>
#include <string>
#include <vector>

#include "equipot/base/disjoint_sets.h"
#include "equipot/base/parallel.h"
#include "equipot/base/vector.h"
#include "equipot/model/case.h"

namespace equipot::input {

/// Each rank joins its own cells into pieces, and then all ranks join the few pieces through their contacts.
class Islands {
 public:
  /// Collective. `joined` has this rank's neighbours among `count` cells in one set. `center` is empty for an
  /// index that is no cell.
  Islands(MPI_Comm comm, std::size_t count, DisjointSets joined,
          const std::function<std::optional<Vec3>(std::size_t)>& center);

  /// Of each of this rank's cells, counted over all ranks, or -1.
  const std::vector<int>& pieces() const { return piece_of_; }

  /// Collective. Whether each of this rank's cells is in the largest component. Warns of the rest, the
  /// islands. `contacts` pairs this rank's pieces with those of others, and may have repeats.
  std::vector<bool> main_body(std::vector<std::array<int, 2>> contacts, const std::string& source,
                              const LengthUnit& unit) const;

 private:
  struct Piece {
    std::size_t cells;
    Vec3 place;
  };

  MPI_Comm comm_;
  std::vector<int> piece_of_;
  std::vector<Piece> pieces_;  // Of all ranks.
};

}  // namespace equipot::input
