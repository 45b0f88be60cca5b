#include "equipot/validation/example_validation.h"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "equipot/api/run.h"
#include "equipot/base/log.h"
#include "equipot/exact/exact.h"
#include "equipot/input/borehole/tool_presets.h"
#include "equipot/input/case_file.h"
#include "equipot/linalg/dense.h"
#include "equipot/mesh/quadrature.h"
#include "equipot/model/stimulation.h"

namespace equipot {
namespace {

std::vector<double> legendre_values(int count, double x) {
  std::vector<double> p{1, x};
  for (int n = 2; n < count; ++n) {
    p.push_back(((2 * n - 1) * x * p[n - 1] - (n - 1) * p[n - 2]) / n);
  }
  return p;
}

/// Two equal patches at the poles of concentric spheres. The scalp's potential is a Legendre series of odd
/// degrees, and Galerkin's method imposes j = (U - u) / z on the patches. Nothing of it is shared with `run`.
class PolarPatches {
 public:
  explicit PolarPatches(const Case& input) : input_(input), layers_(std::get<Shells>(input.geometry).layers) {
    const Patch& patch = input.stimulation->patches[0];
    const double radius = layers_.back().surface.semi_axes[0];
    const double height = patch.radius * patch.radius / (2 * radius * radius);  // 1 - cos(theta) at the rim.
    std::vector<Complex> matrix(terms * terms);
    std::vector<Complex> means(terms);
    constexpr int pieces = 40;
    const Rule& rule = gauss_legendre(8);
    for (std::size_t k = 0; k < pieces * rule.points.size(); ++k) {
      const double t =
          (static_cast<int>(k / rule.points.size()) + rule.points[k % rule.points.size()]) / pieces;
      const double weight = 2 * t * height * rule.weights[k % rule.points.size()] / pieces;
      const std::vector<double> p = legendre_values(2 * terms, 1 - height * t * t);
      for (std::size_t i = 0; i < terms; ++i) {
        means[i] += weight * p[2 * i + 1];
        for (std::size_t j = 0; j < terms; ++j) {
          matrix[i * terms + j] += weight * p[2 * i + 1] * p[2 * j + 1];
        }
      }
    }
    for (int i = 0; i < terms; ++i) {
      matrix[i * terms + i] += patch.contact_impedance * radial(2 * i + 1).admittance / (4 * i + 3);
    }
    coefficients_ = solve_dense(terms, matrix, means);
    Complex current = height;
    for (std::size_t i = 0; i < terms; ++i) {
      current -= means[i] * coefficients_[i];
    }
    voltage_ = patch.current * patch.contact_impedance / (2 * pi * radius * radius * current);
  }

  Complex voltage() const { return voltage_; }

  /// In the innermost layer.
  Complex potential(const Vec3& x) const {
    const std::vector<double> p = legendre_values(2 * terms, x[2] / norm(x));
    Complex sum = 0;
    for (int i = 0; i < terms; ++i) {
      const int n = 2 * i + 1;
      sum += coefficients_[i] * p[n] * radial(n).transmission *
             std::pow(norm(x) / layers_[0].surface.semi_axes[0], n);
    }
    return voltage_ * sum;
  }

 private:
  static constexpr int terms = 200;

  /// Of one degree: the current density for each volt on the scalp, and the volts on the innermost surface.
  struct Radial {
    double admittance, transmission;
  };

  Radial radial(int n) const {
    const auto sigma = [&](const Layer& layer) {
      return std::get<double>(input_.materials[layer.material].conductivity);
    };
    Radial result{sigma(layers_[0]) * n / layers_[0].surface.semi_axes[0], 1};
    for (std::size_t k = 1; k < layers_.size(); ++k) {
      const double a = layers_[k - 1].surface.semi_axes[0];
      const double b = layers_[k].surface.semi_axes[0];
      const double slope = result.admittance * a / sigma(layers_[k]);
      const double inner = (n - slope) / (n + 1 + slope);  // u = r^n (1 + inner (a / r)^(2 n + 1))
      const double outer = inner * std::pow(a / b, 2 * n + 1);
      result = {sigma(layers_[k]) / b * (n - (n + 1) * outer) / (1 + outer),
                result.transmission * std::pow(a / b, n) * (1 + inner) / (1 + outer)};
    }
    return result;
  }

