#include "equipot/model/formula.h"

#include <fmt/format.h>
#include <muParser.h>

#include <stdexcept>
#include <utility>

namespace equipot {

struct Formula::Expression {
  mu::Parser parser;
  Vec3 variables;
  double metres = 1;
  std::string origin;
};

Formula::Formula(const std::string& text, double metres, std::string origin)
    : expression_(std::make_shared<Expression>()) {
  expression_->metres = metres;
  expression_->origin = std::move(origin);
  mu::Parser& parser = expression_->parser;
  try {
    for (int axis = 0; axis < 3; ++axis) {
      parser.DefineVar(std::string(1, "xyz"[axis]), &expression_->variables[axis]);
    }
    parser.DefineConst("pi", pi);
    parser.SetExpr(text);
    parser.Eval();
  } catch (const mu::ParserError& error) {
    throw std::invalid_argument(error.GetMsg());
  }
  if (parser.GetNumResults() != 1) {
    throw std::invalid_argument("A comma separates two expressions; a decimal mark is a point.");
  }
}

double Formula::operator()(const Vec3& position) const {
  if (!expression_) {
    return constant_ + dot(slope_, position);
  }
  expression_->variables = position / expression_->metres;
  return expression_->parser.Eval();
}

std::string Formula::complaint(const Vec3& position) const {
  const Vec3 x = position / expression_->metres;
  return fmt::format("{}: the formula is not finite at x = {:g}, y = {:g}, z = {:g}; give one that is",
                     expression_->origin, x[0], x[1], x[2]);
}

}  // namespace equipot
