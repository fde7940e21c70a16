#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <tuple>
#include <utility>

#include "mesh/geometry/search.hpp"
#include "mesh/pipeline/draft.hpp"

// Sides of cells are first matched on their own rank. Those left over, and those that may be in a
// group, then meet their other halves and the file's faces on the rank that their nodes point to.
namespace backheat::meshing {
namespace {

/// A face's vertices from the least, then towards the lesser of its neighbours; -1 fills the rest.
template <class Id>
struct Ring {
  std::array<Id, 4> vertices{-1, -1, -1, -1};
  bool forwards = true;  // whether the face itself runs that way; two cells see it opposite ways
};

template <class Id>
Ring<Id> ring_of(const std::array<Id, 4>& v, int count, int side) {
  if (count == 1) return {{v[0], -1, -1, -1}, side == 1};
  if (count == 2) return {{std::min(v[0], v[1]), std::max(v[0], v[1]), -1, -1}, v[0] < v[1]};
  if (count == 3) {
    // Without branches, which a mesh of tetrahedra would mispredict.
    const Id least = std::min(v[0], std::min(v[1], v[2]));
    const Id most = std::max(v[0], std::max(v[1], v[2]));
    const int rises = int{v[0] < v[1]} + int{v[1] < v[2]} + int{v[2] < v[0]};
    return {{least, v[0] ^ v[1] ^ v[2] ^ least ^ most, most, -1}, rises == 2};
  }
  const auto first = std::ranges::min_element(v) - v.begin();
  const Id next = v[(first + 1) & 3];
  const Id last = v[(first + 3) & 3];
  return {{v[first], std::min(next, last), v[first ^ 2], std::max(next, last)}, next < last};
}

/// A side of a local cell.
struct Half {
  std::int32_t block;
  std::int32_t cell;
  std::int32_t side;

  auto operator<=>(const Half&) const = default;
};

/// A half, or a face of the file, at the meeting.
struct Delegate {
  Ring<std::int64_t> ring;
  std::int64_t cell_id = -1;  // -1 for a face of the file
  int source = 0;             // its block of cells, or its set
  bool faces_up = false;
};

struct Answer {
  enum class Kind { nothing, outer, inner, loose, folded };

  Kind kind = Kind::nothing;
  int set = -1;  // of the file's face, if there is one
  int front_block = -1;
  std::int64_t front_id = -1;
};

Element face_of(const Mesh& mesh, const Half& half) {
  const Block& block = mesh.blocks[half.block];
  return element_of(mesh, block, half.cell).side(block.reference().sides[half.side]);
}

Ring<std::int64_t> global_ring(const Mesh& mesh, const Half& half) {
  const Block& block = mesh.blocks[half.block];
  const Side& side = block.reference().sides[half.side];
  const int count = ReferenceCell::of(side.shape).vertex_count;
  std::array<std::int64_t, 4> ids{};
  for (int v = 0; v < count; ++v) ids[v] = mesh.node_ids[block.nodes_of(half.cell)[side.nodes[v]]];
  return ring_of(ids, count, half.side);
}

void note_fold(const Mesh& mesh, const Half& half, FirstFault& fault) {
  std::uint64_t hash = 0;
  for (const std::int64_t id : global_ring(mesh, half).vertices) hash = scramble(hash + id);
  fault.note(static_cast<std::int64_t>(hash >> 2), [&] {
    return fmt::format(
        "the mesh is tangled near {}: cells that share a face lie on the same side of it, so one "
        "is inside out or is there twice; mesh that part again",
        place_of(face_of(mesh, half).at_centre().position, mesh.unit));
  });
}

/// The sides that have met no partner yet, in a few lists for each least vertex. With cells in
/// Morton order they are only a thin front.
class OpenSides {
 public:
  explicit OpenSides(std::size_t node_count) : heads_(lists_per_node * node_count, -1) {}

