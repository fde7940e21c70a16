#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "case/selection.hpp"
#include "mesh/pipeline/exchange.hpp"
#include "mesh/raw_mesh.hpp"

// The steps from a partitioned RawMesh to a Mesh, in the order in which they run. All functions
// here are collective.
namespace backheat::meshing {

/// The cells at a face.
struct FaceOrigin {
  std::int32_t cell = 0;  ///< in the block behind it
  int side = 0;
  std::int64_t front_id = -1;
};

/// What the elements of a block have in common.
struct BlockKey {
  std::vector<int> groups;
  Block::Role role = Block::Role::cell;
  int body = 0;
  Shape shape = Shape::point1;
  std::array<int, 2> neighbours{-1, -1};

  auto operator<=>(const BlockKey&) const = default;
};

/// A geometric selector, with the groups that it fills.
struct Region {
  Selector selector;
  Box box;  ///< with a tolerance
  int cell_group = -1;
  int face_group = -1;
};

/// A mesh in the making. Until the last step its nodes have ids but no owners.
struct Draft {
  Mesh mesh;
  std::vector<Region> regions;
  std::vector<BlockKey> keys;                    ///< of each block
  std::vector<std::vector<FaceOrigin>> origins;  ///< of each block's faces
  std::int64_t id_limit = 0;                     ///< above the id of every node
  std::int64_t element_count = 0;

  /// Adds an empty block for each key of any rank. Returns their indices.
  std::map<BlockKey, int> add_blocks(const std::set<BlockKey>& own);
  /// A name for a block in messages, in quotes; empty if it is in no group. Not collective.
  std::string name_of(int block) const;
};

/// Makes empty groups for the case's planes, boxes and `outer`.
void add_regions(Draft& draft, const Case& setup);

/// Moves the cells into blocks, and finds the connected bodies.
void add_cell_blocks(Draft& draft, std::vector<ElementSet>& sets, SharedNodes& shared);

/// Makes blocks of all outer faces, of the inner faces that are in a group, and of the rest of
/// `sets`. Fails if cells are folded over each other.
void add_face_blocks(Draft& draft, const std::vector<ElementSet>& sets, SharedNodes& shared);

/// Gives the cells on each side of the blocks of role `interface` their own nodes.
void split_at_interfaces(Draft& draft, SharedNodes& shared);

/// Ties those outer faces of some groups that face each other. Returns the blocks that take part.
std::set<int> add_tie(Draft& draft, std::size_t section, const std::vector<int>& blocks);

/// Fails if an outer face, other than those of `joined`, touches or lies within a cell.
/// `refinements` says how much smaller the cells are than those of the file.
void check_not_touching(const Draft& draft, const std::set<int>& joined, int refinements);

/// Gives each face of a thin wall that does not conduct its own nodes, and so its own temperature.
void separate_zones(Draft& draft, const Case& setup);

/// Gives each node an owner and its global numbers, and puts the owned ones first.
void number_nodes(Draft& draft);

/// Disjoint sets of numbers, each known by its least.
class Unions {
 public:
  explicit Unions(std::size_t count) { reset(count); }
  void reset(std::size_t count) {
    parents_.resize(count);
    for (std::size_t i = 0; i < count; ++i) parents_[i] = static_cast<std::int32_t>(i);
  }
  std::int32_t find(std::int32_t item) {
    while (parents_[item] != item) item = parents_[item] = parents_[parents_[item]];
    return item;
  }
  void join(std::int32_t a, std::int32_t b) {
    a = find(a);
    b = find(b);
    parents_[std::max(a, b)] = std::min(a, b);
  }

 private:
  std::vector<std::int32_t> parents_;
};

}  // namespace backheat::meshing
