// Sets a static problem up on a mesh, and refuses one that has no solution.
#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "equipot/base/error.h"
#include "equipot/base/parallel.h"
#include "equipot/fem/components.h"
#include "equipot/fem/integrals.h"
#include "equipot/input/schema/units.h"
#include "equipot/statics/system.h"

namespace equipot {
namespace {

std::vector<int> dirichlet_surfaces(const Statics& statics) {
  std::vector<int> ids;
  for (int id = 0; id < statics.far_interface(); ++id) {
    if (statics.surfaces[id].is_dirichlet()) {
      ids.push_back(id);
    }
  }
  // In the plane a bounded potential sends no flux to infinity, and has there what value it will.
  if (statics.is_open && statics.dimension == 3) {
    ids.push_back(statics.infinity());
  }
  return ids;
}

/// The Dirichlet faces or, if there are none, the boundary.
std::vector<BoundaryFace> solver_faces(const Statics& statics, const StaticsMesh& base) {
  const std::vector<int> ids = dirichlet_surfaces(statics);
  std::vector<BoundaryFace> faces = ids.empty() ? base.boundary : std::vector<BoundaryFace>();
  for (const SurfaceFace& face : base.faces) {
    if (std::binary_search(ids.begin(), ids.end(), face.surface)) {
      faces.push_back({face.cell, face.face, face.surface});
    }
  }
  return faces;
}

template <typename Item>
std::vector<LocatedPoint> locate_all(const Case& input, const Locator& locator,
                                     const std::vector<Item>& items) {
  std::vector<Vec3> positions(items.size());
  std::transform(items.begin(), items.end(), positions.begin(),
                 [](const Item& item) { return item.position; });
  try {
    return locator.locate(positions);
  } catch (const RunError& error) {
    throw InputError(
        fmt::format("{}: {}; move it inside, or check length_unit", input.file.string(), error.what()));
  }
}

void require_surfaces(const MeshedStatics& meshed) {
  const Statics& statics = meshed.statics;
  std::vector<double> counts(statics.infinity() + 1, 0.0);
  for (const SurfaceFace& face : meshed.base.faces) {
    ++counts[face.surface];
  }
  sum_in_place(meshed.mesh->comm(), counts);
  for (int id = 0; id < statics.far_interface(); ++id) {
    const NamedSurface& surface = statics.surfaces[id];
    if (counts[id] == 0 && !surface.origin.empty() && !surface.is_optional) {
      throw InputError(
          fmt::format("{}: the surface {} is wholly covered by others; remove the condition, or move them",
                      surface.origin, surface.name));
    }
  }
}

/// Where two Dirichlet surfaces meet, a conductor would have two values. Returns whether other potentials
/// jump.
bool check_contacts(MeshedStatics& meshed) {
  const Statics& statics = meshed.statics;
  const Space& linear = meshed.spaces.of_degree(1);
  MPI_Comm comm = meshed.mesh->comm();
  FormulaValues formulas;
  std::string clash;
  double jump = 0;
  double largest = 0;
  for (const BoundaryFace& face :
       linear.is_pure_neumann() ? std::vector<BoundaryFace>() : meshed.mesh->boundary()) {
    for (int k = 0; k < linear.element().node_count() && face.id < statics.far_interface(); ++k) {
      const int node = linear.nodes(face.cell)[k];
      if (!linear.element().is_on_face(k, face.face) || node < linear.first_dirichlet() ||
          node >= linear.first_constrained()) {
        continue;
      }
      const auto& [x, id] = linear.dirichlet_nodes()[node - linear.first_dirichlet()];
      const NamedSurface& own = statics.surfaces[face.id];
      const NamedSurface& other = statics.surfaces[id];
      if (own.conductor != other.conductor) {
        clash = fmt::format(
            "{}: the surfaces {} and {} touch, which gives one conductor two potentials; part them, list "
            "both in "
            "one conductor's surfaces, or fix both under [boundaries]",
            (own.conductor >= 0 ? own : other).origin, own.name, other.name);
      } else if (own.potential && other.potential) {
        largest = std::max(largest, std::abs(formulas.of(*own.potential, x)));
        jump = std::max(jump, std::abs(formulas.of(*own.potential, x) - formulas.of(*other.potential, x)));
      }
    }
  }
  if (clash = first_message(comm, clash); !clash.empty()) {
    throw InputError(clash);
  }
  formulas.require_finite(comm);
  return max_over(comm, jump) > 1e-9 * max_over(comm, largest);
}

/// Terminal 0 is the ground, and the floating conductors follow.
std::vector<int> surface_terminals(const Statics& statics) {
  std::vector<int> terminals(statics.infinity() + 1, 0);
  for (int id = 0; id < statics.far_interface(); ++id) {
    const int conductor = statics.surfaces[id].conductor;
    terminals[id] = conductor >= 0 && !statics.conductors[conductor].potential ? 1 + conductor : 0;
  }
  return terminals;
}

/// The cells that hold a source, a conductor's face or a point.
std::vector<bool> cells_in_use(const MeshedStatics& meshed) {
  const Statics& statics = meshed.statics;
  std::vector<bool> in_use(meshed.mesh->cell_count());
  for (int cell = 0; cell < meshed.mesh->cell_count(); ++cell) {
    in_use[cell] = !statics.regions[meshed.mesh->material(cell)].densities.empty();
  }
  for (const SurfaceFace& face : meshed.base.faces) {
    if (face.surface < statics.far_interface() && !statics.surfaces[face.surface].origin.empty()) {
      in_use[face.cell] = true;
    }
  }
  for (const std::vector<LocatedPoint>* list : {&meshed.points, &meshed.monopoles}) {
    for (const LocatedPoint& point : *list) {
      in_use[point.cell] = true;
    }
  }
  return in_use;
}

/// A connected component that is cut off from the ground, or without one from the rest, has no definite
/// potential.
void check_components(const Case& input, MeshedStatics& meshed) {
  const Mesh& mesh = *meshed.mesh;
  const bool is_grounded = meshed.statics.is_grounded();
  const std::vector<int> components =
      connected_components(meshed.spaces.of_degree(1), surface_terminals(meshed.statics));
  const double lowest = min_over(
      mesh.comm(), components.empty() ? HUGE_VAL : *std::min_element(components.begin(), components.end()));
  const std::vector<bool> in_use = cells_in_use(meshed);
  std::string place;
  for (int cell = 0; cell < mesh.cell_count() && place.empty(); ++cell) {
    if (is_grounded ? components[cell] != 0 && in_use[cell] : components[cell] != lowest) {
      place = input::shown(mesh.bounds(cell).center, input.length_unit);
    }
  }
  if (place = first_message(mesh.comm(), place); !place.empty()) {
    throw InputError(
        fmt::format("{}: the domain is in separate pieces, and nothing fixes the potential of the one at {}; "
                    "join them, or fix a potential on each",
                    input.file.string(), place));
  }
}

/// Without a ground, the sources must cancel.
void check_balance(const Case& input, const MeshedStatics& meshed) {
  const Statics& statics = meshed.statics;
  const Mesh& mesh = *meshed.mesh;
  FormulaValues formulas;
  double net = 0;
  double gross = 0;
  const auto add = [&](double amount) {
    net += amount;
    gross += std::abs(amount);
  };
  const auto integrate = [&](const std::vector<Formula>& densities, int cell, int face, double share) {
    if (!densities.empty()) {
      for (const QuadraturePoint& point : rule_for(mesh, cell, face, 8).points) {
        add(share * point.weight * formulas.sum(densities, point.mapped.position));
      }
    }
  };
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    integrate(statics.regions[mesh.material(cell)].densities, cell, whole_cell, 1);
  }
  for (const SurfaceFace& face : meshed.base.faces) {
    if (face.surface < statics.far_interface()) {
      integrate(statics.surfaces[face.surface].densities, face.cell, face.face, face.share());
    }
  }
  formulas.require_finite(mesh.comm());
  net = sum_over(mesh.comm(), net);
  gross = sum_over(mesh.comm(), gross);
  // The quadrature of the densities may leave a net source, which must be well within the tolerance.
  constexpr double least_imbalance = 1e-6;
  constexpr double imbalance_per_tolerance = 0.1;
  const double allowed =
      std::max(least_imbalance, imbalance_per_tolerance * input.accuracy.tolerance) * gross;
  for (const Monopole& source : statics.monopoles) {
    add(source.total);
  }
  for (const Conductor& conductor : statics.conductors) {
    add(conductor.total);
  }
  if (!statics.is_grounded() && std::abs(net) > allowed + 1e-9 * gross) {
    const Vocabulary::Term& total = vocabulary(statics.physics).total;
    throw InputError(fmt::format(
        "{}: the net {} is {:.6g} {}, and it has no return{}; make the sources cancel, or fix a potential",
        input.file.string(), total.name, net, statics.per_depth(total.units),
        statics.is_open ? ", since in the plane infinity is none" : ""));
  }
}

}  // namespace

