// Surfaces, meshes and label volumes as the readers take them, and sources within them.
#include <fmt/format.h>

#include <algorithm>
#include <cstring>

#include "equipot/base/log.h"
#include "equipot/input/formats/surfaces.h"
#include "equipot/model/real_head.h"
#include "input_cases.h"

namespace equipot {
namespace {

using testing::AllOf;
using testing::HasSubstr;

template <typename Number>
std::string bytes_of(Number number, bool big_endian = false) {
  std::string bytes(sizeof(Number), '\0');
  std::memcpy(bytes.data(), &number, sizeof(Number));
  return big_endian ? std::string(bytes.rbegin(), bytes.rend()) : bytes;
}

/// Half of its triangles face inwards.
Surface octahedron(double r) {
  Surface surface{{{r, 0, 0}, {-r, 0, 0}, {0, r, 0}, {0, -r, 0}, {0, 0, r}, {0, 0, -r}}, {}};
  for (int k = 0; k < 8; ++k) {
    surface.triangles.push_back({k % 2, 2 + k / 2 % 2, 4 + k / 4});
  }
  return surface;
}

/// The patterns take a vertex's or a triangle's number from 1, and then its three entries.
std::string listing(const Surface& surface, const std::string& vertex, const std::string& between,
                    const std::string& triangle, int first = 0) {
  std::string text;
  int number = 0;
  for (const Vec3& x : surface.vertices) {
    text += fmt::format(fmt::runtime(vertex), ++number, x[0], x[1], x[2]);
  }
  text += between;
  for (const auto& [a, b, c] : surface.triangles) {
    text += fmt::format(fmt::runtime(triangle), ++number, a + first, b + first, c + first);
  }
  return text;
}

std::string off_text(const Surface& surface) {
  return fmt::format("OFF\n# made for a test\n{} {} 0\n", surface.vertices.size(), surface.triangles.size()) +
         listing(surface, "{1} {2} {3}\n", "", "3 {1} {2} {3} 255 0 0\n");
}

std::vector<std::string> every_format(const Surface& surface) {
  std::string freesurfer = "\xFF\xFF\xFEmade for a test\n\n" + bytes_of(6, true) + bytes_of(8, true);
  std::string text_stl = "solid head\n";
  std::string binary_stl = "solid" + std::string(75, ' ') + bytes_of(8);
  for (int k = 0; k < 18; ++k) {
    freesurfer += bytes_of(static_cast<float>(surface.vertices[k / 3][k % 3]), true);
  }
  for (const std::array<int, 3>& triangle : surface.triangles) {
    text_stl += "facet normal 0 0 0\nouter loop\n";
    binary_stl += std::string(12, '\0');
    for (const int corner : triangle) {
      const auto [x, y, z] = surface.vertices[corner].components;
      freesurfer += bytes_of(corner, true);
      text_stl += fmt::format("vertex {} {} {}\n", x, y, z);
      binary_stl += bytes_of<float>(x) + bytes_of<float>(y) + bytes_of<float>(z);
    }
    text_stl += "endloop\nendfacet\n";
    binary_stl += std::string(2, '\0');
  }
  return {freesurfer,
          text_stl + "endsolid head\n",
          binary_stl,
          off_text(surface),
          "#!ascii version\r\n6 8\r\n" + listing(surface, "{1} {2} {3} 0\r\n", "", "{1} {2} {3} 0\r\n"),
          "- 6\n" + listing(surface, "{1} {2} {3} 0 0 1\n", "- 8 8 8\n", "{1} {2} {3}\n"),
          "6\n" + listing(surface, "{0} {1} {2} {3}\n", "8\n", "{0} {1} {2} {3}\n", 1)};
}

TEST(SurfaceFile, EveryFormatGivesTheSameBodyAndNoticesALostEnd) {
  for (const std::string& bytes : every_format(octahedron(3))) {
    const TriangleTree tree = input::closed_surface(input::parse_surface("a", bytes, 2), "a", {});
    EXPECT_EQ(tree.surface().vertices.size(), 6);
    EXPECT_NEAR(tree.surface().volume(), 4.0 / 3 * 216, 1e-10) << bytes;
    for (std::size_t size = 0; size + 14 < bytes.size(); ++size) {
      EXPECT_THROW(input::parse_surface("a", bytes.substr(0, size), 1), InputError) << bytes.substr(0, size);
    }
  }
}

constexpr const char* surface_head = R"(length_unit = "mm"
geometry.kind = "shells"
geometry.layers = [{ material = "brain", surface = "in.off" }, { material = "scalp", surface = "out.off" }]
materials = { scalp.conductivity = 0.4, brain.conductivity = 0.3 }
dipoles.rows = [[0, 10, 20]]
electrodes.montage = "10-20"
)";

class SurfaceHead : public InputTest {
 protected:
  void SetUp() override {
    write("in.off", off_text(octahedron(80)));
    write("out.off", off_text(octahedron(100)));
  }
  std::string refusal_of(const Surface& inner) const {
    write("in.off", off_text(inner));
    return refusal(surface_head);
  }
};

double taxicab(const Vec3& x) {
  return std::abs(x[0]) + std::abs(x[1]) + std::abs(x[2]);
}

TEST_F(SurfaceHead, FaultsAreNamedWithPlaceAndSize) {
  Surface open = octahedron(80);
  open.triangles.pop_back();
  EXPECT_THAT(refusal_of(open), HasSubstr("in.off: the surface is open: 3 edges, 339.4113 mm long"));
  Surface tangled = octahedron(80);
  tangled.vertices[4] = {60, 60, -70};
  tangled.vertices[5] = {-60, -10, -70};
  tangled.vertices[0] = {-70, 30, -20};
  EXPECT_THAT(refusal_of(tangled), HasSubstr("intersects itself"));
  Surface spiked = octahedron(80);
  spiked.vertices[4][2] = 104;
  EXPECT_THAT(refusal_of(spiked),
              AllOf(HasSubstr("case.toml:3"), HasSubstr("by up to 4 mm at (0, 0, 104) mm")));
  EXPECT_THAT(refusal_of(octahedron(100)), HasSubstr("touches it"));
  EXPECT_THAT(refusal_of(octahedron(120)), HasSubstr("from the inside out"));
  write("in.off", "OFF\n1000000000000 8 0\n");
  EXPECT_THAT(refusal(surface_head), HasSubstr("in.off:2: the file claims 1000000000000 vertices"));
}

/// The same shape with each triangle quartered that often. The reader joins the repeated vertices.
Surface quartered(const Surface& surface, int times) {
  Surface finer;
  for (int triangle = 0; triangle < static_cast<int>(surface.triangles.size()); ++triangle) {
    const auto [a, b, c] = surface.corners(triangle);
    const auto n = static_cast<int>(finer.vertices.size());
    finer.vertices.insert(finer.vertices.end(), {a, b, c, (a + b) * 0.5, (b + c) * 0.5, (c + a) * 0.5});
    finer.triangles.insert(
        finer.triangles.end(),
        {{n, n + 3, n + 5}, {n + 1, n + 4, n + 3}, {n + 2, n + 5, n + 4}, {n + 3, n + 4, n + 5}});
  }
  return times > 1 ? quartered(finer, times - 1) : finer;
}

TEST_F(SurfaceHead, AMinimumGapMovesOnlyWhatIsTooNear) {
  Surface spiked = octahedron(80);
  spiked.vertices[4][2] = 104;
  const Surface outer = quartered(octahedron(100), 3);
  write("in.off", off_text(spiked));
  write("out.off", off_text(outer));
  const Case head = read(surface_head, {"geometry.minimum_gap=2"});
  const auto& surfaces = std::get<NestedSurfaces>(std::get<Anatomy>(head.geometry)->body).surfaces;
  const Surface samples = quartered(surfaces[0].surface(), 6);
  double gap = 1;
  for (const Vec3& x : samples.vertices) {
    ASSERT_TRUE(surfaces[1].seen_from(x).second);
    gap = std::min(gap, surfaces[1].nearest(x).distance);
  }
  EXPECT_GE(gap, 0.002);
  for (const Vec3& x : surfaces[1].surface().vertices) {
    EXPECT_NEAR(taxicab(x), 0.1, x[2] < 0.04 ? 1e-15 : 0.015);
  }
}

TEST_F(SurfaceHead, ASphereMayEncloseASurface) {
  const Case head = read(surface_head, {"geometry.layers[1].radius=90"});
  EXPECT_EQ(head.accuracy.tolerance, 1e-2);
  for (const Sensor& sensor : head.electrodes.sensors) {
    EXPECT_NEAR(norm(sensor.position), 0.09, 1e-4);
  }
}

TEST_F(SurfaceHead, MisplacedDipolesAreRefusedMovedOrDropped) {
  const std::string rows = "dipoles.rows=[[30, 30, 30], [1, 2, 3], [0, 0, 120]]";
  const std::string brain = "dipoles.tissues=brain";
  expect_refusals(surface_head, {{{rows}, "is 20 mm outside the conductor"},
                                 {{rows, brain}, "is in scalp, 5.773503 mm from dipoles.tissues"},
                                 {{rows, brain}, "2 of the 3 dipoles"},
                                 {{"dipoles.rows=[[20, 20, 40]]"}, "interface of brain and scalp"},
                                 {{"dipoles.grid=10"}, "dipoles.tissues: this key is missing"},
                                 {{"dipoles.grid=1e-9", brain}, "the limit is"},
                                 {{"points.rows=[[0, 0, 101]]"}, "is 1 mm outside the conductor"}});
  const MachineList<double> kept = read(surface_head, {rows, brain, "dipoles.outside=drop"}).dipoles.numbers;
  EXPECT_EQ(std::vector(kept.begin(), kept.end()), std::vector{2.0});
  const Dipoles moved = read(surface_head, {rows, brain, "dipoles.outside=move", "dipoles.margin=2"}).dipoles;
  EXPECT_NEAR(moved.moved[0], 0.01 / std::sqrt(3) + 0.002, 1e-4);
  EXPECT_EQ(moved.moved[1], 0);
  EXPECT_THAT((0.08 - taxicab(moved.positions[2])) / std::sqrt(3),
              AllOf(testing::Ge(0.002), testing::Le(0.003)));
  const Dipoles in_sphere =
      read(small_head, {rows, brain, "dipoles.outside=move", "dipoles.margin=2"}).dipoles;
  expect_at(in_sphere.positions[2], {0, 0, 0.078}, 1e-4);
}

TEST_F(SurfaceHead, SourcesComeFromGridsAndCortices) {
  // The points of the grid with |i| + |j| + |k| <= 3, and then <= 2.
  EXPECT_EQ(read(surface_head, {"dipoles.grid=20", "dipoles.tissues=brain"}).dipoles.positions.size(), 63);
  EXPECT_EQ(read(surface_head, {"dipoles.grid=20", "dipoles.tissues=brain", "dipoles.margin=12"})
                .dipoles.positions.size(),
            25);
  write("cortex.off", off_text(octahedron(50)));
  EXPECT_TRUE(read(surface_head, {"dipoles.surface=cortex.off"}).dipoles.is_lead_field());
  const Dipoles dipoles =
      read(surface_head, {R"(dipoles.surface=["cortex.off", "cortex.off"])", "dipoles.normal_moment=2"})
          .dipoles;
  ASSERT_EQ(dipoles.moments.size(), 12);
  for (std::size_t k = 0; k < 12; ++k) {
    expect_at(dipoles.moments[k], dipoles.positions[k] * 40.0);
  }
}

constexpr const char* tagged_head = R"(length_unit = "mm"
geometry = { kind = "mesh", file = "head" }
materials.brain = { tag = 1, conductivity = 0.3 }
materials.scalp = { tag = 2, conductivity = 0.4 }
dipoles.rows = [[1, 1, 1]]
points.rows = [[2, 2, 1]]
)";

