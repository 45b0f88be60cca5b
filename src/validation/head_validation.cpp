#include "equipot/validation/head_validation.h"

#include <fmt/format.h>

#include <algorithm>

#include "equipot/api/run.h"
#include "equipot/base/log.h"
#include "equipot/exact/exact.h"
#include "equipot/validation/worse_of.h"

namespace equipot {
namespace {

constexpr double brain_radius = 0.078;

/// Directions spread evenly over the sphere, on a golden spiral.
Vec3 spiral_direction(int index, int count) {
  const double z = 1 - (2.0 * index + 1) / count;
  const double angle = 2.399963229728653 * index + 0.3;
  return {std::sqrt(1 - z * z) * std::cos(angle), std::sqrt(1 - z * z) * std::sin(angle), z};
}

Case four_shell_head(int electrodes) {
  Case head;
  Shells shells;
  for (const auto& [radius, conductivity] :
       {std::pair{brain_radius, 0.33}, {0.080, 1.79}, {0.086, 0.01}, {0.092, 0.43}}) {
    shells.layers.push_back({static_cast<int>(head.materials.size()), {{}, {radius, radius, radius}}});
    head.materials.push_back({"", conductivity, {}, {}});
  }
  head.geometry = shells;
  for (int k = 0; k < electrodes; ++k) {
    head.electrodes.sensors.push_back({"", spiral_direction(k, electrodes) * 0.092});
  }
  head.output.fields = false;
  return head;
}

Results run_quietly(const Case& input, MPI_Comm comm) {
  const QuietLog quiet;
  return run_study(input, comm);
}

struct Errors {
  double relative = 0;
  double topography = 0;  // RDM: the distance between the normalised potentials.
  double magnitude = 0;   // MAG: the ratio of the norms, less 1.
};

/// The worst over some consecutive sources.
Errors worst_errors(const Array& computed, const Array& exact, std::size_t first, std::size_t count) {
  const std::size_t sources = exact.size() / exact.shape[0];
  Errors worst;
  for (std::size_t source = first; source < first + count; ++source) {
    const auto norm_of = [&](double computed_weight, double exact_weight) {
      double sum = 0;
      for (std::size_t k = source; k < exact.size(); k += sources) {
        sum += std::pow(computed_weight * computed.real[k] + exact_weight * exact.real[k], 2);
      }
      return std::sqrt(sum);
    };
    const double ours = norm_of(1, 0);
    const double theirs = norm_of(0, 1);
    worst = {worse_of(worst.relative, norm_of(1, -1) / theirs),
             worse_of(worst.topography, norm_of(1 / ours, -1 / theirs)),
             worse_of(worst.magnitude, std::abs(ours / theirs - 1))};
  }
  return worst;
}

/// The root mean square, over all sources, of the relative error.
double mean_error(const Array& computed, const Array& exact) {
  const std::size_t sources = exact.size() / exact.shape[0];
  double sum = 0;
  for (std::size_t source = 0; source < sources; ++source) {
    sum += std::pow(worst_errors(computed, exact, source, 1).relative, 2);
  }
  return std::sqrt(sum / static_cast<double>(sources));
}

}  // namespace

bool validate_eccentricities(MPI_Comm comm) {
  constexpr int positions = 25;
  constexpr std::array<double, 7> eccentricities{0, 0.2, 0.5, 0.8, 0.9, 0.95, 0.99};
  Case head = four_shell_head(32);
  head.dipoles.positions = made_together(comm, eccentricities.size() * positions, [&](std::size_t k) {
    return spiral_direction(static_cast<int>(k % positions), positions) *
           (eccentricities[k / positions] * brain_radius);
  });
  const Results results = run_quietly(head, comm);
  const Array exact = exact_solution(head).electrodes;
  const double estimate = results.report.estimated_error.value_or(0);
  log_line(fmt::format(
      "Lead field of four shells against the Legendre series: tolerance {:.0e}, estimated error {:.1e}",
      head.accuracy.tolerance, estimate));
  log_line("  eccentricity  relative       RDM       MAG   (the worst of 75 dipoles)");
  bool passed = true;
  for (std::size_t row = 0; row < eccentricities.size(); ++row) {
    const Errors errors =
        worst_errors(results.electrodes, exact, row * positions * 3, std::size_t{positions} * 3);
    const bool within = errors.relative <= std::min(head.accuracy.tolerance, 2 * estimate);
    log_line(fmt::format("  {:12.2f}  {:8.1e}  {:8.1e}  {:8.1e}{}", eccentricities[row], errors.relative,
                         errors.topography, errors.magnitude, within ? "" : "  FAILED"));
    passed = passed && within;
  }
  return passed;
}

// Lead fields are gradients, so theory gives the rate p. The mean over the sources has reached that rate on
// these meshes. The worst source has not, since its error depends on where in its cell it happens to lie.
bool validate_convergence(MPI_Comm comm) {
  constexpr double rate_margin = 0.2;  // Well short of a lost order. The rates are p - 0.02 or more.
  constexpr int positions = 200;
  Case head = four_shell_head(8);
  head.dipoles.positions = made_together(comm, positions, [](std::size_t k) {
    return spiral_direction(static_cast<int>(k), positions) * (0.6 * brain_radius);
  });
  const Array exact = exact_solution(head).electrodes;
  log_line(
      "Convergence of that head's lead field at eccentricity 0.6 as every cell is halved (RMS over the "
      "dipoles)");
  log_line("  degree  unknowns     error  unknowns     error  rate  theory");
  bool passed = true;
  for (int degree = 1; degree <= 4; ++degree) {
    std::string row = fmt::format("  {:6}", degree);
    std::array<double, 2> errors{};
    head.accuracy.degree = degree;
    for (int step = 0; step < 2; ++step) {
      head.accuracy.refinement = step + (degree <= 2 ? 1 : 0);
      const Results results = run_quietly(head, comm);
      errors.at(step) = mean_error(results.electrodes, exact);
      row += fmt::format("  {:8}  {:8.1e}", results.report.unknowns, errors.at(step));
    }
    const double rate = std::log2(errors[0] / errors[1]);
    const bool within = std::isfinite(rate) && rate >= degree - rate_margin;
    log_line(fmt::format("{}  {:4.1f}  {:6}{}", row, rate, degree, within ? "" : "  FAILED"));
    passed = passed && within;
  }
  return passed;
}

}  // namespace equipot
