// Triangulated surfaces: their files, their faults, and the parting of two that cross.
#pragma once

#include <filesystem>
#include <string>

#include "equipot/input/formats/frames.h"
#include "equipot/model/case.h"
#include "equipot/model/triangles.h"

namespace equipot::input {

/// FreeSurfer binary or ASCII, OFF, STL or .tri, whichever the content is. Vertices keep the file's order.
/// `frame` takes what a FreeSurfer file says of its coordinates, unless it holds a c_ras already.
Surface parse_surface(const std::string& name, std::string bytes, double metres,
                      ImagingFrame* frame = nullptr);
Surface read_surface(const std::filesystem::path& file, const LengthUnit& unit,
                     ImagingFrame* frame = nullptr);

/// Makes the triangles of each connected piece agree, and face outwards. Returns the number of pieces.
int orient_outwards(Surface& surface);

/// Joins equal vertices and orients the surface. Throws InputError, with the place, unless it is one closed
/// piece that does not cross itself. `unit` is for the message.
TriangleTree closed_surface(const Surface& given, const std::string& name, const LengthUnit& unit);

/// Empty if `outer` encloses `inner` and does not touch it. Else the rest of a sentence that begins with the
/// inner one's name, and in which "it" is the outer one.
std::string nesting_fault(const TriangleTree& inner, const TriangleTree& outer, const LengthUnit& unit);

/// `outer` with its vertices moved outwards where it is nearer to `inner` than `gap`, or inside it.
Surface parted_from(const TriangleTree& inner, const Surface& outer, double gap);

}  // namespace equipot::input
