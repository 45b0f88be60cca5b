// Moves blocks between two levels of the multigrid.
#pragma once

#include <memory>

#include "equipot/fem/space.h"
#include "equipot/linalg/petsc_handles.h"

namespace equipot {

template <typename Number>
class Transfer {
 public:
  virtual ~Transfer() = default;
  virtual int coarse_rows() const = 0;
  /// fine += P coarse
  virtual void prolong(const Number* coarse, Number* fine, int lanes) = 0;
  /// coarse = P^T fine
  virtual void restrict(const Number* fine, Number* coarse, int lanes) = 0;
};

/// Between two degrees on one mesh.
template <typename Number>
std::unique_ptr<Transfer<Number>> degree_transfer(const Space& coarse, const Space& fine);

template <typename Number>
std::unique_ptr<Transfer<Number>> matrix_transfer(MPI_Comm comm, Mat prolongation);

}  // namespace equipot
