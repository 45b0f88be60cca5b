// results.h5
#include <algorithm>
#include <cmath>
#include <utility>

#include "equipot/base/names.h"
#include "equipot/model/log_passes.h"
#include "equipot/model/magnetics.h"
#include "equipot/model/survey.h"
#include "equipot/output/file_names.h"
#include "equipot/output/hdf5_file.h"
#include "equipot/output/text.h"
#include "equipot/output/writers.h"

namespace equipot {
namespace {
constexpr int results_format_version = 1;

Array list_array(const std::vector<double>& values, double unit = 1) {
  Array array({values.size()});
  for (std::size_t index = 0; index < values.size(); ++index) {
    array.real[index] = values[index] / unit;
  }
  return array;
}

Array vector_array(const std::vector<Vec3>& vectors, double unit = 1) {
  Array array({vectors.size(), 3});
  for (std::size_t index = 0; index < array.size(); ++index) {
    array.real[index] = vectors[index / 3].components[index % 3] / unit;
  }
  return array;
}

/// Visits a result, and if it is complex its amplitude and its phase, each with its path and its units.
template <typename Visit>
void visit_result(const std::string& path, const Array& values, const std::string& units,
                  const Visit& visit) {
  visit(path, values, units);
  if (!values.is_complex()) {
    return;
  }
  Array polar(values.shape);
  polar.part = values.part;
  for (const bool is_phase : {false, true}) {
    for (std::size_t index = 0; index < values.size(); ++index) {
      polar.real[index] = is_phase ? phase_degrees(values.at(index)) : std::abs(values.at(index));
    }
    visit(path + (is_phase ? "_phase" : "_amplitude"), polar, is_phase ? "degree" : units);
  }
}

struct StoredResult {
  std::string path, units;
  const Array* values = nullptr;
};

std::vector<StoredResult> stored_results(const Case& problem, const Results& results) {
  std::vector<StoredResult> all;
  const std::string name = problem.dipoles.is_lead_field() ? "leadfield" : "potential";
  for (const auto& [group, values] :
       {std::pair{"/electrodes/", &results.electrodes}, {"/points/", &results.points}}) {
    if (!values->empty()) {
      all.push_back({group + name, sensor_units(problem.dipoles), values});
    }
  }
  for (const Dataset& dataset : results.datasets) {
    all.push_back({dataset.path, dataset.units, &dataset.values});
  }
  return all;
}

void write_places(Hdf5File& file, const std::string& group, const LengthUnit& unit,
                  const std::vector<Sensor>& sensors) {
  file.write(group + "/names", names_of(sensors));
  file.write(group + "/positions", vector_array(positions_of(sensors), unit.metres), unit.name);
}

std::string reference_name(const Electrodes& electrodes) {
  if (electrodes.reference == Electrodes::Reference::electrode ||
      electrodes.reference == Electrodes::Reference::linked) {
    std::string names;
    for (const std::size_t electrode : electrodes.reference_set()) {
      names += (names.empty() ? "" : ", ") + electrodes.sensors.at(electrode).name;
    }
    return names;
  }
  return electrodes.reference == Electrodes::Reference::average ? "average" : "none";
}

/// What the case says of its sources.
std::vector<Dataset> source_datasets(const Case& problem, MPI_Comm comm) {
  const Dipoles& dipoles = problem.dipoles;
  const LengthUnit& unit = problem.length_unit;
  const Share share = share_results(dipoles.positions.size(), 3 * dipoles.positions.size(), comm);
  std::vector<Dataset> datasets;
  const auto add = [&](const char* name, const std::string& units, Array values) {
    share.mark(values, 0);
    if (!values.empty() && problem.study != StudyKind::tms) {
      datasets.push_back({std::string("/dipoles/") + name, units, std::move(values)});
    }
  };
  const auto own = [&](const auto& list) {
    const auto* first = list.empty() ? nullptr : list.begin() + share.first();
    return std::vector(first, list.empty() ? first : first + share.size());
  };
  const std::vector<Vec3> positions = own(dipoles.positions);
  add("positions", unit.name, vector_array(positions, unit.metres));
  if (const auto* shells = std::get_if<Shells>(&problem.geometry);
      shells != nullptr && !shells->layers.empty()) {
    Array eccentricities({positions.size()});
    std::transform(positions.begin(), positions.end(), eccentricities.real.begin(),
                   [&](const Vec3& x) { return shells->layers.front().surface.level(x); });
    add("eccentricity", "1", std::move(eccentricities));
  }
  add("moments", "A m", vector_array(own(dipoles.moments)));
  add("normals", "1", vector_array(own(dipoles.normals)));
  add("numbers", "1", list_array(own(dipoles.numbers)));
  add("moved", unit.name, list_array(own(dipoles.moved), unit.metres));
  return datasets;
}

void write_head_groups(Hdf5File& file, const Case& problem, const Results& results) {
  const LengthUnit& unit = problem.length_unit;
  if (problem.magnetics && !problem.magnetics->rows.empty()) {
    write_places(file, has_meg(problem) ? "/meg" : "/points", unit, problem.magnetics->rows);
  }
  if (!results.electrodes.empty()) {
    write_places(file, "/electrodes", unit, problem.electrodes.sensors);
    file.write("/electrodes/moved", list_array(problem.electrodes.moved, unit.metres), unit.name);
    file.set_attribute("/electrodes", "reference", reference_name(problem.electrodes));
  }
  if (!results.points.empty()) {
    write_places(file, "/points", unit, problem.points);
  }
}

/// The model that the log was computed for, so that it can be drawn beside it. A fit brings its own
/// beds.
void write_log_model(Hdf5File& file, const Case& problem, const Results& results) {
  const Borehole& borehole = std::get<Borehole>(problem.geometry);
  const LengthUnit& length = problem.length_unit;
  const std::vector<double>& depths = borehole.depths;
  const std::size_t field =
      std::lower_bound(depths.begin(), depths.end() - 1, problem.output.field_depth.value_or(0)) -
      depths.begin();
  const Borehole at_field = straight_model(borehole, {0, field, field + 1});
  const LengthUnit resistivity{"ohm m", 1};
  const auto write = [&](const std::string& path, const auto& rows, auto member, const LengthUnit& unit) {
    if (std::any_of(results.datasets.begin(), results.datasets.end(),
                    [&](const Dataset& dataset) { return dataset.path == path; })) {
      return;
    }
    Array column({rows.size()});
    for (std::size_t row = 0; row < rows.size(); ++row) {
      column.real[row] = rows[row].*member / unit.metres;
    }
    file.write(path, column, unit.name);
  };
  write("/log/beds/top", borehole.beds, &Bed::top, length);
  write("/log/beds/rt", borehole.beds, &Bed::rt, resistivity);
  write("/log/beds/rv", borehole.beds, &Bed::rv, resistivity);
  write("/log/beds/invasion_radius", borehole.beds, &Bed::invasion_radius, length);
  write("/log/beds/rxo", borehole.beds, &Bed::rxo, resistivity);
  if (borehole.extras.spontaneous_potential) {
    write("/log/beds/ssp", borehole.beds, &Bed::ssp, {"mV", 1e-3});
  }
  const Tool& tool = at_field.tool;
  // Where no direction is up-dip, the fields are computed with the offset along x.
  const double azimuth = at_field.dip == 0 && !at_field.force_3d ? 0 : tool.azimuth;
  file.write("/log/tool/axis",
             list_array({tool.offset * std::cos(azimuth), tool.offset * std::sin(azimuth)}, length.metres),
             length.name);
  Array radius;
  radius.real = {tool.radius / length.metres};
  file.write("/log/tool/radius", radius, length.name);
  Array bands({0, 2});
  for (const MetalElectrode& electrode : tool.electrodes) {
    for (const auto& [from, to] : electrode.bands) {
      bands.real.insert(bands.real.end(), {from / length.metres, to / length.metres});
      ++bands.shape[0];
    }
  }
  file.write("/log/tool/bands", bands, length.name);
  if (!borehole.zones.empty()) {
    write("/log/zones/inner_radius", borehole.zones, &RadialZone::inner_radius, length);
    write("/log/zones/outer_radius", borehole.zones, &RadialZone::outer_radius, length);
    write("/log/zones/resistivity", borehole.zones, &RadialZone::inner_resistivity, resistivity);
    write("/log/zones/outer_resistivity", borehole.zones, &RadialZone::outer_resistivity, resistivity);
    write("/log/zones/from", borehole.zones, &RadialZone::from, length);
    write("/log/zones/to", borehole.zones, &RadialZone::to, length);
    Array beds({borehole.zones.size()});
    std::transform(borehole.zones.begin(), borehole.zones.end(), beds.real.begin(),
                   [](const RadialZone& zone) { return zone.bed + 1; });
    file.write("/log/zones/bed", beds, "1");
  }
  if (!borehole.caliper.empty()) {
    write("/log/caliper/depth", borehole.caliper, &CaliperRow::depth, length);
    write("/log/caliper/diameter", borehole.caliper, &CaliperRow::diameter, length);
    write("/log/caliper/mud_resistivity", borehole.caliper, &CaliperRow::mud_resistivity, resistivity);
  }
}

void write_well_path(Hdf5File& file, const Borehole& borehole, const LengthUnit& length) {
  const Vec3& normal = borehole.survey->bed_normal;
  const std::size_t count = borehole.depths.size();
  Array positions({count, 3});
  Array shifts({count});
  Array dips({count});
  for (std::size_t k = 0; k < count; ++k) {
    const Station station = station_at(*borehole.survey, borehole.depths[k]);
    const Vec3 position = station.position / length.metres;
    std::copy_n(position.components.begin(), 3, &positions.real[3 * k]);
    shifts.real[k] = position[2] - dot(normal, position) / normal[2];
    dips.real[k] = angle_between(station.direction, normal) * 180 / pi;
  }
  file.write("/log/path/positions", positions, length.name);
  file.write("/log/path/bed_shift", shifts, length.name);
  file.write("/log/path/relative_dip", dips, "degree");
}

void write_log_group(Hdf5File& file, const Case& problem, const Results& results) {
  const std::vector<Curve>& curves = results.curves;
  file.write("/log/depth",
             list_array(std::get<Borehole>(problem.geometry).depths, problem.length_unit.metres),
             problem.length_unit.name);
  for (const Curve& curve : curves) {
    const std::string path = "/log/curves/" + hdf5_name(curve.name);
    file.write(path, list_array(curve.resistivity), "ohm m");
    file.set_attribute(path, "name", curve.name);
    Array constant;
    constant.real = {curve.tool_constant};
    file.write("/log/tool_constants/" + hdf5_name(curve.name), constant, "m");
  }
  file.write("/log/names", names_of(curves));
  const Borehole& borehole = std::get<Borehole>(problem.geometry);
  write_log_model(file, problem, results);
  if (borehole.survey) {
    write_well_path(file, borehole, problem.length_unit);
  }
}
}  // namespace

void stage_results_file(const OutputFolder& folder, const Case& problem, const Results& results) {
  std::vector<StoredResult> stored = stored_results(problem, results);
  const std::vector<Dataset> sources = source_datasets(problem, folder.comm());
  for (const Dataset& dataset : sources) {
    stored.push_back({dataset.path, dataset.units, &dataset.values});
  }
  folder.stage(file_names::results, [&](const std::filesystem::path& path) {
    Hdf5File file(path, results_format_version);
    file.set_attribute("/", "length_unit", problem.length_unit.name);
    if (!problem.frequencies.empty()) {
      file.write("/frequencies", list_array(problem.frequencies), "Hz");
    }
    write_head_groups(file, problem, results);
    if (!results.curves.empty() || problem.induction) {
      write_log_group(file, problem, results);
    }
    for (const StoredResult& result : stored) {
      visit_result(
          result.path, *result.values, result.units,
          [&](const auto& name, const Array& values, const auto& units) { file.write(name, values, units); });
    }
    for (const NameList& list : results.name_lists) {
      file.write(list.path, list.names);
    }
    file.close();
  });
  stored.erase(
      std::remove_if(stored.begin(), stored.end(), [](const auto& each) { return !each.values->part; }),
      stored.end());
  if (!stored.empty()) {
    fill_together(folder, file_names::results, stored.size(), [&](SharedHdf5File& file, std::size_t k) {
      visit_result(
          stored[k].path, *stored[k].values, "",
          [&](const auto& name, const Array& values, const auto&) { file.write_part(name, values); });
    });
  }
}

}  // namespace equipot
