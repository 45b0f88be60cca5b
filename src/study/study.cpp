#include "equipot/study/study.h"

#include <utility>

namespace equipot {

Results compute_results(MPI_Comm comm, Study& study, const Case& input) {
  Report report = converge(comm, study, input);
  Results results = study.finish();
  report.figures = std::move(results.report.figures);
  results.report = std::move(report);
  return results;
}

}  // namespace equipot
