#include "equipot/input/formats/gmsh_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <utility>

#include "equipot/base/log.h"
#include "equipot/input/formats/mapped_file.h"
#include "equipot/input/formats/number_index.h"
#include "equipot/input/formats/scanner.h"
#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"

namespace equipot::input {
namespace {

class GmshParser {
 public:
  GmshParser(Scanner& file, const std::string& field, bool with_facets, const Turns& turns)
      : file_(file), wanted_field_(field), with_facets_(with_facets), turns_(turns) {}

  GmshFile parse() {
    file_.bytes(starts_with(file_.rest(), "\xEF\xBB\xBF") ? 3 : 0);
    if (!starts_with(file_.rest(), "$MeshFormat") && !starts_with(file_.rest(), "$Comments")) {
      file_.fail(
          "this is not a Gmsh mesh, which begins with $MeshFormat; save it as .msh, version 2.2 or 4.1");
    }
    while (!file_.at_end()) {
      const std::string section(file_.line());
      if (!starts_with(section, "$")) {
        file_.fail(fmt::format("a section such as $Nodes should begin here, not {}", excerpt(section)));
      }
      const std::string end = "$End" + section.substr(1);
      if (!read_section(section)) {
        file_.skip_to(end);
      }
      if (const std::string_view word = file_.word(); word != end) {
        file_.fail(
            fmt::format("{} should stand here, not {}; the section's count is wrong", end, excerpt(word)));
      }
    }
    std::vector<Tetrahedra::Cell>& cells = result_.mesh.cells;
    if (cell_count_ == 0 && result_.facets[1].empty()) {
      fail_at(file_.name(), 0,
              "the mesh has no tetrahedra; mesh its volumes, and give each a physical group");
    }
    if (!has_physical_tags_) {
      for (Tetrahedra::Cell& cell : cells) {
        cell.material = entities_[cell.origin];
      }
    }
    result_.field.resize(cells.size() * result_.field_components);
    return std::move(result_);
  }

 private:
  /// False if the rest of the section is of no use.
  bool read_section(const std::string& section) {
    if (section == "$MeshFormat") {
      read_format();
    } else if (section == "$PhysicalNames") {
      read_names();
    } else if (section == "$Entities") {
      read_entities();
    } else if (section == "$PartitionedEntities") {
      file_.fail("the mesh is partitioned; save it whole, since equipot partitions it itself");
    } else if (section == "$Nodes") {
      is_old_ ? read_old_nodes() : read_nodes();
      if (const auto twice = nodes_.sort()) {
        log_warning(fmt::format("{}: $Nodes lists node {} twice; as in Gmsh, the first place counts",
                                file_.name(), *twice));
      }
    } else if (section == "$Elements") {
      is_old_ ? read_old_elements() : read_elements();
    } else {
      return section == "$ElementData" && read_field();
    }
    return true;
  }

  void read_format() {
    const std::string version(file_.word());
    is_old_ = starts_with(version, "2");
    if (!is_old_ && version != "4.1") {
      file_.fail(fmt::format("this is version {} of the format; save it as 2.2 or 4.1", excerpt(version)));
    }
    is_binary_ = file_.written_integer() != 0;
    if (file_.written_integer() != 8 && is_binary_) {
      file_.fail("the numbers of a binary mesh must have 8 bytes; save it as text");
    }
    if (file_.line(); is_binary_) {
      file_.set_binary(true, from_bytes<std::int32_t>(file_.bytes(4).data(), false) != 1);
    }
  }

  std::int64_t size() { return file_.integer<std::uint64_t>(); }
  std::size_t count(const char* things) { return file_.checked_count(size(), things, limits::mesh_items, 2); }
  /// These are text in binary files too.
  std::size_t count_on_line(const char* things) {
    const std::size_t result = file_.checked_count(file_.written_integer(), things, limits::mesh_items, 2);
    file_.line();
    return result;
  }
  int as_tag(std::int64_t number) const {
    if (number > std::numeric_limits<int>::max() || number < -std::numeric_limits<int>::max()) {
      file_.fail(fmt::format("the tag {} does not fit in 32 bits", number));
    }
    return static_cast<int>(number);
  }
  std::string quoted_name() {
    const std::string_view text = file_.line();
    return std::string(text.size() > 1 && text.front() == '"' ? text.substr(1, text.size() - 2) : text);
  }

