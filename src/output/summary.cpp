// summary.json
#include <algorithm>
#include <array>
#include <map>
#include <nlohmann/json.hpp>
#include <numeric>

#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"
#include "equipot/output/file_names.h"
#include "equipot/output/text.h"
#include "equipot/output/writers.h"

namespace equipot {
namespace {
using Json = nlohmann::ordered_json;

constexpr int summary_format_version = 1;

/// The seconds of each stage on each rank; zero on a rank that never entered it.
std::map<std::string, std::vector<double>> gather_stage_seconds(MPI_Comm comm) {
  struct Entry {
    std::array<char, 64> stage;
    int rank;
    double seconds;
  };
  std::vector<Entry> mine;
  for (const auto& [stage, seconds] : stage_seconds()) {
    Entry& entry = mine.emplace_back(Entry{{}, rank_of(comm), seconds});
    stage.copy(entry.stage.data(), entry.stage.size() - 1);
  }
  std::map<std::string, std::vector<double>> stages;
  for (const Entry& entry : gather_to_all(comm, mine)) {
    stages.try_emplace(entry.stage.data(), size_of(comm)).first->second[entry.rank] += entry.seconds;
  }
  return stages;
}

void add_resources(Json& summary, MPI_Comm comm) {
  Json slowest;
  Json spread;
  for (const auto& [stage, seconds] : gather_stage_seconds(comm)) {
    const auto [least, most] = std::minmax_element(seconds.begin(), seconds.end());
    const double mean = std::accumulate(seconds.begin(), seconds.end(), 0.0) / size_of(comm);
    slowest[stage] = *most;
    spread[stage] = {{"min", *least}, {"mean", mean}, {"max", *most}};
  }
  summary["seconds"] = slowest;
  summary["seconds_over_ranks"] = spread;
  const auto memory = static_cast<double>(peak_memory_bytes());
  summary["peak_memory_bytes"] = static_cast<std::int64_t>(max_over(comm, memory));
  summary["peak_memory_bytes_all_ranks"] = static_cast<std::int64_t>(sum_over(comm, memory));
}
}  // namespace

void stage_summary(const OutputFolder& folder, const Case& problem, const Results& results,
                   const Versions& versions) {
  const Report& report = results.report;
  Json summary;
  summary["format_version"] = summary_format_version;
  summary["status"] = report.shortfall.empty() ? "done" : "tolerance_missed";
  if (!report.shortfall.empty()) {
    summary["message"] = report.shortfall;
  }
  summary["case"] = problem.file.string();
  summary["tolerance"] = problem.accuracy.is_pinned() ? Json() : Json(problem.accuracy.tolerance);
  summary["estimated_error"] = report.estimated_error ? Json(*report.estimated_error) : Json();
  summary["solver"] = report.solver;
  summary["ranks"] = size_of(folder.comm());
  summary["degree"] = report.degree;
  summary["cells"] = report.cells;
  summary["unknowns"] = report.unknowns;
  summary["iterations"] = report.iterations;
  for (const Curve& curve : results.curves) {
    summary["tool_constants"][curve.name] = curve.tool_constant;
  }
  for (const auto& [name, value] : report.figures) {
    summary.emplace(name, value);
  }
  add_resources(summary, folder.comm());
  for (const auto& [name, version] : versions) {
    summary["versions"][name] = version;
  }
  folder.stage(file_names::summary, [&](const std::filesystem::path& path) {
    write_text_file(path, summary.dump(2, ' ', false, Json::error_handler_t::replace) + "\n");
  });
}

}  // namespace equipot