  const Case& input_;
  const std::vector<Layer>& layers_;
  std::vector<Complex> coefficients_;
  Complex voltage_;
};

}  // namespace

std::vector<Complex> values_of(const Array& array) {
  std::vector<Complex> values(array.size());
  for (std::size_t k = 0; k < values.size(); ++k) {
    values[k] = array.at(k);
  }
  return values;
}

ExampleTable::ExampleTable(MPI_Comm comm, const std::string& title) : comm_(comm) {
  log_line(title);
  log_line(fmt::format("  {:20}  {:42}  {:>8}  {:>9}", "example", "result", "error", "estimated"));
}

const Case& ExampleTable::run(const std::string& example, std::vector<std::string> overrides) {
  const QuietLog quiet;
  overrides.emplace_back("output.fields=false");
  example_ = example;
  input_ = read_case_text(input::example_text(example), example + ".toml", overrides);
  results_ = run_study(input_, comm_);
  return input_;
}

std::vector<Complex> ExampleTable::values(const std::string& path) const {
  for (const Dataset& dataset : results_.datasets) {
    if (dataset.path == path) {
      return values_of(dataset.values);
    }
  }
  throw std::logic_error(fmt::format("the example {} has no result {}", example_, path));
}

void ExampleTable::compare(const std::string& quantity, const std::vector<Complex>& computed,
                           const std::vector<Complex>& expected) {
  double gap = 0;
  double size = 0;
  for (std::size_t k = 0; k < std::max(computed.size(), expected.size()); ++k) {
    gap += std::norm(computed.at(k) - expected.at(k));
    size += std::norm(expected[k]);
  }
  const double error = std::sqrt(gap / size);
  const bool is_within = error <= input_.accuracy.tolerance;
  log_line(fmt::format("  {:20}  {:42}  {:8.1e}  {:9.1e}{}", example_, quantity, error,
                       results_.report.estimated_error.value_or(0), is_within ? "" : "  FAILED"));
  has_passed_ = has_passed_ && is_within;
}

bool validate_head_examples(MPI_Comm comm) {
  ExampleTable table(comm,
                     "Heads against the Lame series and complex Legendre series, and patches against a "
                     "Legendre series: tolerance 1e-03");
  const auto against_exact = [&](Case input) {
    input.accuracy.tolerance = 1e-6;
    Results exact = exact_solution(input);
    table.compare("/electrodes/potential", values_of(table.results().electrodes),
                  values_of(exact.electrodes));
    for (const Dataset& dataset : exact.datasets) {
      table.compare(dataset.path, values_of(dataset.values));
    }
  };
  against_exact(table.run("confocal_head"));
  against_exact(table.run("time_harmonic_head", {"frequency=1e4"}));

  const Case& input =
      table.run("stimulation", {"patches.anode.position=[0,0,92]", "patches.cathode.position=[0,0,-92]"});
  const PolarPatches series(input);
  table.compare("/patches/voltage", {series.voltage(), -series.voltage()});
  std::vector<Complex> potentials;
  for (const Sensor& point : input.points) {
    potentials.push_back(series.potential(point.position));
  }
  table.compare("/points/potential", potentials);
  table.compare("/points/electric_field",
                negative_gradients(input.points, [&](const Vec3& x) { return series.potential(x).real(); }));
  return table.has_passed();
}

std::vector<Complex> negative_gradients(const std::vector<Sensor>& points,
                                        const std::function<double(const Vec3&)>& potential) {
  std::vector<Complex> values;
  for (const Sensor& point : points) {
    for (int axis = 0; axis < 3; ++axis) {
      Vec3 step;
      step[axis] = 1e-7;
      values.emplace_back((potential(point.position - step) - potential(point.position + step)) /
                          (2 * step[axis]));
    }
  }
  return values;
}

}  // namespace equipot
