#include "equipot/head/map_fields.h"

#include <algorithm>
#include <utility>

#include "equipot/base/names.h"
#include "equipot/base/timer.h"
#include "equipot/head/head_size.h"
#include "equipot/head/induced_field.h"
#include "equipot/model/field_maps.h"

namespace equipot {
namespace {

constexpr const char* surface_map_group = "/maps/surface/";
constexpr const char* volume_map_group = "/maps/volume/";

/// A field that symmetry cancels all over a map counts as this share of the typical one there.
constexpr double negligible_map_field = 0.01;

/// A machine holds each place, its voxel and its material.
constexpr double bytes_per_map_place = 36;
/// On one rank: a place's cell, and the datasets that describe it.
constexpr double bytes_per_own_place = 170;
/// A vector is held for two steps; the readings of a batch are copied once as they are stored.
constexpr double bytes_per_map_vector = 2 * sizeof(Vec3);

template <typename Value>
void add_map_dataset(const std::string& path, const std::string& units, std::vector<std::size_t> shape,
                     const Value& value, Results& results) {
  Array array(std::move(shape));
  for (std::size_t k = 0; k < array.size(); ++k) {
    array.real[k] = static_cast<double>(value(k));
  }
  results.datasets.push_back({path, units, std::move(array)});
}

double component_of(const std::vector<Vec3>& vectors, std::size_t k) {
  return vectors[k / 3].components[k % 3];
}

void publish_map_surface(const FieldMaps& maps, const LengthUnit& unit, Results& results) {
  const Surface& surface = maps.surface;
  const std::size_t count = surface.vertices.size();
  const std::vector<Vec3> normals = surface.vertex_normals();
  std::vector<double> areas(count, 0.0);
  for (std::size_t triangle = 0; triangle < surface.triangles.size(); ++triangle) {
    for (const int vertex : surface.triangles[triangle]) {
      areas[vertex] += norm(surface.normal(static_cast<int>(triangle))) / 6;
    }
  }
  const auto add = [&](const char* name, const std::string& units, std::vector<std::size_t> shape,
                       const auto& value) {
    add_map_dataset(std::string(surface_map_group) + name, units, std::move(shape), value, results);
  };
  add("positions", unit.name, {count, 3},
      [&](std::size_t k) { return component_of(surface.vertices, k) / unit.metres; });
  add("triangles", "1", {surface.triangles.size(), 3},
      [&](std::size_t k) { return surface.triangles[k / 3][k % 3]; });
  add("normals", "1", {count, 3}, [&](std::size_t k) { return component_of(normals, k); });
  add("area", "m^2", {count}, [&](std::size_t k) { return areas[k]; });
  add("part", "1", {count}, [&](std::size_t k) { return maps.parts[k]; });
  add("material", "1", {count}, [&](std::size_t k) { return maps.materials[k]; });
}

void publish_map_volume(const FieldMaps& maps, MPI_Comm world, const LengthUnit& unit, Results& results) {
  const Lattice& lattice = maps.lattice;
  const Share share = share_results(maps.voxels.size(), 3 * maps.voxels.size(), world);
  const auto add = [&](const char* name, const std::string& units, std::vector<std::size_t> shape,
                       const auto& value) {
    add_map_dataset(std::string(volume_map_group) + name, units, std::move(shape), value, results);
  };
  add("shape", "1", {3}, [&](std::size_t k) { return lattice.size[k]; });
  add("affine", unit.name, {4, 4}, [&](std::size_t k) {
    const Vec3& column = k % 4 == 3 ? lattice.origin : lattice.steps[k % 4];
    return k / 4 < 3 ? column.components[k / 4] / unit.metres : static_cast<double>(k % 4 == 3);
  });
  add("voxel_volume", "m^3", {}, [&](std::size_t /*k*/) { return std::abs(lattice.voxel_volume()); });
  add("voxels", "1", {share.size(), 3},
      [&](std::size_t k) { return lattice.index(maps.voxels[share.first() + k / 3])[k % 3]; });
  share.mark(results.datasets.back().values, 0);
  add("material", "1", {share.size()},
      [&](std::size_t k) { return maps.materials[maps.surface.vertices.size() + share.first() + k]; });
  share.mark(results.datasets.back().values, 0);
}

}  // namespace

MapFields::MapFields(const Case& input, MPI_Comm world, std::size_t count, const std::vector<Vec3>& points)
    : maps_(input.maps.get()), count_(count), groups_(input.solver.groups.value_or(1)), points_(points) {
  const std::size_t mapped = maps_ != nullptr ? maps_->places.size() : 0;
  if (maps_ != nullptr) {
    const std::size_t vertices = maps_->surface.vertices.size();
    sections_ = {{surface_map_group, 0, vertices, maps_->quantile},
                 {volume_map_group, vertices, maps_->voxels.size(), maps_->quantile}};
  }
  sections_.push_back({"/points/", mapped, points.size(), input.accuracy.quantile});
  sections_.erase(std::remove_if(sections_.begin(), sections_.end(),
                                 [](const Section& section) { return section.count == 0; }),
                  sections_.end());
  share_ = share_results(mapped + points.size(), 3 * count * (mapped + points.size()), world);
}

const Vec3& MapFields::place(std::size_t index) const {
  const std::size_t mapped = share_.count() - points_.size();
  return index < mapped ? maps_->places[index] : points_[index - mapped];
}

Run MapFields::own_run(const Section& section) const {
  const auto own = [&](std::size_t index) {
    return std::clamp(index, share_.first(), share_.first() + share_.size()) - share_.first();
  };
  return {own(section.first), own(section.first + section.count)};
}

void MapFields::add_forecast(MPI_Comm comm, ProblemSize& size) const {
  const auto places = static_cast<double>(share_.count());
  const double held = places * bytes_per_map_vector * static_cast<double>(count_);
  const double read =
      places * (bytes_per_own_place + bytes_per_map_vector * static_cast<double>(Batch(count_, false).end()));
  const double on_each_rank = share_.is_whole() ? held + read : 0;
  size.bytes += places * bytes_per_map_place + on_each_rank * size_of(comm) +
                (share_.is_whole() ? 0 : held / groups_ + read);
  size.bytes_on_each_rank += on_each_rank;
}

void MapFields::begin_step() {
  probes_.reset();
  before_.swap(fields_);
  fields_.resize(count_ * share_.size());
}

std::vector<double> MapFields::read(const Space& space, const NodalBatch& solutions,
                                    const VectorPotentials& potentials) {
  const StageTimer timer("evaluation");
  if (!probes_) {
    Box box;
    for (std::size_t k = 0; k < share_.count(); ++k) {
      box.include(place(k));
    }
    const Ball around{box.center(), norm(box.high - box.low) / 2};
    probes_.emplace(Locator(space.mesh(), {1, [&](std::size_t /*index*/) { return around; }}),
                    Balls{share_.count(), [&](std::size_t k) {
                            return Ball{place(k), 0};
                          }});
  }
  const std::vector<int>& touched = probes_->touched();
  BatchReadings fields = probes_->read_gradients(space, solutions);
  if (potentials && !touched.empty()) {
    std::vector<Vec3> own(touched.size());
    std::transform(touched.begin(), touched.end(), own.begin(), [&](int index) { return place(index); });
    for (std::size_t k = solutions.batch().first(); k < solutions.batch().end(); ++k) {
      const std::vector<Vec3> values = potentials(k, own);
      for (std::size_t row = 0; row < 3 * own.size(); ++row) {
        fields.add(row, k, component_of(values, row));
      }
    }
  }
  return std::move(fields).pack(share_, space.mesh().comm(), touched, 3);
}

void MapFields::take(std::size_t batch, const std::vector<double>& packed, double factor) {
  BatchReadings::unpack(packed, 3 * share_.size(), Batch(count_, false, batch),
                        [&](std::size_t row, std::size_t k, Complex value) {
                          fields_[k * share_.size() + row / 3].components[row % 3] = factor * value.real();
                        });
}

// Where the field is weak, it is of no interest to a relative accuracy of its own. So a place's change is
// measured against its own field or the root mean square over the section, whichever is larger.
double MapFields::change_of(const Section& section) const {
  const Run own = own_run(section);
  std::vector<double> squares(count_, 0.0);
  for (std::size_t field = 0; field < count_; ++field) {
    const Vec3* now = &fields_[field * share_.size()];
    for (std::size_t k = own.first; k < own.end; ++k) {
      squares[field] += dot(now[k], now[k]) / static_cast<double>(section.count);
    }
  }
  sum_in_place(share_.comm(), squares);
  const double typical =
      std::sqrt(std::accumulate(squares.begin(), squares.end(), 0.0) / static_cast<double>(count_));
  if (!std::isfinite(typical)) {
    return HUGE_VAL;
  }
  double largest = 0;
  std::vector<double> changes(own.size());
  for (std::size_t field = 0; field < count_; ++field) {
    const double least = std::max(std::sqrt(squares[field]), negligible_map_field * typical);
    for (std::size_t k = 0; k < own.size(); ++k) {
      const std::size_t at = field * share_.size() + own.first + k;
      changes[k] = relative_change(norm(fields_[at] - before_[at]), std::max(norm(fields_[at]), least));
    }
    largest = std::max(largest, quantile_of(changes, section.quantile, share_.comm()));
  }
  return largest;
}

double MapFields::change() const {
  const StageTimer timer("estimate");
  double largest = 0;
  for (const Section& section : before_.empty() ? std::vector<Section>() : sections_) {
    largest = std::max(largest, change_of(section));
  }
  return largest;
}

Share MapFields::share_of(const Section& section) const {
  return share_results(section.count, 3 * count_ * section.count, share_.comm());
}

Array MapFields::fields_of(const Section& section, std::vector<std::size_t> leading) const {
  const Share share = share_of(section);
  const std::size_t axis = leading.size();
  leading.insert(leading.end(), {share.size(), 3});
  Array array(std::move(leading));
  EQUIPOT_ASSERT(array.size() == 3 * count_ * share.size());
  std::vector<double> values(3 * share_.size());
  for (std::size_t field = 0; field < count_; ++field) {
    for (std::size_t k = 0; k < values.size(); ++k) {
      values[k] = component_of(fields_, field * values.size() + k);
    }
    share_.deal_to(share, section.first, values.data(), 3, &array.real[3 * field * share.size()]);
  }
  share.mark(array, axis);
  return array;
}

void MapFields::publish_fields(const std::vector<std::size_t>& leading, Results& results) {
  before_ = std::vector<Vec3>();
  for (const Section& section : sections_) {
    const Share share = share_of(section);
    const std::size_t dataset = results.datasets.size();
    results.datasets.push_back({section.group + "electric_field", "V/m", fields_of(section, leading)});
    const auto add = [&](const char* name, const auto& value_of) {
      std::vector<std::size_t> shape = leading;
      shape.push_back(share.size());
      const double* fields = results.datasets[dataset].values.real.data();
      const auto value = [&](std::size_t k) {
        return value_of(Vec3(fields[3 * k], fields[3 * k + 1], fields[3 * k + 2]),
                        share.first() + k % share.size());
      };
      add_map_dataset(section.group + name, "V/m", shape, value, results);
      share.mark(results.datasets.back().values, leading.size());
    };
    add("magnitude", [](const Vec3& field, std::size_t /*place*/) { return norm(field); });
    if (section.group == surface_map_group) {
      const std::vector<Vec3> normals = maps_->surface.vertex_normals();
      add("normal_component",
          [&](const Vec3& field, std::size_t vertex) { return dot(field, normals[vertex]); });
    }
  }
  fields_ = std::vector<Vec3>();
}

void MapFields::publish_basis(Results& results) {
  before_ = std::vector<Vec3>();
  for (const Section& section : sections_) {
    results.datasets.push_back({section.group + "basis", "V/(A m)", fields_of(section, {count_})});
  }
  fields_ = std::vector<Vec3>();
}

void publish_map_places(const Case& input, MPI_Comm world, Results& results) {
  if (!input.maps) {
    return;
  }
  results.name_lists.push_back({"/maps/materials", names_of(input.materials)});
  if (!input.maps->surface.vertices.empty()) {
    publish_map_surface(*input.maps, input.length_unit, results);
  }
  if (!input.maps->voxels.empty()) {
    publish_map_volume(*input.maps, world, input.length_unit, results);
  }
}

}  // namespace equipot
