#include "equipot/input/head/source_admission.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "equipot/base/error.h"
#include "equipot/base/log.h"
#include "equipot/base/together.h"
#include "equipot/input/head/layout_record.h"
#include "equipot/input/schema/text.h"
#include "equipot/input/schema/units.h"

namespace equipot::input {
namespace {

std::string origin_of(const GivenDipoles& given, std::size_t k) {
  return given.lines.empty() ? fmt::format("{}: vertex {}", given.source, given.first_vertex + k)
                             : fmt::format("{}:{}", given.source, given.lines[k]);
}

/// Takes this rank's dipoles, and deals with those that lie where none may.
class Admission {
 public:
  Admission(const SourceSpace& space, Remedy remedy, const LengthUnit& unit)
      : space_(space), remedy_(remedy), unit_(unit) {}

  void add(const GivenDipoles& given) {
    for (std::size_t k = 0; k < given.positions.size(); ++k) {
      ++count_;
      const std::optional<Vec3> place = place_of(given, k);
      if (!place) {
        continue;
      }
      positions_.push_back(*place);
      if (!given.moments.empty()) {
        moments_.push_back(given.moments[k]);
      }
      if (!given.normals.empty()) {
        normals_.push_back(given.normals[k]);
      }
      if (remedy_ != Remedy::refuse) {
        numbers_.push_back(static_cast<double>(count_));
        moved_.push_back(norm(*place - given.positions[k]));
      }
    }
  }

  /// Collective: those of all ranks. It reports or refuses the misplaced ones.
  Dipoles join(MPI_Comm comm) && {
    const auto before = static_cast<double>(count_before(comm, count_));
    std::for_each(numbers_.begin(), numbers_.end(), [&](double& number) { number += before; });
    Dipoles all{{comm, std::move(positions_)},
                {comm, std::move(moments_)},
                {comm, std::move(numbers_)},
                {comm, std::move(moved_)}};
    if (const MachineList<Vec3> normals(comm, std::move(normals_)); normals.size() == all.positions.size()) {
      all.normals = normals;
    }
    report(comm, all);
    return all;
  }

 private:
  std::optional<Vec3> place_of(const GivenDipoles& given, std::size_t k) {
    const Vec3& x = given.positions[k];
    const std::string objection = space_.objection(x);
    if (objection.empty()) {
      return x;
    }
    const std::string complaint =
        fmt::format("{}: the dipole at {} {}", origin_of(given, k), shown(x, unit_), objection);
    const std::optional<Vec3> place = remedy_ == Remedy::move ? space_.moved_inside(x) : std::nullopt;
    if (remedy_ == Remedy::move && !place) {
      throw InputError(complaint + ". No allowed place was found near it; lower dipoles.margin, or drop it");
    }
    if (++strays_ == 1 || remedy_ == Remedy::refuse) {
      complaints_.insert(complaints_.end(), complaint.c_str(), complaint.c_str() + complaint.size() + 1);
    }
    return place;
  }

  void report(MPI_Comm comm, const Dipoles& all) const {
    const auto total = [&](std::size_t own) {
      return static_cast<std::size_t>(sum_over(comm, static_cast<double>(own)));
    };
    const std::size_t strays = total(strays_);
    const std::size_t count = total(count_);
    if (strays == 0) {
      return;
    }
    const MachineList<char> text(comm, complaints_);
    const std::vector<std::string_view> complaints = split_at({text.begin(), text.size() - 1}, '\0');
    for (std::size_t k = 0; k < strays && remedy_ == Remedy::refuse && strays > 1; ++k) {
      log_line(std::string(complaints[k]));
    }
    if (remedy_ == Remedy::refuse || all.positions.empty()) {
      throw InputError(
          strays == 1
              ? std::string(complaints[0])
              : fmt::format("{}. In all, {} of the {} dipoles are misplaced{}", complaints[0], strays, count,
                            remedy_ == Remedy::refuse
                                ? ", as the log lists; dipoles.outside can \"move\" or \"drop\" them"
                                : ""));
    }
    const double farthest = *std::max_element(all.moved.begin(), all.moved.end());
    log_line(remedy_ == Remedy::drop ? fmt::format("Dropped {} of {} dipoles as misplaced", strays, count)
                                     : fmt::format("Moved {} of {} dipoles into place, by up to {}", strays,
                                                   count, shown(farthest, unit_)));
  }

  const SourceSpace& space_;
  Remedy remedy_;
  const LengthUnit& unit_;
  std::vector<Vec3> positions_, moments_, normals_;
  std::vector<double> numbers_, moved_;
  std::size_t count_ = 0, strays_ = 0;
  std::vector<char>
      complaints_;  // Each ended by a zero: of all strays if they are refused, and else of the first.
};

}  // namespace

Dipoles admit_dipoles(const SourceSpace& space, Remedy remedy, const LengthUnit& unit, MPI_Comm comm,
                      const std::function<std::vector<GivenDipoles>()>& read) {
  std::vector<GivenDipoles> parts;
  meet(comm);
  refuse_together(comm, [&] { parts = read(); });
  for (std::size_t k = 0; k < parts.size() && is_recording_layout(); ++k) {
    record_positions("dipoles", gather_to_all(comm, parts[k].positions));
  }
  Admission admission(space, remedy, unit);
  refuse_together(comm, [&] {
    for (GivenDipoles& given : parts) {
      admission.add(std::exchange(given, {}));
    }
  });
  return std::move(admission).join(comm);
}

}  // namespace equipot::input
