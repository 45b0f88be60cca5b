// How a sweep's readings become datasets and tables.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "equipot/base/log.h"
#include "equipot/base/names.h"
#include "equipot/output/file_names.h"
#include "equipot/study/sweep.h"

namespace equipot {

void Sweep::publish(std::size_t reading, const std::string& path, const std::string& units,
                    std::vector<std::size_t> shape, Results& results) const {
  if (input_.frequency_axis) {
    shape.insert(shape.begin(), input_.frequencies.size());
  }
  const Share& share = share_of(reading);
  std::size_t axis = 0;
  if (!share.is_whole()) {
    axis = shape.size() - (placed_.at(reading).places.components > 1 ? 2 : 1);
    shape[axis] = share.size();
  }
  for (std::size_t order = 0; order < orders() && has(reading); ++order) {
    Array array(shape, !input_.frequencies.empty());
    const std::size_t each = array.size() / task_count();
    for (std::size_t k = 0; k < array.size(); ++k) {
      const std::vector<Reading>& readings = readings_[k / each];
      array.set(k, readings[index_of(readings, reading, order)].values.at(k % each));
    }
    share.mark(array, axis);
    results.datasets.push_back({order == 0 ? path : path + "_frequency_derivative",
                                order == 0 ? units : units + "/Hz", std::move(array)});
  }
}

ResultTable::Column Sweep::column(std::size_t reading, const std::string& name, const std::string& units,
                                  std::size_t first, std::size_t stride) const {
  ResultTable::Column result{name, units, {}, !input_.frequencies.empty()};
  for (const std::vector<Reading>& readings : readings_) {
    for (std::size_t k = first; k < readings[reading].values.size(); k += stride) {
      result.values.push_back(readings[reading].values[k]);
    }
  }
  return result;
}

void Sweep::add_scalar(std::size_t reading, const std::string& group, const std::string& name,
                       const std::string& units, ResultTable& table, Results& results) const {
  publish(reading, group + name, units, {table.names.size()}, results);
  table.columns.push_back(column(reading, name, units));
}

void Sweep::add_vector(std::size_t reading, const std::string& group, const std::string& name,
                       const std::string& units, ResultTable& table, Results& results) const {
  publish(reading, group + name, units, {table.names.size(), 3}, results);
  for (int axis = 0; axis < 3; ++axis) {
    table.columns.push_back(column(reading, name + " " + "xyz"[axis], units, axis, 3));
  }
}

void Sweep::add_matrix(std::size_t reading, const std::string& group, const std::string& name,
                       const std::string& units, ResultTable& table, Results& results) const {
  const std::size_t count = table.names.size();
  publish(reading, group + name, units, {count, count}, results);
  for (std::size_t k = 0; k < count; ++k) {
    table.columns.push_back(column(reading, name + " " + table.names[k], units, k, count));
  }
}

void Sweep::publish_points(const std::vector<PointReading>& readings, Results& results) const {
  const std::vector<Sensor>& points = input_.points;
  if (points.empty()) {
    return;
  }
  results.name_lists.push_back({"/points/names", names_of(points)});
  ResultTable table{file_names::point_potential, {}, {}};
  if (std::none_of(readings.begin(), readings.end(),
                   [&](const auto& each) { return placed_.at(each.reading).is_large; })) {
    table.names = names_of(points);
    publish_positions(positions_of(points), "/points/positions", input_.length_unit, table, results);
    for (const auto& [reading, name, units] : readings) {
      const auto add = placed_.at(reading).places.components == 1 ? &Sweep::add_scalar : &Sweep::add_vector;
      (this->*add)(reading, "/points/", name, units, table, results);
    }
    if (!readings.empty()) {
      results.tables.push_back(std::move(table));
    }
    return;
  }
  log_divided_table(table);
  const Share share(points.size(), tasks_.world());
  const std::vector<Sensor> own(points.data() + share.first(), points.data() + share.first() + share.size());
  publish_positions(positions_of(own), "/points/positions", input_.length_unit, table, results);
  share.mark(results.datasets.back().values, 0);
  for (const auto& [reading, name, units] : readings) {
    const std::size_t components = placed_.at(reading).places.components;
    publish(reading, "/points/" + name, units,
            components == 1 ? std::vector{points.size()} : std::vector{points.size(), components}, results);
  }
}

void log_divided_table(const ResultTable& table) {
  log_line(fmt::format("{} is left out: its numbers are more than {}. They are all in {}.", table.file,
                       most_undivided_numbers, file_names::results));
}

void publish_positions(const std::vector<Vec3>& positions, const std::string& path, const LengthUnit& unit,
                       ResultTable& table, Results& results) {
  Array array({positions.size(), 3});
  for (int axis = 0; axis < 3; ++axis) {
    table.columns.push_back({std::string(1, "xyz"[axis]), unit.name, {}, false});
    for (std::size_t k = 0; k < positions.size(); ++k) {
      array.real[3 * k + axis] = positions[k][axis] / unit.metres;
      table.columns.back().values.emplace_back(array.real[3 * k + axis]);
    }
  }
  results.datasets.push_back({path, unit.name, std::move(array)});
}

}  // namespace equipot