  void read_names() {
    for (std::size_t left = count_on_line("names"); left > 0; --left) {
      const std::int64_t dimension = file_.written_integer();
      const int tag = as_tag(file_.written_integer());
      if (const std::string name = quoted_name(); dimension == 3) {
        result_.names[name] = tag;
      } else if (dimension == 1 || dimension == 2) {
        result_.facet_names.at(dimension - 1)[name] = tag;
      }
    }
  }

  void read_entities() {
    const std::array counts{count("points"), count("curves"), count("surfaces"), count("volumes")};
    for (int dimension = 0; dimension < 4; ++dimension) {
      for (std::size_t entity = 0; entity < counts[dimension]; ++entity) {
        const int tag = as_tag(file_.integer());
        for (int k = 0; k < (dimension == 0 ? 3 : 6); ++k) {  // Its box, which may be infinite.
          is_binary_ ? file_.bytes(sizeof(double)) : file_.word();
        }
        for (std::size_t left = count("physical tags"); left > 0; --left) {
          const int physical = std::abs(as_tag(file_.integer()));
          if (!physical_of_.try_emplace({dimension, tag}, physical).second && with_facets_ && dimension > 0) {
            file_.fail(fmt::format("entity {} of dimension {} is in two physical groups; keep it in one", tag,
                                   dimension));
          }
        }
        for (std::size_t left = dimension > 0 ? count("bounding entities") : 0; left > 0; --left) {
          file_.integer();
        }
      }
    }
  }

  void read_position() {
    if (const Vec3 x = file_.point(); turns_.owner(position_count_++) == turns_.rank) {
      result_.mesh.nodes.push_back(x);
    }
  }

  void read_old_nodes() {
    for (std::size_t left = count_on_line("nodes"); left > 0; --left) {
      nodes_.add(file_.integer());
      read_position();
    }
  }

  /// Returns the number of blocks.
  std::size_t read_totals(const char* things) {
    const std::size_t blocks = count("blocks");
    count(things);
    size();
    size();
    return blocks;
  }

  void read_nodes() {
    for (std::size_t blocks = read_totals("nodes"); blocks > 0; --blocks) {
      const std::int64_t dimension = file_.integer();
      file_.integer();
      const std::int64_t parameters = file_.integer() != 0 ? dimension : 0;
      for (std::size_t left = count("nodes"); left > 0; --left) {
        nodes_.add(size());
      }
      while (position_count_ < nodes_.count()) {
        read_position();
        for (std::int64_t k = 0; k < parameters; ++k) {
          file_.real();
        }
      }
    }
  }

  /// In binary, type and number of tags are given once for each run of elements.
  void read_old_elements() {
    for (std::size_t left = count_on_line("elements"); left > 0;) {
      std::int64_t type = is_binary_ ? file_.integer() : 0;
      std::size_t run = is_binary_ ? file_.checked_count(file_.integer(), "elements in a run", left, 4) : 1;
      std::int64_t tag_count = is_binary_ ? file_.integer() : 0;
      for (left -= run; run > 0; --run) {
        const std::int64_t number = file_.integer();
        type = is_binary_ ? type : file_.integer();
        tag_count = is_binary_ ? tag_count : file_.integer();
        std::array<int, 3> tags{};
        for (std::int64_t k = 0; k < tag_count; ++k) {
          tags[std::min<std::int64_t>(k, 2)] = as_tag(file_.integer());
        }
        read_element(number, type, tags[0], tags[1]);
      }
    }
  }

  void read_elements() {
    for (std::size_t blocks = read_totals("elements"); blocks > 0; --blocks) {
      const int dimension = as_tag(file_.integer());
      const int entity = as_tag(file_.integer());
      const std::int64_t type = file_.integer();
      const auto physical = physical_of_.find({dimension, entity});
      for (std::size_t left = count("elements"); left > 0; --left) {
        read_element(size(), type, physical != physical_of_.end() ? physical->second : 0, entity);
      }
    }
  }

  int node_count(std::int64_t number, std::int64_t type) const {
    // Tetrahedra, and the points, lines, triangles and quadrangles of orders 1 and 2.
    static const std::map<std::int64_t, int> counts{{4, 4}, {11, 10}, {15, 1}, {1, 2},  {8, 3},
                                                    {2, 3}, {9, 6},   {3, 4},  {10, 9}, {16, 8}};
    const auto found = counts.find(type);
    if (found == counts.end()) {
      file_.fail(fmt::format("element {} has type {}; use linear or quadratic tetrahedra (types 4 and 11)",
                             number, type));
    }
    return found->second;
  }

