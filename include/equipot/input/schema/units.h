// Units as they are spelled in case files, table headers and LAS files.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "equipot/model/case.h"

namespace equipot::input {

enum class Quantity { text, number, length, angle, moment, resistivity, voltage };

constexpr double radians_per_degree = pi / 180;
constexpr double volts_per_millivolt = 1e-3;

const std::vector<LengthUnit>& length_units();
std::optional<LengthUnit> find_length_unit(std::string_view spelling);

/// The factor from that unit to SI, if it is a unit of the quantity.
std::optional<double> unit_factor(Quantity quantity, std::string_view spelling);
/// Some right units, for a message.
std::string unit_examples(Quantity quantity);

/// A length or a position in metres, for a message in the user's unit.
std::string shown(double metres, const LengthUnit& unit);
std::string shown(const Vec3& position, const LengthUnit& unit);

}  // namespace equipot::input
