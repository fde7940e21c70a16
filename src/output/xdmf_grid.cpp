#include "output/xdmf_grid.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <set>

namespace backheat {
namespace {

struct CellType {
  const char* name;
  std::vector<int> mark;   // what precedes the nodes in a mixed topology
  std::vector<int> order;  // for each of VTK's nodes, Gmsh's
};

// XDMF has no 14-node pyramid, and ParaView 5.11 crashes on a 27-node hexahedron in a mixed
// topology. Both are drawn without the nodes inside their faces. VTK's prisms are the mirror image
// of Gmsh's.
const CellType& cell_type(Shape shape, bool mixed) {
  using enum Shape;
  static const std::map<Shape, CellType> types{
      {point1, {"Polyvertex", {1, 1}, {0}}},
      {line2, {"Polyline", {2, 2}, {0, 1}}},
      {line3, {"Edge_3", {34}, {0, 1, 2}}},
      {triangle3, {"Triangle", {4}, {0, 1, 2}}},
      {triangle6, {"Triangle_6", {36}, {0, 1, 2, 3, 4, 5}}},
      {quad4, {"Quadrilateral", {5}, {0, 1, 2, 3}}},
      {quad8, {"Quadrilateral_8", {37}, {0, 1, 2, 3, 4, 5, 6, 7}}},
      {quad9, {"Quadrilateral_9", {35}, {0, 1, 2, 3, 4, 5, 6, 7, 8}}},
      {tetra4, {"Tetrahedron", {6}, {0, 1, 2, 3}}},
      {tetra10, {"Tetrahedron_10", {38}, {0, 1, 2, 3, 4, 5, 6, 7, 9, 8}}},
      {hexa8, {"Hexahedron", {9}, {0, 1, 2, 3, 4, 5, 6, 7}}},
      {hexa20, {"Hexahedron_20", {48}, {0,  1, 2,  3,  4,  5,  6,  7,  8,  11,
                                        13, 9, 16, 18, 19, 17, 10, 12, 14, 15}}},
      {hexa27, {"Hexahedron_27", {50}, {0,  1,  2,  3,  4,  5,  6,  7,  8,  11, 13, 9,  16, 18,
                                        19, 17, 10, 12, 14, 15, 22, 23, 21, 24, 20, 25, 26}}},
      {prism6, {"Wedge", {8}, {0, 2, 1, 3, 5, 4}}},
      {prism15, {"Wedge_15", {40}, {0, 2, 1, 3, 5, 4, 7, 9, 6, 13, 14, 12, 8, 11, 10}}},
      {prism18, {"Wedge_18", {41}, {0, 2, 1, 3, 5, 4, 7, 9, 6, 13, 14, 12, 8, 11, 10, 16, 17, 15}}},
      {pyramid5, {"Pyramid", {7}, {0, 1, 2, 3, 4}}},
      {pyramid13, {"Pyramid_13", {39}, {0, 1, 2, 3, 4, 5, 8, 10, 6, 7, 9, 11, 12}}},
  };
  if (shape == pyramid14) return types.at(pyramid13);
  return types.at(mixed && shape == hexa27 ? hexa20 : shape);
}

struct Numbering {
  std::vector<std::int64_t> of_local;  // the grid's number of each local node that it uses
  std::vector<std::int32_t> written;   // the local nodes whose coordinates this rank writes
};

Numbering number_all(const Mesh& mesh) {
  Numbering numbering{mesh.global_nodes, std::vector<std::int32_t>(mesh.owned_count)};
  std::iota(numbering.written.begin(), numbering.written.end(), 0);
  return numbering;
}

// Owners number the nodes, even those that only other ranks use, so that a patch has no seams.
Numbering number_used(const Mesh& mesh, std::span<const int> blocks) {
  const Communicator& comm = mesh.comm;
  std::vector<bool> used(mesh.points.size(), false);
  for (const int block : blocks) {
    for (const std::int32_t node : mesh.blocks[block].nodes) used[node] = true;
  }

  const auto starts = comm.all_gather(std::vector{comm.offset(mesh.owned_count)});
  std::vector<std::vector<std::int64_t>> asked(comm.size());
  std::vector<std::vector<std::size_t>> ghosts(comm.size());
  for (std::size_t node = mesh.owned_count; node < used.size(); ++node) {
    if (!used[node]) continue;
    const std::int64_t global = mesh.global_nodes[node];
    const auto owner = std::upper_bound(starts.begin(), starts.end(), global) - starts.begin() - 1;
    asked[owner].push_back(global - starts[owner]);
    ghosts[owner].push_back(node);
  }
  auto requests = comm.exchange(asked);
  for (const auto& request : requests) {
    for (const std::int64_t node : request) used[node] = true;
  }

  Numbering numbering{std::vector<std::int64_t>(used.size(), -1), {}};
  for (std::int32_t node = 0; node < mesh.owned_count; ++node) {
    if (used[node]) numbering.written.push_back(node);
  }
  std::int64_t next = comm.offset(std::ssize(numbering.written));
  for (const std::int32_t node : numbering.written) numbering.of_local[node] = next++;

  for (auto& request : requests) {
    for (std::int64_t& node : request) node = numbering.of_local[node];
  }
  const auto answers = comm.exchange(requests);
  for (int owner = 0; owner < comm.size(); ++owner) {
    for (std::size_t i = 0; i < ghosts[owner].size(); ++i) {
      numbering.of_local[ghosts[owner][i]] = answers[owner][i];
    }
  }
  return numbering;
}

}  // namespace

Grid make_grid(const Mesh& mesh, std::span<const int> blocks, GridPoints points) {
  const Numbering numbering =
      points == GridPoints::all ? number_all(mesh) : number_used(mesh, blocks);
  Grid grid;
  grid.coordinates.reserve(3 * numbering.written.size());
  for (const std::int32_t node : numbering.written) {
    for (const double x : mesh.points[node]) grid.coordinates.push_back(x);
  }

  std::set<Shape> shapes;
  for (const int block : blocks) shapes.insert(mesh.blocks[block].shape);
  const bool mixed = shapes.size() != 1;

  std::int64_t elements = 0;
  for (const int index : blocks) {
    const Block& block = mesh.blocks[index];
    const CellType& type = cell_type(block.shape, mixed);
    for (std::size_t element = 0; element < block.size(); ++element, ++elements) {
      if (mixed)
        grid.connectivity.insert(grid.connectivity.end(), type.mark.begin(), type.mark.end());
      const auto nodes = block.nodes_of(element);
      for (const int i : type.order) grid.connectivity.push_back(numbering.of_local[nodes[i]]);
    }
  }

  GridLayout& layout = grid.layout;
  layout.topology = "Mixed";
  if (!mixed) {
    const CellType& type = cell_type(*shapes.begin(), mixed);
    layout.topology = type.name;
    layout.columns = static_cast<int>(type.order.size());
  }
  layout.rows = mesh.comm.sum(std::ssize(grid.connectivity) / layout.columns);
  layout.elements = mesh.comm.sum(elements);
  layout.points = mesh.comm.sum(std::ssize(numbering.written));
  return grid;
}

}  // namespace backheat