/// Two tetrahedra with a common face, and one that touches them at a vertex.
constexpr const char* small_mesh = R"($MeshFormat
2.2 0 8
$EndMeshFormat
$Nodes
8
1 0 0 0
2 9 0 0
3 0 9 0
4 0 0 9
50 0 0 -9
6 19 0 0
7 19 9 0
8 19 0 9
$EndNodes
$Elements
3
1 4 2 1 1 1 2 3 4
2 4 2 2 1 1 2 3 50
3 4 2 2 1 2 6 7 8
$EndElements
)";

using TaggedHead = InputTest;

TEST_F(TaggedHead, AMeshLosesItsIslandsAndItsFaultsAreNamed) {
  write("head", small_mesh);
  EXPECT_EQ(std::get<Tetrahedra>(std::get<Anatomy>(read(tagged_head).geometry)->body).cells.size(), 2);
  expect_refusals(tagged_head, {{{"materials.scalp.tag=5"}, "its tags are 1 and 2"},
                                {{"materials.scalp.tag=1"}, "belongs to brain already"},
                                {{"materials.scalp="}, "2 cells have the tag 2"},
                                {{"geometry.tensors.field=sigma"}, "$ElementData"}});
  const std::vector<std::array<std::string, 3>> faults{
      {"Nodes\n8", "Nodes\n1000000000000", "head:5: the file claims 1000000000000 nodes"},
      {"Elements\n3", "Elements\n3000", "is it cut short?"},
      {"Elements\n3", "Elements\n2", "$EndElements should stand here"},
      {"3 50", "3 5", "head:18: element 2 has node 5"},
      {"0 0 -9", "1 1 0", "element 2 at (2.5, 2.5, 0) mm has no volume"},
      {"0 0 -9", "0 0 nan", "head:10"},
      {"2 6 7 8", "1 2 3 4", "overlaps"},
      {"3 4 2 2", "3 5 2 2", "has type 5"},
      {"2.2", "4.0", "save it as 2.2 or 4.1"}};
  const std::string whole = small_mesh;
  // If its second place counted, node 2 would leave the first cell no volume.
  std::string repeated = std::string(whole).replace(whole.find("$EndNodes"), 0, "2 0 1 0\n3 0 9 0\n");
  write("head", repeated.replace(whole.find("Nodes\n8"), 7, "Nodes\n10"));
  EXPECT_EQ(std::get<Tetrahedra>(std::get<Anatomy>(read(tagged_head).geometry)->body).cells.size(), 2);
  for (const auto& [before, after, phrase] : faults) {
    write("head", std::string(whole).replace(whole.find(before), before.size(), after));
    EXPECT_THAT(refusal(tagged_head), HasSubstr(phrase));
  }
  for (std::size_t size = 0; size + 1 < whole.size(); ++size) {
    write("head", whole.substr(0, size));
    EXPECT_THAT(refusal(tagged_head), HasSubstr("head:")) << size;
  }
}

