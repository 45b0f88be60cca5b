// nifti_clib's own reader prints its complaints, allocates whatever a header claims and fills a short file up
// with zeros. So only its declarations of the headers are used.
#include "equipot/input/formats/nifti_file.h"

#include <fmt/format.h>
#include <nifti1.h>
#include <nifti2.h>
#include <zlib.h>

#include <algorithm>
#include <map>
#include <memory>

#include "equipot/input/formats/foreign.h"
#include "equipot/input/formats/scanner.h"
#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"

namespace equipot::input {
namespace {

/// zlib passes a file that is not compressed through as it is.
class Unpacker {
 public:
  explicit Unpacker(const std::filesystem::path& file)
      : name_(file.string()), stream_(gzopen(name_.c_str(), "rb"), gzclose) {
    if (!stream_) {
      fail("the file cannot be read; check its permissions");
    }
  }

  /// Until `bytes` has the size. It grows with what the file has, not with what its header claims. `further`
  /// bytes should follow these.
  void fill(std::string& bytes, std::size_t size, std::size_t further = 0) {
    while (bytes.size() < size) {
      const std::size_t before = bytes.size();
      const auto piece = static_cast<int>(std::min(size - before, most_at_once));
      bytes.resize(before + piece);
      if (const int got = gzread(stream_.get(), &bytes[before], piece); got < piece) {
        fail(got < 0 ? "the compressed data are damaged"
                     : fmt::format("{} more bytes should follow; is the file cut short?",
                                   size - before - got + further));
      }
    }
  }

  /// Compressed bytes must be unpacked even if they are not kept.
  void skip(std::size_t count, std::size_t further) {
    std::error_code ignored;
    if (gzdirect(stream_.get()) != 0 &&
        gztell(stream_.get()) + count <= std::filesystem::file_size(name_, ignored) &&
        gzseek(stream_.get(), static_cast<z_off_t>(count), SEEK_CUR) >= 0) {
      return;
    }
    for (std::string piece; count > 0; count -= piece.size()) {
      const std::size_t size = std::min(count, most_at_once);
      piece.clear();
      fill(piece, size, count - size + further);
    }
  }

  /// zlib compares the checksum only once it is asked for more than there is.
  void finish() {
    char extra = 0;
    int status = Z_OK;
    gzread(stream_.get(), &extra, 1);
    if (gzerror(stream_.get(), &status); status != Z_OK) {
      fail("the compressed data are damaged or cut short");
    }
  }

  [[noreturn]] void fail(const std::string& problem) const { fail_at(name_, 0, problem); }

 private:
  static constexpr std::size_t most_at_once = 1 << 20;

