// [tool.coils] and their modes; solver.method.
#include "equipot/input/borehole/coil_tool.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "equipot/base/names.h"
#include "equipot/input/borehole/readers.h"
#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/units.h"
#include "equipot/model/induction.h"
#include "equipot/model/log_passes.h"

namespace equipot::input {
namespace {

constexpr Key coil_position_key{"tool.coils.NAME.position", "number", Key::required,
                                "Along the tool, positive below the measuring depth."};
constexpr Key coil_turns_key{"tool.coils.NAME.turns", "number", "1",
                             "Its weight in a mode; negative for a coil that is wound the other way."};
constexpr Key coil_axis_key{
    "tool.coils.NAME.axis", "text", "\"z\"",
    "`z` is along the hole. `x` points to `tool.azimuth`, and `y` is normal to both."};
constexpr Key coil_radius_key{"tool.coils.NAME.radius", "number", Key::optional,
                              "Makes the coil a loop about the tool's axis. Without it, a point dipole. A "
                              "tool's coils are all loops or all points."};
constexpr Key mandrel_kind_key{
    "tool.mandrel", "text", Key::optional,
    "For coils: `insulating`, as without this key, or `metal`, a perfect conductor."};
constexpr Key transmitters_key{"tool.modes.NAME.transmitters", "text or list", Key::required,
                               "For coils, instead of feeds, conditions and a reading: those that transmit."};
constexpr Key receivers_key{"tool.modes.NAME.receivers", "text or list", Key::required,
                            "The coils that receive."};
constexpr Key mode_frequency_key{"tool.modes.NAME.frequency", "number", Key::required,
                                 "Of a mode with coils, from 1 Hz to 100 MHz."};
constexpr Key mode_kind_key{
    "tool.modes.NAME.kind", "text", "\"induction\"",
    "For coils. `induction` adds the receivers, and gives apparent conductivities and a skin-corrected "
    "resistivity. `propagation` compares two receivers, and gives phase and attenuation resistivities."};
constexpr Key log_method_key{
    "solver.method", "text", "\"auto\"",
    "For `run`: `auto`, `elements` or [`mode_matching`](log-methods.md), which needs a "
    "rotationally symmetric well. For `exact`: also [`integral_equations` or "
    "`born`](validation.md#integral-equations)."};

/// In metres. Closer coils have fields that differ by too many orders from those of the beds.
constexpr double least_coil_spacing = 1e-2;
constexpr double farthest_coil = 1e3;
constexpr std::size_t most_couplings = 1000;
/// Above this, in Hz, displacement currents matter in most rocks.
constexpr double highest_coil_frequency = 1e8;

LoggingCoil read_logging_coil(const Entry& entry, double mandrel, bool is_metal, const LengthUnit& unit) {
  LoggingCoil coil;
  coil.name = entry.value().name;
  const double reach = farthest_coil / unit.metres;
  coil.position = entry[coil_position_key].between(-reach, reach) * unit.metres;
  coil.turns = entry[coil_turns_key].number();
  if (constexpr double most = 1e9; std::abs(coil.turns) < 1 / most || std::abs(coil.turns) > most) {
    entry[coil_turns_key].fail("a coil needs turns, from 1e-9 to 1e9 of either sign");
  }
  coil.axis = static_cast<int>(entry[coil_axis_key].choice({"x", "y", "z"}));
  const Entry radius = entry[coil_radius_key];
  if (!radius) {
    if (is_metal) {
      radius.fail("a point dipole would lie inside the metal mandrel; give the coil a radius");
    }
    return coil;
  }
  coil.radius = radius.between(limits::finest_step / unit.metres, reach) * unit.metres;
  if (coil.axis != 2) {
    entry[coil_axis_key].fail("a loop lies about the tool's axis; use z, or remove its radius");
  }
  const double least = mandrel + (is_metal ? limits::finest_step : 0);
  if (coil.radius < least * (1 - 1e-9)) {
    radius.fail(fmt::format("a loop must lie {} the mandrel; this must be at least {}",
                            is_metal ? "clear of" : "on or outside", shown(least, unit)));
  }
  return coil;
}

std::vector<LoggingCoil> chosen_coils(const Entry& list, const std::vector<LoggingCoil>& coils) {
  std::vector<LoggingCoil> chosen;
  for (const Entry& item : list.one_or_more(limits::tool_parts)) {
    const LoggingCoil& coil = coils[item.choice(names_of(coils))];
    if (std::any_of(chosen.begin(), chosen.end(),
                    [&](const auto& other) { return other.name == coil.name; })) {
      item.fail("this coil is listed twice; remove one");
    }
    chosen.push_back(coil);
  }
  return chosen;
}

/// A mode's results are named by adding endings to its name, so that must not have one already.
void check_coil_mode_name(const Entry& entry) {
  const std::string& name = entry.value().name;
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '_' || c == '-' || c == '.';
  };
  if (name.empty() || name[0] == '.' || !std::all_of(name.begin(), name.end(), is_plain)) {
    entry.fail("name a mode of coils with letters, digits, _, - and, after the first of those, points");
  }
  for (const std::string ending :
       {"_phase", "_amplitude", "_attenuation", "_quadrature", "_phase_shift", "_amplitude_ratio", "_in"}) {
    if (name.size() > ending.size() && name.substr(name.size() - ending.size()) == ending) {
      entry.fail(fmt::format("the ending {} is kept for a mode's results; choose another name", ending));
    }
  }
}

std::size_t coupling_index(const Coupling& pair, Induction& tool) {
  const auto found = std::find_if(tool.couplings.begin(), tool.couplings.end(), [&](const Coupling& other) {
    return other.transmitter.name == pair.transmitter.name && other.receiver.name == pair.receiver.name &&
           other.frequency == pair.frequency;
  });
  const std::size_t index = found - tool.couplings.begin();
  if (index == tool.couplings.size()) {
    tool.couplings.push_back(pair);
  }
  return index;
}

/// Puts the near receiver first.
void order_for_propagation(std::vector<Coupling>& pairs, const Entry& receivers) {
  if (pairs.size() != 2) {
    receivers.fail("a propagation mode compares two receivers; list exactly two");
  }
  const int axis = pairs[0].transmitter.axis;
  if (pairs[0].receiver.axis != axis || pairs[1].receiver.axis != axis) {
    receivers.fail("the coils of a propagation mode must have the same axis");
  }
  if (std::abs(pairs[0].spacing() - pairs[1].spacing()) < limits::finest_step) {
    receivers.fail(fmt::format("both are equally far from {}; a propagation mode needs a near and a far one",
                               pairs[0].transmitter.name));
  }
  if (pairs[0].spacing() > pairs[1].spacing()) {
    std::swap(pairs[0], pairs[1]);
  }
}

void add_coil_mode(const Entry& entry, const std::vector<LoggingCoil>& coils, const LengthUnit& unit,
                   Induction& tool) {
  check_coil_mode_name(entry);
  for (const Value& child : entry.value().children) {
    if (child.name == "feeds" || child.name == "conditions" || child.name == "reading") {
      entry.fail(child.name + " is for metal electrodes; a mode of coils has transmitters and receivers");
    }
  }
  CoilMode mode{entry.value().name, entry[mode_kind_key].choice({"induction", "propagation"}) == 1, {}};
  const double frequency = entry[mode_frequency_key].between(1, highest_coil_frequency);
  const Entry receivers = entry[receivers_key];
  for (const LoggingCoil& transmitter : chosen_coils(entry[transmitters_key], coils)) {
    std::vector<Coupling> pairs;
    for (const LoggingCoil& receiver : chosen_coils(receivers, coils)) {
      pairs.push_back({transmitter, receiver, frequency});
      if (pairs.back().spacing() < least_coil_spacing * (1 - 1e-9)) {
        receivers.fail(fmt::format("the receiver {} must be at least {} from the transmitter {}",
                                   receiver.name, shown(least_coil_spacing, unit), transmitter.name));
      }
    }
    if (mode.is_propagation) {
      order_for_propagation(pairs, receivers);
    }
    for (const Coupling& pair : pairs) {
      mode.couplings.push_back(coupling_index(pair, tool));
    }
    if (tool.couplings.size() > most_couplings) {
      receivers.fail(
          fmt::format("a tool may have at most {} pairs of coils and frequencies", most_couplings));
    }
  }
  tool.modes.push_back(std::move(mode));
}

}  // namespace

