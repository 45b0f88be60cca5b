#include "equipot/head/surface_filling.h"

#include "equipot/base/error.h"

#ifdef EQUIPOT_WITHOUT_GMSH

namespace equipot {

void require_surface_filling(const std::string& case_file) {
  throw InputError(case_file +
                   ": filling the surfaces of geometry.layers with tetrahedra needs Gmsh's library, and this "
                   "equipot was built without it. Mesh them elsewhere and give geometry.kind = \"mesh\", or "
                   "build again with -DEQUIPOT_WITH_GMSH=ON");
}

Tetrahedra fill_surfaces(const NestedSurfaces& /*head*/, const std::function<double(const Vec3&)>& /*size*/) {
  throw RunError("this equipot was built without Gmsh, so it cannot fill surfaces");
}

}  // namespace equipot

#else

#include <fcntl.h>
#include <gmsh.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <numeric>
#include <string>

namespace equipot {
namespace {

/// Parts of Gmsh print whatever its options say.
class MutedStream {
 public:
  explicit MutedStream(std::FILE* stream) : stream_(stream), saved_(dup(fileno(stream))) {
    std::fflush(stream);
    if (const int sink = open("/dev/null", O_WRONLY); sink >= 0) {
      dup2(sink, fileno(stream));
      close(sink);
    }
  }
  ~MutedStream() {
    std::fflush(stream_);
    dup2(saved_, fileno(stream_));
    close(saved_);
  }
  MutedStream(const MutedStream&) = delete;
  MutedStream& operator=(const MutedStream&) = delete;

 private:
  std::FILE* stream_;
  int saved_;
};

/// Gmsh is given numbers alone. It opens no file, not even its own settings, so it can run no script.
class GmshSession {
 public:
  GmshSession() {
    gmsh::initialize(0, nullptr, false);
    gmsh::option::setNumber("General.Terminal", 0);
    gmsh::option::setNumber("General.NumThreads", 1);
    gmsh::option::setNumber("General.AbortOnError", 1);  // Exceptions cannot leave its OpenMP loops.
    gmsh::option::setNumber("Mesh.OptimizeThreshold", 0.4);
    gmsh::option::setNumber("Mesh.MeshSizeExtendFromBoundary", 0);
  }
  ~GmshSession() { gmsh::finalize(); }
  GmshSession(const GmshSession&) = delete;
  GmshSession& operator=(const GmshSession&) = delete;

