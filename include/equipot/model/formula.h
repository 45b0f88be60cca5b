// A number, or an expression in x, y and z.
#pragma once

#include <memory>
#include <string>

#include "equipot/base/vector.h"

namespace equipot {

class Formula {
 public:
  /// constant + slope . x, with x in metres.
  explicit Formula(double constant = 0, const Vec3& slope = {}) : constant_(constant), slope_(slope) {}
  /// The variables of the text count in units of `metres`. `origin` begins a message about it. Throws
  /// std::invalid_argument for a text that is no expression.
  Formula(const std::string& text, double metres, std::string origin);

  double operator()(const Vec3& position) const;
  /// The message for a position at which the value is not finite.
  std::string complaint(const Vec3& position) const;

 private:
  struct Expression;

  double constant_ = 0;
  Vec3 slope_;
  std::shared_ptr<Expression> expression_;
};

}  // namespace equipot
