// Sensitivities by mode matching. With u the tool's field and v the adjoint one, that of a part is the
// integral over it of grad u . sigma grad v for direct current, and of j omega mu sigma u v for coils
// (Geselowitz 1971).
#pragma once

#include <functional>
#include <vector>

#include "equipot/borehole/mode_matching/mode_stack.h"
#include "equipot/borehole/sensitivity_results.h"

namespace equipot {

/// The tool at one depth. The real part of that integral for a column of each matrix adds to the sensitivity
/// of a curve.
template <typename Number>
struct ModeReading {
  std::vector<ModeProbe> probes;
  ModeMatrix<Number> forward, adjoint;  ///< Loads.
  std::vector<std::size_t> curves;      ///< Of each column.
};

/// Without values yet, but with the radii and levels of the geometric factors, for a tool that covers `span`.
SensitivityLog begin_sensitivities(const Case& input, const Interval& span, std::size_t curves,
                                   MPI_Comm world);

/// Adds this rank's share of the depths: those that it holds, or if it holds all, its turns in `comm`.
/// `reading_at` takes an index into Borehole::depths.
template <typename Number>
void add_mode_sensitivities(MPI_Comm comm, const Borehole& borehole, const std::vector<WellSlice>& slices,
                            const ModeStack<Number>& stack,
                            const std::function<ModeReading<Number>(std::size_t)>& reading_at,
                            SensitivityLog& log);

/// Collective: adds up the ranks' shares, and publishes them.
void finish_sensitivities(MPI_Comm comm, const Case& input, SensitivityLog log, Results& results);

}  // namespace equipot
