#include "equipot/borehole/galvanic/log_records.h"

#include <algorithm>

#include "equipot/base/assert.h"

namespace equipot {

std::vector<double> LogRecords::pack(std::vector<double> measured, const std::vector<double>& window_sp) {
  measured.insert(measured.end(), window_sp.begin(), window_sp.end());
  return measured;
}

void LogRecords::unpack(std::size_t first, std::size_t end, const std::vector<double>& values) {
  const std::size_t count = end - first;
  EQUIPOT_ASSERT(first < end && end <= depths && values.size() % count == 0);
  const std::size_t length = values.size() / count - (sp.empty() ? 0 : 1);
  EQUIPOT_ASSERT(records.empty() || records.size() == length * depths);
  records.resize(length * depths);
  std::copy_n(values.begin(), count * length, &records[first * length]);
  if (!sp.empty()) {
    std::copy_n(&values[count * length], count, &sp[first]);
  }
}

}  // namespace equipot