 private:
  MutedStream output_{stdout}, errors_{stderr};
};

constexpr int gmsh_triangle = 2;
constexpr int gmsh_tetrahedron = 4;

/// Gmsh's tolerances suit a model of about this size.
constexpr double model_size = 200;

/// `next_node` is the first free tag.
void add_surface(const Surface& surface, int tag, const Vec3& center, double scale, std::size_t& next_node) {
  std::vector<std::size_t> nodes(surface.vertices.size());
  std::iota(nodes.begin(), nodes.end(), next_node);
  next_node += nodes.size();
  std::vector<double> coordinates;
  for (const Vec3& vertex : surface.vertices) {
    const Vec3 x = (vertex - center) * scale;
    coordinates.insert(coordinates.end(), x.components.begin(), x.components.end());
  }
  std::vector<std::size_t> corners;
  for (const auto& [a, b, c] : surface.triangles) {
    corners.insert(corners.end(), {nodes[a], nodes[b], nodes[c]});
  }
  gmsh::model::addDiscreteEntity(2, tag);
  gmsh::model::mesh::addNodes(2, tag, nodes, coordinates);
  gmsh::model::mesh::addElementsByType(tag, gmsh_triangle, {}, corners);
}

/// Cells are as small as the facets beside them, and grow with the distance from those.
double graded_size(const NestedSurfaces& head, const Vec3& x, double size) {
  constexpr double growth = 0.7;
  for (const TriangleTree& tree : head.surfaces) {
    if (const SurfacePoint point = tree.nearest(x, size / growth); point.triangle >= 0) {
      const auto [a, b, c] = tree.surface().corners(point.triangle);
      size = std::min(size, (norm(a - b) + norm(b - c) + norm(c - a)) / 3 + growth * point.distance);
    }
  }
  return size;
}

Tetrahedra generate(const NestedSurfaces& head, const std::function<double(const Vec3&)>& size) {
  const Box box = Box::around(head.surfaces.back().surface().vertices);
  const double scale = model_size / box.longest_side();
  const int layers = static_cast<int>(head.surfaces.size());
  std::size_t next_node = 1;
  for (int tag = 1; tag <= layers; ++tag) {
    Surface surface = head.surfaces[tag - 1].surface();
    surface.split_edges([&](const Vec3& x) { return 1.4 * size(x); });  // Halves then average the size.
    add_surface(surface, tag, box.center(), scale, next_node);
    gmsh::model::geo::addSurfaceLoop({tag}, tag);
    gmsh::model::geo::addVolume(tag == 1 ? std::vector{tag} : std::vector{tag, tag - 1}, tag);
  }
  gmsh::model::geo::synchronize();
  // Gmsh 4.8 takes the smaller of its own size and this one. Later versions pass theirs as a sixth argument.
  gmsh::model::mesh::setSizeCallback(
      [&](int /*dimension*/, int /*tag*/, double x, double y, double z, auto... own_size) {
        const Vec3 point = box.center() + Vec3(x, y, z) / scale;
        return std::min({scale * graded_size(head, point, size(point)), own_size...});
      });
  gmsh::model::mesh::generate(3);

  std::vector<std::size_t> tags;
  std::vector<double> coordinates;
  std::vector<double> parameters;
  gmsh::model::mesh::getNodes(tags, coordinates, parameters, -1, -1, false, false);
  Tetrahedra mesh;
  mesh.nodes.resize(*std::max_element(tags.begin(), tags.end()) + 1);
  for (std::size_t k = 0; k < tags.size(); ++k) {
    mesh.nodes[tags[k]] =
        box.center() + Vec3(coordinates[3 * k], coordinates[3 * k + 1], coordinates[3 * k + 2]) / scale;
  }
  for (int layer = 0; layer < layers; ++layer) {
    std::vector<std::size_t> cells;
    std::vector<std::size_t> corners;
    gmsh::model::mesh::getElementsByType(gmsh_tetrahedron, cells, corners, layer + 1);
    for (std::size_t k = 0; k < corners.size(); k += 4) {
      Tetrahedra::Cell& cell = mesh.cells.emplace_back(Tetrahedra::Cell{{}, head.materials[layer], layer, 0});
      std::copy_n(&corners[k], 4, cell.vertices.begin());
    }
  }
  return mesh;
}

/// Whether the cells of each layer have the volume between its surfaces.
bool fills_layers(const NestedSurfaces& head, const Tetrahedra& mesh) {
  std::vector<double> volumes(head.surfaces.size(), 0.0);
  for (const Tetrahedra::Cell& cell : mesh.cells) {
    const auto edge = [&](int k) { return mesh.nodes[cell.vertices[k]] - mesh.nodes[cell.vertices[0]]; };
    volumes[cell.origin] += std::abs(dot(edge(1), cross(edge(2), edge(3)))) / 6;
  }
  std::partial_sum(volumes.begin(), volumes.end(), volumes.begin());
  return std::equal(volumes.begin(), volumes.end(), head.surfaces.begin(),
                    [](double volume, const TriangleTree& tree) {
                      return std::abs(volume / tree.surface().volume() - 1) < 1e-6;
                    });
}

}  // namespace

void require_surface_filling(const std::string& /*case_file*/) {}

Tetrahedra fill_surfaces(const NestedSurfaces& head, const std::function<double(const Vec3&)>& size) {
  const GmshSession session;
  Tetrahedra mesh;
  std::string reason;
  try {
    mesh = generate(head, size);
  } catch (const std::string& message) {  // What Gmsh 4.8 throws; later versions throw the next.
    reason = message;
  } catch (const std::runtime_error& error) {
    reason = error.what();
  }
  if (!fills_layers(head, mesh)) {
    if (reason.empty()) {
      gmsh::logger::getLastError(reason);
    }
    throw RunError("Gmsh could not fill the surfaces (" + reason +
                   "); part them with geometry.minimum_gap, or change geometry.mesh_size");
  }
  mesh.connect();
  return mesh;
}

}  // namespace equipot

#endif
