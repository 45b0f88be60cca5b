#include "equipot/study/groups.h"

#include <cmath>
#include <limits>

#include "equipot/base/parallel.h"

namespace equipot {
namespace {

/// All groups get the very same figures from it, and so take the same steps.
class JoinedStudy final : public Study {
 public:
  JoinedStudy(Tasks& tasks, const std::function<std::unique_ptr<Study>()>& make) : tasks_(tasks) {
    tasks_.together([&] { own_ = make(); });
  }

  Edges edges() const override { return own_->edges(); }
  std::pair<int, int> degrees() const override { return own_->degrees(); }

  double shrinkage() const override { return own_->shrinkage(); }
  Share source_share() const override { return own_->source_share(); }
  std::vector<double> two_step_changes() const override { return own_->two_step_changes(); }
  void focus_on(const std::vector<double>& source_errors) override { own_->focus_on(source_errors); }

  ProblemSize size(const Discretisation& discretisation) override {
    ProblemSize size;
    tasks_.together([&] { size = own_->size(discretisation); });
    MPI_Comm world = tasks_.world();
    return {max_over(world, size.cells), max_over(world, size.unknowns),
            sum_over(world, size.bytes / size_of(tasks_.comm())), size.bytes_on_each_rank, size.tasks};
  }

  double compute(const Discretisation& discretisation, Report& report) override {
    double change = 0;
    tasks_.together([&] { change = own_->compute(discretisation, report); });
    return max_over(tasks_.world(), std::isnan(change) ? std::numeric_limits<double>::infinity() : change);
  }

  Results finish() override {
    Results results;
    tasks_.together([&] { results = own_->finish(); });
    if (results.fields && tasks_.group() > 0) {
      FieldSamples& fields = *results.fields;
      fields.points.clear();
      fields.corners.clear();
      fields.material.clear();
      for (FieldSamples::Attribute& attribute : fields.attributes) {
        attribute.values.clear();
      }
    }
    results.report.figures.emplace_back("groups", tasks_.groups());
    return results;
  }

 private:
  Tasks& tasks_;
  std::unique_ptr<Study> own_;
};

}  // namespace

std::unique_ptr<Study> join_groups(Tasks& tasks, const std::function<std::unique_ptr<Study>()>& make) {
  return tasks.groups() == 1 ? make() : std::make_unique<JoinedStudy>(tasks, make);
}

}  // namespace equipot
