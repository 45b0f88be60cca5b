// The files that hold triangulated surfaces.
#include <fmt/format.h>

#include "equipot/input/formats/foreign.h"
#include "equipot/input/formats/scanner.h"
#include "equipot/input/formats/surfaces.h"
#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"

namespace equipot::input {
namespace {

std::size_t vertex_count(Scanner& file) {
  return file.checked_count(file.integer(), "vertices", limits::surface_vertices, 6);
}

std::size_t triangle_count(Scanner& file) {
  return file.checked_count(file.integer(), "triangles", 2 * limits::surface_vertices, 6);
}

/// The file counts vertices from `first`.
int corner_in(Scanner& file, const Surface& surface, int first) {
  const std::int64_t index = file.integer();
  const std::int64_t last = static_cast<std::int64_t>(surface.vertices.size()) - 1 + first;
  if (index < first || index > last) {
    file.fail(fmt::format("there is no vertex {}; they run from {} to {}", index, first, last));
  }
  return static_cast<int>(index - first);
}

void add_triangle(Scanner& file, Surface& surface, int first) {
  surface.triangles.push_back(
      {corner_in(file, surface, first), corner_in(file, surface, first), corner_in(file, surface, first)});
}

/// Three magic bytes, a line about its making, an empty line, and then big-endian numbers.
void parse_freesurfer(Scanner& file, Surface& surface) {
  file.line();
  file.bytes(starts_with(file.rest(), "\n") ? 1 : 0);
  file.set_binary(true, is_little_endian);
  const std::size_t vertices = vertex_count(file);
  const std::size_t triangles = triangle_count(file);
  while (surface.vertices.size() < vertices) {
    surface.vertices.push_back(file.point<float>());
  }
  while (surface.triangles.size() < triangles) {
    add_triangle(file, surface, 0);
  }
}

/// The three numbers of a line such as "cras = 4 -12 10".
std::optional<Vec3> footer_vector(std::string_view footer, const std::string& name) {
  const std::size_t start = footer.find("\n" + name);
  if (start == std::string_view::npos) {
    return std::nullopt;
  }
  const auto words = words_of(footer.substr(start + 1, footer.find('\n', start + 1) - start - 1));
  Vec3 vector;
  for (int axis = 0; axis < 3; ++axis) {
    const auto number = words.size() == 5 ? parse_number(words[2 + axis]) : std::nullopt;
    if (!number || std::abs(*number) > limits::magnitude) {
      return std::nullopt;
    }
    vector[axis] = *number;
  }
  return vector;
}

/// After the triangles may come a tag that says whether the vertices are in scanner RAS, and then as text the
/// axes and the centre of the volume that the surface was made from.
ImagingFrame freesurfer_frame(std::string_view footer, double metres) {
  const bool is_in_scanner = starts_with(footer, std::string_view("\0\0\0\2\0\0\0\1", 8));
  ImagingFrame frame{is_in_scanner ? ImagingFrame::Kind::scanner_ras : ImagingFrame::Kind::surface_ras};
  const auto x = footer_vector(footer, "xras");
  const auto y = footer_vector(footer, "yras");
  const auto z = footer_vector(footer, "zras");
  const auto center = footer_vector(footer, "cras");
  if (x && y && z && center && footer.find("valid = 1") != std::string_view::npos) {
    // Surface RAS takes the volume's axes to point left, down and forwards, whatever they do.
    if (const AffineMap map{{*x * -1.0, *z, *y * -1.0}, *center * metres}; map.is_regular()) {
      frame.to_scanner = map;
    }
  }
  return frame;
}

/// OFF and FreeSurfer's text: both counts, a line for each vertex, and one for each face. Flags and colours
/// end the lines.
void parse_counted(Scanner& file, Surface& surface, bool faces_have_sizes) {
  const std::size_t vertices = vertex_count(file);
  const std::size_t faces = triangle_count(file);
  for (file.line(); surface.vertices.size() < vertices; file.line()) {
    surface.vertices.push_back(file.point());
  }
  for (std::size_t face = 0; face < faces; ++face, file.line()) {
    const std::int64_t corners = faces_have_sizes ? file.integer() : 3;
    if (corners != 3 && corners != 4) {
      file.fail(fmt::format("this face has {} corners; give triangles or quadrilaterals", corners));
    }
    add_triangle(file, surface, 0);
    if (const std::array<int, 3> half = surface.triangles.back(); corners == 4) {
      surface.triangles.push_back({half[0], half[2], corner_in(file, surface, 0)});
    }
  }
}

/// The number of words on the next line that has any.
std::size_t words_ahead(Scanner& file) {
  file.at_end();
  return words_of(file.rest().substr(0, file.rest().find('\n'))).size();
}

/// Each list follows its own count. BrainVisa and OpenMEEG put "-" before the counts, give normals and count
/// from 0; MNE and FreeSurfer count from 1, and may number the lines.
void parse_tri(Scanner& file, Surface& surface) {
  const bool has_dashes = starts_with(file.rest(), "-");
  file.bytes(has_dashes ? 1 : 0);
  const std::size_t vertices = vertex_count(file);
  for (file.line(); surface.vertices.size() < vertices; file.line()) {
    if (words_ahead(file) % 3 == 1) {
      file.word();
    }
    surface.vertices.push_back(file.point());
  }
  file.bytes(has_dashes && !file.at_end() ? 1 : 0);
  const std::size_t triangles = triangle_count(file);
  for (file.line(); surface.triangles.size() < triangles; file.line()) {
    if (words_ahead(file) == 4) {
      file.word();
    }
    add_triangle(file, surface, has_dashes ? 0 : 1);
  }
}

template <typename Stored>
void add_stl_corner(Scanner& file, Surface& surface) {
  surface.vertices.push_back(file.point<Stored>());
  if (const auto count = static_cast<int>(surface.vertices.size()); count % 3 == 0) {
    surface.triangles.push_back({count - 3, count - 2, count - 1});
  }
}

void parse_text_stl(Scanner& file, Surface& surface) {
  file.line();
  for (std::string word; word != "endsolid" || (file.line(), !file.at_end());) {
    word = lower_case(file.word());
    if (word == "vertex") {
      add_stl_corner<double>(file, surface);
    } else if (word == "endloop" && surface.vertices.size() % 3 != 0) {
      file.fail("this facet does not have three vertices");
    }
  }
}

void parse_binary_stl(Scanner& file, Surface& surface) {
  file.set_binary(true, !is_little_endian);
  file.bytes(80);
  const std::size_t triangles =
      file.checked_count(file.integer<std::uint32_t>(), "triangles", 2 * limits::surface_vertices, 50);
  while (surface.triangles.size() < triangles) {
    file.bytes(12);  // The normal.
    for (int corner = 0; corner < 3; ++corner) {
      add_stl_corner<float>(file, surface);
    }
    file.bytes(2);
  }
}

void parse_text_surface(Scanner& file, Surface& surface) {
  const std::size_t words = words_ahead(file);
  const std::string first = lower_case(file.rest().substr(0, file.rest().find_first_of(" \t\n")));
  if (first == "off" || first == "coff" || first == "noff" || first == "cnoff") {
    file.word();
    parse_counted(file, surface, true);
  } else if (first == "solid") {
    parse_text_stl(file, surface);
  } else if (first == "-" || (words == 1 && parse_number(first))) {
    parse_tri(file, surface);
  } else if (words == 2 && parse_number(first)) {
    parse_counted(file, surface, false);
  } else {
    file.fail("this is no known surface; use FreeSurfer's binary or ASCII format, OFF, STL or .tri");
  }
}

}  // namespace

Surface parse_surface(const std::string& name, std::string bytes, double metres, ImagingFrame* frame) {
  Surface surface;
  const bool is_freesurfer_text = starts_with(bytes, "#!ascii");
  const bool is_freesurfer = starts_with(bytes, "\xFF\xFF\xFE");
  // A binary STL may begin with "solid" too, but its count of triangles has a zero byte.
  const bool is_stl =
      !starts_with(bytes, "\xFF\xFE") && !starts_with(bytes, "\xFE\xFF") && bytes.find('\0', 80) < 84;
  const std::string content =
      is_freesurfer || is_stl ? std::move(bytes) : decode_text(std::move(bytes), name);
  Scanner file(name, content);
  (is_freesurfer ? parse_freesurfer : (is_stl ? parse_binary_stl : parse_text_surface))(file, surface);
  if (surface.triangles.empty()) {
    fail_at(name, 0, "the surface has no triangles");
  }
  if (frame != nullptr && !frame->to_scanner && (is_freesurfer || is_freesurfer_text)) {
    *frame = freesurfer_frame(file.rest(), metres);
  }
  for (Vec3& vertex : surface.vertices) {
    vertex = vertex * metres;
  }
  return surface;
}

Surface read_surface(const std::filesystem::path& file, const LengthUnit& unit, ImagingFrame* frame) {
  refuse_foreign_format(file);
  return parse_surface(file.string(), read_bytes(file, limits::surface_file_bytes), unit.metres, frame);
}

}  // namespace equipot::input
