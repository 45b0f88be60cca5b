// Gmsh's mesh files, versions 2 and 4.1, in text or binary.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "equipot/model/real_head.h"

namespace equipot::input {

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
GmshFile parse_gmsh(const std::string& name, std::string bytes, const std::string& field,
                    bool with_facets = false);

}  // namespace equipot::input
