// Point-electrode tools by their usual names.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "equipot/input/borehole/readers.h"
#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"
#include "equipot/model/point_array.h"

namespace equipot::input {
namespace {

struct LetteredPoint {
  char letter = ' ';
  double position = 0;

  bool carries_current() const { return letter == 'a' || letter == 'b'; }
};

std::vector<LetteredPoint> lettered_points(const Entry& entry) {
  const std::string advice =
      "; write the letters A, B, M and N from top to bottom, each at most once, with gaps in metres, as in "
      "A0.4064M or A2.0M0.5N";
  std::string name = lower_case(entry.text());
  std::replace(name.begin(), name.end(), ',', '.');
  std::vector<LetteredPoint> points;
  double position = 0;
  for (std::size_t at = 0;;) {
    if (at >= name.size() || name.size() > limits::name_bytes ||
        std::string_view("abmn").find(name[at]) == std::string_view::npos || name.find(name[at]) < at) {
      entry.fail("this is not an array's name" + advice);
    }
    points.push_back({name[at], position});
    if (++at == name.size()) {
      return points;
    }
    const std::size_t end = name.find_first_not_of("0123456789. ", at);
    const double gap = parse_number(name.substr(at, end - at)).value_or(0);
    if (gap < limits::finest_step || gap > limits::depth) {
      entry.fail(
          fmt::format("each gap must be from {} to {} m{}", limits::finest_step, limits::depth, advice));
    }
    position += gap;
    at = end;
  }
}

/// The midpoint of the closest pair. Of equally close ones, M and N or A and B are preferred, then the upper.
double measuring_position(const std::vector<LetteredPoint>& points) {
  double shortest = HUGE_VAL;
  double middle = 0;
  for (std::size_t i = 1; i < points.size(); ++i) {
    const bool are_alike = points[i].carries_current() == points[i - 1].carries_current();
    const double gap = (points[i].position - points[i - 1].position) * (are_alike ? 1 - 1e-6 : 1);
    if (gap < shortest * (1 - 1e-9)) {
      shortest = gap;
      middle = (points[i].position + points[i - 1].position) / 2;
    }
  }
  return middle;
}

}  // namespace

PointArray read_point_array(const Entry& entry) {
  const std::vector<LetteredPoint> points = lettered_points(entry);
  const double middle = measuring_position(points);
  PointArray array;
  array.name = entry.text();
  for (const LetteredPoint& point : points) {
    const double sign = point.letter == 'a' || point.letter == 'm' ? 1 : -1;
    (point.carries_current() ? array.current : array.measuring).push_back({point.position - middle, sign});
  }
  if (array.current.empty() || array.measuring.empty()) {
    entry.fail("an array needs A or B to carry current, and M or N to measure");
  }
  if (std::abs(uniform_reading(array)) * points.back().position < 1e-12) {
    entry.fail("this array reads zero in a uniform medium, so it has no apparent resistivity; change a gap");
  }
  return array;
}

}  // namespace equipot::input
