#include "equipot/input/schema/units.h"

#include <fmt/format.h>

#include <cctype>
#include <map>

#include "equipot/input/schema/text.h"

namespace equipot::input {
namespace {

/// Small letters and digits alone, so that "Ω·m", "ohm-m" and "OHMM" are the same.
std::string plain_unit(std::string_view spelling) {
  static const std::vector<std::pair<std::string, std::string>> synonyms{
      {"\u00B5", "u"},   {"\u03BC", "u"},  {"\u03A9", "ohm"}, {"\u2126", "ohm"},  {"\u00B0", "deg"},
      {"ohms", "ohm"},   {"micron", "um"}, {"micro", "u"},    {"milli", "m"},     {"centi", "c"},
      {"metres", "m"},   {"meters", "m"},  {"metre", "m"},    {"meter", "m"},     {"inches", "in"},
      {"inch", "in"},    {"feet", "ft"},   {"foot", "ft"},    {"degrees", "deg"}, {"degree", "deg"},
      {"radians", "rad"}};
  std::string text = lower_case(spelling.substr(0, 40));
  for (const auto& [from, to] : synonyms) {
    if (const std::size_t at = text.find(from); at != std::string::npos) {
      text.replace(at, from.size(), to);
    }
  }
  std::string plain;
  for (const char letter : text) {
    if (std::isalnum(static_cast<unsigned char>(letter)) != 0) {
      plain += letter;
    }
  }
  return plain;
}

}  // namespace

const std::vector<LengthUnit>& length_units() {
  static const std::vector<LengthUnit> units{{"m", 1},     {"cm", 1e-2},   {"mm", 1e-3},
                                             {"um", 1e-6}, {"in", 0.0254}, {"ft", 0.3048}};
  return units;
}

std::optional<LengthUnit> find_length_unit(std::string_view spelling) {
  const std::string plain = plain_unit(spelling);
  for (const LengthUnit& unit : length_units()) {
    if (unit.name == (plain == "f" ? "ft" : plain)) {  // LAS files write feet as F.
      return unit;
    }
  }
  return std::nullopt;
}

std::optional<double> unit_factor(Quantity quantity, std::string_view spelling) {
  if (quantity == Quantity::length) {
    const auto unit = find_length_unit(spelling);
    return unit ? std::optional(unit->metres) : std::nullopt;
  }
  static const std::map<std::pair<Quantity, std::string>, double> factors{
      {{Quantity::angle, "deg"}, radians_per_degree},
      {{Quantity::angle, "rad"}, 1},
      {{Quantity::moment, "am"}, 1},
      {{Quantity::moment, "mam"}, 1e-3},
      {{Quantity::moment, "uam"}, 1e-6},
      {{Quantity::moment, "nam"}, 1e-9},
      {{Quantity::moment, "pam"}, 1e-12},
      {{Quantity::moment, "amm"}, 1e-3},
      {{Quantity::moment, "uamm"}, 1e-9},
      {{Quantity::moment, "naum"}, 1e-15},
      {{Quantity::resistivity, "ohmm"}, 1},
      {{Quantity::resistivity, "ohmm2m"}, 1},
      {{Quantity::resistivity, "ohmcm"}, 1e-2},
      {{Quantity::resistivity, "ohmft"}, 0.3048},
      {{Quantity::voltage, "v"}, 1},
      {{Quantity::voltage, "mv"}, volts_per_millivolt}};
  const auto found = factors.find({quantity, plain_unit(spelling)});
  return found == factors.end() ? std::nullopt : std::optional(found->second);
}

std::string unit_examples(Quantity quantity) {
  switch (quantity) {
    case Quantity::length:
      return "m, cm, mm, um, in or ft";
    case Quantity::angle:
      return "deg or rad";
    case Quantity::moment:
      return "A.m, mA.m, uA.m, nA.m or pA.m";
    case Quantity::resistivity:
      return "ohm.m, ohm.cm or ohm.ft";
    case Quantity::voltage:
      return "mV or V";
    default:
      return "no unit";
  }
}

std::string shown(double metres, const LengthUnit& unit) {
  return fmt::format("{:.7g} {}", metres / unit.metres, unit.name);
}

std::string shown(const Vec3& position, const LengthUnit& unit) {
  const Vec3 x = position / unit.metres;
  return fmt::format("({:.7g}, {:.7g}, {:.7g}) {}", x[0], x[1], x[2], unit.name);
}

}  // namespace equipot::input
