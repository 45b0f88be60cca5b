// geometry.kind = "shells": nested spheres and ellipsoids.
#include <fmt/format.h>

#include <algorithm>

#include "equipot/input/head/anatomy.h"
#include "equipot/input/head/maps.h"
#include "equipot/input/head/registration.h"
#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/units.h"

namespace equipot::input {
namespace {

constexpr Key layers_key{
    "geometry.layers", "list of tables", Key::required,
    "The layers from the inside out. Each must enclose the one before, without touching it."};
constexpr Key layer_material_key{"geometry.layers[].material", "text", Key::required,
                                 "A name under `[materials]`."};
constexpr Key layer_radius_key{"geometry.layers[].radius", "number", Key::optional,
                               "The layer's outer surface is a sphere of this radius."};
constexpr Key semi_axes_key{"geometry.layers[].semi_axes", "three numbers", Key::optional,
                            "Instead: an ellipsoid with these semi-axes along x, y and z."};
constexpr Key layer_center_key{"geometry.layers[].center", "three numbers", "[0, 0, 0]",
                               "The centre of the sphere or ellipsoid."};

/// Relative distances below which two surfaces touch, and a dipole is on a surface.
constexpr double touching_gap = 1e-6;
constexpr double surface_thickness = 1e-9;

// The largest outer.level() on the inner surface. Where the outer one is the unit sphere, its square is the
// maximum of |a u + b|^2 over unit vectors u, with diagonal a. By duality that is the minimum over s > 0 of
// m + s + |b|^2 + sum (a_i b_i)^2 / (m - a_i^2 + s), with m the largest a_i^2. That function is convex.
double highest_level(const Ellipsoid& inner, const Ellipsoid& outer) {
  Vec3 a;
  Vec3 b;
  double m = 0;
  for (int i = 0; i < 3; ++i) {
    a[i] = inner.semi_axes[i] / outer.semi_axes[i];
    b[i] = (inner.center[i] - outer.center[i]) / outer.semi_axes[i];
    m = std::max(m, a[i] * a[i]);
  }
  const auto sum = [&](double s, int power) {
    double total = 0;
    for (int i = 0; i < 3; ++i) {
      total += std::pow(a[i] * b[i], 2) / std::pow(m - a[i] * a[i] + s, power);
    }
    return total;
  };
  double low = 0;
  double high = 1 + norm(a) * norm(b);
  for (int step = 0; step < 60; ++step) {
    const double middle = (low + high) / 2;
    (sum(middle, 2) > 1 ? low : high) = middle;
  }
  return std::sqrt(m + high + dot(b, b) + sum(high, 1));
}

/// None for a layer that has a surface file.
std::optional<Ellipsoid> read_ellipsoid(const Entry& layer, const LengthUnit& unit) {
  const Entry radius = layer[layer_radius_key];
  const Entry semi_axes = layer[semi_axes_key];
  Vec3 size;
  const std::size_t form = one_of({radius, semi_axes, surface_of_layer(layer)});
  if (form == 2) {
    if (const Entry center = layer.with_default(layer_center_key, "")) {
      center.fail("a surface file gives its own place; remove this key");
    }
    return std::nullopt;
  }
  if (form == 0) {
    size = Vec3{1, 1, 1} * radius.positive();
  } else {
    size = semi_axes.vector();
    for (const Entry& axis : semi_axes.items(3)) {
      axis.positive();
    }
  }
  return Ellipsoid{layer[layer_center_key].vector() * unit.metres, size * unit.metres};
}

class EllipsoidalHead : public Head {
 public:
  EllipsoidalHead(const Shells& shells, const Case& owner)
      : layers_(shells.layers), outer_(shells.layers.back().surface), case_(owner) {}

  Vec3 center() const override { return outer_.center; }
  double radius() const override { return norm(outer_.semi_axes) / std::sqrt(3.0); }
  Vec3 nearest_surface_point(const Vec3& x) const override { return outer_.nearest_point(x); }
  Vec3 surface_point_along(const Vec3& direction) const override {
    return center() + direction / outer_.level(center() + direction);
  }

  Box bounds() const override { return {center() - outer_.semi_axes, center() + outer_.semi_axes}; }

  int material_at(const Vec3& x) const override {
    const auto around = std::find_if(layers_.begin(), layers_.end(),
                                     [&](const Layer& layer) { return layer.surface.level(x) <= 1; });
    return around == layers_.end() ? no_material : around->material;
  }

