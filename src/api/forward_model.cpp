#include "equipot/api/forward_model.h"

#include <fmt/format.h>

#include <utility>

#include "equipot/api/run.h"
#include "equipot/base/error.h"
#include "equipot/base/parallel.h"
#include "equipot/input/readers.h"
#include "equipot/model/real_head.h"

namespace equipot {
namespace {

bool is_positive_number(double value) {
  return std::isfinite(value) && value > 0;
}

bool is_physical(const Conductivity& conductivity) {
  if (const auto* value = std::get_if<double>(&conductivity)) {
    return is_positive_number(*value);
  }
  if (const auto* shell = std::get_if<RadialTangential>(&conductivity)) {
    return is_positive_number(shell->radial) && is_positive_number(shell->tangential);
  }
  return input::is_positive_definite(std::get<Tensor>(conductivity));
}

bool is_radially_anisotropic(const Conductivity& conductivity) {
  const auto* shell = std::get_if<RadialTangential>(&conductivity);
  return shell != nullptr && shell->radial != shell->tangential;
}

bool holds_measured_tensors(const Case& input) {
  const auto* anatomy = std::get_if<Anatomy>(&input.geometry);
  return anatomy != nullptr && !(*anatomy)->tensors.factors.empty();
}

}  // namespace

ForwardModel::ForwardModel(Case input, MPI_Comm comm) : input_(std::move(input)), comm_(comm) {}

void ForwardModel::set_conductivity(std::size_t material, const Conductivity& conductivity) {
  if (!input_.is_of_head() || material >= input_.materials.size()) {
    throw InputError(fmt::format("the case has no head with a material {}, counted from 0", material));
  }
  Material& changed = input_.materials[material];
  const auto refuse = [&](const char* reason) {
    throw InputError(fmt::format("the conductivity of {} {}", changed.name, reason));
  };
  if (holds_measured_tensors(input_)) {
    refuse("cannot be changed in a head with geometry.tensors; read the case again with the new value");
  }
  if (conductivity.index() != changed.conductivity.index()) {
    refuse("must keep its form: a number, radial and tangential, or a tensor");
  }
  if (!is_physical(conductivity)) {
    refuse("must be finite and positive in every direction");
  }
  // The reader lets dipoles lie at the centre of an isotropic core alone.
  const auto* shells = std::get_if<Shells>(&input_.geometry);
  if (shells != nullptr && shells->layers.front().material == static_cast<int>(material) &&
      is_radially_anisotropic(conductivity) && !is_radially_anisotropic(changed.conductivity)) {
    refuse(
        "must stay isotropic in the innermost layer; start from a case in which radial and tangential "
        "differ");
  }
  changed.conductivity = conductivity;
}

void ForwardModel::set_resistivities(std::size_t bed, double rt, double rv, double rxo) {
  auto* borehole = std::get_if<Borehole>(&input_.geometry);
  if (borehole == nullptr || bed >= borehole->beds.size()) {
    throw InputError(fmt::format("the case has no bed {}, counted from 0", bed));
  }
  Bed& changed = borehole->beds[bed];
  const bool is_invaded = changed.invasion_radius > 0;
  if (!is_positive_number(rt) || !is_positive_number(rv) || (is_invaded && !is_positive_number(rxo))) {
    throw InputError(fmt::format("bed {}: rt = {}, rv = {}{}: each must be finite and positive", bed, rt, rv,
                                 is_invaded ? fmt::format(", rxo = {}", rxo) : ""));
  }
  changed.rt = rt;
  changed.rv = rv;
  changed.rxo = is_invaded ? rxo : changed.rxo;
}

// Tasks that have failed cannot be used again, so the members get theirs back only after a success.
Results ForwardModel::evaluate() {
  std::unique_ptr<Tasks> tasks =
      tasks_ ? std::move(tasks_) : std::make_unique<Tasks>(input_, comm_, group_count(input_));
  std::shared_ptr<HeadModel> head = std::move(head_);
  if (head && !head->update_conductivities()) {
    head.reset();
  }
  Results results = compute_results(comm_, *make_study(input_, *tasks, head), input_);
  tasks_ = std::move(tasks);
  head_ = std::move(head);
  return gathered(comm_, std::move(results));
}

}  // namespace equipot
