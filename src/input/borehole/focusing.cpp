// Checks a focusing mode before any solve, by trying it on made-up resistance matrices.
#include <fmt/format.h>

#include <Eigen/LU>
#include <cmath>

#include "equipot/input/borehole/readers.h"

namespace equipot::input {
namespace {

/// With the conditions scaled to 1, smaller pivots and relative readings are rounded zeros.
constexpr double zero_pivot = 1e-12;
constexpr double zero_reading = 1e-11;

// A positive definite matrix that is like a true one: the kernel 1 / sqrt(z^2 + radius^2) between the bands'
// middles, and a term of its own for each electrode. It has the tool's symmetry, as a uniform medium does. A
// lopsided one has no symmetry at all, as in a formation.
Eigen::MatrixXd trial_resistances(const Tool& tool, bool is_lopsided) {
  const auto count = static_cast<Eigen::Index>(tool.electrodes.size());
  Eigen::MatrixXd resistance = Eigen::MatrixXd::Zero(count, count);
  for (Eigen::Index e = 0; e < count; ++e) {
    const auto& bands = tool.electrodes[e].bands;
    for (Eigen::Index f = 0; f < count; ++f) {
      const auto& others = tool.electrodes[f].bands;
      for (const auto& band : bands) {
        for (const auto& other : others) {
          const double distance = (band[0] + band[1] - other[0] - other[1]) / 2;
          resistance(e, f) += tool.radius / std::hypot(distance, tool.radius) /
                              static_cast<double>(bands.size() * others.size());
        }
      }
      if (is_lopsided) {
        resistance(e, f) +=
            0.3 * std::sin(1.0 + static_cast<double>(e * e)) * std::sin(1.0 + static_cast<double>(f * f));
      }
    }
    for (const auto& band : bands) {
      resistance(e, e) += tool.radius / (tool.radius + band[1] - band[0]);
    }
  }
  return resistance;
}

/// The form's coefficients of the feeds' currents, with U = R I.
Eigen::VectorXd in_feed_currents(const LinearForm& form, const std::vector<int>& feeds,
                                 const Eigen::MatrixXd& resistance) {
  const Eigen::Map<const Eigen::VectorXd> voltage(form.voltage.data(), resistance.rows());
  Eigen::VectorXd coefficients(feeds.size());
  for (Eigen::Index i = 0; i < coefficients.size(); ++i) {
    coefficients[i] = form.current[feeds[i]] + voltage.dot(resistance.col(feeds[i]));
  }
  return coefficients;
}

double largest_coefficient(const LinearForm& form) {
  double largest = 0;
  for (std::size_t e = 0; e < form.current.size(); ++e) {
    largest = std::max({largest, std::abs(form.current[e]), std::abs(form.voltage[e])});
  }
  return largest;
}

}  // namespace

void check_focusing(const FocusingMode& mode, const Tool& tool, const Entry& conditions,
                    const Entry& reading) {
  const auto count = static_cast<Eigen::Index>(mode.feeds.size());
  if (mode.conditions.size() != mode.feeds.size()) {
    conditions.fail(fmt::format("too {} conditions: there are {} for {} feeds; give one for each feed",
                                mode.conditions.size() < mode.feeds.size() ? "few" : "many",
                                mode.conditions.size(), count));
  }
  if (mode.reading.constant != 0) {
    reading.fail("a reading must be a sum of currents and voltages; remove the constant");
  }
  for (const bool is_lopsided : {true, false}) {
    const Eigen::MatrixXd resistance = trial_resistances(tool, is_lopsided);
    Eigen::MatrixXd matrix(count, count);
    Eigen::VectorXd constants(count);
    for (Eigen::Index row = 0; row < count; ++row) {
      const LinearForm& condition = mode.conditions[row];
      matrix.row(row) = in_feed_currents(condition, mode.feeds, resistance) / largest_coefficient(condition);
      constants[row] = -condition.constant / largest_coefficient(condition);
    }
    const char* where = is_lopsided ? "" : " in a uniform medium, by the tool's symmetry";
    const Eigen::FullPivLU<Eigen::MatrixXd> factors(matrix);
    if (factors.matrixLU().diagonal().cwiseAbs().minCoeff() < zero_pivot) {
      conditions.fail(
          fmt::format("the conditions are singular{}: one repeats or contradicts the others, or sets the "
                      "current of an electrode that is no feed",
                      where));
    }
    const Eigen::VectorXd currents = factors.solve(constants);
    if (currents.norm() == 0) {
      conditions.fail(
          "the conditions make every current zero; let one set a current or a voltage, as in I(A0) = 1");
    }
    const double value = in_feed_currents(mode.reading, mode.feeds, resistance).dot(currents);
    if (std::abs(value) <= zero_reading * largest_coefficient(mode.reading) * currents.norm()) {
      reading.fail(
          fmt::format("under the mode's conditions this is always zero{}, so it gives no apparent "
                      "resistivity; read another voltage",
                      where));
    }
  }
}

}  // namespace equipot::input
