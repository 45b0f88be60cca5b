// Gmsh's mesh files, versions 2 and 4.1, in text or binary.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "equipot/model/real_head.h"

namespace equipot::input {

/// The ranks keep the nodes and the cells of a file in turns, a few at a time, since their numbers are not
/// known ahead.
struct Turns {
  static constexpr std::size_t length = 256;
  int rank = 0, ranks = 1;

  /// Of the item with this index in the file.
  int owner(std::size_t index) const { return static_cast<int>(index / length % ranks); }
  std::size_t place(std::size_t index) const { return index / length / ranks * length + index % length; }
  /// In the file, of the item at this place among this rank's.
  std::size_t index(std::size_t place) const {
    return (place / length * ranks + rank) * length + place % length;
  }
};

struct GmshFile {
  /// A line or a triangle. Its corners come first, and then its other nodes or -1.
  struct Facet {
    std::array<int, 6> nodes{};
    int physical = 0;
  };

  /// In the file's unit. A cell's material is its physical tag, or its elementary one if no cell has that.
  Tetrahedra mesh;
  std::vector<std::int64_t> element_numbers;  ///< By Cell::origin.
  std::map<std::string, int> names;           ///< Of the physical volumes.
  /// Lines and then triangles, if they were asked for, and the names of their physical groups.
  std::array<std::vector<Facet>, 2> facets;
  std::array<std::map<std::string, int>, 2> facet_names;
  std::vector<std::string> field_names;
  /// Of the field that was asked for, by Cell::origin; zero for cells that it leaves out.
  std::vector<double> field;
  std::size_t field_components = 0;
};

/// With facets, there need be no tetrahedra. The bytes are only parsed: Gmsh itself would run them as a
/// script.
GmshFile parse_gmsh(const std::string& name, std::string_view bytes, const std::string& field,
                    bool with_facets = false);

/// Passes through the whole file, and keeps the nodes and the tetrahedra of a rank's turns. The cells name
/// their nodes by their indices in the file. So do the facets, which are all kept.
GmshFile read_gmsh_turns(const std::filesystem::path& file, const std::string& field, const Turns& turns,
                         bool with_facets = false);

}  // namespace equipot::input
