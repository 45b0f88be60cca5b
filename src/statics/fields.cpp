#include "equipot/statics/fields.h"

#include <algorithm>

#include "equipot/base/parallel.h"
#include "equipot/fem/fields.h"
#include "equipot/fem/integrals.h"
#include "equipot/output/file_names.h"
#include "equipot/study/sweep.h"

namespace equipot {
namespace {

/// The arrays of sample_fields(), whose imaginary parts follow in the same order.
enum SampledArray { coefficient_array, potential_array, field_array, flux_array, array_count };

Complex sampled(const FieldSamples& samples, std::size_t array, std::size_t index) {
  const bool is_complex = samples.attributes.size() > array_count;
  return {samples.attributes[array].values[index],
          is_complex ? samples.attributes[array + array_count].values[index] : 0};
}

void resample(FieldSamples& samples, std::size_t array, std::size_t index, Complex value) {
  samples.attributes[array].values[index] = static_cast<float>(value.real());
  if (samples.attributes.size() > array_count) {
    samples.attributes[array + array_count].values[index] = static_cast<float>(value.imag());
  }
}

void name_arrays(const Vocabulary& words, FieldSamples& samples) {
  const std::array<Vocabulary::Term, array_count> terms{
      words.coefficient, {"potential", words.potential_units}, words.field, words.flux_density};
  for (std::size_t k = 0; k < samples.attributes.size(); ++k) {
    samples.attributes[k].name =
        terms[k % array_count].name + std::string(k < array_count ? "" : "_imaginary");
    samples.attributes[k].units = terms[k % array_count].units;
  }
}

struct SurfaceSample {
  int surface;
  Vec3 position, normal;
  double area;
  Complex density;
};

/// Collective: the samples of the first group's ranks in their order, as far as they are in this rank's
/// share.
std::vector<SurfaceSample> divided(const std::vector<SurfaceSample>& samples, const Tasks& tasks,
                                   const Share& share) {
  if (share.is_whole()) {
    return gather_to_all(tasks.comm(), samples);
  }
  std::vector<std::vector<SurfaceSample>> lists(size_of(share.comm()));
  const std::size_t first = count_before(tasks.comm(), samples.size());
  const std::vector<std::size_t> starts = gather_to_all(share.comm(), std::vector{share.first()});
  for (std::size_t k = 0; k < samples.size() && tasks.group() == 0; ++k) {
    const auto rank = std::upper_bound(starts.begin(), starts.end(), first + k) - starts.begin() - 1;
    lists[rank].push_back(samples[k]);
  }
  std::vector<SurfaceSample> own;
  for (const std::vector<SurfaceSample>& list : send_to_ranks(share.comm(), lists)) {
    own.insert(own.end(), list.begin(), list.end());
  }
  return own;
}

}  // namespace

FieldSamples sample_statics(const MeshedStatics& meshed, const StaticsMedium& medium,
                            const StaticsSolution& solution) {
  const Statics& statics = meshed.statics;
  const Mesh& mesh = *meshed.mesh;
  FieldSamples samples = sample_fields(*solution.space, medium.on(mesh), solution.values,
                                       {{},
                                        [&](int cell) { return mesh.material(cell); },
                                        [&](int cell) { return !statics.is_far(mesh.material(cell)); }});
  name_arrays(vocabulary(statics.physics), samples);
  std::vector<int> regions(samples.points.size() / 3);
  for (std::size_t k = 0; k < samples.corners.size(); ++k) {
    regions[samples.corners[k]] = samples.material[k / (samples.corners.size() / samples.material.size())];
  }
  for (std::size_t point = 0; point < regions.size(); ++point) {
    Vec3 x;
    FieldValue<Complex> u{sampled(samples, potential_array, point), {}};
    for (int axis = 0; axis < 3; ++axis) {
      x[axis] = samples.points[3 * point + axis];
      u.gradient[axis] = -sampled(samples, field_array, 3 * point + axis);
    }
    u = medium.whole(u, x);
    const Vector3<Complex> field = medium.field(regions[point], u.gradient);
    const Vector3<Complex> flux_density = medium.flux_density(regions[point], u.gradient);
    resample(samples, potential_array, point, u.potential);
    for (int axis = 0; axis < 3; ++axis) {
      resample(samples, field_array, 3 * point + axis, field[axis]);
      resample(samples, flux_array, 3 * point + axis, flux_density[axis]);
    }
  }
  for (std::size_t subcell = 0; subcell < samples.material.size(); ++subcell) {
    samples.material[subcell] = statics.regions[samples.material[subcell]].material;
    if (statics.physics == Physics::magnetic_vector) {
      resample(samples, coefficient_array, subcell,
               statics.magnetic[samples.material[subcell]].relative_permeability);
    }
  }
  return samples;
}

void publish_surface_density(const Case& input, const Tasks& tasks, const MeshedStatics& meshed,
                             const StaticsMedium& medium, const StaticsSolution& solution, Results& results) {
  const Statics& statics = meshed.statics;
  std::vector<SurfaceSample> samples;
  RuleSampler sampler(*solution.space, solution.values, solution.space->element().degree());
  for (const SurfaceFace& face : meshed.base.faces) {
    if (face.surface < statics.far_interface() && statics.surfaces[face.surface].is_dirichlet()) {
      for (const auto& [point, u] : sampler.on(face.cell, face.face)) {
        const Vector3<Complex> flux =
            medium.flux(meshed.mesh->material(face.cell), u.gradient + statics.applied_gradient);
        samples.push_back({face.surface, point.mapped.position, point.normal * -1.0, point.weight,
                           -dot(flux, point.normal)});
      }
    }
  }
  constexpr std::size_t table_columns = 5;
  const auto total = static_cast<std::size_t>(sum_over(tasks.comm(), static_cast<double>(samples.size())));
  const Share share = share_results(total, table_columns * total, tasks.world());
  samples = divided(samples, tasks, share);
  if (samples.empty()) {
    return;
  }
  const Vocabulary::Term& term = vocabulary(statics.physics).surface_density;
  const std::size_t count = samples.size();
  ResultTable table{file_names::surface_density, {}, {}};
  ResultTable::Column area_column{"area", statics.dimension == 3 ? "m^2" : "m", {}, false};
  ResultTable::Column density_column{term.name, term.units, {}, !input.frequencies.empty()};
  std::vector<int> surfaces;
  std::vector<Vec3> positions;
  Array normals({count, 3});
  Array areas({count});
  Array densities({count}, density_column.is_complex);
  for (std::size_t k = 0; k < count; ++k) {
    surfaces.push_back(samples[k].surface);
    positions.push_back(samples[k].position);
    std::copy_n(samples[k].normal.components.begin(), 3, &normals.real[3 * k]);
    areas.set(k, area_column.values.emplace_back(samples[k].area));
    densities.set(k, density_column.values.emplace_back(samples[k].density));
  }
  for (const int surface : gather_to_all(share.comm(), surfaces)) {
    table.names.push_back(statics.surfaces[surface].name);
  }
  const std::size_t first_dataset = results.datasets.size();
  publish_positions(positions, "/surface/positions", input.length_unit, table, results);
  results.name_lists.push_back({"/surface/names", table.names});
  results.datasets.push_back({"/surface/normals", "1", std::move(normals)});
  results.datasets.push_back({"/surface/area", area_column.units, std::move(areas)});
  results.datasets.push_back({std::string("/surface/") + term.name, term.units, std::move(densities)});
  table.columns.insert(table.columns.end(), {area_column, density_column});
  for (std::size_t k = first_dataset; k < results.datasets.size(); ++k) {
    share.mark(results.datasets[k].values, 0);
  }
  if (share.is_whole()) {
    results.tables.push_back(std::move(table));
  } else {
    log_divided_table(table);
  }
}

}  // namespace equipot