std::vector<Key> coil_tool_keys() {
  return {logging_coils_key, coil_position_key, coil_turns_key, coil_axis_key,      coil_radius_key,
          mandrel_kind_key,  transmitters_key,  receivers_key,  mode_frequency_key, mode_kind_key};
}

void refuse_coil_keys(const Entry& root, const Entry& modes) {
  const std::string reason = "this is for a tool that is given here by tool.coils; remove it";
  refuse_keys(root, {mandrel_kind_key}, reason);
  for (const Entry& mode : modes ? modes.members(limits::tool_parts) : std::vector<Entry>()) {
    for (const Value& child : mode.value().children) {
      if (child.name == "transmitters" || child.name == "receivers" || child.name == "frequency" ||
          child.name == "kind") {
        mode.fail(child.name + ": " + reason);
      }
    }
  }
}

std::shared_ptr<const Induction> read_coil_tool(const Entry& root, const Entry& modes, double mandrel,
                                                const LengthUnit& unit) {
  auto tool = std::make_shared<Induction>();
  if (const Entry kind = root[mandrel_kind_key]) {
    tool->has_metal_mandrel = kind.choice({"insulating", "metal"}) == 1;
    if (mandrel == 0) {
      kind.fail("a mandrel needs its tool.radius");
    }
  }
  std::vector<LoggingCoil> coils;
  for (const Entry& entry : root[logging_coils_key].members(limits::tool_parts)) {
    coils.push_back(read_logging_coil(entry, mandrel, tool->has_metal_mandrel, unit));
    if ((coils.back().radius > 0) != (coils.front().radius > 0)) {
      entry.fail("a tool's coils are all loops or all points; give a radius to each, or to none");
    }
  }
  for (const Entry& mode : modes.members(limits::tool_parts)) {
    add_coil_mode(mode, coils, unit, *tool);
  }
  return tool;
}

