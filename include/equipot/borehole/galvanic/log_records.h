// The numbers of a whole log, gathered from the tasks of its windows.
#pragma once

#include <cstddef>
#include <vector>

namespace equipot {

struct LogRecords {
  LogRecords() = default;
  LogRecords(std::size_t depth_count, bool with_sp) : depths(depth_count), sp(with_sp ? depth_count : 0) {}

  /// The values of a window's task: the records of LoggingTool::measure(), and then the SP at each depth if
  /// it is wanted.
  static std::vector<double> pack(std::vector<double> measured, const std::vector<double>& window_sp);
  /// Stores those of the depths from `first` to `end`.
  void unpack(std::size_t first, std::size_t end, const std::vector<double>& values);

  double reading(std::size_t depth, std::size_t curve) const {
    return records[depth * (records.size() / depths) + curve];
  }

  std::size_t depths = 0;
  std::vector<double> records;  ///< The tool's, depth by depth.
  std::vector<double> sp;       ///< The spontaneous potential in volts; empty if it is not wanted.
};

}  // namespace equipot