  std::optional<Border> nearest_border(const Vec3& x, const std::vector<bool>& region,
                                       double reach) const override {
    std::optional<Border> nearest;
    for (std::size_t k = 0; k < layers_.size(); ++k) {
      const bool is_below = region[layers_[k].material];
      if (is_below == (k + 1 < layers_.size() && region[layers_[k + 1].material])) {
        continue;
      }
      if (const Vec3 point = layers_[k].surface.nearest_point(x); norm(point - x) < reach) {
        const Vec3 normal = layers_[k].surface.normal(point);
        reach = norm(point - x);
        nearest = Border{point, normal * ((is_below ? -1 : 1) / norm(normal))};
      }
    }
    return nearest;
  }

  std::string objection_to_dipole(const Vec3& x) const override {
    if (outer_.level(x) > 1 + surface_thickness) {
      return fmt::format("is {} outside the conductor; move it inside, or check length_unit",
                         shown(norm(x - outer_.nearest_point(x)), case_.length_unit));
    }
    for (const Layer& layer : layers_) {
      if (std::abs(layer.surface.level(x) - 1) <= surface_thickness) {
        return fmt::format(
            "is on the outer surface of the {} layer, where its field is not defined; move it into a layer",
            case_.materials[layer.material].name);
      }
    }
    const Material& core = case_.materials[layers_[0].material];
    const auto* directed = std::get_if<RadialTangential>(&core.conductivity);
    if (directed != nullptr && directed->radial != directed->tangential &&
        layers_[0].surface.level(x) <= surface_thickness) {
      return fmt::format(
          "is at the centre of the {} layer, where radial and tangential have no meaning; move it, "
          "or add an isotropic core",
          core.name);
    }
    return "";
  }

 private:
  const std::vector<Layer>& layers_;
  const Ellipsoid& outer_;
  const Case& case_;
};

std::vector<GivenLayer> given_layers(const Entry& root, const Case& result) {
  std::vector<GivenLayer> layers;
  for (const Entry& entry : root[layers_key].items(limits::layers)) {
    layers.push_back({entry, material_index(entry[layer_material_key], result),
                      read_ellipsoid(entry, geometry_unit(root, result))});
  }
  return layers;
}

void read_shells(const Entry& root, MPI_Comm comm, Case& result) {
  result.study = StudyKind::eeg;
  const std::vector<Entry> entries = root[layers_key].items(limits::layers);
  if (std::any_of(entries.begin(), entries.end(),
                  [](const Entry& entry) { return static_cast<bool>(surface_of_layer(entry)); })) {
    expect_anatomy(root, comm, result);
    return;
  }
  read_materials(root, result);
  refuse_surface_keys(root);
  Shells shells;
  for (const auto& [entry, material, ellipsoid] : given_layers(root, result)) {
    const Layer layer{material, ellipsoid.value_or(Ellipsoid())};
    if (!shells.layers.empty()) {
      const double level = highest_level(shells.layers.back().surface, layer.surface);
      if (level > 1 - touching_gap) {
        entry.fail(
            fmt::format("this layer {} the {} layer before it; list the layers from the inside out, each "
                        "larger than the last (this one by a factor above {:.6g})",
                        level > 1 + touching_gap ? "crosses or lies inside" : "touches",
                        result.materials[shells.layers.back().material].name, level));
      }
    }
    shells.layers.push_back(layer);
  }
  EllipsoidalHead head(shells, result);
  head.frame = read_head_frame(root, {}, result);
  head.comm = comm;
  read_sources_and_sensors(root, head, result);
  result.geometry = shells;
}

}  // namespace

GeometryKind shells_kind() {
  const KeyGroup layers{
      "Layers", "", {layers_key, layer_material_key, layer_radius_key, semi_axes_key, layer_center_key}};
  return {"shells",
          {layers, surface_keys(), interface_keys(), frame_keys(), tensor_keys(), material_keys(),
           dipole_keys(), sensor_keys(), patch_keys(), map_keys(), coil_keys()},
          read_shells,
          [](const Entry& root, MPI_Comm comm, Case& result) {
            read_surface_layers(root, comm, given_layers(root, result), result);
          }};
}

}  // namespace equipot::input
