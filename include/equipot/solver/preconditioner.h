// What the matrix-free Krylov method is preconditioned with.
#pragma once

namespace equipot {

class Preconditioner {
 public:
  virtual ~Preconditioner() = default;
  /// Collective: x approximates the solution for b. Both have the owned rows.
  virtual void apply(const double* b, double* x, int lanes) = 0;
};

}  // namespace equipot
