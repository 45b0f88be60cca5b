#include "equipot/input/islands.h"

#include <fmt/format.h>

#include <algorithm>

#include "equipot/base/log.h"
#include "equipot/base/together.h"
#include "equipot/input/schema/units.h"

namespace equipot::input {

Islands::Islands(MPI_Comm comm, std::size_t count, DisjointSets joined,
                 const std::function<std::optional<Vec3>(std::size_t)>& center)
    : comm_(comm), piece_of_(count, -1) {
  for (int cell = 0; cell < static_cast<int>(count); ++cell) {
    if (const int lowest = joined.lowest(cell); lowest < cell) {
      ++pieces_[piece_of_[cell] = piece_of_[lowest]].cells;
    } else if (const std::optional<Vec3> place = center(cell)) {
      piece_of_[cell] = static_cast<int>(pieces_.size());
      pieces_.push_back({1, *place});
    }
  }
  meet(comm);
  const auto first = static_cast<int>(count_before(comm, pieces_.size()));
  for (int& piece : piece_of_) {
    piece += piece >= 0 ? first : 0;
  }
  pieces_ = gather_to_all(comm, pieces_);
}

std::vector<bool> Islands::main_body(std::vector<std::array<int, 2>> contacts, const std::string& source,
                                     const LengthUnit& unit) const {
  std::sort(contacts.begin(), contacts.end());
  contacts.erase(std::unique(contacts.begin(), contacts.end()), contacts.end());
  meet(comm_);
  DisjointSets joined(pieces_.size());
  for (const auto& [a, b] : gather_to_all(comm_, contacts)) {
    joined.join(a, b);
  }
  std::vector<std::pair<std::size_t, int>> components;  // The size of each, and its lowest piece.
  std::size_t total = 0;
  for (int piece = 0; piece < static_cast<int>(pieces_.size()); ++piece) {
    components.emplace_back(0, piece);
    components[joined.lowest(piece)].first += pieces_[piece].cells;
    total += pieces_[piece].cells;
  }
  std::sort(components.rbegin(), components.rend());
  const auto islands =
      std::count_if(components.begin(), components.end(), [](const auto& each) { return each.first > 0; }) -
      1;
  if (islands > 0) {
    log_warning(
        fmt::format("{}: dropped {} island{} that share no face with the head, {} of the {} cells; the "
                    "largest has {}, near {}",
                    source, islands, islands > 1 ? "s" : "", total - components[0].first, total,
                    components[1].first, shown(pieces_[components[1].second].place, unit)));
  }
  std::vector<bool> kept;
  kept.reserve(piece_of_.size());
  for (const int piece : piece_of_) {
    kept.push_back(piece >= 0 && joined.lowest(piece) == components[0].second);
  }
  return kept;
}

}  // namespace equipot::input
