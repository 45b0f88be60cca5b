// The output folder and the field files, on any number of ranks.
#include <gmock/gmock.h>
#include <hdf5.h>
#include <sys/resource.h>

#include <csignal>
#include <limits>
#include <set>
#include <system_error>

#include "equipot/base/error.h"
#include "equipot/output/hdf5_file.h"
#include "equipot/output/text.h"
#include "equipot/output/writers.h"
#include "scratch_folder.h"

namespace equipot {
namespace {
using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

class Output : public testing::Test {
 protected:
  Output() {
    problem.length_unit = {"mm", 1e-3};
    problem.resolved = "first";
  }

  void write() const { write_results(OutputFolder(scratch.path(), comm), problem, results, {}); }

  std::set<std::string> files() const {
    MPI_Barrier(comm);
    std::set<std::string> names;
    for (const auto& entry : std::filesystem::directory_iterator(scratch.path())) {
      names.insert(entry.path().filename());
    }
    MPI_Barrier(comm);
    return names;
  }

  std::vector<double> field(const std::string& name) const {
    const Hdf5Handle file(H5Fopen((scratch.path() / "fields.h5").c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
    const Hdf5Handle dataset(H5Dopen2(file.id(), name.c_str(), H5P_DEFAULT));
    std::vector<double> values(H5Sget_simple_extent_npoints(Hdf5Handle(H5Dget_space(dataset.id())).id()));
    H5Dread(dataset.id(), H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data());
    return values;
  }

  /// Triangles with corners at x = 0, 1, 2 and y = rank, in metres, and the potential x + 10 y.
  void sample_triangles(int count) {
    FieldSamples& samples = results.fields.emplace();
    samples.shape = FieldSamples::Shape::triangle;
    samples.material.assign(count, 7 + rank);
    samples.attributes = {{"a/b <c>", "V", 1, true, {}}};
    for (int point = 0; point < 3 * count; ++point) {
      samples.points.insert(samples.points.end(), {1.0 * (point % 3), 1.0 * rank, 0.0});
      samples.corners.push_back(point);
      samples.attributes[0].values.push_back(static_cast<float>(point % 3 + 10 * rank));
    }
  }

  MPI_Comm comm = MPI_COMM_WORLD;
  const int rank = rank_of(comm);
  const int ranks = size_of(comm);
  ScratchFolder scratch;
  Case problem;
  Results results;
};

/// Makes this process's writes fail beyond a file size, as they do on a full disk.
class FileSizeLimit {
 public:
  explicit FileSizeLimit(rlim_t bytes) : handler_(std::signal(SIGXFSZ, SIG_IGN)) {
    getrlimit(RLIMIT_FSIZE, &before_);
    const rlimit limit{bytes, before_.rlim_max};
    setrlimit(RLIMIT_FSIZE, &limit);
  }
  ~FileSizeLimit() {
    setrlimit(RLIMIT_FSIZE, &before_);
    std::signal(SIGXFSZ, handler_);
  }

 private:
  rlimit before_{};
  void (*handler_)(int);
};

TEST_F(Output, FieldsAreNumberedThroughTheRanksWhenOneHasNoCells) {
  for (int idle = ranks == 1 ? -1 : 0; idle < (ranks == 1 ? 0 : ranks); ++idle) {
    sample_triangles(rank == idle ? 0 : rank + 1);
    write();
    std::vector<double> owners;
    for (int owner = 0; owner < ranks; ++owner) {
      owners.insert(owners.end(), owner == idle ? 0 : owner + 1, owner);
    }
    EXPECT_EQ(field("rank"), owners);
    const std::vector<double> corners = field("cells");
    const std::vector<double> points = field("points");
    const std::vector<double> material = field("material");
    const std::vector<double> potential = field("a%2Fb%20%3Cc%3E");
    EXPECT_EQ(corners.size(), 3 * owners.size());
    for (std::size_t corner = 0; corner < corners.size(); ++corner) {
      const auto point = static_cast<std::size_t>(corners[corner]);
      const double owner = owners.at(corner / 3);
      const auto x = static_cast<double>(corner % 3);
      EXPECT_EQ(material.at(corner / 3), 7 + owner);
      EXPECT_DOUBLE_EQ(points.at(3 * point), 1000 * x);
      EXPECT_DOUBLE_EQ(points.at(3 * point + 1), 1000 * owner);
      EXPECT_EQ(potential.at(point), x + 10 * owner);
    }
    EXPECT_THAT(scratch.read("fields.xdmf"), HasSubstr(R"(Name="a/b &#60;c&#62;")"));
  }
}

TEST_F(Output, SuccessRemovesOnlyTheEarlierRunsFiles) {
  sample_triangles(1);
  write();
  if (rank == 0) {
    write_text_file(scratch.path() / "electrodes.csv", "the user's");
  }
  results.fields.reset();
  write();
  EXPECT_THAT(files(), ElementsAre("electrodes.csv", "resolved.toml", "results.h5", "summary.json"));
}

TEST_F(Output, FullDiskFailsOnAllRanksAndKeepsEarlierResults) {
  sample_triangles(1);
  write();
  const std::set<std::string> earlier_files = files();
  const std::string earlier_fields = scratch.read("fields.h5");
  problem.resolved = "second";
  sample_triangles(20000);
  for (const auto& [bytes, name] : {std::pair{1 << 20, "fields.h5"}, {200, "results.h5"}}) {
    const FileSizeLimit limit(bytes);
    EXPECT_THAT([&] { write(); }, ThrowsMessage<RunError>(AllOf(HasSubstr(name), HasSubstr("too large"))));
  }
  EXPECT_EQ(files(), earlier_files);
  EXPECT_EQ(scratch.read("fields.h5"), earlier_fields);
  EXPECT_EQ(scratch.read("resolved.toml"), "first");
}

TEST_F(Output, OneRanksFailureBecomesEveryones) {
  const OutputFolder folder(scratch.path(), comm);
  const auto fail_on_last_rank = [&](const std::filesystem::path&) {
    if (rank == ranks - 1) {
      write_text_file("/dev/full", "text");
    }
  };
  EXPECT_THAT([&] { folder.stage_on_all_ranks("fields.h5", fail_on_last_rank); },
              ThrowsMessage<RunError>(HasSubstr("No space left")));
}

TEST_F(Output, FolderIsLockedWhileOpen) {
  {
    const OutputFolder folder(scratch.path(), comm);
    EXPECT_THAT([&] { write(); }, ThrowsMessage<RunError>(HasSubstr("another run")));
    EXPECT_THAT([&] { write(); }, ThrowsMessage<RunError>(HasSubstr("another run")));
  }
  EXPECT_NO_THROW(write());
}

TEST_F(Output, UnusedFolderLeavesNothingBehind) {
  { const OutputFolder folder(scratch.path() / "results" / "head", comm); }
  EXPECT_THAT(files(), testing::IsEmpty());
}

TEST_F(Output, ResultThatIsNotFiniteIsAnError) {
  results.points = Array({1, 1}, true);
  results.points.imaginary[0] = std::numeric_limits<double>::quiet_NaN();
  EXPECT_THAT([&] { write(); }, ThrowsMessage<RunError>(HasSubstr("not finite")));
  EXPECT_THAT(files(), testing::IsEmpty());
}
}  // namespace
}  // namespace equipot
