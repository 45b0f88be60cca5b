// The layout of an EEG study's results, and how far two of them differ.
#pragma once

#include <vector>

#include "equipot/base/share.h"
#include "equipot/model/case.h"
#include "equipot/model/results.h"

namespace equipot {

/// Large results are divided by what is read, and not by what is solved for: by position or else by sensor.
struct EegShares {
  Share positions;
  Share sensors;             ///< The electrodes and then the points, as a response has them.
  Share electrodes, points;  ///< As the results have them.
};

EegShares share_eeg_results(const Case& input, bool solves_sources, MPI_Comm world);

/// Collective. From the responses at frequencies_to_solve(), each own sensors x own sources. It applies the
/// reference. The arrays get their shapes from shape_eeg_results().
Results collect_eeg_results(const Case& input, const EegShares& shares, std::vector<Array> responses);

/// Gives the final shapes, and moves the derivatives with respect to frequency to their datasets.
void shape_eeg_results(const Case& input, const EegShares& shares, Results& results);

/// Collective: raises each own source's entry of `changes` to its largest relative change over the
/// frequencies, in the 2-norm over the sensors. Both arrays are frequencies x own sensors x own sources;
/// `before` may be empty.
void add_eeg_changes(const Case& input, const Share& positions, double head_radius, const Array& now,
                     const Array& before, const Share& sensors, std::vector<double>& changes);

}  // namespace equipot
