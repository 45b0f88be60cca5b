// The library opens the results of earlier releases. tests/program/test_releases.py says what the files are.
#include <gtest/gtest.h>

#include "equipot/equipot.h"

namespace equipot {
namespace {

TEST(Release, SolutionOpensALeadFieldOfVersion02) {
  const Solution solution(EQUIPOT_SOURCE_DIR "/tests/program/release-0.2/lead_field");
  const Values lead_field = solution.values("/electrodes/leadfield");
  EXPECT_EQ(lead_field.shape, (std::vector<std::size_t>{4, 3, 3}));
  EXPECT_EQ(lead_field.units, "V/(A m)");
  EXPECT_EQ(solution.names("/electrodes/names").size(), 4);
  EXPECT_NEAR(solution.estimated_error().value(), 1.1e-3, 1e-4);
  EXPECT_EQ(solution.shortfall(), "");
}

}  // namespace
}  // namespace equipot
