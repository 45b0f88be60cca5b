#include "equipot/output/hdf5_file.h"

#include <fmt/format.h>
#include <hdf5.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <system_error>
#include <type_traits>
#include <utility>

#include "equipot/output/open_file.h"

namespace equipot {
namespace {
static_assert(std::is_same_v<hid_t, std::int64_t>, "equipot needs HDF5 1.10 or later");

/// HDF5 has no error codes, but a failed system call leaves its own behind.
void check_hdf5(std::int64_t status) {
  const int cause = std::exchange(errno, 0);
  if (status < 0) {
    throw std::system_error(cause != 0 ? cause : EIO, std::generic_category());
  }
}

Hdf5Handle open_through_mpi(const std::filesystem::path& path, MPI_Comm comm) {
  const Hdf5Handle access = quiet_file_access();
  // A few ranks collect the others' data. Their usual buffers of 16 or 32 MiB would make them the largest.
  MPI_Info hints = MPI_INFO_NULL;
  MPI_Info_create(&hints);
  MPI_Info_set(hints, "cb_buffer_size", "4194304");
  const herr_t status = H5Pset_fapl_mpio(access.id(), comm, hints);
  MPI_Info_free(&hints);
  check_hdf5(status);
  hid_t file = H5I_INVALID_HID;
  open_for_mpi(path, [&](const char* name) { file = H5Fopen(name, H5F_ACC_RDWR, access.id()); });
  return Hdf5Handle(file);
}

Hdf5Handle complex_type() {
  Hdf5Handle type(H5Tcreate(H5T_COMPOUND, sizeof(Complex)));
  check_hdf5(H5Tinsert(type.id(), "r", 0, H5T_NATIVE_DOUBLE));
  check_hdf5(H5Tinsert(type.id(), "i", sizeof(double), H5T_NATIVE_DOUBLE));
  return type;
}

/// An empty shape is that of a scalar.
Hdf5Handle data_space(const std::vector<std::size_t>& shape) {
  const std::vector<hsize_t> extents(shape.begin(), shape.end());
  return Hdf5Handle(shape.empty()
                        ? H5Screate(H5S_SCALAR)
                        : H5Screate_simple(static_cast<int>(shape.size()), extents.data(), nullptr));
}

void attach_scalar(hid_t file, const std::string& path, const std::string& name, hid_t type,
                   const void* value) {
  const Hdf5Handle attribute(H5Acreate_by_name(file, path.c_str(), name.c_str(), type, data_space({}).id(),
                                               H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
  check_hdf5(H5Awrite(attribute.id(), type, value));
}

/// The numbers as the file has them: in `interleaved` if they are complex.
const void* stored_values(const Array& values, std::vector<Complex>& interleaved) {
  if (!values.is_complex()) {
    return values.real.data();
  }
  interleaved.resize(values.size());
  for (std::size_t index = 0; index < values.size(); ++index) {
    interleaved[index] = values.at(index);
  }
  return interleaved.data();
}

void fill_dataset(Hdf5Handle dataset, const void* values) {
  const Hdf5Handle stored(H5Dget_type(dataset.id()));
  const Hdf5Handle type(H5Tget_native_type(stored.id(), H5T_DIR_DEFAULT));
  check_hdf5(H5Dwrite(dataset.id(), type.id(), H5S_ALL, H5S_ALL, H5P_DEFAULT, values));
  dataset.close();
}
}  // namespace

Hdf5Handle quiet_file_access() {
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  Hdf5Handle access(H5Pcreate(H5P_FILE_ACCESS));
#if H5_VERSION_GE(1, 10, 7) && !(H5_VERS_MINOR == 12 && H5_VERS_RELEASE == 0)
  // The output folder has its own lock, and HDF5's fails on some parallel file systems.
  check_hdf5(H5Pset_file_locking(access.id(), false, true));
#endif
  return access;
}

Hdf5Handle string_type() {
  Hdf5Handle type(H5Tcopy(H5T_C_S1));
  check_hdf5(H5Tset_size(type.id(), H5T_VARIABLE));
  check_hdf5(H5Tset_cset(type.id(), H5T_CSET_UTF8));
  return type;
}

void start_hdf5() {
  H5dont_atexit();
  H5open();
}

std::string hdf5_version() {
  unsigned major = 0;
  unsigned minor = 0;
  unsigned release = 0;
  H5get_libversion(&major, &minor, &release);
  return fmt::format("{}.{}.{}", major, minor, release);
}

Hdf5Handle::Hdf5Handle(std::int64_t id) : id_(id) {
  check_hdf5(id);
}

Hdf5Handle::Hdf5Handle(Hdf5Handle&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}

Hdf5Handle::~Hdf5Handle() {
  if (id_ != H5I_INVALID_HID) {
    H5Idec_ref(id_);
  }
}

void Hdf5Handle::close() {
  check_hdf5(H5Idec_ref(std::exchange(id_, H5I_INVALID_HID)));
}

Hdf5File::Hdf5File(const std::filesystem::path& path, int format_version)
    : file_(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, quiet_file_access().id())) {
  attach_scalar(file_.id(), "/", "format_version", H5T_NATIVE_INT, &format_version);
}

Hdf5Handle Hdf5File::create(const std::string& path, std::int64_t type, const std::vector<std::size_t>& shape,
                            const std::string& units) {
  const Hdf5Handle link(H5Pcreate(H5P_LINK_CREATE));
  check_hdf5(H5Pset_create_intermediate_group(link.id(), 1));
  check_hdf5(H5Pset_char_encoding(link.id(), H5T_CSET_UTF8));
  const Hdf5Handle layout(H5Pcreate(H5P_DATASET_CREATE));
  check_hdf5(H5Pset_alloc_time(layout.id(), H5D_ALLOC_TIME_EARLY));
  Hdf5Handle dataset(H5Dcreate2(file_.id(), path.c_str(), type, data_space(shape).id(), link.id(),
                                layout.id(), H5P_DEFAULT));
  set_attribute(path, "units", units);
  return dataset;
}

void Hdf5File::write(const std::string& path, const Array& values, const std::string& units) {
  std::vector<std::size_t> shape = values.shape;
  if (values.part) {
    shape[values.part->axis] = values.part->extent;
  }
  Hdf5Handle dataset =
      create(path, values.is_complex() ? complex_type().id() : H5T_NATIVE_DOUBLE, shape, units);
  if (values.part) {
    dataset.close();
    return;
  }
  std::vector<Complex> interleaved;
  fill_dataset(std::move(dataset), stored_values(values, interleaved));
}

void Hdf5File::write(const std::string& path, const std::vector<std::string>& names) {
  std::vector<const char*> pointers(names.size());
  std::transform(names.begin(), names.end(), pointers.begin(), [](const auto& name) { return name.c_str(); });
  fill_dataset(create(path, string_type().id(), {names.size()}, ""), pointers.data());
}

void Hdf5File::allocate(const std::string& path, Hdf5Type type, const std::vector<std::size_t>& shape,
                        const std::string& units) {
  const std::array<hid_t, 4> native = {H5T_NATIVE_INT32, H5T_NATIVE_INT64, H5T_NATIVE_FLOAT,
                                       H5T_NATIVE_DOUBLE};
  create(path, native.at(static_cast<std::size_t>(type)), shape, units).close();
}

void Hdf5File::set_attribute(const std::string& path, const std::string& name, const std::string& text) {
  const char* characters = text.c_str();
  attach_scalar(file_.id(), path, name, string_type().id(), &characters);
}

SharedHdf5File::SharedHdf5File(const std::filesystem::path& path, MPI_Comm comm)
    : file_(open_through_mpi(path, comm)) {}

void SharedHdf5File::write_part(const std::string& path, const Array& values) {
  const Array::Part& part = values.part.value();
  std::vector<Complex> interleaved;
  write_rows(path, part.first, values.shape[part.axis], stored_values(values, interleaved), part.axis);
}

void SharedHdf5File::write_rows(const std::string& path, std::size_t first_row, std::size_t rows,
                                const void* values, std::size_t axis) {
  const Hdf5Handle dataset(H5Dopen2(file_.id(), path.c_str(), H5P_DEFAULT));
  const Hdf5Handle type(H5Dget_type(dataset.id()));
  const Hdf5Handle in_file(H5Dget_space(dataset.id()));
  std::array<hsize_t, H5S_MAX_RANK> start{};
  std::array<hsize_t, H5S_MAX_RANK> count{};
  const int axes = H5Sget_simple_extent_dims(in_file.id(), count.data(), nullptr);
  start.at(axis) = first_row;
  count.at(axis) = rows;
  const Hdf5Handle in_memory(H5Screate_simple(axes, count.data(), nullptr));
  check_hdf5(rows == 0 ? H5Sselect_none(in_file.id())
                       : H5Sselect_hyperslab(in_file.id(), H5S_SELECT_SET, start.data(), nullptr,
                                             count.data(), nullptr));
  const Hdf5Handle transfer(H5Pcreate(H5P_DATASET_XFER));
  check_hdf5(H5Pset_dxpl_mpio(transfer.id(), H5FD_MPIO_COLLECTIVE));
  check_hdf5(H5Dwrite(dataset.id(), type.id(), in_memory.id(), in_file.id(), transfer.id(), values));
}

}  // namespace equipot