void check_coil_well(const Borehole& borehole, std::size_t index, const Entry& blamed,
                     const LengthUnit& unit) {
  const Tool& body = tool_of(borehole, index);
  const Induction& tool = *body.coils;
  const LogExtras extras = index == 0 ? borehole.extras : LogExtras{};
  for (const auto& [is_given, what] : {std::pair(!borehole.zones.empty(), "geometry.zones"),
                                       std::pair(body.calibration != nullptr, "a calibration"),
                                       std::pair(extras.spontaneous_potential, "log.sp"),
                                       std::pair(extras.stream_function, "log.stream_function")}) {
    if (is_given) {
      blamed.fail(fmt::format("{} is not offered for a tool with coils; remove it", what));
    }
  }
  if (borehole.caliper.empty()) {
    return;
  }
  const CaliperRow narrowest = hole_extremes(borehole.caliper, borehole.depths.front() + tool.span().from,
                                             borehole.depths.back() + tool.span().to)
                                   .narrowest;
  const double needed = std::max(tool.widest_loop(), body.radius) + body.offset + wall_clearance;
  if (needed > narrowest.diameter / 2 + 1e-12) {
    blamed.fail(
        fmt::format("the tool needs a hole of diameter {}, and at the depth {} that is {}; widen the hole or "
                    "use a slimmer tool",
                    shown(2 * needed, unit), shown(narrowest.depth, unit), shown(narrowest.diameter, unit)));
  }
}

KeyGroup log_method_keys() {
  return {"Method of a log", "", {log_method_key}};
}

LogMethod read_log_method(const Entry& root) {
  return static_cast<LogMethod>(
      root[log_method_key].choice({"auto", "elements", "mode_matching", "integral_equations", "born"}));
}

}  // namespace equipot::input
