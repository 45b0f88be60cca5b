// The head's coordinate frame, and the transforms that bring electrodes, sources, sensors and images into it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "equipot/input/formats/frames.h"
#include "equipot/input/head/head.h"
#include "equipot/input/schema/entry.h"

namespace equipot::input {

/// geometry.axes and geometry.fiducials, with what the head's own files say.
HeadFrame read_head_frame(const Entry& root, const ImagingFrame& imaging, const Case& result);

/// A distance to three digits, for a message.
std::string shown_roughly(double metres, const LengthUnit& unit);

/// What a transform is to move.
struct Movable {
  LengthUnit unit;                       ///< Of the matrix's last column, and of the fiducials.
  std::optional<Fiducials> fiducials{};  ///< Those that came with it.
  std::optional<AffineMap> c_ras{};      ///< What `transform = "c_ras"` stands for, if that may be given.
  std::vector<Vec3> scalp_points{};      ///< Those of its points that belong on the scalp.
  const Head* head = nullptr;            ///< Needed if there are any.
};

/// The keys of SECTION.transform. Their texts live in this object, so make it static.
class TransformKeys {
 public:
  /// Only a section with points on the scalp has the key `refine`.
  explicit TransformKeys(const std::string& section, bool has_scalp_points = false);

  /// The group with these keys at its end.
  KeyGroup added_to(KeyGroup group) const;
  Entry entry(const Entry& root) const;
  bool is_fit(const Entry& root) const;
  /// Puts `transform = "c_ras"` into the resolved case, unless it has a transform.
  void default_to_c_ras(const Entry& root) const;
  /// The map into the head's frame, if the case gives one. The residual of a fit goes to the log.
  std::optional<AffineMap> read(const Entry& root, const Movable& movable, const HeadFrame& frame,
                                const LengthUnit& case_unit) const;

 private:
  enum Part { whole, matrix, fit, fiducials, refine };
  Key key(Part part) const;

  std::vector<std::string> paths_;
};

}  // namespace equipot::input