  std::string name_;
  std::unique_ptr<gzFile_s, int (*)(gzFile)> stream_;
};

template <typename Number>
std::pair<std::size_t, decltype(NiftiImage::decode)> decoder() {
  return {sizeof(Number), [](const char* bytes, bool swapped) {
            return static_cast<double>(from_bytes<Number>(bytes, swapped));
          }};
}

void set_type(NiftiImage& image, int type, const Unpacker& file) {
  const std::map<int, decltype(decoder<float>())> types{
      {DT_UINT8, decoder<std::uint8_t>()},   {DT_INT8, decoder<std::int8_t>()},
      {DT_UINT16, decoder<std::uint16_t>()}, {DT_INT16, decoder<std::int16_t>()},
      {DT_UINT32, decoder<std::uint32_t>()}, {DT_INT32, decoder<std::int32_t>()},
      {DT_UINT64, decoder<std::uint64_t>()}, {DT_INT64, decoder<std::int64_t>()},
      {DT_FLOAT32, decoder<float>()},        {DT_FLOAT64, decoder<double>()},
      {DT_FLOAT128, decoder<long double>()}};
  if (types.count(type) == 0) {
    file.fail(fmt::format("datatype = {}: the values must be integers or real numbers", type));
  }
  std::tie(image.value_bytes, image.decode) = types.at(type);
}

/// `get` gives a field of the header in the machine's byte order.
template <typename Header, typename Get>
void place_lattice(Lattice& lattice, const Header& header, const Get& get) {
  if (get(header.sform_code) > 0) {
    const auto column = [&](int k) {
      return Vec3(get(header.srow_x[k]), get(header.srow_y[k]), get(header.srow_z[k]));
    };
    lattice.steps = {column(0), column(1), column(2)};
    lattice.origin = column(3);
    return;
  }
  Vec3 turn;  // The vector part of a unit quaternion.
  double handedness = 1;
  if (get(header.qform_code) > 0) {
    turn = Vec3(get(header.quatern_b), get(header.quatern_c), get(header.quatern_d));
    lattice.origin = Vec3(get(header.qoffset_x), get(header.qoffset_y), get(header.qoffset_z));
    handedness = get(header.pixdim[0]) < 0 ? -1 : 1;
  }
  const bool is_half_turn = 1 - dot(turn, turn) < 1e-7;  // Within the rounding of the header's numbers.
  const double scalar = is_half_turn ? 0 : std::sqrt(1 - dot(turn, turn));
  turn = is_half_turn ? turn / norm(turn) : turn;
  for (int axis = 0; axis < 3; ++axis) {
    Vec3 step;
    step[axis] = std::abs(get(header.pixdim[axis + 1])) * (axis == 2 ? handedness : 1);
    lattice.steps[axis] = step + cross(turn, cross(turn, step) + step * scalar) * 2.0;
  }
}

template <typename Header>
void read_header(Unpacker& file, std::string& start, double metres, std::size_t most_components,
                 NiftiImage& image) {
  file.fill(start, sizeof(Header));
  const auto header = from_bytes<Header>(start.data(), false);
  const auto get = [&](auto field) {
    return static_cast<double>(
        from_bytes<decltype(field)>(reinterpret_cast<const char*>(&field), image.swapped));
  };
  if (header.magic[0] != 'n' || header.magic[1] != '+') {
    file.fail("this is an Analyze header, or half of a .hdr and .img pair; convert it to .nii");
  }
  std::array<double, 4> sizes{1, 1, 1, 1};  // The last counts the components.
  for (int axis = 1; axis <= 7 && axis <= get(header.dim[0]); ++axis) {
    if (get(header.dim[axis]) < 1) {
      file.fail(fmt::format("dim[{}] = {}: this must be at least 1", axis, get(header.dim[axis])));
    }
    sizes[std::min(axis - 1, 3)] *= get(header.dim[axis]);
  }
  if (sizes[0] * sizes[1] * sizes[2] > static_cast<double>(limits::voxels)) {
    file.fail(fmt::format("the header claims {} x {} x {} voxels; the limit is {} in all", sizes[0], sizes[1],
                          sizes[2], limits::voxels));
  }
  if (sizes[3] > static_cast<double>(most_components)) {
    file.fail(fmt::format("the image has {} values in each voxel; give {}", sizes[3],
                          most_components == 1 ? "one label, not probabilities or a series" : "1, 6 or 9"));
  }
  Lattice& lattice = image.lattice;
  lattice.size = {static_cast<int>(sizes[0]), static_cast<int>(sizes[1]), static_cast<int>(sizes[2])};
  image.components = static_cast<std::size_t>(sizes[3]);
  image.is_symmetric_matrix = get(header.intent_code) == NIFTI_INTENT_SYMMATRIX;
  image.description.assign(std::begin(header.descrip),
                           std::find(std::begin(header.descrip), std::end(header.descrip), '\0'));
  set_type(image, static_cast<int>(get(header.datatype)), file);
  if (std::isfinite(get(header.scl_slope)) && get(header.scl_slope) != 0) {
    image.slope = get(header.scl_slope);
    image.intercept = std::isfinite(get(header.scl_inter)) ? get(header.scl_inter) : 0;
  }

  place_lattice(lattice, header, get);
  image.is_oriented = get(header.sform_code) > 0 || get(header.qform_code) > 0;
  const std::array<double, 8> units{metres, 1, 1e-3, 1e-6, metres, metres, metres, metres};
  const double unit = units.at(XYZT_TO_SPACE(static_cast<int>(get(header.xyzt_units))));
  lattice.origin = lattice.origin * unit;
  double product = 1;
  for (Vec3& step : lattice.steps) {
    step = step * unit;
    product *= norm(step);
  }
  constexpr double flattest_voxel = 1e-3;  // Its volume over that of a box with the same edges.
  if (!(std::abs(lattice.voxel_volume()) > flattest_voxel * product && product < limits::magnitude &&
        product > 1 / limits::magnitude && norm(lattice.origin) < limits::magnitude)) {
    file.fail("the affine gives the voxels no proper size or place; repair the sform, the qform or pixdim");
  }

  const double offset = get(header.vox_offset);
  if (!(offset >= 0 && offset < static_cast<double>(limits::table_file_bytes))) {
    file.fail(fmt::format("vox_offset = {}: the data must begin within {} bytes", offset,
                          limits::table_file_bytes));
  }
  file.fill(start, std::max(static_cast<std::size_t>(offset), sizeof(Header) + sizeof(nifti1_extender)));
}

void read_values(Unpacker& file, NiftiImage& image) {
  const std::size_t each = image.value_bytes;
  const std::size_t before = image.voxels.first * each;
  const std::size_t own = image.voxels.size() * each;
  const std::size_t after = (image.lattice.count() - image.voxels.end) * each;
  for (std::size_t left = image.components; left > 0; --left) {
    const std::size_t further = (left - 1) * (before + own + after);
    file.skip(before, own + after + further);
    file.fill(image.data, image.data.size() + own, after + further);
    file.skip(after, further);
  }
  file.finish();
}

}  // namespace

NiftiImage read_nifti(const std::filesystem::path& file, double metres, std::size_t most_components,
                      MPI_Comm comm) {
  refuse_foreign_format(file);
  Unpacker stream(file);
  std::string start;
  stream.fill(start, 4);
  NiftiImage image;
  for (const bool swapped : {false, true}) {
    image.swapped = swapped;
    const auto header_size = from_bytes<std::uint32_t>(start.data(), swapped);
    if (header_size == sizeof(nifti_1_header) || header_size == sizeof(nifti_2_header)) {
      (header_size == sizeof(nifti_1_header)
           ? read_header<nifti_1_header>
           : read_header<nifti_2_header>)(stream, start, metres, most_components, image);
      image.voxels = image.lattice.slab(comm);
      read_values(stream, image);
      return image;
    }
  }
  stream.fail("this is not a NIfTI image; give a .nii or .nii.gz file (FreeSurfer's mri_convert makes one)");
}

}  // namespace equipot::input
