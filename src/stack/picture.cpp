#include "stack/picture.hpp"

#include <algorithm>
#include <numeric>

namespace backheat {
namespace {

// The top of the stack is drawn finely, and what lies under it is smoother.
constexpr int most_cells_on_top = 160;
constexpr int most_cells_below = 64;
constexpr std::array depths{0.0, 0.15, 0.45, 1.0};

class Painter {
 public:
  Painter(const SpectralModel& model, StackPicture& picture) : model_(model), picture_(picture) {}

  void draw(const Footprint& footprint, Block& block) {
    if (!footprint.grid) {
      for (const Piece& piece : footprint.pieces) {
        const CellGrid one{piece.area};
        add_quad(block, one, add_nodes(one, piece), 0);
      }
    } else {
      const std::int32_t first = add_nodes(*footprint.grid, footprint.pieces[0]);
      for (const ParameterCell& site : footprint.part->parameter_cells) {
        add_quad(block, *footprint.grid, first, site.id);
      }
    }
    block.ids.resize(block.nodes.size() / 4);
  }

  void draw(int index, Block& block) {
    const std::vector<Slab>& slabs = model_.problem().slabs;
    const Slab& slab = slabs[index];
    const int most =
        std::ranges::count(slabs, index, &Slab::below) > 0 ? most_cells_below : most_cells_on_top;
    CellGrid grid = slab.grid;
    const int stride = (std::ranges::max(grid.counts) + most - 1) / most;
    for (int& count : grid.counts) count = (count + stride - 1) / stride;
    std::int32_t upper = -1;
    for (const double depth : depths) {
      const std::int32_t lower = add_nodes(grid, Plane{index, depth});
      for (std::size_t cell = 0; cell < grid.size() && upper >= 0; ++cell) {
        add_quad(block, grid, lower, cell);
        add_quad(block, grid, upper, cell);
        add_flux(index, std::span(block.nodes).last(8));
        picture_.material.push_back(model_.problem().materials[index] + 1.0);
      }
      upper = lower;
    }
    block.ids.resize(block.nodes.size() / 8);
  }

 private:
  std::int32_t add_nodes(const CellGrid& grid, const Piece& piece) {
    return add_nodes(grid, plane_of(piece));
  }

  // The corners of a grid's cells on a plane. Returns the first.
  std::int32_t add_nodes(const CellGrid& grid, const Plane& plane) {
    const Slab& slab = model_.problem().slabs[plane.slab];
    if (plane != plane_) cells_ = temperatures_on(model_.solver(), model_.state(), plane);
    plane_ = plane;
    std::vector<Point>& points = picture_.mesh.points;
    const auto first = static_cast<std::int32_t>(points.size());
    Triplets weights;
    for (int j = 0; j <= grid.counts[1]; ++j) {
      weights.clear();
      for (int i = 0; i <= grid.counts[0]; ++i) {
        add_point(slab.grid, grid.line(0, i), grid.line(1, j), points.size(), 0, weights);
        points.push_back(
            {grid.line(0, i), grid.line(1, j), slab.top - plane.depth * slab.thickness});
      }
      picture_.temperature.resize(points.size());
      weights.apply(cells_, picture_.temperature);
    }
    return first;
  }

  static void add_quad(Block& block, const CellGrid& grid, std::int32_t first, std::size_t cell) {
    const int row = grid.counts[0] + 1;
    const auto corner = static_cast<std::int32_t>(first + cell + cell / grid.counts[0]);
    block.nodes.insert(block.nodes.end(), {corner, corner + 1, corner + row + 1, corner + row});
  }

  // A layer is drawn as thick as its guess.
  void add_flux(int index, std::span<const std::int32_t> corners) {
    const Slab& slab = model_.solver().slabs()[index];
    Point conductivity = slab.conductivity;
    conductivity[2] *= model_.problem().slabs[index].thickness / slab.thickness;
    const Point& lower = picture_.mesh.points[corners[0]];
    const Point& upper = picture_.mesh.points[corners[6]];
    for (int axis = 0; axis < 3; ++axis) {
      double rise = 0.0;
      for (const std::int32_t node : corners) {
        rise += (picture_.mesh.points[node][axis] > lower[axis] ? 0.25 : -0.25) *
                picture_.temperature[node];
      }
      picture_.heat_flux.push_back(-conductivity[axis] * rise / (upper[axis] - lower[axis]));
    }
  }

  const SpectralModel& model_;
  StackPicture& picture_;
  Plane plane_{-1};
  Vector cells_;  // the temperatures on that plane
};

}  // namespace

StackPicture::StackPicture(const SpectralModel& model) {
  mesh.comm = model.comm();
  mesh.dimension = 3;
  const bool draws = mesh.comm.is_root();
  Painter painter(model, *this);
  for (const Footprint& footprint : model.problem().footprints) {
    Block& block = mesh.blocks.emplace_back(Block{Shape::quad4, Block::Role::loose});
    if (draws) painter.draw(footprint, block);
  }
  for (int slab = 0; slab < std::ssize(model.problem().slabs); ++slab) {
    bodies.push_back(static_cast<int>(mesh.blocks.size()));
    Block& block = mesh.blocks.emplace_back(Block{Shape::hexa8, Block::Role::cell});
    if (draws) painter.draw(slab, block);
  }
  mesh.owned_count = static_cast<std::int32_t>(mesh.points.size());
  mesh.total_nodes = mesh.comm.sum(std::ssize(mesh.points));
  mesh.global_nodes.resize(mesh.points.size());
  std::iota(mesh.global_nodes.begin(), mesh.global_nodes.end(), 0);
  for (int d = 0; d < 3 && draws; ++d) {
    const auto ends = std::ranges::minmax(mesh.points, {}, [d](const Point& at) { return at[d]; });
    mesh.lower[d] = ends.min[d];
    mesh.upper[d] = ends.max[d];
  }
}

}  // namespace backheat