  /// Opens a side or closes its partner. False if the two are folded.
  bool meet(const Ring<std::int32_t>& ring, const Half& half) {
    const auto& [least, second, third, last] = ring.vertices;
    const std::size_t list = (std::size_t{3} * second + third) % lists_per_node;
    std::int32_t& head = heads_[lists_per_node * least + list];
    for (std::int32_t* link = &head; *link >= 0; link = &entries_[*link].next) {
      Entry& entry = entries_[*link];
      const auto& other = entry.ring.vertices;
      if (((other[1] ^ second) | (other[2] ^ third) | (other[3] ^ last)) != 0) continue;
      free_ = std::exchange(*link, std::exchange(entry.next, free_));
      return entry.ring.forwards != ring.forwards;
    }
    if (free_ < 0) {
      free_ = static_cast<std::int32_t>(entries_.size());
      entries_.push_back({ring, half, -1});
    }
    const std::int32_t at = std::exchange(free_, entries_[free_].next);
    entries_[at] = {ring, half, std::exchange(head, at)};
    return true;
  }

  void add_rest_to(std::vector<Half>& halves) const {
    for (std::int32_t link : heads_) {
      for (; link >= 0; link = entries_[link].next) halves.push_back(entries_[link].half);
    }
  }

 private:
  static constexpr std::size_t lists_per_node = 16;

  struct Entry {
    Ring<std::int32_t> ring;
    Half half;
    std::int32_t next;
  };

