#include <fmt/format.h>

#include <algorithm>

#include "observe/mesh_field.hpp"
#include "observe/sensor.hpp"
#include "physics/radiation/enclosure_term.hpp"
#include "physics/reactions.hpp"

namespace backheat {
namespace {

bool is_in(const std::vector<int>& blocks, int block) {
  return std::ranges::count(blocks, block) > 0;
}

// Of outer faces, such as the two of a joint whose meshes do not match, `side` keeps its own.
std::vector<int> faces_read(const SensorSection& section, const Mesh& mesh, const Region& region) {
  std::vector<int> blocks = region.blocks;
  if (section.side) {
    const std::vector<int> side = blocks_of(mesh.select(*section.side, Wanted::volume));
    std::erase_if(blocks, [&](int index) {
      const Block& block = mesh.blocks[index];
      return block.role == Block::Role::outer && !is_in(side, block.neighbours[0]);
    });
    if (blocks.empty()) section.side->origin.fail("none of the sensor's faces is on this volume");
  }
  for (const Tie& tie : mesh.ties) {
    const auto is_near = [&](int block) { return is_in(tie.near_blocks, block); };
    const auto is_far = [&](int block) { return is_in(tie.far_blocks, block); };
    if (!section.side && std::ranges::any_of(blocks, is_near) &&
        std::ranges::any_of(blocks, is_far) &&
        std::ranges::all_of(blocks, [&](int block) { return is_near(block) || is_far(block); })) {
      section.origin.fail(
          "the flows through the two faces of a joint cancel; name the volume that the heat leaves "
          "with side = \"NAME\"");
    }
  }
  return blocks;
}

// The heat that leaves through some faces, from the terms and reactions of the discrete balance
// rather than from a gradient, so that the flows of a body add up exactly.
class HeatFlow final : public SparseSensor {
 public:
  HeatFlow(const SensorSection& section, const MeshField& field, std::span<const Region> regions)
      : SparseSensor(layout_over(section, regions), field.comm()), physics_(field.physics()) {
    std::vector<std::vector<int>> block_sets;
    for (const Region& region : regions) {
      block_sets.emplace_back();
      for (const int block : faces_read(section, field.mesh(), region)) {
        if (reads_radiation(field.mesh(), block)) {
          faces_.push_back({region.instance.index, block, 1.0, true});
          continue;
        }
        block_sets.back().push_back(block);
        faces_.push_back({region.instance.index, block, direction(section, field, block)});
        needs_reaction_ |= is_fixed(block);
      }
    }
    const Triplets shares =
        reaction_shares(field.mesh(), field.ghosts(), physics_.dirichlet, block_sets);
    for (const auto& entry : shares.entries()) {
      derivatives_.reaction.add(entry.row, entry.column, -entry.value);
    }
  }

  bool is_linear() const override { return true; }
  bool needs_reaction() const override { return needs_reaction_; }

  Vector read(const State& state, std::span<const double> reaction) const override {
    Vector readings = outflows(state, nullptr);
    derivatives_.reaction.apply(reaction, readings);
    comm_.sum_each(readings);
    return readings;
  }

  const ReadingDerivatives& derivatives(const State& state) const override {
    derivatives_.temperature.clear();
    derivatives_.values.clear();
    outflows(state, &derivatives_);
    return derivatives_;
  }

 private:
  struct Face {
    std::size_t row;
    int block;
    double sign;
    bool only_radiation = false;
  };

  bool is_fixed(int block) const {
    return std::ranges::count(physics_.dirichlet.pieces(), block,
                              &DirichletCondition::Piece::block) > 0;
  }

  static const EnclosureTerm* as_enclosure(const std::unique_ptr<Term>& term) {
    return dynamic_cast<const EnclosureTerm*>(term.get());
  }

  // The flows of a thin wall, or of a thermostat on a face, cancel what it radiates.
  bool reads_radiation(const Mesh& mesh, int block) const {
    return (mesh.blocks[block].role != Block::Role::outer || is_fixed(block)) &&
           std::ranges::any_of(physics_.terms, [&](const auto& term) {
             return as_enclosure(term) != nullptr && as_enclosure(term)->covers(block);
           });
  }

  // Across an interface, "out" is out of the volume that `side` names.
  double direction(const SensorSection& section, const MeshField& field, int index) const {
    const Block& block = field.mesh().blocks[index];
    const bool has_term = std::ranges::any_of(
        physics_.terms, [&](const auto& term) { return term->block() == index; });
    if (block.role == Block::Role::inner && !has_term && !is_fixed(index)) {
      section.origin.fail(fmt::format(
          "{} is inside the body; to read the heat that crosses it, give it an [interface] with "
          "resistance = 0",
          name_of_block(field.mesh(), index)));
    }
    if (block.role != Block::Role::interface) return 1.0;
    const std::vector<int> side =
        section.side ? blocks_of(field.mesh().select(*section.side, Wanted::volume))
                     : std::vector<int>{};
    const bool behind = is_in(side, block.neighbours[0]);
    if (behind == is_in(side, block.neighbours[1])) {
      section.origin.fail(fmt::format(
          "{} is an interface; name the one volume that the heat leaves with side = \"NAME\"",
          name_of_block(field.mesh(), index)));
    }
    return behind ? 1.0 : -1.0;
  }

  Vector outflows(const State& state, ReadingDerivatives* derivatives) const {
    Vector flows(layout_.size());
    for (const Face& face : faces_) {
      for (const auto& term : physics_.terms) {
        if (face.only_radiation && as_enclosure(term) == nullptr) continue;
        flows[face.row] +=
            face.sign * term->outflow(state, face.block, face.sign, face.row, derivatives);
      }
    }
    return flows;
  }

  const Physics& physics_;
  std::vector<Face> faces_;
  bool needs_reaction_ = false;
  mutable ReadingDerivatives derivatives_;
};

}  // namespace

std::unique_ptr<Sensor> make_heat_flow_sensor(const SensorSection& section,
                                              const SensorContext& context) {
  const MeshField& field = context.field.on_mesh(section);
  return std::make_unique<HeatFlow>(section, field, field.regions(section));
}

}  // namespace backheat
