// A mesh whose hexahedra are cut by parallel planes. Each part is a cut cell with its own copy of the nodes
// (Hansbo and Hansbo 2002), so the elements can have a kink at every plane however it lies in the cell.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "equipot/mesh/mesh.h"

namespace equipot {

/// Far from the sources, not every plane need cut. So planes and cells have levels, and a plane cuts only
/// those cells whose level is at most its own.
struct CuttingPlanes {
  static constexpr int uncut = 1000;  ///< Above every plane's level.

  struct Plane {
    double height = 0;  ///< normal . x
    int level = 0;
  };

  Vec3 normal;
  std::vector<Plane> planes;  ///< Rising.
  /// The highest level that a cell of the whole mesh may get. It gets a lower one if that adds few cut cells.
  std::function<int(const Mesh& whole, int cell)> level;
  /// A face of the cell on which all its cut cells share their nodes, or -1.
  std::function<int(const Mesh& whole, int cell)> shared_face;
};

/// The planes between two heights.
struct PlaneRange {
  PlaneRange(const CuttingPlanes& cutting, double lowest, double highest);

  int count(int level) const;
  /// The level of a cell that spans them, given the highest that it may get.
  int level_within(int highest) const;

  const CuttingPlanes::Plane *first, *end;
};

class PlaneCutMesh final : public Mesh {
 public:
  /// The mesh must have no hanging nodes.
  PlaneCutMesh(std::unique_ptr<Mesh> whole, CuttingPlanes cutting);

  MappedPoint map(int cell, const Vec3& xi) const override { return whole_->map(parts_[cell].parent, xi); }
  Ball bounds(int cell) const override { return whole_->bounds(parts_[cell].parent); }
  /// Linear elements are not copied, so that they can serve as continuous cut-off functions.
  Numbering number(int degree) const override;
  bool is_plane_cut() const override { return true; }
  PlaneCut plane_cut(int cell) const override;

  /// The planes, by index, between which a cell's material lies. They go from -1 to the number of planes.
  std::array<int, 2> bounding_planes(int cell) const { return parts_[cell].planes; }

 private:
  struct Part {
    int parent;
    std::array<int, 2> planes;
    bool is_first, is_last;
  };

  void add_cut_cells(int parent);
  /// The nearest plane of at least that level, from an index on in steps of 1 or -1.
  int find_plane(int index, int step, int level) const;

  std::unique_ptr<Mesh> whole_;
  CuttingPlanes cutting_;
  std::vector<int> levels_;  // Of the whole cells.
  std::vector<Part> parts_;
};

}  // namespace equipot
