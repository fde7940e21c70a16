#include "mesh/geometry/measure.hpp"

#include "mesh/geometry/element.hpp"

namespace backheat::meshing {

Moments moments_of(Shape shape, std::span<const std::int32_t> nodes, std::span<const Point> points,
                   bool radial) {
  const ReferenceCell& cell = ReferenceCell::of(shape);
  const Quadrature& rule = cell.quadrature(cell.order == 1 ? 3 : 7);
  const std::vector<BasisAt> table = tabulate(cell, rule.points);
  const double whole = cell.quadrature(1).weights[0];
  Moments sums;
  const auto add = [&](const Mapping& at, double weight) {
    weight *= at.stretch() * (radial ? at.position[0] : 1.0);
    sums.measure += weight;
    sums.first = sums.first + weight * at.position;
  };
  for (std::size_t e = 0; e * cell.node_count < nodes.size(); ++e) {
    const Element element(cell, nodes.subspan(e * cell.node_count), points);
    const Mapping centre = element.at_centre();
    if (!radial && element.is_affine(centre)) {
      add(centre, whole);
    } else {
      for (std::size_t q = 0; q < table.size(); ++q) add(element.map(table[q]), rule.weights[q]);
    }
    const Box box = element.node_box();
    sums.box.add(box);
    if (e % Block::run_length == 0) sums.run_boxes.emplace_back();
    sums.run_boxes.back().add(cell.order == 1 ? box : element.box());
  }
  return sums;
}

Box united(Communicator comm, Box box) {
  comm.min_each(box.lower);
  comm.max_each(box.upper);
  return box;
}

Box box_of(Communicator comm, std::span<const Point> points) {
  Box box;
  for (const Point& point : points) box.add(point);
  return united(comm, box);
}

void measure_blocks(Mesh& mesh) {
  // All blocks go through the same two reductions.
  std::vector<double> sums;
  std::vector<double> least;
  for (Block& block : mesh.blocks) {
    Moments own = moments_of(block.shape, block.nodes, mesh.points, mesh.axisymmetric);
    block.run_boxes = std::move(own.run_boxes);
    sums.insert(sums.end(), {static_cast<double>(block.size()), own.measure, own.first[0],
                             own.first[1], own.first[2]});
    for (const Point& corner : {own.box.lower, -1.0 * own.box.upper}) {
      least.insert(least.end(), corner.begin(), corner.end());
    }
  }
  mesh.comm.sum_each(sums);
  mesh.comm.min_each(least);

  const auto point_at = [](const double* first) { return Point{first[0], first[1], first[2]}; };
  Box whole;
  for (std::size_t b = 0; b < mesh.blocks.size(); ++b) {
    Block& block = mesh.blocks[b];
    const double measure = sums[5 * b + 1];
    block.total_count = static_cast<std::int64_t>(sums[5 * b]);
    block.measure = measure * mesh.depth({1, 0, 0});
    block.lower = point_at(&least[6 * b]);
    block.upper = -1.0 * point_at(&least[6 * b + 3]);
    block.centroid = measure > 0 ? (1 / measure) * point_at(&sums[5 * b + 2])
                                 : 0.5 * (block.lower + block.upper);
    const bool may_be_wall =
        block.role == Block::Role::loose && block.reference().dimension + 1 == mesh.dimension;
    if (block.role == Block::Role::cell || may_be_wall) whole.add(Box{block.lower, block.upper});
  }
  mesh.lower = whole.lower;
  mesh.upper = whole.upper;
}

}  // namespace backheat::meshing
