// The names of a list of named things.
#pragma once

#include <string>
#include <vector>

namespace equipot {

template <typename Named>
std::vector<std::string> names_of(const std::vector<Named>& list) {
  std::vector<std::string> names;
  names.reserve(list.size());
  for (const Named& item : list) {
    names.emplace_back(item.name);
  }
  return names;
}

}  // namespace equipot
