#include "case/case.hpp"
#include "case/radiant_sections.hpp"
#include "mesh/pipeline/draft.hpp"

namespace backheat::meshing {

void separate_zones(Draft& draft, const Case& setup) {
  Mesh& mesh = draft.mesh;
  const auto blocks_in = [&](const Section& section) {
    return blocks_of(mesh.select(section.on, Wanted::surface));
  };
  std::set<int> zones;
  for (const auto& enclosure : setup.enclosures) {
    for (const int block : blocks_in(*enclosure)) zones.insert(block);
  }
  for (const auto& wall : setup.walls) {
    for (const int block : blocks_in(*wall)) {
      if (wall->sheet_conductance) {
        zones.erase(block);
      } else {
        zones.insert(block);
      }
    }
  }
  std::erase_if(zones, [&](int block) { return mesh.blocks[block].role != Block::Role::loose; });
  if (zones.empty()) return;

  constexpr std::int64_t ids_per_face = 9;
  for (const int index : zones) {
    Block& block = mesh.blocks[index];
    const std::int64_t width = block.reference().node_count;
    for (std::int64_t at = 0; at < std::ssize(block.nodes); ++at) {
      const Point point = mesh.points[block.nodes[at]];
      block.nodes[at] = static_cast<std::int32_t>(mesh.points.size());
      mesh.points.push_back(point);
      mesh.node_ids.push_back(draft.id_limit + ids_per_face * block.ids[at / width] + at % width);
    }
  }
  draft.id_limit += ids_per_face * draft.element_count;
}

}  // namespace backheat::meshing
