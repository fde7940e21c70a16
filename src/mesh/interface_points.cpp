#include <algorithm>

#include "mesh/locate.hpp"

namespace backheat {
namespace {

// The numbers of the points that lie on some faces, in rising order.
std::vector<std::size_t> those_on(const Mesh& mesh, const std::vector<int>& faces,
                                  std::span<const Point> points) {
  std::vector<std::size_t> on;
  if (faces.empty()) return on;
  for (const Location& found : locate(mesh, faces, points)) {
    if (distance(found.position, points[found.query]) < 1e-9 * distance(mesh.lower, mesh.upper)) {
      on.push_back(found.query);
    }
  }
  on = mesh.comm.all_gather(on);
  std::ranges::sort(on);
  return on;
}

}  // namespace

std::vector<std::size_t> points_on_interfaces(const Mesh& mesh, std::span<const Point> points) {
  std::vector<int> interfaces;
  for (int block = 0; block < static_cast<int>(mesh.blocks.size()); ++block) {
    if (mesh.blocks[block].role == Block::Role::interface) interfaces.push_back(block);
  }
  std::vector<std::size_t> on = those_on(mesh, interfaces, points);
  for (const Tie& tie : mesh.ties) {
    const std::vector<std::size_t> far = those_on(mesh, tie.far_blocks, points);
    for (const std::size_t point : those_on(mesh, tie.near_blocks, points)) {
      if (std::ranges::binary_search(far, point)) on.push_back(point);
    }
  }
  std::ranges::sort(on);
  return on;
}

}  // namespace backheat