  void read_element(std::int64_t number, std::int64_t type, int physical, int entity) {
    const bool is_cell = type == 4 || type == 11;
    const bool is_line = type == 1 || type == 8;
    const bool is_facet = with_facets_ && (is_line || type == 2 || type == 9);
    if (with_facets_ && !is_cell && !is_facet && type != 15) {
      file_.fail(fmt::format("element {} has type {}; use linear or quadratic triangles and tetrahedra",
                             number, type));
    }
    std::array<int, 10> nodes{};
    nodes.fill(-1);
    for (int k = 0, end = node_count(number, type); k < end; ++k) {
      const std::int64_t node = is_old_ ? file_.integer() : size();
      nodes[k] = is_cell || is_facet ? nodes_.find(node) : 0;
      if (nodes[k] < 0) {
        file_.fail(fmt::format("element {} has node {}, which $Nodes does not list", number, node));
      }
    }
    if (is_facet) {
      result_.facets.at(is_line ? 0 : 1)
          .push_back({{nodes[0], nodes[1], nodes[2], nodes[3], nodes[4], nodes[5]}, physical});
    }
    if (!is_cell) {
      return;
    }
    if (std::exchange(cell_type_, type) != type && cell_count_ > 0) {
      file_.fail(fmt::format(
          "element {} differs in order from those before; make all linear or all quadratic", number));
    }
    has_physical_tags_ = has_physical_tags_ || physical != 0;
    if (turns_.owner(cell_count_++) != turns_.rank) {
      return;
    }
    Tetrahedra& mesh = result_.mesh;
    mesh.cells.push_back(
        {{nodes[0], nodes[1], nodes[2], nodes[3]}, physical, static_cast<int>(mesh.cells.size()), 0});
    if (type == 11) {
      std::copy_n(nodes.begin() + 4, 6, mesh.edge_nodes.emplace_back().begin());
    }
    result_.element_numbers.push_back(number);
    entities_.push_back(entity);
  }

  bool read_field() {
    const std::size_t strings = count_on_line("strings");
    if (result_.field_names.emplace_back(strings > 0 ? quoted_name() : "") != wanted_field_ ||
        wanted_field_.empty()) {
      return false;
    }
    const auto skip_lines = [&](std::size_t lines) {
      for (; lines > 0; --lines) {
        file_.line();
      }
    };
    skip_lines(strings - 1);
    skip_lines(count_on_line("times"));
    const std::size_t integers = count_on_line("integer tags");
    skip_lines(1);  // The time step.
    const std::size_t components = count_on_line("components");
    if (integers < 3 || (components != 1 && components != 6 && components != 9)) {
      file_.fail(fmt::format("the field has {} components; a conductivity has 1, 6 or 9", components));
    }
    std::size_t left = count_on_line("values");
    skip_lines(integers - 3);
    NumberIndex cells;
    for (const std::int64_t number : result_.element_numbers) {
      cells.add(number);
    }
    cells.sort();
    result_.field_components = components;
    result_.field.resize(result_.mesh.cells.size() * components);
    for (; left > 0; --left) {
      const int cell = cells.find(file_.integer());
      for (std::size_t k = 0; k < components; ++k) {
        if (const double value = file_.real(); cell >= 0) {
          result_.field[cell * components + k] = value;
        }
      }
    }
    return true;
  }

  Scanner& file_;
  const std::string& wanted_field_;
  bool with_facets_;
  Turns turns_;
  std::size_t position_count_ = 0, cell_count_ = 0;  // Of all ranks, so far.
  std::int64_t cell_type_ = 0;
  bool is_old_ = true, is_binary_ = false, has_physical_tags_ = false;
  std::map<std::pair<int, int>, int> physical_of_;  // By dimension and entity.
  NumberIndex nodes_;
  std::vector<int> entities_;  // Of each cell.
  GmshFile result_;
};

}  // namespace

GmshFile parse_gmsh(const std::string& name, std::string_view bytes, const std::string& field,
                    bool with_facets) {
  Scanner file(name, bytes);
  return GmshParser(file, field, with_facets, {}).parse();
}

GmshFile read_gmsh_turns(const std::filesystem::path& file, const std::string& field, const Turns& turns,
                         bool with_facets) {
  const MappedFile mapped(file, limits::mesh_file_bytes);
  Scanner scanner(file.string(), mapped.bytes(), [&] { mapped.release(); });
  return GmshParser(scanner, field, with_facets, turns).parse();
}

}  // namespace equipot::input
