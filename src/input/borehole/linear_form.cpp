// Linear expressions in the currents and voltages of a tool's electrodes.
#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "equipot/input/borehole/readers.h"
#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"

namespace equipot::input {
namespace {

bool is_constant(const LinearForm& form) {
  const auto is_zero = [](double coefficient) { return coefficient == 0; };
  return std::all_of(form.current.begin(), form.current.end(), is_zero) &&
         std::all_of(form.voltage.begin(), form.voltage.end(), is_zero);
}

/// sum      = product { ("+" | "-") product }
/// product  = factor { ["*" | "/"] factor }
/// factor   = { "+" | "-" } ( number | "(" sum ")" | ("I" | "U") "(" name ")" )
class FormParser {
 public:
  FormParser(const Entry& entry, const std::vector<std::string>& electrodes)
      : entry_(entry), electrodes_(electrodes), text_(entry.text()), rest_(text_) {}

  LinearForm sum(int depth = 0) {
    if (depth > limits::nesting) {
      entry_.fail(fmt::format("brackets may be nested at most {} deep", limits::nesting));
    }
    LinearForm form = product(depth);
    while (next_is("+-")) {
      form = plus(form, product(depth), 1);
    }
    return form;
  }

  /// a + factor b.
  LinearForm plus(LinearForm a, const LinearForm& b, double factor) const {
    const auto add = [&](double& total, double term) {
      total += factor * term;
      if (!std::isfinite(total) || std::abs(total) > limits::magnitude) {
        entry_.fail("a coefficient is infinite or too large");
      }
    };
    for (std::size_t e = 0; e < electrodes_.size(); ++e) {
      add(a.current[e], b.current[e]);
      add(a.voltage[e], b.voltage[e]);
    }
    add(a.constant, b.constant);
    return a;
  }

  bool take(std::string_view letters) {
    const bool found = next_is(letters);
    rest_.remove_prefix(found ? 1 : 0);
    return found;
  }

  void expect_end() const {
    if (!trimmed(rest_).empty()) {
      fail_expecting("+, - or the end");
    }
  }

  [[noreturn]] void fail_expecting(const std::string& wanted) const {
    entry_.fail(fmt::format("expected {} at {}", wanted, rest_.empty() ? "the end" : excerpt(rest_)));
  }

 private:
  bool next_is(std::string_view letters) {
    rest_ = trimmed(rest_);
    return !rest_.empty() && letters.find(rest_[0]) != std::string_view::npos;
  }

  LinearForm zero() const {
    return {std::vector<double>(electrodes_.size()), std::vector<double>(electrodes_.size()), 0};
  }

  LinearForm product(int depth) {
    LinearForm form = factor(depth);
    while (next_is("*/(IiUu")) {
      const bool divides = next_is("/");
      take("*/");
      const LinearForm other = factor(depth);
      if (is_constant(other)) {
        form = plus(zero(), form, divides ? 1 / other.constant : other.constant);
      } else if (is_constant(form) && !divides) {
        form = plus(zero(), other, form.constant);
      } else {
        entry_.fail(
            "this is not linear in the currents and voltages. For a ratio such as U(M)/I(A0), make I(A0) = 1 "
            "a condition and read U(M)");
      }
    }
    return form;
  }

  LinearForm factor(int depth) {
    double sign = 1;
    for (; next_is("+-"); take("+-")) {
      sign *= next_is("-") ? -1 : 1;
    }
    LinearForm form = zero();
    if (take("(")) {
      form = sum(depth + 1);
      expect(")");
    } else if (const bool is_current = next_is("Ii"); take("IiUu")) {
      expect("(");
      (is_current ? form.current : form.voltage)[electrode()] = 1;
      expect(")");
    } else {
      const auto [end, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), form.constant);
      if (error != std::errc()) {
        fail_expecting("a number, I(name) or U(name)");
      }
      rest_.remove_prefix(end - rest_.data());
    }
    return plus(zero(), form, sign);
  }

  std::size_t electrode() {
    const std::string_view written = rest_.substr(0, rest_.find(')'));
    const std::string name(trimmed(written));
    const auto index = find_word(name, electrodes_);
    if (!index) {
      entry_.fail(fmt::format("there is no electrode {}; {}", excerpt(name), advice_for(name, electrodes_)));
    }
    rest_.remove_prefix(written.size());
    return *index;
  }

  void expect(const std::string& letter) {
    if (!take(letter)) {
      fail_expecting(excerpt(letter));
    }
  }

  const Entry& entry_;
  const std::vector<std::string>& electrodes_;
  const std::string text_;
  std::string_view rest_;
};

}  // namespace

LinearForm read_linear_form(const Entry& entry, const std::vector<std::string>& electrodes) {
  FormParser parser(entry, electrodes);
  LinearForm form = parser.sum();
  parser.expect_end();
  return form;
}

std::vector<LinearForm> read_equations(const Entry& entry, const std::vector<std::string>& electrodes) {
  FormParser parser(entry, electrodes);
  std::vector<LinearForm> equations;
  LinearForm left = parser.sum();
  while (equations.size() < limits::tool_parts && parser.take("=")) {
    parser.take("=");
    const LinearForm right = parser.sum();
    if (is_constant(equations.emplace_back(parser.plus(left, right, -1)))) {
      entry.fail("no current or voltage remains in this equation; write one such as U(M1) = U(M2)");
    }
    left = right;
  }
  if (equations.empty()) {
    parser.fail_expecting("\"=\"");
  }
  parser.expect_end();
  return equations;
}

}  // namespace equipot::input
