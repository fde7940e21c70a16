#include "fem/geometry.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "algebra/random.hpp"
#include "fem/batch.hpp"

namespace backheat {
namespace {

// A side as one of its elements sees it, on its way to the rank that pairs it.
struct SideRecord {
  std::array<std::int64_t, 4> key;  // its vertices in rising order
  Point centroid;
  double area;
  std::int32_t element;
  int rank;
};

// The zones of a wall have nodes of their own, and are neighbours by where these are.
std::int64_t name_of_place(const Point& point) {
  std::uint64_t hash = 0;
  for (const double x : point) hash = scramble(hash ^ std::bit_cast<std::uint64_t>(x + 0.0));
  return static_cast<std::int64_t>(hash >> 1U);
}

double side_area(const Mesh& mesh, std::span<const Point> vertices) {
  Point middle{};
  for (const Point& vertex : vertices) {
    for (int x = 0; x < 3; ++x) middle[x] += vertex[x] / static_cast<double>(vertices.size());
  }
  double size = vertices.size() == 2 ? distance(vertices[0], vertices[1]) : 1.0;
  if (vertices.size() > 2) {
    // Half the cross product of the diagonals; a triangle is a quadrilateral with a double vertex.
    Point u{};
    Point v{};
    for (int x = 0; x < 3; ++x) {
      u[x] = vertices[2][x] - vertices[0][x];
      v[x] = vertices.back()[x] - vertices[1][x];
    }
    size = 0.5 * std::hypot(u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2],
                            u[0] * v[1] - u[1] * v[0]);
  }
  return size * mesh.depth(middle);
}

}  // namespace

std::vector<ElementSize> element_sizes(const Mesh& mesh, int block) {
  std::vector<ElementSize> sizes;
  sizes.reserve(mesh.blocks[block].size());
  for (Batch batch(mesh, block, {.degree = mass_degree(mesh, block), .positions = true});
       batch.next();) {
    for (int lane = 0; lane < batch.count(); ++lane) {
      ElementSize& size = sizes.emplace_back();
      double total = 0.0;
      for (std::size_t i = lane; i < batch.size(); i += lanes) {
        const double weight = batch.weights()[i] + 1e-280;  // a face on the axis has no area
        size.measure += batch.weights()[i];
        total += weight;
        for (int x = 0; x < 3; ++x) size.centroid[x] += weight * batch.position(x)[i];
      }
      for (double& coordinate : size.centroid) coordinate /= total;
    }
  }
  return sizes;
}

double measure_of(const Mesh& mesh, std::span<const int> blocks) {
  double measure = 0.0;
  for (const int block : blocks) measure += mesh.blocks[block].measure;
  return measure;
}

Point centroid_of(const Mesh& mesh, std::span<const int> blocks) {
  const double measure = measure_of(mesh, blocks);
  Point centroid{};
  for (const int index : blocks) {
    const Block& block = mesh.blocks[index];
    const double share =
        measure > 0.0 ? block.measure / measure : 1.0 / static_cast<double>(blocks.size());
    for (int x = 0; x < 3; ++x) centroid[x] += share * block.centroid[x];
  }
  return centroid;
}

std::vector<Neighbours> neighbours_in(const Mesh& mesh, std::span<const int> blocks) {
  const Communicator comm = mesh.comm;
  std::vector<std::vector<SideRecord>> outgoing(comm.size());
  std::int32_t element = 0;
  std::vector<Point> vertices;
  for (const int index : blocks) {
    const Block& block = mesh.blocks[index];
    const std::vector<ElementSize> sizes = element_sizes(mesh, index);
    for (std::size_t e = 0; e < block.size(); ++e, ++element) {
      for (const Side& side : block.reference().sides) {
        SideRecord record{{-1, -1, -1, -1}, sizes[e].centroid, 0.0, element, comm.rank()};
        vertices.clear();
        for (int k = 0; k < ReferenceCell::of(side.shape).vertex_count; ++k) {
          const std::int32_t node = block.nodes_of(e)[side.nodes[k]];
          record.key[k] = mesh.global_nodes[node];
          vertices.push_back(mesh.points[node]);
          if (block.role == Block::Role::loose) record.key[k] = name_of_place(mesh.points[node]);
        }
        // The two sides of a split face have different nodes; the lower numbers stand for both.
        if (!block.opposite.empty()) {
          const std::size_t first = e * block.reference().node_count;
          for (std::size_t k = 0; k < vertices.size(); ++k) {
            const std::int32_t twin = block.opposite[first + side.nodes[k]];
            record.key[k] = std::min(record.key[k], mesh.global_nodes[twin]);
          }
        }
        std::sort(record.key.begin(), record.key.end());
        record.area = side_area(mesh, vertices);
        outgoing[scramble(record.key[3]) % comm.size()].push_back(record);
      }
    }
  }
  std::vector<SideRecord> sides;
  for (const auto& part : comm.exchange(outgoing))
    sides.insert(sides.end(), part.begin(), part.end());
  outgoing.clear();
  std::sort(sides.begin(), sides.end(), [](const auto& a, const auto& b) { return a.key < b.key; });

  std::vector<std::vector<Neighbours>> replies(comm.size());
  for (std::size_t first = 0, last = 0; first < sides.size(); first = last) {
    while (last < sides.size() && sides[last].key == sides[first].key) ++last;
    for (std::size_t a = first; a < last; ++a) {
      for (std::size_t b = first; b < last; ++b) {
        if (a == b) continue;
        replies[sides[a].rank].push_back({sides[a].element, sides[b].element, sides[b].rank,
                                          0.5 * (sides[a].area + sides[b].area),
                                          distance(sides[a].centroid, sides[b].centroid)});
      }
    }
  }
  std::vector<Neighbours> pairs;
  for (const auto& part : comm.exchange(replies))
    pairs.insert(pairs.end(), part.begin(), part.end());
  return pairs;
}

double cell_aspect(const Mesh& mesh) {
  // A histogram in half octaves, of a sample that does not depend on the partition.
  std::array<double, 40> counts{};
  for (const Block& block : mesh.blocks) {
    if (block.role != Block::Role::cell) continue;
    const int vertices = block.reference().vertex_count;
    const std::int64_t stride = 1 + block.total_count / 5000;
    for (std::size_t e = 0; e < block.size(); ++e) {
      if (scramble(block.ids[e]) % stride != 0) continue;
      const auto nodes = block.nodes_of(e);
      double shortest = HUGE_VAL;
      double longest = 0.0;
      for (int a = 0; a < vertices; ++a) {
        for (int b = 0; b < a; ++b) {
          const double length = distance(mesh.points[nodes[a]], mesh.points[nodes[b]]);
          shortest = std::min(shortest, length);
          longest = std::max(longest, length);
        }
      }
      const double bin = std::min(2.0 * std::log2(longest / shortest), counts.size() - 1.0);
      counts[static_cast<std::size_t>(bin)] += static_cast<double>(stride);
    }
  }
  mesh.comm.sum_each(counts);
  double total = 0.0;
  for (const double count : counts) total += count;
  std::size_t bin = counts.size() - 1;
  for (double above = counts[bin]; bin > 0 && above < 0.1 * total;) above += counts[--bin];
  return std::exp2(0.5 * static_cast<double>(bin));
}

}  // namespace backheat
