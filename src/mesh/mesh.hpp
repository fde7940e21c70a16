#pragma once

#include <array>
#include <cstdint>
#include <numbers>
#include <span>
#include <string>
#include <vector>

#include "case/selection.hpp"
#include "mesh/geometry/box.hpp"
#include "mesh/reference_cell.hpp"
#include "mesh/tie.hpp"
#include "parallel/communicator.hpp"

namespace backheat {

struct Case;

/// Elements of one shape and role that belong to the same groups. Every rank has every block,
/// with its own elements in it, which may be none. No element is on two ranks or in two blocks.
struct Block {
  enum class Role {
    cell,       ///< of the mesh's dimension
    outer,      ///< a face with a cell on one side; its normal points out of that cell
    inner,      ///< a face between two cells that share its nodes
    interface,  ///< a face at which the mesh was split
    loose,      ///< a face of no cell, or an element of still lower dimension
  };

  Shape shape = Shape::point1;
  Role role = Role::cell;
  /// Local node numbers, element after element, in an order that is local in space.
  std::vector<std::int32_t> nodes;
  /// For an interface, the matching nodes of the other side. They equal `nodes` along an edge
  /// where the interface ends inside a body. The normal points from `nodes` to `opposite`.
  std::vector<std::int32_t> opposite;
  /// Each element's number in the whole mesh, the same on any number of ranks. The numbers have
  /// no gaps, and the cells' come first.
  std::vector<std::int64_t> ids;
  /// For a face, the cell blocks behind it and in front of it; -1 where there is none.
  std::array<int, 2> neighbours{-1, -1};

  // Of the whole block, over all ranks.
  std::int64_t total_count = 0;
  double measure = 0.0;  ///< m^3 or m^2, with Mesh::depth
  Point centroid{};
  Point lower{};  ///< bounding box
  Point upper{};

  /// A box round each run of `run_length` elements, so that a search can skip most of them.
  std::vector<meshing::Box> run_boxes;
  static constexpr std::size_t run_length = 64;

  const ReferenceCell& reference() const { return ReferenceCell::of(shape); }
  std::size_t size() const { return ids.size(); }
  std::span<const std::int32_t> nodes_of(std::size_t element) const {
    const std::size_t count = reference().node_count;
    return {nodes.data() + element * count, count};
  }
};

struct Group {
  enum class Kind {
    physical,   ///< named or numbered in the file
    entity,     ///< a solid or face of a file that has no groups of that dimension
    ungrouped,  ///< the cells that are in no physical group
    geometric,  ///< made for a plane, a box or `outer`, and named by Selector::text
  };

  std::string name;  ///< its number, if the file gives it no name
  int number = 0;
  int dimension = 0;
  std::vector<int> blocks;
  Kind kind = Kind::physical;
  /// Of a geometric group: the keys of the [interface] selections that use it. These get its inner
  /// faces where it has any; all others get its outer faces where it has any.
  std::vector<std::string> interface_keys;
};

/// The dimensions of group that a key can act on.
enum class Wanted {
  volume,
  surface,
  any,  ///< a name that a volume and a surface share means the volume
};

/// One rank's part of the mesh, in metres. Local nodes are the owned ones, then the ghosts.
struct Mesh {
  Communicator comm = Communicator::self();
  std::string file;
  int dimension = 0;
  int order = 1;
  double unit = 1.0;  ///< metres per unit of the file
  bool axisymmetric = false;
  double thickness = 1.0;  ///< m in 2-D, the area in m^2 in 1-D, and 1 in 3-D
  /// A right-handed frame whose first `dimension` axes span the mesh. Cells are positive in it.
  std::array<Point, 3> axes{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  double import_seconds = 0.0;  ///< spent by Gmsh, or in reading a prepared mesh

  std::vector<Point> points;
  std::int32_t owned_count = 0;
  /// Global numbers. A rank's owned nodes are consecutive and follow those of the rank before.
  std::vector<std::int64_t> global_nodes;
  /// Node numbers, from 0 to total_nodes - 1, that are the same on any number of ranks.
  std::vector<std::int64_t> node_ids;
  std::int64_t total_nodes = 0;
  /// The connected body of each block of cells (interfaces connect), as lists of blocks: a block
  /// never spans two bodies.
  std::vector<std::vector<int>> bodies;
  Point lower{};  ///< bounding box
  Point upper{};

  std::vector<Block> blocks;
  std::vector<Group> groups;
  /// One for each interface section that joins outer faces, on every rank.
  std::vector<Tie> ties;
  std::vector<std::string> warnings;

  /// What turns a length or area of the mesh at `x` into a physical area or volume.
  double depth(const Point& x) const {
    return axisymmetric ? 2.0 * std::numbers::pi * x[0] * thickness : thickness;
  }

  /// The groups that a selection names, each once, in natural order and less the blocks of its
  /// `except`. Fails, listing the groups there are, if a selector matches none.
  std::vector<Group> select(const Selection& selection, Wanted wanted) const;
};

/// The blocks of some groups, each once, in rising order.
std::vector<int> blocks_of(std::span<const Group> groups);

/// Reads, checks, splits at the case's interfaces and distributes its mesh. Collective.
Mesh load_mesh(const Case& setup, Communicator comm);

}  // namespace backheat
