// How large input may be. docs/input-files.md lists these for users.
#pragma once

#include <cstddef>

namespace equipot::input::limits {

constexpr std::size_t case_file_bytes = 4 << 20;
constexpr std::size_t table_file_bytes = 256 << 20;
constexpr int nesting = 16;
constexpr std::size_t columns = 4096;
constexpr std::size_t name_bytes = 200;

constexpr std::size_t layers = 100;
constexpr std::size_t materials = 10'000;
constexpr std::size_t frequencies = 10'000;
constexpr std::size_t dipoles = 2'000'000;
constexpr std::size_t electrodes = 20'000;
constexpr std::size_t points = 2'000'000;
constexpr std::size_t coil_dipoles = 200'000;  ///< Of a TMS coil, or the rows of all MEG sensors.
constexpr int refinement = 10;

constexpr std::size_t surface_file_bytes = std::size_t{1} << 30;
constexpr std::size_t surface_vertices = 5'000'000;
constexpr std::size_t filled_cells = 50'000'000;  ///< The tetrahedra that geometry.mesh_size asks for.
constexpr std::size_t mesh_file_bytes = std::size_t{16} << 30;
constexpr std::size_t mesh_items = 200'000'000;  ///< Of nodes and of elements, each.
constexpr std::size_t voxels = std::size_t{1} << 30;
constexpr std::size_t labels = 10'000;
constexpr double grid_points = 5e7;  ///< Of a grid of sources, in the box around the head.

constexpr std::size_t beds = 20'000;
constexpr std::size_t caliper_rows = 1'000'000;
constexpr std::size_t depths = 1'000'000;
constexpr double depth = 1e5;            ///< Metres, either side of zero.
constexpr double finest_step = 1e-4;     ///< Metres: between depths, and between electrodes.
constexpr std::size_t tool_parts = 200;  ///< Of arrays, modes and bands, each.

/// Of any number, so that squares and products of a few stay finite.
constexpr double magnitude = 1e30;

}  // namespace equipot::input::limits
