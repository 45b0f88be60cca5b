// The readers of a logging tool with coils, and of the method by which a log is computed.
#pragma once

#include <memory>
#include <vector>

#include "equipot/input/schema/entry.h"

namespace equipot::input {

inline constexpr Key logging_coils_key{
    "tool.coils", "table", Key::optional,
    "Instead of arrays or electrodes: the coils of an [induction or propagation "
    "tool](boreholes.md#induction-and-propagation-tools), each "
    "under its name. They need `tool.modes`, and may have a mandrel of `tool.radius`."};

/// Those that only a tool with coils has.
std::vector<Key> coil_tool_keys();
/// Fails if a tool without coils has any of them. `modes` is the entry of tool.modes.
void refuse_coil_keys(const Entry& root, const Entry& modes);

/// `mandrel` is its radius in metres, or 0.
std::shared_ptr<const Induction> read_coil_tool(const Entry& root, const Entry& modes, double mandrel,
                                                const LengthUnit& unit);

/// Refuses a tool of coils that does not fit the hole, and parts of a case that are not offered with coils.
/// `index` is that of tool_of().
void check_coil_well(const Borehole& borehole, std::size_t index, const Entry& blamed,
                     const LengthUnit& unit);
/// That for all of the case's tools, once the whole borehole has been read.
void check_coil_tools(const Entry& root, const Borehole& borehole, const LengthUnit& unit);

KeyGroup log_method_keys();
LogMethod read_log_method(const Entry& root);

}  // namespace equipot::input
