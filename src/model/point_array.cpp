#include "equipot/model/point_array.h"

#include "equipot/base/vector.h"

namespace equipot {

double uniform_reading(const PointArray& array) {
  double reading = 0;
  for (const PointElectrode& source : array.current) {
    for (const PointElectrode& sensor : array.measuring) {
      reading += source.sign * sensor.sign / (4 * pi * std::abs(sensor.position - source.position));
    }
  }
  return reading;
}

}  // namespace equipot
