// An anatomy as the zero sets of functions, to which a mesh can be fitted.
#pragma once

#include <optional>
#include <vector>

#include "equipot/model/triangles.h"

namespace equipot {

/// A point belongs to region k if function k is the first that is positive there, and to the last region if
/// none is. So the regions neither overlap nor leave gaps, and any number of them may meet. Region 0 is the
/// air.
class LevelSets {
 public:
  struct Value {
    double level = 0;
    Vec3 gradient;  ///< Far from the zero set only the sign of the level is known, and this is zero.
  };
  /// A point of an interface, with the smaller of its radius of curvature and the width of the sheet or gap
  /// that it bounds.
  struct Feature {
    Vec3 position;
    double radius = 0;
  };

  virtual ~LevelSets() = default;

  /// Of each region: an index into Case::materials, or no_material. There is one more than functions.
  virtual const std::vector<int>& materials() const = 0;
  virtual Value at(int function, const Vec3& x) const = 0;
  /// This rank's share. Together they cover all interfaces, about as densely as the input does.
  virtual std::vector<Feature> features(MPI_Comm comm) const = 0;
  /// Samples this far apart find every sheet. Box::far if the features alone make the cells small enough for
  /// them.
  virtual double sampling_length() const { return Box::far; }
  /// It holds all but the air.
  virtual Box bounds() const = 0;

  int function_count() const { return static_cast<int>(materials().size()) - 1; }
  virtual int region_at(const Vec3& x) const;
  /// A point of a function's zero set near x, by Newton's method, if that finds one within `reach`.
  std::optional<Vec3> projected(int function, const Vec3& x, double reach) const;
  /// The share of the way from a to b at which a function vanishes, given its levels of opposite signs there.
  double crossing(int function, const Vec3& a, const Vec3& b, double level_a, double level_b) const;
};

}  // namespace equipot
