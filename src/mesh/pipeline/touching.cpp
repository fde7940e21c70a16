#include <fmt/format.h>

#include "mesh/geometry/search.hpp"
#include "mesh/pipeline/draft.hpp"

// A point just outside an outer face must lie in no cell.
namespace backheat::meshing {
namespace {

struct Probe {
  Point point;
  Point on_face;
  std::int64_t priority;
  std::int64_t cell_id;
  int block;
};

/// A gap counts as contact if it is under 1e-4 of the face's size and 1/20 of its cell's height.
void add_probes(const Draft& draft, int b, int degree, double scale, std::vector<Probe>& probes) {
  const Mesh& mesh = draft.mesh;
  const Block& block = mesh.blocks[b];
  const Block& behind = mesh.blocks[block.neighbours[0]];
  const std::vector<BasisAt> table =
      tabulate(block.reference(), block.reference().quadrature(degree).points);
  for (std::size_t e = 0; e < block.size(); ++e) {
    const FaceOrigin& origin = draft.origins[b][e];
    const Element face = element_of(mesh, block, e);
    const Point middle = middle_of(behind.reference(), behind.nodes_of(origin.cell), mesh.points);
    for (std::size_t q = 0; q < table.size(); ++q) {
      const Mapping at = face.map(table[q]);
      const Point normal = at.normal(mesh.axes, origin.side);
      const double height = 2 * std::abs(dot(at.position - middle, normal));
      const double size = mesh.dimension > 1 ? face.node_box().size() : height;
      const double gap = scale * std::min(1e-4 * size, height / 20);
      probes.push_back({at.position + gap * normal, at.position,
                        4 * block.ids[e] + static_cast<std::int64_t>(q), behind.ids[origin.cell],
                        b});
    }
  }
}

std::string complaint(const Draft& draft, const Probe& probe, int other_block) {
  const std::string one = draft.name_of(draft.mesh.blocks[probe.block].neighbours[0]);
  const std::string other = draft.name_of(other_block);
  const std::string face = draft.name_of(probe.block);
  return fmt::format(
      "{} touch or overlap near {} without sharing nodes, so no heat would cross there. Mesh "
      "them as one (in a .geo, with BooleanFragments or Coherence), or join them with an "
      "[interface.NAME] whose `on` names the faces of both sides{}, with resistance = 0 if the "
      "contact is perfect",
      one == other ? "two parts of " + one
                   : fmt::format("the {}s {} and {}", noun_for(draft.mesh.dimension), one, other),
      place_of(probe.on_face, draft.mesh.unit), face.empty() ? "" : " (one is " + face + ")");
}

}  // namespace

void check_not_touching(const Draft& draft, const std::set<int>& joined, int refinements) {
  const Mesh& mesh = draft.mesh;
  std::int64_t face_count = 0;
  Box own;
  // Within one body it is enough to look in the cells that have an outer face.
  const bool one_body =
      std::ranges::all_of(draft.keys, [](const BlockKey& key) { return key.body == 0; });
  std::vector<std::vector<bool>> exposed;
  for (const Block& block : mesh.blocks) {
    exposed.emplace_back(block.size(), !one_body);
    if (block.role == Block::Role::outer) face_count += block.total_count;
    for (const Box& box : block.run_boxes) own.add(box);
  }
  // The centres of large faces could miss a narrow overlap.
  const int degree = face_count < 20'000 ? 2 : 1;
  std::vector<Probe> probes;
  for (int b = 0; b < std::ssize(mesh.blocks); ++b) {
    if (mesh.blocks[b].role != Block::Role::outer) continue;
    for (const FaceOrigin& origin : draft.origins[b]) {
      exposed[mesh.blocks[b].neighbours[0]][origin.cell] = true;
    }
    if (!joined.contains(b)) add_probes(draft, b, degree, std::ldexp(1.0, refinements), probes);
  }
  const auto box_of_probe = [](const Probe& probe) { return Box{probe.point, probe.point}; };
  probes = send_to_overlapping(mesh.comm, own, std::move(probes), box_of_probe);
  std::vector<BoxTree::Item> items;
  for (std::size_t i = 0; i < probes.size(); ++i) {
    const Box box = box_of_probe(probes[i]);
    if (own.widened(own.rounding()).overlaps(box)) items.push_back({box, i});
  }
  const BoxTree tree(std::move(items));

  FirstFault fault;
  for (int b = 0; b < std::ssize(mesh.blocks); ++b) {
    const Block& block = mesh.blocks[b];
    if (block.role != Block::Role::cell) continue;
    const auto is_exposed = [&](std::size_t e) -> bool { return exposed[b][e]; };
    const auto test = [&](std::size_t e, const Element& cell, std::size_t i) {
      const Probe& probe = probes[i];
      if (probe.cell_id == block.ids[e]) return;
      const Foot foot = cell.invert(probe.point);
      if (!foot.inside || foot.distance > norm(probe.point - probe.on_face) / 2) return;
      fault.note(probe.priority * std::ssize(mesh.blocks) + b,
                 [&] { return complaint(draft, probe, b); });
    };
    search_block(mesh, block, tree, 1e-6, is_exposed, test);
  }
  fault.raise(mesh.comm);
}

}  // namespace backheat::meshing
