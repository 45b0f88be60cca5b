#include "equipot/head/head_model.h"

namespace equipot {

std::vector<Vec3> sensor_positions(const Case& input) {
  std::vector<Vec3> positions = positions_of(input.electrodes.sensors);
  for (const Sensor& point : input.points) {
    positions.push_back(point.position);
  }
  return positions;
}

std::unique_ptr<HeadModel> make_head_model(const Case& input, MPI_Comm world, MPI_Comm comm) {
  return std::holds_alternative<Anatomy>(input.geometry) ? make_real_model(input, world, comm)
                                                         : make_shell_model(input, comm);
}

Medium head_medium(const Case& input, const HeadModel& model, const Mesh& mesh, double frequency) {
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
            const Tensor t = model.conductivity(mesh, cell, position);
            const double loss = added[model.material(mesh, cell)].real();
            return Tensor{t.xx + loss, t.yy + loss, t.zz + loss, t.xy, t.xz, t.yz};
          },
          [&model, &mesh, added](int cell) { return added[model.material(mesh, cell)].imag(); }};
}

}  // namespace equipot
