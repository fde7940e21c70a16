#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "algebra/point.hpp"
#include "mesh/mesh.hpp"

namespace backheat::meshing {

/// Elements of one shape that are in the same groups. Every rank has every set.
struct ElementSet {
  Shape shape = Shape::point1;
  std::vector<int> groups;          ///< indices into RawMesh::groups, rising
  std::int64_t total = 0;           ///< over all ranks
  std::vector<std::int64_t> ids;    ///< of this rank's elements, each below `total`
  std::vector<std::int32_t> nodes;  ///< local numbers

  const ReferenceCell& reference() const { return ReferenceCell::of(shape); }
  std::size_t size() const { return ids.size(); }
  std::span<const std::int32_t> nodes_of(std::size_t element) const {
    const std::size_t count = reference().node_count;
    return std::span(nodes).subspan(element * count, count);
  }
};

/// A node as it travels between ranks.
struct NodeRecord {
  std::int64_t id = 0;
  Point point{};
};

/// A file's elements, spread over the ranks in any way, before faces are matched with cells.
struct RawMesh {
  int dimension = 0;
  int order = 1;  ///< the file's own; the elements may be quadratic just to keep its curves
  Axes axes{};
  int refined = 0;           ///< how often Gmsh has refined it
  double stated_unit = 0.0;  ///< metres, if the file says what its unit is
  // The settings that it was made with.
  std::map<std::string, double> parameters;
  double size = 0.0;

  std::vector<Group> groups;
  std::vector<std::string> warnings;
  std::vector<ElementSet> sets;  ///< in falling dimension
  std::int64_t id_limit = 0;     ///< above the id of every node

  std::vector<std::int64_t> node_ids;
  std::vector<Point> points;

  bool is_cell(const ElementSet& set) const { return set.reference().dimension == dimension; }
  /// The cells or, if there are none, the faces: what the ranks share out evenly.
  bool is_bulk(const ElementSet& set) const {
    return set.reference().dimension == sets.front().reference().dimension;
  }
  /// Of the bulk, over all ranks.
  std::int64_t cell_count() const;
};

/// All but the arrays of elements and nodes, as text.
std::string header_of(const RawMesh& mesh);
/// Throws InputError if the text is damaged.
RawMesh from_header(const std::string& header);

/// The local numbers of some nodes. Those that this rank lacks are added to its arrays.
std::vector<std::int32_t> find_or_add(std::span<const NodeRecord> wanted,
                                      std::vector<std::int64_t>& ids, std::vector<Point>& points);

/// The mean of an element's vertices.
inline Point middle_of(const ReferenceCell& cell, std::span<const std::int32_t> nodes,
                       std::span<const Point> points) {
  Point sum{};
  for (int v = 0; v < cell.vertex_count; ++v) sum = sum + points[nodes[v]];
  return (1.0 / cell.vertex_count) * sum;
}

// Words for messages.
/// "volume", "surface", "curve" or "point".
std::string noun_for(int dimension);
/// "(x, y, z)" in the file's units.
std::string place_of(const Point& point, double unit);

}  // namespace backheat::meshing
