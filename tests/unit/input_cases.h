// Small case files, for the tests of the readers.
#pragma once

#include <gmock/gmock.h>

#include <fstream>
#include <string>
#include <utility>
#include <vector>

#include "equipot/base/error.h"
#include "equipot/input/case_file.h"
#include "scratch_folder.h"

namespace equipot {

constexpr const char* small_head = R"(length_unit = "mm"
[geometry]
kind = "shells"
layers = [
  { material = "brain", radius = 80 },
  { material = "scalp", radius = 90 },
]
[materials]
scalp = { conductivity = 0.4 }
brain = { conductivity = 0.3 }
[dipoles]
rows = [[0, 10, 50, 0, 0, 1e-8]]
[electrodes]
montage = "10-20"
)";

constexpr const char* small_well = R"(length_unit = "m"
[geometry]
kind = "borehole"
diameter = 0.2
mud_resistivity = 0.5
beds = [[0, 10], [5, 100]]
[tool]
arrays = ["A0.4M"]
[log]
from = 4
to = 6
step = 0.5
)";

using Overrides = std::vector<std::string>;

class InputTest : public testing::Test {
 protected:
  void write(const std::string& name, const std::string& bytes) const {
    std::ofstream(folder.path() / name, std::ios::binary) << bytes;
  }

  Case read(const std::string& text, const Overrides& overrides = {}) const {
    write("case.toml", text);
    return read_case(folder.path() / "case.toml", overrides);
  }

  std::string refusal(const std::string& text, const Overrides& overrides = {}) const {
    try {
      read(text, overrides);
    } catch (const InputError& error) {
      return error.what();
    }
    return "accepted";
  }

  /// Each set of overrides must be refused with a message that holds its phrase.
  void expect_refusals(const std::string& text,
                       const std::vector<std::pair<Overrides, std::string>>& trials) const {
    for (const auto& [overrides, phrase] : trials) {
      EXPECT_THAT(refusal(text, overrides), testing::HasSubstr(phrase)) << overrides.back();
    }
  }

  ScratchFolder folder;
};

inline void expect_at(const Vec3& found, const Vec3& wanted, double tolerance = 1e-12) {
  EXPECT_LE(norm(found - wanted), tolerance) << found[0] << ", " << found[1] << ", " << found[2];
}

}  // namespace equipot
