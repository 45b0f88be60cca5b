// [geometry.tensors]: a conductivity of its own for each cell, as diffusion imaging gives for white matter.
#include <fmt/format.h>

#include <algorithm>

#include "equipot/base/log.h"
#include "equipot/base/together.h"
#include "equipot/input/formats/nifti_file.h"
#include "equipot/input/head/anatomy.h"
#include "equipot/input/head/registration.h"
#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"

namespace equipot::input {
namespace {

constexpr Key tensors_key{"geometry.tensors", "table", Key::optional,
                          "A conductivity for each cell, in S/m. Where it is zero, missing or not positive "
                          "definite, the material's own holds."};
constexpr Key tensor_file_key{
    "geometry.tensors.file", "path", Key::optional,
    "A NIfTI image of 1, 6 or 9 components, on any grid. It is read at each cell's centre."};
constexpr Key tensor_field_key{"geometry.tensors.field", "text", Key::optional,
                               "Instead: the name of an `$ElementData` field of the mesh."};
constexpr Key tensor_materials_key{"geometry.tensors.materials", "text or list", Key::optional,
                                   "The materials that take these tensors. Without it, all."};
constexpr Key tensor_order_key{
    "geometry.tensors.order", "text", Key::optional,
    "Of six components: `upper` (xx, xy, xz, yy, yz, zz; FSL), `lower` (xx, xy, yy, xz, yz, zz; ANTs) or "
    "`diagonal` (xx, yy, zz, xy, xz, yz; MRtrix). Needed unless the image's intent is a symmetric matrix."};
constexpr Key tensor_axes_key{
    "geometry.tensors.axes", "text", Key::optional,
    "What the components refer to: `world`, `image` (the voxel axes), or `fsl` (those, "
    "with the first reversed if they are right-handed). Without it, they follow [what the file "
    "states](input-files.md#the-axes-of-tensors)."};
constexpr Key normalize_key{"geometry.tensors.normalize", "boolean", "false",
                            "Scales each tensor so that the geometric mean of its principal values is the "
                            "material's conductivity. This turns diffusion tensors into conductivities."};

/// Which components are xx, yy, zz, xy, xz and yz.
using Layout = std::array<int, 6>;

Layout layout_of(const Entry& root, std::size_t components, bool is_lower) {
  constexpr std::array<Layout, 3> layouts{{{0, 3, 5, 1, 2, 4}, {0, 2, 5, 1, 3, 4}, {0, 1, 2, 3, 4, 5}}};
  if (components != 6) {
    return components == 9 ? Layout{0, 4, 8, 1, 2, 5} : Layout{0, 0, 0, -1, -1, -1};
  }
  const Entry order = root[tensor_order_key];
  return layouts[!order && is_lower ? 1 : order.choice({"upper", "lower", "diagonal"})];
}

template <typename Component>
Tensor gather_tensor(const Layout& layout, const Component& component) {
  const auto entry = [&](int k) { return layout[k] < 0 ? 0.0 : component(layout[k]); };
  return {entry(0), entry(1), entry(2), entry(3), entry(4), entry(5)};
}

/// R t R^T, where R has the given columns.
Tensor turned(const Tensor& t, const std::array<Vec3, 3>& axes) {
  const auto entry = [&](int a, int b) {
    return dot(Vec3(axes[0][a], axes[1][a], axes[2][a]), t * Vec3(axes[0][b], axes[1][b], axes[2][b]));
  };
  return {entry(0, 0), entry(1, 1), entry(2, 2), entry(0, 1), entry(0, 2), entry(1, 2)};
}

/// This rank's: a slab of an image, or those of its tetrahedra. They are zero where there is none.
struct RawTensors {
  std::optional<Lattice> image;
  Run indices;
  std::function<Tensor(std::size_t index)> get;
};

const TransformKeys& tensor_transform() {
  static const TransformKeys keys("geometry.tensors");
  return keys;
}

/// The directions in the world of the axes that the components refer to, by the choice of tensor_axes_key.
AffineMap component_axes(const Lattice& lattice, std::size_t choice) {
  AffineMap axes;
  for (int axis = 0; axis < 3 && choice > 0; ++axis) {
    const bool is_reversed = choice == 2 && axis == 0 && lattice.voxel_volume() > 0;
    axes.columns[axis] = lattice.steps[axis] * ((is_reversed ? -1 : 1) / norm(lattice.steps[axis]));
  }
  return axes;
}

/// The value of tensor_axes_key for a case that has none. NIfTI has no field for it, but a header may show
/// which program wrote the tensors. Where the choice makes no difference, it is "world".
std::string axes_by_header(const Entry& root, const NiftiImage& image) {
  const std::string order = root[tensor_order_key] ? lower_case(root[tensor_order_key].text()) : "";
  const bool is_like_fsl = order == "upper";
  if (image.components == 1 || order == "diagonal" ||
      component_axes(image.lattice, is_like_fsl ? 2 : 1).is_identity()) {
    return "world";
  }
  if (is_like_fsl && starts_with(image.description, "FSL")) {
    log_line("geometry.tensors: the header names FSL, so the components are taken along its voxel axes");
    return "fsl";
  }
  if (!is_like_fsl && image.is_symmetric_matrix) {
    log_warning(
        "geometry.tensors: the header declares symmetric matrices, as ANTs writes them, so the components "
        "are "
        "taken along the voxels' axes, which differ from the world's here; set geometry.tensors.axes to "
        "\"image\", or to \"world\" or \"fsl\" if that is right");
    return "image";
  }
  log_warning(fmt::format(
      "geometry.tensors: the components are taken along the world's axes, but {} stores them along the "
      "voxels', which differ here; set geometry.tensors.axes to \"{}\", or to \"world\" if that is right",
      is_like_fsl ? "FSL" : "ANTs", is_like_fsl ? "fsl" : "image"));
  return "world";
}

/// From the image's world, which is scanner RAS, to the head's frame.
std::optional<AffineMap> image_to_head(const Entry& root, const HeadFrame& frame, const Case& result) {
  Movable movable{geometry_unit(root, result)};
  const bool is_open = !tensor_transform().entry(root);
  if (const auto& [kind, to_scanner] = frame.imaging; kind == ImagingFrame::Kind::surface_ras && to_scanner) {
    movable.c_ras = to_scanner->inverse();
    if (is_open && !to_scanner->is_identity()) {
      tensor_transform().default_to_c_ras(root);
      log_warning(
          "geometry.tensors: the image is taken to be in scanner RAS, and is moved by c_ras to the head's "
          "surface RAS; set geometry.tensors.transform to \"c_ras\", or to \"none\" if it is there already");
    }
  } else if (kind == ImagingFrame::Kind::surface_ras && is_open) {
    log_warning(
        "geometry.tensors: the head's FreeSurfer surfaces record no c_ras, so the image is taken to be in "
        "their frame; give geometry.tensors.transform a matrix, or \"none\" if that is right");
  }
  return tensor_transform().read(root, movable, frame, result.length_unit);
}

RawTensors image_tensors(const Entry& root, MPI_Comm comm, const HeadFrame& frame, const Case& result) {
  const Entry file = root[tensor_file_key];
  const auto image = std::make_shared<const NiftiImage>(
      read_nifti(file.file(), geometry_unit(root, result).metres, 9, comm));
  if (image->components != 1 && image->components != 6 && image->components != 9) {
    file.fail(fmt::format("the image has {} values in each voxel; give 1, 6 or 9", image->components));
  }
  const Layout layout = layout_of(root, image->components, image->is_symmetric_matrix);
  if (!root[tensor_axes_key]) {
    root.with_default(tensor_axes_key, fmt::format("\"{}\"", axes_by_header(root, *image)));
  }
  Lattice lattice = image->lattice;
  std::array<Vec3, 3> axes =
      component_axes(lattice, root[tensor_axes_key].choice({"world", "image", "fsl"})).columns;
  if (const auto map = image_to_head(root, frame, result)) {
    lattice.origin = (*map)(lattice.origin);
    for (int axis = 0; axis < 3; ++axis) {
      lattice.steps[axis] = map->linear(lattice.steps[axis]);
      axes[axis] = map->rotation()(axes[axis]);
    }
  }
  return {lattice, image->voxels, [image, layout, axes](std::size_t voxel) {
            return turned(gather_tensor(layout, [&](int k) { return image->value(voxel, k); }), axes);
          }};
}

RawTensors field_tensors(const Entry& root, GmshFile* mesh) {
  const Entry name = root[tensor_field_key];
  if (const Entry transform = tensor_transform().entry(root)) {
    transform.fail("a field of the mesh is in the mesh's frame; remove this key");
  }
  if (mesh == nullptr || mesh->field_names.empty()) {
    name.fail("the geometry is no mesh with $ElementData; give an image as geometry.tensors.file");
  }
  if (mesh->field_components == 0) {
    name.fail("the mesh has no such field; " + advice_for(name.text(), mesh->field_names));
  }
  const std::size_t components = mesh->field_components;
  const auto values = std::make_shared<const std::vector<double>>(std::move(mesh->field));
  return {std::nullopt,
          {0, values->size() / components},
          [values, components, layout = layout_of(root, components, false)](std::size_t origin) {
            return gather_tensor(layout, [&](int k) { return (*values)[origin * components + k]; });
          }};
}

bool is_usable(const Tensor& t) {
  return t.mean() < limits::magnitude && t.mean() > 1 / limits::magnitude && is_positive_definite(t);
}

using CellVisit = std::function<void(int material, int origin, const Vec3& center)>;

/// Visits this rank's share. Surfaces have no cells yet, so a grid of points stands for them.
void for_each_cell(MPI_Comm comm, const RealHead& head, const CellVisit& visit) {
  if (const auto* mesh = std::get_if<Tetrahedra>(&head.body)) {
    for (const Tetrahedra::Cell& cell : mesh->cells) {
      visit(cell.material, cell.origin, mesh->center(cell));
    }
  } else if (const auto* volume = std::get_if<Voxels>(&head.body)) {
    const Run slab = volume->lattice.slab(comm);
    for (std::size_t voxel = slab.first; voxel < slab.end; ++voxel) {
      if (volume->materials[voxel] != no_material) {
        visit(volume->materials[voxel], 0, volume->lattice.center(volume->lattice.index(voxel)));
      }
    }
  } else {
    const auto& [surfaces, materials, size] = std::get<NestedSurfaces>(head.body);
    const Box box = Box::around(head.scalp.surface().vertices);
    const double step = box.longest_side() / 40;
    const Lattice grid{{40, 40, 40}, box.low, {Vec3(step, 0, 0), Vec3(0, step, 0), Vec3(0, 0, step)}};
    for (std::size_t point = rank_of(comm); point < grid.count(); point += size_of(comm)) {
      const Vec3 x = grid.center(grid.index(point));
      const auto around = std::find_if(surfaces.begin(), surfaces.end(), [&](const TriangleTree& surface) {
        return surface.seen_from(x).second;
      });
      if (around != surfaces.end()) {
        visit(materials[around - surfaces.begin()], 0, x);
      }
    }
  }
}

void report_coverage(const Entry& root, MPI_Comm comm, const RealHead& head, const MeasuredTensors& tensors,
                     const std::vector<bool>& chosen, const std::vector<double>& own) {
  double cells = 0;
  double usable = 0;
  double faulty = 0;
  double logarithms = 0;  // Of the tensors' means over the materials' own.
  for_each_cell(comm, head, [&](int material, int origin, const Vec3& center) {
    if (chosen[material]) {
      const Symmetric3<float> t = tensors.stored_at(origin, center);
      ++cells;
      usable += t.xx > 0 ? 1 : 0;
      faulty += t.xx < 0 ? 1 : 0;
      logarithms += t.xx > 0 ? std::log(t.mean() / own[material]) : 0;
    }
  });
  for (double* sum : {&cells, &usable, &faulty, &logarithms}) {
    *sum = sum_over(comm, *sum);
  }
  if (usable <= faulty) {
    root[tensors_key].fail(
        faulty > 0 ? "most tensors are not positive definite; check geometry.tensors.order"
                   : "no cell of these materials gets a tensor; check that the data cover the head");
  }
  log_line(fmt::format("{:.3g} % of the chosen cells have a tensor of their own", 100 * usable / cells));
  if (faulty > 0) {
    log_warning(
        fmt::format("geometry.tensors: {:.3g} % of the chosen cells have a tensor that is not positive "
                    "definite, and take their material's conductivity",
                    100 * faulty / cells));
  }
  if (const double ratio = std::exp(logarithms / usable);
      !root[normalize_key].boolean() && std::abs(std::log10(ratio)) > 1.3) {
    log_warning(
        fmt::format("geometry.tensors: they are about {:.2g} times the materials' conductivity; if they "
                    "are diffusion tensors, set geometry.tensors.normalize = true",
                    ratio));
  }
}

}  // namespace

KeyGroup tensor_keys() {
  return tensor_transform().added_to({"Tensors by cell",
                                      "Shells take them if a layer has a surface file.",
                                      {tensors_key, tensor_file_key, tensor_field_key, tensor_materials_key,
                                       tensor_order_key, tensor_axes_key, normalize_key}});
}

Entry tensor_table(const Entry& root) {
  return root[tensors_key];
}

std::string tensor_field_name(const Entry& root) {
  return root[tensor_field_key] ? root[tensor_field_key].text() : "";
}

MeasuredTensors read_tensors(const Entry& root, MPI_Comm comm, const RealHead& head, const HeadFrame& frame,
                             GmshFile* mesh, const Case& result) {
  if (!tensor_table(root)) {
    return {};
  }
  const RawTensors raw = one_of({root[tensor_file_key], root[tensor_field_key]}) == 0
                             ? image_tensors(root, comm, frame, result)
                             : field_tensors(root, mesh);
  const std::vector<bool> chosen = material_set(root[tensor_materials_key], result);
  std::vector<double> own;
  for (const Material& material : result.materials) {
    own.push_back(std::cbrt(conductivity_tensor(material, {}).determinant()));
  }
  const bool normalize = root[normalize_key].boolean();
  std::vector<Symmetric3<float>> values(raw.indices.size());
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (const Tensor t = raw.get(raw.indices.first + k); is_usable(t)) {
      const auto entry = [size = normalize ? std::cbrt(t.determinant()) : 1](double value) {
        return static_cast<float>(value / size);
      };
      values[k] = {entry(t.xx), entry(t.yy), entry(t.zz), entry(t.xy), entry(t.xz), entry(t.yz)};
    } else if (t.xx != 0 || t.yy != 0 || t.zz != 0) {
      values[k].xx = -1;
    }
  }
  meet(comm);
  MeasuredTensors tensors{raw.image, {raw.image ? comm : this_rank_alone, std::move(values)}, {}};
  report_coverage(root, comm, head, tensors, chosen, own);
  for (std::size_t material = 0; material < own.size(); ++material) {
    tensors.factors.push_back(chosen[material] ? (normalize ? own[material] : 1) : 0);
  }
  return tensors;
}

}  // namespace equipot::input
