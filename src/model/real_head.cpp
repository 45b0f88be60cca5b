#include "equipot/model/real_head.h"

#include <algorithm>
#include <numeric>

namespace equipot {

void Tetrahedra::drop_background() {
  const auto is_background = [](const Cell& cell) { return cell.material == no_material; };
  cells.erase(std::remove_if(cells.begin(), cells.end(), is_background), cells.end());
}

Vec3 Tetrahedra::center(const Cell& cell) const {
  const auto& [a, b, c, d] = cell.vertices;
  return (nodes[a] + nodes[b] + nodes[c] + nodes[d]) * 0.25;
}

// Faces are bucketed by their lowest vertex, and each small bucket is sorted by the other two.
std::vector<std::array<int, 4>> Tetrahedra::connect() {
  const auto sorted_face = [&](std::size_t face) {
    const std::array<int, 4>& v = cells[face / 4].vertices;
    const int a = v[(face + 1) % 4];
    const int b = v[(face + 2) % 4];
    const int c = v[(face + 3) % 4];
    return std::array{std::min({a, b, c}), std::clamp(c, std::min(a, b), std::max(a, b)),
                      std::max({a, b, c})};
  };
  std::vector<int> starts(nodes.size() + 1, 0);
  std::vector<int> faces(4 * cells.size());
  for (std::size_t face = 0; face < faces.size(); ++face) {
    ++starts[sorted_face(face)[0]];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  for (std::size_t face = 0; face < faces.size(); ++face) {
    faces[--starts[sorted_face(face)[0]]] = static_cast<int>(face);
  }
  std::vector<std::array<int, 4>> neighbours(cells.size(), {-1, -1, -1, -1});
  std::vector<std::pair<std::array<int, 3>, int>> bucket;
  for (std::size_t node = 0; node < nodes.size(); ++node) {
    bucket.clear();
    for (int k = starts[node]; k < starts[node + 1]; ++k) {
      bucket.emplace_back(sorted_face(faces[k]), faces[k]);
    }
    std::sort(bucket.begin(), bucket.end());
    for (std::size_t k = 1; k < bucket.size(); ++k) {
      if (bucket[k].first == bucket[k - 1].first) {
        const int a = bucket[k - 1].second;
        const int b = bucket[k].second;
        neighbours[b / 4][b % 4] = neighbours[a / 4][a % 4] == -1 ? a / 4 : -2;
        neighbours[a / 4][a % 4] = b / 4;
      }
    }
  }
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    cells[cell].open_faces = 0;
    for (unsigned k = 0; k < 4; ++k) {
      cells[cell].open_faces |= neighbours[cell][k] == -1 ? 1U << k : 0U;
    }
  }
  return neighbours;
}

void Smoothing::sum_over_ranks(MPI_Comm comm) {
  largest_move = max_over(comm, largest_move);
  squared_moves = sum_over(comm, squared_moves);
  area = sum_over(comm, area);
  sum_in_place(comm, volumes);
  sum_in_place(comm, gains);
}

Symmetric3<float> MeasuredTensors::stored_at(int origin, const Vec3& center) const {
  if (!image) {
    return values[origin];
  }
  const Lattice::Index voxel = image->voxel_of(center);
  return image->holds(voxel) ? values[image->offset(voxel)] : Symmetric3<float>();
}

std::optional<Tensor> MeasuredTensors::at(int material, int origin, const Vec3& center) const {
  if (values.empty() || factors[material] == 0) {
    return std::nullopt;
  }
  const auto [xx, yy, zz, xy, xz, yz] = stored_at(origin, center);
  const double f = factors[material];
  return xx > 0 ? std::optional(Tensor{f * xx, f * yy, f * zz, f * xy, f * xz, f * yz}) : std::nullopt;
}

Lattice::Index Lattice::voxel_of(const Vec3& x) const {
  Index at{};
  for (int axis = 0; axis < 3; ++axis) {
    const double along =
        dot(x - origin, cross(steps[(axis + 1) % 3], steps[(axis + 2) % 3])) / voxel_volume();
    at[axis] = static_cast<int>(std::lround(std::clamp(along, -1e9, 1e9)));
  }
  return at;
}

}  // namespace equipot
