// What a level of the multigrid does before and after it visits the next one.
#pragma once

namespace equipot {

/// The two calls are collective, and each is the other's adjoint. All arrays have the size of x.
template <typename Number>
class Smoother {
 public:
  virtual ~Smoother() = default;
  /// Improves x, or from_zero sets it, and gives what is left of b.
  virtual void before(const Number* b, Number* x, Number* residual, int lanes, bool from_zero) = 0;
  virtual void after(const Number* b, Number* x, Number* work, int lanes) = 0;
};

}  // namespace equipot
