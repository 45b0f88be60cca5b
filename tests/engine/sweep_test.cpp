// The checkpoints of a sweep whose readings the ranks divide.
#include "equipot/study/sweep.h"

#include <gtest/gtest.h>

#include "scratch_folder.h"

namespace equipot {
namespace {

constexpr Places toy_places{45'000, 3, 2};

/// Its one reading counts up in the order in which it is published, with the frequency as the imaginary part.
class Toy final : public Sweep {
 public:
  /// Unless it is `placed`, every rank has the whole reading and stores it so, as in release 0.2.
  Toy(const Case& input, Tasks& tasks, bool placed) : Sweep(input, tasks), placed_(placed) {
    if (placed) {
      place(0, toy_places);
    }
  }

  std::pair<int, int> degrees() const override { return {1, 2}; }
  Edges edges() const override { return Edges::none; }
  ProblemSize size(const Discretisation& /*step*/) override { return {}; }

  Results finish() override {
    Results results;
    publish(0, "/toy", "1", {toy_places.layers, toy_places.count, toy_places.components}, results);
    return results;
  }

  int solves = 0;

 private:
  SolverKind automatic_solver(const Discretisation& /*step*/) const override { return SolverKind::direct; }

  std::vector<Reading> read(double frequency, Report& /*report*/) override {
    ++solves;
    const auto [count, components, layers] = toy_places;
    Reading reading;
    for (std::size_t k = 0; k < count * components * layers && !placed_; ++k) {
      reading.values.emplace_back(k, frequency);
    }
    for (std::size_t place = rank_of(comm()); place < count && placed_; place += size_of(comm())) {
      reading.places.push_back(static_cast<int>(place));
      for (std::size_t k = 0; k < layers * components; ++k) {
        reading.values.emplace_back((k / components * count + place) * components + k % components,
                                    frequency);
      }
    }
    return {reading};
  }

  bool placed_;
};

TEST(Sweep, ResumesFromLargeReadingsThatWereStoredWholeOrInParts) {
  Case input;
  input.frequencies = {10, 20};
  input.frequency_axis = true;
  for (const bool was_placed : {false, true}) {
    const ScratchFolder folder;
    const RunControl control{folder.path() / "checkpoint.bin", true, {}};
    Report report;
    {
      Tasks tasks(input, MPI_COMM_WORLD, 2, control);
      Toy(input, tasks, was_placed).compute({0, 1}, report);
    }
    Tasks tasks(input, MPI_COMM_WORLD, 1, control);
    Toy toy(input, tasks, true);
    toy.compute({0, 1}, report);
    EXPECT_EQ(toy.solves, 0);
    EXPECT_EQ(toy.finish().datasets.at(0).values.part.has_value(), size_of(MPI_COMM_WORLD) > 1);
    const Array values = gathered(MPI_COMM_WORLD, toy.finish()).datasets.at(0).values;
    const std::size_t each = values.size() / 2;
    std::size_t right = 0;
    for (std::size_t k = 0; k < values.size(); ++k) {
      right += values.at(k) == Complex(static_cast<double>(k % each), input.frequencies[k / each]) ? 1 : 0;
    }
    EXPECT_EQ(right, 540'000);
  }
}

}  // namespace
}  // namespace equipot