/// A cube of 8^3 voxels of 2 mm with a qform that turns x to y. From the centre outwards, the labels are 1,
/// 1, 2 and 0; one corner is an island.
template <typename Number>
std::string small_volume(std::int16_t type, bool big_endian) {
  std::string bytes(352, '\0');
  const auto put = [&](std::size_t at, auto number) {
    bytes.replace(at, sizeof(number), bytes_of(number, big_endian));
  };
  put(0, 348);
  for (std::size_t k = 0; k < 4; ++k) {
    put(40 + 2 * k, static_cast<std::int16_t>(k == 0 ? 3 : 8));
    put(76 + 4 * k, 2.0F);
  }
  put(70, type);
  put(108, 352.0F);
  put(112, 0.5F);
  put(252, std::int16_t{1});
  put(264, std::sqrt(0.5F));
  put(268, 7.0F);
  put(272, -7.0F);
  put(276, -7.0F);
  bytes.replace(344, 3, "n+1");
  for (int k = 0; k < 512; ++k) {
    const int level =
        std::max({std::abs(k % 8 * 2 - 7), std::abs(k / 8 % 8 * 2 - 7), std::abs(k / 64 * 2 - 7)});
    bytes += bytes_of(static_cast<Number>(level < 5 ? 2 : (level < 7 || k == 511 ? 4 : 0)), big_endian);
  }
  return bytes;
}