MeshedStatics::MeshedStatics(const Case& input, const Statics& model, StaticsMesh made)
    : statics(model),
      base(std::move(made)),
      mesh(marked(solver_faces(statics, base))),
      spaces(*mesh, dirichlet_surfaces(statics)),
      locator(*mesh),
      points(locate_all(input, locator, input.points)),
      monopoles(locate_all(input, locator, statics.monopoles)) {
  require_surfaces(*this);
  has_jump = check_contacts(*this);
  check_components(input, *this);
  check_balance(input, *this);
}

std::unique_ptr<Mesh> MeshedStatics::marked(const std::vector<BoundaryFace>& marks) const {
  std::vector<Period> periods;
  for (const int axis : statics.periodic_axes) {
    periods.push_back({axis, statics.low[axis], statics.high[axis]});
  }
  return std::make_unique<MarkedMesh>(*base.mesh, marks, periods);
}

double FormulaValues::of(const Formula& formula, const Vec3& position) {
  const double value = formula(position);
  if (!std::isfinite(value) && complaint_.empty()) {
    complaint_ = formula.complaint(position);
  }
  return value;
}

double FormulaValues::sum(const std::vector<Formula>& formulas, const Vec3& position) {
  return std::accumulate(formulas.begin(), formulas.end(), 0.0,
                         [&](double total, const Formula& formula) { return total + of(formula, position); });
}

void FormulaValues::require_finite(MPI_Comm comm) const {
  if (const std::string complaint = first_message(comm, complaint_); !complaint.empty()) {
    throw InputError(complaint);
  }
}

}  // namespace equipot
