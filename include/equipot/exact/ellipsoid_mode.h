// One ellipsoidal harmonic in confocal shells: the interface conditions, solved shell by shell.
//
// In the shell a < s < b the potential is a sum of a growing solution Y E(s) / E(b) and a decaying one
// Y F(s) E(a). The core has only the first. The outside counts as a last shell that has only the second.
#pragma once

#include <cstddef>
#include <vector>

#include "equipot/exact/lame.h"

namespace equipot {

struct ConfocalPlace {
  Vec3 x;
  std::size_t shell = 0;
  double s = 0;  ///< Not used in the core.
};

struct ConfocalShells {
  ConfocalFamily family;
  std::vector<double> surfaces;  ///< The s of each, inside out.
  std::vector<Complex> conductivities;

  ConfocalPlace place(const Vec3& x) const;
};

template <typename Value>
struct GrowingDecaying {
  Value growing{};
  Value decaying{};
};

class EllipsoidMode {
 public:
  using Amplitudes = GrowingDecaying<Vector3<Complex>>;

  /// The shells must outlive the mode.
  EllipsoidMode(const ConfocalShells& shells, LameHarmonic harmonic);

  const LameHarmonic& harmonic() const { return harmonic_; }

  /// The two solutions at a place.
  GrowingDecaying<HarmonicValue> solutions(const ConfocalPlace& place) const;

  /// Their amplitudes in every shell and outside, for unit dipoles along x, y and z. In the source's own
  /// shell they leave out the particular solution.
  void amplitudes(const ConfocalPlace& source, std::vector<Amplitudes>& by_shell) const;

  /// The decaying solution of the outside over Y, on the outer surface.
  double surface_value() const { return layers_.back().product; }

 private:
  struct ModeLayer {
    double product = 0;   ///< E F on its outer surface.
    double crossing = 0;  ///< E(a) / E(b).
    Complex inner;        ///< growing + crossing inner decaying is regular in the core.
    Complex outer;        ///< decaying + crossing outer growing carries no current out of the head.
  };

  const ConfocalShells* shells_;
  LameHarmonic harmonic_;
  std::vector<ModeLayer> layers_;
  bool is_constant_;  ///< Degree 0.
};

}  // namespace equipot