TEST_F(TaggedHead, AVolumeOfAnyTypeKeepsItsPlaceAndLosesItsIslands) {
  for (const std::string& bytes : {small_volume<std::uint8_t>(2, false), small_volume<std::int16_t>(4, true),
                                   small_volume<float>(16, true), small_volume<std::int64_t>(1024, false)}) {
    write("head", bytes);
    const Case head = read(tagged_head, {"geometry.kind=voxels", "electrodes.rows=[[1, 2, 7], [9, 0, 0]]"});
    const auto& volume = std::get<Voxels>(std::get<Anatomy>(head.geometry)->body);
    EXPECT_EQ(std::count(volume.materials.begin(), volume.materials.end(), 0), 64);
    EXPECT_EQ(std::count(volume.materials.begin(), volume.materials.end(), 1), 216 - 64);
    expect_at(volume.lattice.center({1, 2, 3}), {0.003, -0.005, -0.001}, 1e-8);
    expect_at(head.electrodes.sensors[0].position, {0.001, 0.002, 0.006}, 1e-8);
  }
  const Case coarse = read(tagged_head, {"geometry.kind=voxels", "geometry.coarsen=2"});
  const auto& volume = std::get<Voxels>(std::get<Anatomy>(coarse.geometry)->body);
  expect_at(volume.lattice.origin, {0.006, -0.006, -0.006}, 1e-8);
  EXPECT_EQ(std::count(volume.materials.begin(), volume.materials.end(), 0), 8);
  EXPECT_EQ(std::count(volume.materials.begin(), volume.materials.end(), 1), 24);
}

