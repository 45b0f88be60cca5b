// Replays the inputs from which fuzzing starts, and those with which it has found a fault.
#include <gtest/gtest.h>

#include <filesystem>

#include "equipot/base/error.h"
#include "equipot/input/schema/text.h"
#include "parsers.h"

namespace equipot {
namespace {

bool accepts(Parser parser, const std::string& bytes) {
  try {
    parser(bytes);
  } catch (const InputError&) {
    return false;
  }
  return true;
}

// An input whose name begins with "refused" must be, and all others must be read. A file that is cut short
// may be either, but must cause no other exception.
TEST(Parsers, ReadOrRefuseEachKeptInputAndEveryBeginningOfIt) {
  const std::filesystem::path inputs =
      std::filesystem::path(EQUIPOT_SOURCE_DIR) / "tests" / "fuzz" / "inputs";
  for (const auto& [name, parser] : parsers()) {
    for (const auto& file : std::filesystem::directory_iterator(inputs / name)) {
      SCOPED_TRACE(file.path());
      const std::string bytes = input::read_bytes(file.path(), 1 << 20);
      EXPECT_NE(accepts(parser, bytes), input::starts_with(file.path().filename().string(), "refused"));
      for (std::size_t size = 0; size < bytes.size(); ++size) {
        EXPECT_NO_THROW(accepts(parser, bytes.substr(0, size))) << "cut to " << size << " bytes";
      }
    }
  }
}

}  // namespace
}  // namespace equipot
