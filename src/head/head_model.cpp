#include "equipot/head/head_model.h"

namespace equipot {

std::vector<Vec3> sensor_positions(const Case& input) {
  std::vector<Vec3> positions = positions_of(input.electrodes.sensors);
  for (const Sensor& point : input.points) {
    positions.push_back(point.position);
  }
  return positions;
}

SizeField distance_to_readers(const Case& input) {
  return input.stimulation ? SizeField() : SizeField::distance_to(sensor_positions(input));
}

std::vector<double> distances_to_sources(const Case& input, MPI_Comm comm, double most) {
  const Vec3* sources = input.dipoles.positions.begin();
  const Run own = equal_run(comm, input.stimulation ? 0 : input.dipoles.positions.size());
  const SizeField to_own = SizeField::distance_to({sources + own.first, sources + own.end});
  std::vector<double> distances;
  for (const Vec3& sensor : sensor_positions(input)) {
    distances.push_back(to_own.at(sensor, most));
  }
  MPI_Allreduce(MPI_IN_PLACE, distances.data(), static_cast<int>(distances.size()), MPI_DOUBLE, MPI_MIN,
                comm);
  return distances;
}

std::unique_ptr<HeadModel> make_head_model(const Case& input, MPI_Comm world, MPI_Comm comm) {
  return std::holds_alternative<Anatomy>(input.geometry) ? make_real_model(input, world, comm)
                                                         : make_shell_model(input, comm);
}

Medium tissue_medium(const Case& input, const HeadModel& model, const Mesh& mesh, double frequency) {
  if (input.frequencies.empty()) {
    return {
        [&model, &mesh](int cell, const Vec3& position) { return model.conductivity(mesh, cell, position); },
        {}};
  }
  std::vector<Complex> added;
  for (const Material& material : input.materials) {
    added.push_back(displacement_conductivity(material.permittivity, frequency));
  }
  return {[&model, &mesh, added](int cell, const Vec3& position) {
            return model.conductivity(mesh, cell, position) +
                   Tensor::isotropic(added[model.material(mesh, cell)].real());
          },
          [&model, &mesh, added](int cell) { return added[model.material(mesh, cell)].imag(); }};
}

Medium head_medium(const Case& input, const HeadModel& model, const Mesh& mesh, double frequency) {
  Medium medium = tissue_medium(input, model, mesh, frequency);
  if (!input.has_smooth_interfaces) {
    return medium;
  }
  std::vector<double> plain;
  for (const Material& material : input.materials) {
    const double loss =
        input.frequencies.empty() ? 0 : displacement_conductivity(material.permittivity, frequency).real();
    plain.push_back(model.is_isotropic(static_cast<int>(plain.size()))
                        ? std::get<double>(material.conductivity) + loss
                        : -1);
  }
  // Assembly asks for the same cell many times in a row.
  medium.real = [&mesh, plain, tissues = medium.real, last_cell = -1, last = Tensor()](
                    int cell, const Vec3& position) mutable {
    if (cell != last_cell) {
      const MisfitRange misfits = mesh.misfits(cell);
      if (misfits.empty() || !(plain[mesh.material(cell)] > 0)) {
        return tissues(cell, position);
      }
      last_cell = cell;
      last = compensated_conductivity(plain[mesh.material(cell)], misfits, plain);
    }
    return last;
  };
  return medium;
}

}  // namespace equipot
