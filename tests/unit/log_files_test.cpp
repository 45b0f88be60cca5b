// A borehole log as CSV and as LAS.
#include <gmock/gmock.h>

#include "equipot/output/writers.h"
#include "scratch_folder.h"

namespace equipot {
namespace {
using testing::ContainsRegex;
using testing::HasSubstr;

/// The named file of a log whose curves all read `value`. The depths are in the given unit.
std::string written_log(const std::string& file, const LengthUnit& unit, const std::vector<double>& depths,
                        const std::vector<std::string>& names = {"R"}, double value = 2.5) {
  Case problem;
  problem.file = "well.toml";
  problem.length_unit = unit;
  Borehole& borehole = problem.geometry.emplace<Borehole>();
  for (const double depth : depths) {
    borehole.depths.push_back(depth * unit.metres);
  }
  Results results;
  for (const std::string& name : names) {
    results.curves.push_back({name, std::vector<double>(depths.size(), value), 1.25});
  }
  const ScratchFolder scratch;
  write_results(OutputFolder(scratch.path(), MPI_COMM_WORLD), problem, results, {});
  return scratch.read(file);
}

TEST(LogFiles, StepIsCleanDespiteRounding) {
  const std::string las = written_log("log.las", {}, {3000.1, 3000.1 + 0.1524, 3000.1 + 2 * 0.1524});
  EXPECT_THAT(las, ContainsRegex("STRT\\.M +3000\\.1000 :"));
  EXPECT_THAT(las, ContainsRegex("STOP\\.M +3000\\.4048 :"));
  EXPECT_THAT(las, ContainsRegex("STEP\\.M +0\\.1524 :"));
}

TEST(LogFiles, UnevenDepthsHaveStepZero) {
  EXPECT_THAT(written_log("log.las", {}, {1, 2, 2.5}), ContainsRegex("STEP\\.M +0\\.0 :"));
}

TEST(LogFiles, DepthsAreFeetOrMetresInLasAndTheCasesUnitInCsv) {
  EXPECT_THAT(written_log("log.las", {"ft", 0.3048}, {9000, 8999.5}), ContainsRegex("STEP\\.FT +-0\\.5 :"));
  EXPECT_THAT(written_log("log.las", {"mm", 1e-3}, {100, 125}), ContainsRegex("STEP\\.M +0\\.025 :"));
  EXPECT_EQ(written_log("log.csv", {"mm", 1e-3}, {100, 125}), "depth (mm),R (ohm m)\n100,2.5\n125,2.5\n");
}

TEST(LogFiles, ExtremeValuesHaveNoExponent) {
  EXPECT_THAT(written_log("log.las", {}, {1}, {"R"}, 1.2345678e-7), HasSubstr(" 0.00000012345678\r\n"));
  EXPECT_THAT(written_log("log.las", {}, {1}, {"R"}, 1e17), HasSubstr(" 100000000000000000.0\r\n"));
}

TEST(LogFiles, AwkwardNamesStayText) {
  const std::vector<std::string> names = {"A0.4M", "a0:4m", "dept", "=\"x\",\n~A/"};
  const std::string las = written_log("log.las", {}, {1}, names);
  EXPECT_THAT(las, ContainsRegex("\nA0_4M\\.OHMM +: Apparent resistivity A0\\.4M\r"));
  EXPECT_THAT(las, ContainsRegex("\nA0_4M_2\\.OHMM +: Apparent resistivity a0_4m\r"));
  EXPECT_THAT(las, ContainsRegex("\nDEPT_2\\.OHMM"));
  EXPECT_EQ(las.find("\n~A"), las.rfind("\n~A"));
  EXPECT_THAT(written_log("log.csv", {}, {1}, names), HasSubstr(",\"'=\"\"x\"\",\n~A/ (ohm m)\"\n"));
}
}  // namespace
}  // namespace equipot