TEST_F(TaggedHead, AHoleInTheSkullIsReported) {
  std::string bytes = small_volume<std::uint8_t>(2, false);
  std::replace(bytes.begin() + 352, bytes.end(), '\0', '\6');
  const auto warnings = [&] {
    write("head", bytes);
    enable_log(true);
    testing::internal::CaptureStderr();
    read(tagged_head,
         {"geometry.kind=voxels", "materials.scalp.tag=3", "materials.skull={tag = 2, conductivity = 0.01}"});
    enable_log(false);
    return testing::internal::GetCapturedStderr();
  };
  EXPECT_EQ(warnings(), "");
  bytes[352 + 6 * 64 + 6 * 8 + 6] = '\6';
  EXPECT_THAT(warnings(), AllOf(HasSubstr("at 1 vertices"), HasSubstr("scalp touches brain")));
}

TEST_F(TaggedHead, ABrokenVolumeIsRefusedAtOnce) {
  const std::string whole = small_volume<std::uint8_t>(2, false);
  const std::string huge = bytes_of<std::int16_t>(10000);
  const std::string large = bytes_of<std::int16_t>(1000);
  const std::vector<std::pair<std::string, std::string>> faults{
      {std::string(whole).replace(42, 6, huge + huge + huge), "claims 10000 x 10000 x 10000 voxels"},
      {std::string(whole).replace(42, 6, large + large + large), "999999488 more bytes should follow"},
      {whole.substr(0, 200), "cut short"},
      {std::string(whole).replace(400, 1, "\3"), "voxel (0, 6, 0) has the value 1.5"},
      {std::string(whole).replace(80, 4, bytes_of(0.0F)), "no proper size"},
      {std::string(whole).replace(70, 2, bytes_of<std::int16_t>(128)), "datatype = 128"},
      {small_mesh, "not a NIfTI image"}};
  for (const auto& [bytes, phrase] : faults) {
    write("head", bytes);
    EXPECT_THAT(refusal(tagged_head, {"geometry.kind=voxels"}), HasSubstr(phrase));
  }
}

}  // namespace
}  // namespace equipot
