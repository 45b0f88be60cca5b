// The derivative of a result with respect to frequency, as a central difference.
#pragma once

#include "equipot/model/case.h"
#include "equipot/model/results.h"

namespace equipot {

/// The step as a part of the span over which conductivities change. Its square is the relative error of the
/// difference, and the errors of the two results are divided by it.
double relative_frequency_step(double tolerance);

/// The part of the tolerance that the solver's error may take. A derivative divides that error by the
/// relative step, so this is that step if derivatives are wanted, and else 1.
double error_allowance(const Case& input);

/// The step in Hz, either side of `frequency`.
double frequency_step(const Case& input, double frequency);

/// Those of the case, or 0 for direct current. For the derivative, all less a step and all plus one follow.
std::vector<double> frequencies_to_solve(const Case& input);

/// For the derivative, replaces the last two thirds of the electrodes' and the points' values by their
/// differences over twice the relative step. Those are of the size of the values, and are judged alike.
void take_frequency_differences(const Case& input, Results& results);

/// Moves these differences to datasets of derivatives. The shapes must be those without them.
void publish_frequency_derivatives(const Case& input, Results& results);

}  // namespace equipot
