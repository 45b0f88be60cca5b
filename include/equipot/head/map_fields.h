// Electric fields at the places of [maps], from step to step of a study.
//
// They are the gradients of the elements at the very places, and every step reads all of them. So the changes
// between steps are those of the published numbers, although only a sample of the places grades the mesh.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "equipot/fem/batch.h"
#include "equipot/fem/space.h"
#include "equipot/fem/sphere_probes.h"
#include "equipot/fem/vector_potential.h"
#include "equipot/study/accuracy.h"

namespace equipot {

/// They are held for two steps. If they are many, the ranks of the world divide them by place, and all calls
/// but take() are collective.
class MapFields {
 public:
  /// For `count` real right-hand sides. The case, which need not have maps, must outlive it. `points` are
  /// read as well.
  MapFields(const Case& input, MPI_Comm world, std::size_t count, const std::vector<Vec3>& points = {});

  /// For the stage whose tasks read() and take().
  const Share& share() const { return share_; }

  /// Adds its memory to the forecast for a group of ranks.
  void add_forecast(MPI_Comm comm, ProblemSize& size) const;

  /// Keeps the present fields as those of the step before.
  void begin_step();
  /// Collective: grad u for one batch, packed for take(). It adds A, if there is one. The mesh must stay the
  /// same within a step.
  std::vector<double> read(const Space& space, const NodalBatch& solutions,
                           const VectorPotentials& potentials = {});
  /// Takes `factor` times what read() gave as the fields of that batch.
  void take(std::size_t batch, const std::vector<double>& packed, double factor);
  /// The relative change in this step that the wanted quantiles of each map's places and of the points do not
  /// exceed, for the field in which it is largest.
  double change() const;

  /// Moves the fields into the results, with their magnitudes and normal components. `leading` is empty for a
  /// single field, or else holds their number.
  void publish_fields(const std::vector<std::size_t>& leading, Results& results);
  /// Moves them into the results as the fields of 1 A.
  void publish_basis(Results& results);

 private:
  /// A run of the places.
  struct Section {
    std::string group;
    std::size_t first = 0, count = 0;
    double quantile = 1;
  };

  const Vec3& place(std::size_t index) const;
  /// This rank's places in a section, counted from its first place in the share.
  Run own_run(const Section& section) const;
  double change_of(const Section& section) const;
  Share share_of(const Section& section) const;
  Array fields_of(const Section& section, std::vector<std::size_t> leading) const;

  const FieldMaps* maps_;
  std::size_t count_;
  int groups_;
  std::vector<Vec3> points_;
  std::vector<Section> sections_;
  Share share_;  // Of the maps' places, and then the points.
  std::optional<SphereProbes> probes_;
  std::vector<Vec3> fields_, before_;  // [field * this rank's places + place]
};

/// The datasets that say where the places of the case's maps are.
void publish_map_places(const Case& input, MPI_Comm world, Results& results);

}  // namespace equipot
