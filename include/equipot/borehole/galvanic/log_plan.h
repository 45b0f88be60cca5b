// How a log is divided into windows of depths, which solver serves them, and how much memory that takes.
#pragma once

#include <vector>

#include "equipot/borehole/galvanic/logging_tool.h"
#include "equipot/solver/cost.h"

namespace equipot {

class LogPlan {
 public:
  /// `memory` is the bytes that one group of ranks has. The case and the tool must outlive it.
  LogPlan(const Case& input, const LoggingTool& tool, double memory);

  std::size_t windows() const { return starts_.size() - 1; }
  /// The index of each window's first depth, and then the number of depths.
  const std::vector<std::size_t>& starts() const { return starts_; }
  std::vector<double> depths_of(std::size_t window) const;
  /// The depth whose fields are written, and the window that holds it.
  std::size_t field_index() const { return field_index_; }
  std::size_t field_window() const { return field_window_; }

  bool is_axisymmetric() const { return symmetry_of(tool_.model()) == Symmetry::rotational; }
  BoreholeGrid grid(std::size_t window, const Discretisation& step) const;
  SolverRequest request(const Discretisation& step) const;
  ProblemSize size(const Discretisation& step) const;

 private:
  SolveSize solve_size(const Discretisation& step, SolverKind kind) const;

  const Case& input_;
  const LoggingTool& tool_;
  double memory_;
  std::vector<std::size_t> starts_;
  std::size_t field_index_ = 0, field_window_ = 0;
};

}  // namespace equipot
