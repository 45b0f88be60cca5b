#include <fmt/format.h>
#include <hdf5.h>

#include <fstream>
#include <nlohmann/json.hpp>
#include <system_error>
#include <utility>

#include "equipot/equipot.h"
#include "equipot/output/file_names.h"
#include "equipot/output/hdf5_file.h"

namespace equipot {
namespace {

void require_read(herr_t status) {
  if (status < 0) {
    throw std::system_error(EIO, std::generic_category());
  }
}

/// Calls `read` with the dataset and its shape.
template <typename Reader>
auto with_dataset(const std::filesystem::path& file, const std::string& path, const char* kind, Reader read) {
  try {
    const Hdf5Handle handle(H5Fopen(file.c_str(), H5F_ACC_RDONLY, quiet_file_access().id()));
    const Hdf5Handle dataset(H5Dopen2(handle.id(), path.c_str(), H5P_DEFAULT));
    const Hdf5Handle space(H5Dget_space(dataset.id()));
    std::vector<hsize_t> extents(H5S_MAX_RANK);
    extents.resize(H5Sget_simple_extent_dims(space.id(), extents.data(), nullptr));
    return read(dataset.id(), std::vector<std::size_t>(extents.begin(), extents.end()));
  } catch (const std::system_error&) {
    throw InputError(fmt::format("{} has no {} at {}", file.string(), kind, path));
  }
}

std::string take_text(char* text) {
  std::string copy = text == nullptr ? "" : text;
  H5free_memory(text);
  return copy;
}

}  // namespace

Solution::Solution(std::filesystem::path folder) : folder_(std::move(folder)) {
  std::ifstream file(folder_ / file_names::summary);
  nlohmann::json summary = nlohmann::json::parse(file, nullptr, false);
  if (!summary.is_object() || summary["format_version"] != 1) {
    throw InputError(fmt::format("{} holds no finished run of format 1", folder_.string()));
  }
  if (summary["estimated_error"].is_number()) {
    estimated_error_ = summary["estimated_error"].get<double>();
  }
  shortfall_ = summary.value("message", "");
}

Values Solution::values(const std::string& path) const {
  return with_dataset(folder_ / file_names::results, path, "numbers", [](hid_t dataset, const auto& shape) {
    Array array(shape, H5Tget_class(Hdf5Handle(H5Dget_type(dataset)).id()) == H5T_COMPOUND);
    if (array.is_complex()) {
      for (const auto& [name, part] : {std::pair("r", &array.real), std::pair("i", &array.imaginary)}) {
        const Hdf5Handle member(H5Tcreate(H5T_COMPOUND, sizeof(double)));
        require_read(H5Tinsert(member.id(), name, 0, H5T_NATIVE_DOUBLE));
        require_read(H5Dread(dataset, member.id(), H5S_ALL, H5S_ALL, H5P_DEFAULT, part->data()));
      }
    } else {
      require_read(H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, array.real.data()));
    }
    char* units = nullptr;
    require_read(
        H5Aread(Hdf5Handle(H5Aopen(dataset, "units", H5P_DEFAULT)).id(), string_type().id(), &units));
    return Values{shape, std::move(array.real), std::move(array.imaginary), take_text(units)};
  });
}

std::vector<std::string> Solution::names(const std::string& path) const {
  return with_dataset(folder_ / file_names::results, path, "names", [](hid_t dataset, const auto& shape) {
    require_read(shape.size() == 1 ? 0 : -1);
    std::vector<char*> texts(shape[0]);
    require_read(H5Dread(dataset, string_type().id(), H5S_ALL, H5S_ALL, H5P_DEFAULT, texts.data()));
    std::vector<std::string> list(texts.size());
    std::transform(texts.begin(), texts.end(), list.begin(), take_text);
    return list;
  });
}

}  // namespace equipot
