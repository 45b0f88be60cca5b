// Rules for the integrals and the slowly converging sums of the analytic solutions.
#pragma once

#include <vector>

namespace equipot {

struct QuadratureNode {
  double x = 0;
  double weight = 0;
};

using QuadratureRule = std::vector<QuadratureNode>;

/// Gauss-Legendre on [0, 1].
QuadratureRule gauss_rule(int count);

/// A smooth step from 1 at fraction 0 to 0 at fraction 1, both to within exp(-steepness^2 / 4).
/// An oscillating sum or integral that is faded out with it converges exponentially in the number of
/// oscillations kept, even if its amplitude does not fall off.
double fade(double fraction, double steepness = 12);

/// The difference between a fine and a coarse rule estimates the error.
enum class Fineness { fine, coarse };

/// For the integral over k > 0 of f(k) times a wave such as cos(k distance) or J0(k distance). f must be
/// analytic for Re k > 0 and fall off at least as exp(-k decay_length). One of the two lengths may be zero.
QuadratureRule wavenumber_rule(double distance, double decay_length, Fineness fineness);

}  // namespace equipot
