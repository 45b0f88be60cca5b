#include <fmt/format.h>

#include <cstdlib>
#include <random>

#include "equipot/input/schema/text.h"
#include "input_cases.h"

namespace equipot {
namespace {

using testing::HasSubstr;
using CaseFile = InputTest;

const std::filesystem::path source_folder = EQUIPOT_SOURCE_DIR;

TEST_F(CaseFile, GivesAHeadInSiUnitsWithItsDefaults) {
  const Case head = read(small_head);
  const auto& layers = std::get<Shells>(head.geometry).layers;
  ASSERT_EQ(layers.size(), 2);
  EXPECT_EQ(head.materials[layers[0].material].name, "brain");
  expect_at(layers[1].surface.semi_axes, {0.09, 0.09, 0.09});
  expect_at(head.dipoles.positions.at(0), {0, 0.01, 0.05});
  expect_at(head.dipoles.moments.at(0), {0, 0, 1e-8}, 0);
  EXPECT_EQ(head.electrodes.reference, Electrodes::Reference::average);
  EXPECT_EQ(head.accuracy.tolerance, Accuracy().tolerance);
  EXPECT_EQ(head.solver.max_iterations, SolverSettings().max_iterations);
  EXPECT_FALSE(head.accuracy.is_pinned());
  EXPECT_TRUE(head.frequencies.empty());
}

TEST_F(CaseFile, OverridesReachAnyKey) {
  const Case head =
      read(small_head, {"geometry.layers[0].radius=70", "geometry.layers.1.center=[1, 0, 0]",
                        "solver.kind=Direct", "solver.memory_limit=2", "accuracy.degree = 3",
                        "electrodes.reference=cz", "dipoles.rows=[[0,0,1],[0,0,2]]", "dipoles.length_unit=CM",
                        "output.field_source=6", "output.fields=False", "frequency=[10]"});
  const auto& layers = std::get<Shells>(head.geometry).layers;
  EXPECT_DOUBLE_EQ(layers[0].surface.semi_axes[0], 0.07);
  expect_at(layers[1].surface.center, {0.001, 0, 0});
  EXPECT_EQ(head.solver.kind, SolverKind::direct);
  EXPECT_EQ(head.solver.memory_limit, 2147483648.0);
  EXPECT_EQ(head.accuracy.degree, 3);
  EXPECT_EQ(head.electrodes.sensors[head.electrodes.reference_electrode].name, "Cz");
  EXPECT_TRUE(head.dipoles.is_lead_field());
  expect_at(head.dipoles.positions.at(1), {0, 0, 0.02});
  EXPECT_EQ(head.output.field_source, 5);
  EXPECT_FALSE(head.output.fields);
  EXPECT_TRUE(head.frequency_axis);
}

TEST_F(CaseFile, AnOverrideReplacesItsAlternatives) {
  const Case head =
      read(small_head, {"geometry.layers[0].semi_axes=[60,70,80]", "electrodes.rows=[[0,0,90],[0,90,0]]"});
  expect_at(std::get<Shells>(head.geometry).layers[0].surface.semi_axes, {0.06, 0.07, 0.08});
  EXPECT_EQ(head.electrodes.sensors.size(), 2);
  EXPECT_EQ(read(head.resolved).resolved, head.resolved);
}

TEST_F(CaseFile, ReadsEveryFormOfMaterial) {
  const Case head =
      read(small_head, {"materials.brain.conductivity=[[3,1,0.5],[1,2,0.25],[0.5,0.25,1]]",
                        "materials.scalp={conductivity={radial=1,tangential=2},relative_permittivity=80}",
                        "materials.fat={conductivity=[1,2,3],debye={static=9,infinite=4,tau=0.1}}"});
  EXPECT_EQ(std::get<RadialTangential>(head.materials[0].conductivity).tangential, 2);
  EXPECT_EQ(head.materials[0].permittivity.infinite, 80);
  expect_at(std::get<Tensor>(head.materials[1].conductivity) * Vec3(1, 10, 100), {63, 46, 103});
  expect_at(std::get<Tensor>(head.materials[2].conductivity) * Vec3(1, 1, 1), {1, 2, 3});
  EXPECT_EQ(head.materials[2].permittivity.static_value, 9);
  EXPECT_EQ(head.materials[2].permittivity.tau, 0.1);
}

TEST_F(CaseFile, ResolvedTextGivesTheSameCaseFromAnotherFolder) {
  write("my points.csv", "name,x,y,z\nP,1,2,3\n");
  const Case first =
      read(small_head, {"points.file=my points.csv", "dipoles.rows[0][0]=0.1234567890123456789",
                        R"(materials.odd={conductivity=1})", "materials.\"a.b\\ c\".conductivity=1e-7"});
  const ScratchFolder elsewhere;
  std::ofstream(elsewhere.path() / "resolved.toml") << first.resolved;
  const Case second = read_case(elsewhere.path() / "resolved.toml");
  EXPECT_EQ(second.resolved, first.resolved);
  EXPECT_THAT(first.resolved, HasSubstr("max_iterations = 500"));
  EXPECT_EQ(second.materials.back().name, "a.b\\ c");
  expect_at(second.dipoles.positions[0], first.dipoles.positions[0], 0);
  expect_at(second.points.at(0).position, {0.001, 0.002, 0.003});
}

TEST_F(CaseFile, ToleratesWindowsText) {
  std::string text = "\xEF\xBB\xBF# B\xC3\xA4r\r\n";
  for (const char letter : std::string(small_head)) {
    text += letter == '\n' ? "\r\n" : std::string(1, letter);
  }
  EXPECT_EQ(read(text, {"length_unit=MM", "geometry.kind=Shells"}).resolved, read(small_head).resolved);
}

TEST_F(CaseFile, MessagesGiveFileLineKeyAndValue) {
  const std::string head = small_head;
  EXPECT_THAT(refusal(head + "[accuracy]\ntolerance = -1\n"),
              HasSubstr("case.toml:16: accuracy.tolerance = -1: this must be from"));
  EXPECT_THAT(
      refusal(head + "[accuracy]\ntolerence = 1\n"),
      HasSubstr(R"(case.toml:16: unknown key "accuracy.tolerence"; did you mean "accuracy.tolerance"?)"));
  EXPECT_THAT(refusal(head + "frequency = 10\n"), HasSubstr(R"(did you mean "frequency"?)"));
  EXPECT_THAT(refusal(head + "reference = Cz\n"),
              HasSubstr(R"(case.toml:15: "reference = Cz" is not valid TOML)"));
}

TEST_F(CaseFile, RefusesBadKeysAndValues) {
  expect_refusals(small_head,
                  {{{"length_unit="}, "length_unit: this key is missing"},
                   {{"length_unit=yard"}, "use m, cm, mm"},
                   {{"format_version=2"}, "newer equipot"},
                   {{"log.step=1"}, "\"log\" does not apply when geometry.kind is \"shells\""},
                   {{"geometry.layers[1].radios=1"}, "did you mean \"geometry.layers[1].radius\""},
                   {{"geometry.layers[2].radius=1"}, "has 2 items, counted from 0"},
                   {{"geometry.layers[0].material=bone"}, "use scalp or brain"},
                   {{"geometry.layers[0]={material='brain',radius=1,semi_axes=[1,2,3]}"}, "keep only one"},
                   {{"accuracy"}, "write KEY=VALUE"},
                   {{"accuracy=1e-3"}, "must be a table"},
                   {{"accuracy.degree=2.5"}, "whole number"},
                   {{"accuracy.degree=9"}, "from 1 to 8"},
                   {{"output.field_source=2"}, "from 1 to 1"},
                   {{"materials.brain.conductivity=0"}, "must be positive"},
                   {{"materials.brain.conductivity=nan"}, "finite"},
                   {{"materials.brain.conductivity={radial=1}"}, "tangential: this key is missing"},
                   {{"materials.brain.conductivity=[[1,2,0],[2,1,0],[0,0,1]]"}, "positive definite"},
                   {{"materials.brain.conductivity=[[1,0.1,0],[0,1,0],[0,0,1]]"}, "symmetric"},
                   {{"materials.brain.debye={static=1,infinite=2,tau=1}"}, "at most static"},
                   {{"points.file=absent.csv"}, "there is no file"}});
}

TEST_F(CaseFile, RefusesImpossibleHeads) {
  expect_refusals(
      small_head,
      {{{"geometry.layers[0].radius=95"}, "crosses"},
       {{"geometry.layers[0].center=[6,8,0]"}, "touches"},
       {{"dipoles.rows[0][1]=100"}, "outside the conductor"},
       {{"dipoles.rows=[[0,0,90]]"}, "surface of the scalp layer"},
       {{"dipoles.rows=[[0,48,64]]"}, "surface of the brain layer"},
       {{"dipoles.rows=[[0,0,0]]", "materials.brain.conductivity={radial=1,tangential=2}"}, "at the centre"},
       {{"dipoles.rows[0][5]=0"}, "moment is zero"},
       {{"points.rows=[[0,10,50]]"}, "is on dipole 1"},
       {{"points.rows=[['a',0,0,1],['a',0,0,2]]"}, "already used"},
       {{"electrodes.reference=Cy"}, "did you mean"},
       {{"electrodes.montage="}, "nothing to compute"}});
}

// The largest level on a fine sampling of the inner surface says which side of touching a pair is on.
TEST_F(CaseFile, FindsCrossingEllipsoidsAsSamplingDoes) {
  std::mt19937 random(7);
  std::uniform_real_distribution<double> size(40, 80);
  std::uniform_real_distribution<double> shift(-15, 15);
  for (int trial = 0; trial < 12; ++trial) {
    const Ellipsoid inner{{shift(random), trial % 2 * shift(random), trial % 3 * shift(random) / 2},
                          {size(random), size(random), size(random)}};
    const Ellipsoid outer{{}, {size(random), size(random), size(random)}};
    double level = 0;
    constexpr int samples = 20000;
    for (int i = 0; i < samples; ++i) {
      const double z = 1 - (2.0 * i + 1) / samples;
      const double r = std::sqrt(1 - z * z);
      const Vec3& a = inner.semi_axes;
      level = std::max(level, outer.level(inner.center + Vec3(a[0] * r * std::cos(2.39996 * i),
                                                              a[1] * r * std::sin(2.39996 * i), a[2] * z)));
    }
    const auto list = [](const Vec3& v) { return fmt::format("[{},{},{}]", v[0], v[1], v[2]); };
    const auto scaled_by = [&](double factor) {
      return refusal(small_head, {"dipoles.rows=[[0,0,1]]",
                                  fmt::format("geometry.layers=[{{material='brain',center={},semi_axes={}}},{"
                                              "{material='scalp',semi_axes={}}}]",
                                              list(inner.center), list(inner.semi_axes),
                                              list(outer.semi_axes * factor))});
    };
    EXPECT_EQ(scaled_by(level * 1.001), "accepted");
    EXPECT_THAT(scaled_by(level * 0.9999), HasSubstr("crosses"));
  }
}

TEST_F(CaseFile, RefusesWhatIsPastTheLimits) {
  std::string dotted = "a";
  for (int i = 0; i < 100'000; ++i) {
    dotted += ".a";
  }
  EXPECT_THAT(refusal(dotted + " = 1"), HasSubstr("nested at most"));
  EXPECT_THAT(refusal("a = " + std::string(20, '[') + std::string(20, ']')), HasSubstr("nested at most"));
  EXPECT_THAT(refusal(std::string(5 << 20, ' ')), HasSubstr("the limit is 4 MiB"));
  EXPECT_THROW(read_case(folder.path()), InputError);
}

TEST_F(CaseFile, EveryExampleLoads) {
  int count = 0;
  for (const auto& file : std::filesystem::directory_iterator(source_folder / "inputs")) {
    if (file.path().extension() == ".toml") {
      // Smoothing a head's labels at their full resolution takes seconds.
      const bool is_large = file.path().stem() == "folded_head";
      const Case example = read_case(
          file.path(), is_large ? std::vector<std::string>{"geometry.coarsen=2", "dipoles.outside=drop"}
                                : std::vector<std::string>());
      EXPECT_EQ(read(example.resolved).resolved, example.resolved) << file.path();
      ++count;
    }
  }
  EXPECT_GE(count, 4);
}

TEST_F(CaseFile, ReferencePageIsCurrent) {
  const std::filesystem::path page = source_folder / "docs" / "case-reference.md";
  if (std::getenv("EQUIPOT_UPDATE_DOCS") != nullptr) {
    std::ofstream(page) << case_reference();
  }
  EXPECT_EQ(input::read_text_file(page, 1 << 20), case_reference())
      << "Renew it: EQUIPOT_UPDATE_DOCS=1 build/tests/unit_tests --gtest_filter='*ReferencePage*'";
}

}  // namespace
}  // namespace equipot
