// Lists and work that the ranks divide, on any number of them.
#include <gmock/gmock.h>
#include <sys/resource.h>

#include <csignal>
#include <numeric>
#include <random>

#include "equipot/base/error.h"
#include "equipot/base/machine_list.h"
#include "equipot/base/together.h"
#include "equipot/input/head/faceted_head.h"
#include "equipot/model/curve.h"
#include "equipot/model/label_level_sets.h"
#include "equipot/model/size_field.h"

namespace equipot {
namespace {

std::vector<Vec3> random_points(std::size_t count, double low, double high) {
  std::mt19937 random;
  std::uniform_real_distribution<double> coordinate(low, high);
  std::vector<Vec3> points(count);
  for (Vec3& point : points) {
    point = {coordinate(random), coordinate(random), coordinate(random)};
  }
  return points;
}

TEST(MachineList, HasTheItemsOfAllRanksInTheirOrder) {
  const int rank = rank_of(MPI_COMM_WORLD);
  std::vector<int> own(rank == 1 ? 0 : least_shared_bytes + rank);
  std::iota(own.begin(), own.end(), 100000 * rank);
  const MachineList<int> list(MPI_COMM_WORLD, own);
  EXPECT_EQ(std::vector(list.begin(), list.end()), gather_to_all(MPI_COMM_WORLD, own));

  // A limit on the size of files stands for a /dev/shm without room.
  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const rlimit small{1000, usual.rlim_max};
  std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  const MachineList<int> copy(MPI_COMM_WORLD, own);
  setrlimit(RLIMIT_FSIZE, &usual);
  EXPECT_TRUE(std::equal(list.begin(), list.end(), copy.begin(), copy.end()));
}

TEST(MachineList, IsTheSameWhetherMadeInRunsOrInTurns) {
  const auto square = [](std::size_t k) { return k * k; };
  for (const std::size_t count : {0, 2, 20'001}) {
    std::vector<std::size_t> expected(count);
    std::iota(expected.begin(), expected.end(), 0);
    std::transform(expected.begin(), expected.end(), expected.begin(), square);
    for (const auto& list :
         {made_together(MPI_COMM_WORLD, count, square), made_in_turns(MPI_COMM_WORLD, count, square)}) {
      EXPECT_EQ(std::vector(list.begin(), list.end()), expected);
    }
  }
}

TEST(SizeField, OfAllRanksIsTheLeastOverTheirTargets) {
  const std::vector<Vec3> places = random_points(3001, 0, 1);
  std::vector<SizeField::Target> own;
  for (std::size_t k = rank_of(MPI_COMM_WORLD); k < places.size(); k += size_of(MPI_COMM_WORLD)) {
    own.push_back({places[k], places[k][0] / 10, 2});
  }
  const SizeField field(MPI_COMM_WORLD, own);
  for (const Vec3& x : random_points(50, -1, 2)) {
    double least = HUGE_VAL;
    for (const Vec3& place : places) {
      least = std::min(least, place[0] / 10 + 2 * norm(x - place));
    }
    EXPECT_DOUBLE_EQ(field.at(x), least);
  }
}

TEST(RefuseTogether, TellsAllRanksWhatTheLastOneFound) {
  const auto work = [] {
    if (rank_of(MPI_COMM_WORLD) + 1 == size_of(MPI_COMM_WORLD)) {
      throw InputError("a fault");
    }
    meet(MPI_COMM_WORLD);
    ADD_FAILURE() << "the work went on";
  };
  EXPECT_THAT([&] { refuse_together(MPI_COMM_WORLD, work); },
              testing::ThrowsMessage<InputError>(testing::StrEq("a fault")));
}

TEST(CurveDeal, GivesEachGroupTheOrderOfOneRank) {
  std::vector<Vec3> points = random_points(1000, 0, 1);
  std::fill_n(points.begin(), 600, points.back());  // Their numbers must decide.
  const std::vector<int> order = curve_order(points.size(), [&](std::size_t k) { return points[k]; });
  const equipot::Run own = equal_run(MPI_COMM_WORLD, points.size());
  for (MPI_Comm group : {MPI_COMM_WORLD, MPI_COMM_SELF}) {
    const CurveDeal deal(MPI_COMM_WORLD, group, own.size(),
                         [&](std::size_t k) { return points[own.first + k]; });
    const equipot::Run wanted = equal_run(group, points.size());
    EXPECT_EQ(deal([&](std::size_t k) { return static_cast<int>(own.first + k); }),
              std::vector(order.data() + wanted.first, order.data() + wanted.end));
  }
}

// The faces are listed as triangles too, and each rank gives some of those. The lattice is sheared and
// mirrored.
TEST(Facets, OfVoxelsAreThoseOfTheirTriangles) {
  const Lattice lattice{{7, 5, 9}, {1, 2, 3}, {Vec3(-1, 0.2, 0), Vec3(0.3, 1.5, 0), Vec3(0, 0.4, 0.8)}};
  std::vector<std::int16_t> materials;
  for (std::size_t voxel = 0; voxel < lattice.count(); ++voxel) {
    materials.push_back(static_cast<std::int16_t>(voxel * voxel / 97 % 5 == 0 ? no_material : voxel / 120));
  }
  const Voxels volume{lattice, materials};
  input::Interfaces listed{{}, {}, {}, MPI_COMM_WORLD};
  volume.for_each_interface(
      lattice.slab(MPI_COMM_WORLD), [&](const Lattice::Index& at, int face, int own, int beyond) {
        const Vec3 outwards = lattice.steps[face / 2] * (face % 2 - 0.5);
        const Vec3 u = lattice.steps[(face / 2 + 1) % 3] * 0.5;
        Vec3 v = lattice.steps[(face / 2 + 2) % 3] * 0.5;
        v = dot(cross(u, v), outwards) > 0 ? v : v * -1.0;
        const Vec3 middle = lattice.center(at) + outwards;
        const auto first = static_cast<int>(listed.surface.vertices.size());
        listed.surface.vertices.insert(listed.surface.vertices.end(),
                                       {middle - u - v, middle + u - v, middle + u + v, middle - u + v});
        listed.surface.triangles.insert(listed.surface.triangles.end(),
                                        {{first, first + 1, first + 2}, {first, first + 2, first + 3}});
        listed.materials.insert(listed.materials.end(), 2, {own, beyond});
      });
  const RealHead head{volume};
  const auto of_voxels = input::voxel_facets(MPI_COMM_WORLD, head);
  const auto of_triangles = input::triangle_facets(listed);
  const input::Facets::Filter inner = [](const input::Sides& sides) { return sides[1] != no_material; };
  for (const Vec3& at : random_points(200, -3, 10)) {
    const Vec3 x = lattice.position(at);
    EXPECT_EQ(of_voxels->material_at(x), of_triangles->material_at(x));
    for (const input::Facets::Filter& accept : {input::Facets::Filter(), inner}) {
      const input::Facets::Point found = of_voxels->nearest(x, Box::far, accept).value();
      const double distance = norm(found.position - x);
      EXPECT_NEAR(distance, norm(of_triangles->nearest(x, Box::far, accept).value().position - x), 1e-12);
      EXPECT_FALSE(of_voxels->nearest(x, 0.99 * distance, accept));
      if (!accept && norm(cross(found.normal, x - found.position)) < 1e-12) {
        EXPECT_EQ(found.sides[dot(found.normal, x - found.position) > 0 ? 1 : 0], of_voxels->material_at(x));
      }
    }
  }
}

// The centre of a voxel is equally far from several faces, which smoothing has moved by different amounts.
TEST(Facets, LeaveNoSmoothInterfaceWithinAClearance) {
  const Lattice lattice{{14, 14, 14}, {}, {Vec3(1, 0, 0), Vec3(0, 1, 0), Vec3(0, 0, 1)}};
  std::vector<std::int16_t> materials;
  for (std::size_t voxel = 0; voxel < lattice.count(); ++voxel) {
    const Vec3 x = lattice.center(lattice.index(voxel));
    materials.push_back(static_cast<std::int16_t>(
        std::clamp(1.5 + std::sin(0.5 * x[0] + 0.3 * x[2]) + std::sin(0.45 * x[1] - 0.2 * x[2]), 0.0, 2.0)));
  }
  RealHead head{Voxels{lattice, materials},
                TriangleTree({{{0, 0, 0}, {14, 0, 0}, {0, 14, 14}}, {{0, 1, 2}}})};
  head.smooth_labels = std::make_shared<const LabelLevelSets>(MPI_COMM_WORLD, std::get<Voxels>(head.body),
                                                              head.smoothing.emplace(3));
  const Case owner;
  const input::FacetedHead faceted(input::voxel_facets(MPI_COMM_WORLD, head), {}, head, owner);
  const std::vector<Vec3> directions = random_points(40, -1, 1);
  int crossings = 0;
  for (std::size_t voxel = 0; voxel < lattice.count(); ++voxel) {
    const Vec3 x = lattice.center(lattice.index(voxel));
    const double radius = 0.8 * faceted.clearance(x);  // As that of a dipole's sphere.
    ASSERT_GT(radius, 0);
    crossings += std::any_of(directions.begin(), directions.end(),
                             [&](const Vec3& direction) {
                               return faceted.material_at(x + direction * (radius / norm(direction))) !=
                                      materials[voxel];
                             })
                     ? 1
                     : 0;
  }
  EXPECT_EQ(crossings, 0);
}

}  // namespace
}  // namespace equipot
