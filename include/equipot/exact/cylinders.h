// A point current inside coaxial cylinders, by a Fourier-Bessel integral (Wait 1982).
#pragma once

#include <vector>

#include "equipot/exact/quadrature.h"

namespace equipot {

struct Cylinder {
  double radius = 0;
  double resistivity = 0;
};

struct Cylinders {
  std::vector<Cylinder> zones;  ///< Inside out; at least one.
  double rt = 0;                ///< Of the formation around them, normal to the axis.
  double rv = 0;                ///< Along the axis.
};

/// Volts per ampere between two points `spacing` apart on a line `offset` from the axis, in the first zone.
double cylinder_potential(const Cylinders& cylinders, double offset, double spacing, Fineness fineness);

}  // namespace equipot
