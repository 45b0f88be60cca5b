// What the readers of surfaces, meshes and label volumes share.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "equipot/input/formats/gmsh_file.h"
#include "equipot/input/head/faceted_head.h"
#include "equipot/input/head/readers.h"
#include "equipot/input/tags.h"
#include "equipot/model/real_head.h"

namespace equipot::input {

KeyGroup interface_keys();

/// The part of reading that comes before the settings: the materials, and the default tolerance.
void expect_anatomy(const Entry& root, MPI_Comm comm, Case& result);

/// What a reader has found.
struct GivenHead {
  RealHead head;
  Interfaces interfaces;  ///< Of voxels, only those towards the air.
  ImagingFrame frame;     ///< What the files say of their coordinates.
  Vec3 grid_origin;       ///< A point that a grid of sources should pass through.
  GmshFile* mesh;         ///< The file that the head came from, if it is one.
};

/// Collective. Finds the scalp, reads the tensors, the sources and the sensors, and stores the head in the
/// case.
void finish_anatomy(const Entry& root, MPI_Comm comm, GivenHead given, Case& result);

KeyGroup tensor_keys();
/// [geometry.tensors], or no value.
Entry tensor_table(const Entry& root);
/// The name of the mesh's field that holds them, or empty.
std::string tensor_field_name(const Entry& root);
/// Collective.
MeasuredTensors read_tensors(const Entry& root, MPI_Comm comm, const RealHead& head, const HeadFrame& frame,
                             GmshFile* mesh, const Case& result);

KeyGroup surface_keys();
/// Of one item of geometry.layers; no value if it is a sphere or an ellipsoid.
Entry surface_of_layer(const Entry& layer);

struct GivenLayer {
  Entry entry;
  int material = 0;
  std::optional<Ellipsoid> ellipsoid;
};

/// For layers of which some are surfaces.
void read_surface_layers(const Entry& root, MPI_Comm comm, const std::vector<GivenLayer>& layers,
                         Case& result);
/// For layers of which none is.
void refuse_surface_keys(const Entry& root);

}  // namespace equipot::input
