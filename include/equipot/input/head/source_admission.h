// How given dipoles enter a case: the ranks check a run each, and refuse, move or drop the misplaced ones.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "equipot/input/head/source_space.h"

namespace equipot::input {

/// This rank's run of the dipoles that one file gives.
struct GivenDipoles {
  std::string source;
  std::vector<std::size_t> lines;  // None for the vertices of a surface.
  std::vector<Vec3> positions, moments;
  std::vector<Vec3> normals{};  // Of a surface, if each of its vertices has one.
  std::size_t first_vertex = 0;
};

enum class Remedy { refuse, move, drop };

/// Collective. `read` gives this rank's dipoles, and must not communicate. `unit` is for messages.
Dipoles admit_dipoles(const SourceSpace& space, Remedy remedy, const LengthUnit& unit, MPI_Comm comm,
                      const std::function<std::vector<GivenDipoles>()>& read);

}  // namespace equipot::input