  std::vector<std::int32_t> heads_;
  std::vector<Entry> entries_;
  std::int32_t free_ = -1;
};

/// The nodes of the file's faces and of the selected planes.
std::vector<char> mark_nodes(const Draft& draft, std::span<const ElementSet> faces,
                             SharedNodes& shared) {
  const std::vector<Point>& points = draft.mesh.points;
  std::vector<char> marked(points.size());
  for (const ElementSet& set : faces) {
    for (const std::int32_t node : set.nodes) marked[node] = 1;
  }
  for (const Region& region : draft.regions) {
    if (region.selector.kind != Selector::Kind::plane) continue;
    for (std::size_t node = 0; node < points.size(); ++node) {
      if (region.box.contains(points[node])) marked[node] = 1;
    }
  }
  shared.take_largest(marked);
  return marked;
}

/// The sides that have no partner on this rank, and those of only marked vertices.
std::vector<Half> halves_to_send(const Mesh& mesh, const std::vector<char>& marked,
                                 FirstFault& fault) {
  std::vector<Half> halves;
  OpenSides open(mesh.points.size());
  for (std::int32_t b = 0; b < std::ssize(mesh.blocks); ++b) {
    const Block& block = mesh.blocks[b];
    const ReferenceCell& cell = block.reference();
    std::vector<int> counts;
    for (const Side& side : cell.sides)
      counts.push_back(ReferenceCell::of(side.shape).vertex_count);
    for (Half half{b, 0, 0}; half.cell < std::ssize(block.ids); ++half.cell) {
      const std::int32_t* nodes = &block.nodes[std::size_t{1} * half.cell * cell.node_count];
      for (half.side = 0; half.side < std::ssize(counts); ++half.side) {
        std::array<std::int32_t, 4> vertices{};
        int marks = 0;
        for (int v = 0; v < counts[half.side]; ++v) {
          vertices[v] = nodes[cell.sides[half.side].nodes[v]];
          marks += marked[vertices[v]];
        }
        if (marks == counts[half.side]) {
          halves.push_back(half);
        } else if (!open.meet(ring_of(vertices, counts[half.side], half.side), half)) {
          note_fold(mesh, half, fault);
        }
      }
    }
  }
  open.add_rest_to(halves);
  std::ranges::sort(halves);
  return halves;
}

/// Answers the delegates of one face. Those of the file come first.
void decide(const Draft& draft, std::span<const std::size_t> party,
            const std::vector<Delegate>& delegates, std::vector<Answer>& answers) {
  const Delegate* label = nullptr;
  const auto halves =
      std::ranges::find_if(party, [&](auto i) { return delegates[i].cell_id >= 0; });
  if (halves != party.begin()) label = &delegates[party.front()];
  const int set = label ? label->source : -1;
  const auto count = party.end() - halves;
  if (count == 0) {
    for (const std::size_t i : party) answers[i].kind = Answer::Kind::loose;
  } else if (count == 1) {
    answers[halves[0]] = {Answer::Kind::outer, set};
  } else if (count > 2 ||
             delegates[halves[0]].ring.forwards == delegates[halves[1]].ring.forwards) {
    answers[halves[0]].kind = Answer::Kind::folded;
  } else {
    // Behind is the volume that comes first; within a volume, the file's orientation decides.
    const Delegate& first = delegates[halves[0]];
    const auto& own = draft.keys[first.source].groups;
    const auto& other = draft.keys[delegates[halves[1]].source].groups;
    bool is_behind = first.faces_up;
    if (label && draft.mesh.dimension > 1) is_behind = label->ring.forwards == first.ring.forwards;
    if (own != other) is_behind = own < other;
    const Delegate& front = delegates[halves[is_behind ? 1 : 0]];
    answers[halves[is_behind ? 0 : 1]] = {Answer::Kind::inner, set, front.source, front.cell_id};
  }
}

/// The answers for the halves, then for the file's faces.
std::vector<Answer> hold_meeting(const Draft& draft, const std::vector<Half>& halves,
                                 std::span<const ElementSet> faces) {
  const Mesh& mesh = draft.mesh;
  std::vector<Delegate> delegates;
  for (const Half& half : halves) {
    const Point normal = face_of(mesh, half).at_centre().normal(mesh.axes, half.side);
    delegates.push_back({global_ring(mesh, half), mesh.blocks[half.block].ids[half.cell],
                         half.block, points_up(normal)});
  }
  for (int s = 0; s < std::ssize(faces); ++s) {
    const int count = faces[s].reference().vertex_count;
    for (std::size_t e = 0; e < faces[s].size(); ++e) {
      std::array<std::int64_t, 4> ids{};
      for (int v = 0; v < count; ++v) ids[v] = mesh.node_ids[faces[s].nodes_of(e)[v]];
      delegates.push_back({ring_of(ids, count, 1), -1, s});
    }
  }
  Route route = Route::by_id(mesh.comm, delegates.size(),
                             [&](std::size_t i) { return delegates[i].ring.vertices[0]; });
  delegates = route.send(std::move(delegates));

  std::vector<std::size_t> order(delegates.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::size_t i) {
    return std::tie(delegates[i].ring.vertices, delegates[i].cell_id, delegates[i].source);
  });
  std::vector<Answer> answers(delegates.size());
  for (auto first = order.begin(); first != order.end();) {
    const auto last = std::find_if(first, order.end(), [&](std::size_t i) {
      return delegates[i].ring.vertices != delegates[*first].ring.vertices;
    });
    decide(draft, {first, last}, delegates, answers);
    first = last;
  }
  return route.reply(std::move(answers));
}

/// Whether a face belongs to a geometric selector. A box takes only the inner faces of the file.
bool is_in(const Region& region, const Element& face, const Answer& answer) {
  const bool is_outer = answer.kind == Answer::Kind::outer;
  if (region.selector.kind == Selector::Kind::outer) return is_outer;
  if (region.selector.kind == Selector::Kind::box) {
    return (is_outer || answer.set >= 0) && region.box.contains(face.at_centre().position);
  }
  const Box box = face.node_box();
  return region.box.contains(box.lower) && region.box.contains(box.upper);
}

void add_faces(Draft& draft, const std::vector<Half>& halves, std::span<const Answer> answers,
               std::span<const ElementSet> sets) {
  Mesh& mesh = draft.mesh;
  std::set<BlockKey> keys;
  std::vector<std::pair<std::size_t, const BlockKey*>> kept;
  std::vector<Key> names;
  for (std::size_t i = 0; i < halves.size(); ++i) {
    const Answer& answer = answers[i];
    if (answer.kind == Answer::Kind::nothing) continue;
    const bool is_outer = answer.kind == Answer::Kind::outer;
    const Element face = face_of(mesh, halves[i]);
    BlockKey key{{},
                 is_outer ? Block::Role::outer : Block::Role::inner,
                 0,
                 face.cell().shape,
                 {halves[i].block, answer.front_block}};
    if (answer.set >= 0) key.groups = sets[answer.set].groups;
    for (const Region& region : draft.regions) {
      if (is_in(region, face, answer)) key.groups.push_back(region.face_group);
    }
    if (!is_outer && key.groups.empty()) continue;
    kept.emplace_back(i, &*keys.insert(key).first);
    names.push_back({mesh.blocks[halves[i].block].ids[halves[i].cell], halves[i].side});
  }
  const std::map<BlockKey, int> indices = draft.add_blocks(keys);
  const Numbering numbering = number_keys(mesh.comm, std::move(names));
  auto number = numbering.numbers.begin();
  for (const auto& [i, key] : kept) {
    const int index = indices.at(*key);
    const auto [b, cell, side] = halves[i];
    Block& block = mesh.blocks[index];
    for (const int a : mesh.blocks[b].reference().sides[side].nodes) {
      block.nodes.push_back(mesh.blocks[b].nodes_of(cell)[a]);
    }
    block.ids.push_back(draft.element_count + *number++);
    draft.origins[index].push_back({cell, side, answers[i].front_id});
  }
  draft.element_count += numbering.total;
}

/// `answers` are for the faces, which come first in `sets`.
void add_loose(Draft& draft, std::span<const ElementSet> sets, std::span<const Answer> answers) {
  const auto key_of = [&](const ElementSet& set, std::size_t e) {
    BlockKey key{set.groups, Block::Role::loose, 0, set.shape};
    if (set.reference().dimension + 1 < draft.mesh.dimension) return key;
    const Element face(set.reference(), set.nodes_of(e), draft.mesh.points);
    for (const Region& region : draft.regions) {
      if (is_in(region, face, {Answer::Kind::loose, 0})) key.groups.push_back(region.face_group);
    }
    return key;
  };
  std::set<BlockKey> keys;
  std::vector<std::pair<const ElementSet*, std::size_t>> kept;
  std::vector<Key> names;
  auto answer = answers.begin();
  std::int64_t first_id = 0;
  for (const ElementSet& set : sets) {
    for (std::size_t e = 0; e < set.size(); ++e) {
      if (answer != answers.end() && answer++->kind != Answer::Kind::loose) continue;
      keys.insert(key_of(set, e));
      kept.emplace_back(&set, e);
      names.push_back({first_id + set.ids[e], 0});
    }
    first_id += set.total;
  }
  const std::map<BlockKey, int> indices = draft.add_blocks(keys);
  const Numbering numbering = number_keys(draft.mesh.comm, std::move(names));
  auto number = numbering.numbers.begin();
  for (const auto& [set, e] : kept) {
    Block& block = draft.mesh.blocks[indices.at(key_of(*set, e))];
    std::ranges::copy(set->nodes_of(e), std::back_inserter(block.nodes));
    block.ids.push_back(draft.element_count + *number++);
  }
  draft.element_count += numbering.total;
}

}  // namespace

void add_face_blocks(Draft& draft, const std::vector<ElementSet>& sets, SharedNodes& shared) {
  const Mesh& mesh = draft.mesh;
  const auto end = std::ranges::find_if(
      sets, [&](const ElementSet& set) { return set.reference().dimension < mesh.dimension - 1; });
  const std::span<const ElementSet> faces(sets.begin(), end);
  FirstFault fault;
  const std::vector<Half> halves = halves_to_send(mesh, mark_nodes(draft, faces, shared), fault);
  const std::vector<Answer> answers = hold_meeting(draft, halves, faces);
  for (std::size_t i = 0; i < halves.size(); ++i) {
    if (answers[i].kind == Answer::Kind::folded) note_fold(mesh, halves[i], fault);
  }
  fault.raise(mesh.comm);
  add_faces(draft, halves, answers, sets);
  add_loose(draft, sets, std::span(answers).subspan(halves.size()));
}

}  // namespace backheat::meshing
