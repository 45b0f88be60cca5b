// A validated case. Everything is SI: lengths are metres whatever the file's unit was.
#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "equipot/base/machine_list.h"
#include "equipot/base/share.h"
#include "equipot/base/vector.h"
#include "equipot/model/borehole.h"
#include "equipot/model/material.h"
#include "equipot/model/shells.h"

namespace equipot {

struct FieldMaps;
struct Induction;
struct Inversion;
struct Magnetics;
struct Statics;
struct Stimulation;
struct RealHead;
/// A head of surfaces, tetrahedra or voxels.
using Anatomy = std::shared_ptr<const RealHead>;

struct LengthUnit {
  std::string name = "m";
  double metres = 1;
};

struct Sensor {
  std::string name;
  Vec3 position;
};

std::vector<Vec3> positions_of(const std::vector<Sensor>& sensors);

/// Of a place in a real head.
struct Surroundings {
  int material = 0;
  double clearance = 0;  ///< The distance to the nearest interface.
};

struct Dipoles {
  MachineList<Vec3> positions;
  MachineList<Vec3> moments;  ///< A m. None for a lead field.
  /// Where sources may be moved or dropped: the row or vertex of each, from 1, and how far it was moved.
  MachineList<double> numbers{}, moved{};
  MachineList<Surroundings> surroundings{};  ///< Of each position, in a real head.
  MachineList<Vec3> normals{};  ///< Outward and of length 1, if the positions are the vertices of surfaces.

  bool is_lead_field() const { return moments.empty(); }
  /// A lead field has three sources at each position: unit moments along x, y and z.
  std::size_t sources_at_each() const { return is_lead_field() ? 3 : 1; }
  std::size_t source_count() const { return positions.size() * sources_at_each(); }
  std::size_t position_of(std::size_t source) const { return is_lead_field() ? source / 3 : source; }
  Vec3 source_position(std::size_t source) const { return positions[position_of(source)]; }
  Vec3 source_moment(std::size_t source) const;
};

struct Electrodes {
  enum class Reference { average, none, electrode, linked };

  std::vector<Sensor> sensors;  ///< Already on the outer surface.
  std::vector<double> moved;    ///< How far each was from it.
  Reference reference = Reference::average;
  std::size_t reference_electrode = 0;
  std::vector<std::size_t> linked{};  ///< Those whose mean is the reference, if that is `linked`.

  /// The electrodes whose mean is subtracted, for any kind of reference.
  std::vector<std::size_t> reference_set() const;
};

struct Accuracy {
  double tolerance = 1e-3;
  double quantile = 1;            ///< The share of the sources that must meet the tolerance.
  std::optional<int> degree;      ///< 1 to highest_degree.
  std::optional<int> refinement;  ///< How often every cell is halved.

  bool resumes_ungraded_run = false;  ///< Its checkpoint has tasks that release 0.2 solved on given cells.

  static constexpr int highest_degree = 8;
  bool is_pinned() const { return degree || refinement; }
  /// Whether given cells are refined locally, and their dipoles are spheres.
  bool grades_given_cells() const { return !is_pinned() && !resumes_ungraded_run; }
};

enum class SolverKind { automatic, multigrid, amg, direct, dissection };

/// How a log is computed. The last two are methods of `equipot exact`.
enum class LogMethod { automatic, elements, mode_matching, integral_equations, born };

struct SolverSettings {
  SolverKind kind = SolverKind::automatic;
  std::optional<double> tolerance;  ///< Of the relative true residual; else it follows Accuracy::tolerance.
  int max_iterations = 500;
  std::optional<double> memory_limit;  ///< Bytes for all ranks together; else what the machines have free.
  std::optional<int> groups;           ///< Of ranks, which share the tasks; else the study chooses.
  LogMethod method = LogMethod::automatic;
};

struct OutputSettings {
  bool fields = true;
  std::size_t field_source = 0;       ///< Index of the source whose field is written.
  std::optional<double> field_depth;  ///< Likewise for a log; else the middle depth.
  int period_steps = 0;               ///< Instants of one period at which alternating fields are written.
  bool frequency_derivative = false;
};

/// What is to be computed. The geometry alone does not tell: a head serves several studies.
enum class StudyKind {
  eeg,           ///< Potentials, magnetic fields and lead fields of dipoles in a head.
  stimulation,   ///< Currents through patches on a scalp.
  galvanic_log,  ///< A resistivity log, with point or metal electrodes.
  statics,       ///< A static boundary-value problem.
  tms,           ///< The field that a coil induces in a head.
};

struct Case {
  StudyKind study = StudyKind::eeg;
  std::filesystem::path file;
  std::string resolved;  ///< The text of resolved.toml.
  LengthUnit length_unit;
  std::vector<double> frequencies;  ///< None for direct current.
  bool frequency_axis = false;      ///< They were given as a list, so results have a leading axis.
  std::variant<Shells, Borehole, std::shared_ptr<const Statics>, Anatomy> geometry;
  bool has_smooth_interfaces = false;  ///< The facets or voxels of an Anatomy only sample them.
  std::vector<Material> materials;
  Dipoles dipoles;
  std::shared_ptr<const Stimulation> stimulation;  ///< Drives a head instead of dipoles.
  std::shared_ptr<const Magnetics> magnetics;      ///< MEG sensors or a TMS coil.
  std::shared_ptr<const FieldMaps> maps;           ///< Where the field of pads or of a coil is wanted.
  std::shared_ptr<const Induction> induction;      ///< The coils of the first logging tool.
  std::shared_ptr<const Inversion> inversion;      ///< Measured curves, and what to fit to them.
  Electrodes electrodes;
  std::vector<Sensor> points;
  Accuracy accuracy;
  SolverSettings solver;
  OutputSettings output;

  bool is_of_head() const {
    return std::holds_alternative<Shells>(geometry) || std::holds_alternative<Anatomy>(geometry);
  }
};

/// Applies the reference to electrode values stored as rows of equal length, in real or imaginary parts.
void apply_reference(const Electrodes& electrodes, double* rows, std::size_t row_length);
/// Collective: the same if this rank has the rows of its share of the electrodes.
void apply_reference(const Electrodes& electrodes, const Share& share, double* rows, std::size_t row_length);

}  // namespace equipot
