// What files say of the coordinate frame that their numbers are in. Lengths are metres.
#pragma once

#include <optional>
#include <vector>

#include "equipot/input/formats/affine_map.h"

namespace equipot::input {

/// The frame of an image or a surface. Both kinds of RAS have +x to the right, +y to the nose and +z up.
struct ImagingFrame {
  enum class Kind { unknown, scanner_ras, surface_ras };

  Kind kind = Kind::unknown;
  /// From FreeSurfer's surface RAS to scanner RAS, if the file records it. Its shift is called c_ras.
  std::optional<AffineMap> to_scanner{};
};

/// Anatomical landmarks: the bridge of the nose, the left and right preauricular points, and the inion.
struct Fiducials {
  Vec3 nasion, lpa, rpa;
  std::optional<Vec3> inion{};

  std::vector<Vec3> cardinal() const { return {nasion, lpa, rpa}; }
  /// Where those three lie on a head of radius 1 in RAS, seen from between the ears.
  static std::vector<Vec3> cardinal_in_ras() { return {Vec3(0, 1, 0), Vec3(-1, 0, 0), Vec3(1, 0, 0)}; }
};

}  // namespace equipot::input
