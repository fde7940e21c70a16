#include "output/report/painter.hpp"

#include <algorithm>

namespace backheat::report {
namespace {

using Nodes = std::span<const std::int32_t>;
using Vertex = Canvas::Vertex;

// An element whose field is not linear is cut into triangles of about this many pixels.
constexpr double facet_pixels = 14.0;
constexpr int most_cuts = 16;

class Painter {
 public:
  Painter(const Scene& scene, Canvas& canvas)
      : scene_(scene),
        points_(scene.mesh.points),
        axes_(scene.view.axes),
        window_(scene.view.window),
        canvas_(canvas) {}

  void paint(int index) {
    const Block& block = scene_.mesh.blocks[index];
    const ReferenceCell& cell = block.reference();
    region_ = 2 * index;
    for (std::size_t e = 0; e < block.size(); ++e, ++element_) {
      const Nodes nodes(block.nodes.data() + e * cell.node_count, cell.node_count);
      if (scene_.view.is_cut_open &&
          dot(axes_[2], centre_of(scene_.mesh, nodes)) > scene_.view.level) {
        continue;
      }
      if (cell.dimension == 3) {
        scene_.view.kind == View::Kind::section ? paint_section(cell, nodes)
                                                : paint_sides(cell, nodes);
      } else if (cell.dimension == 2 && scene_.view.kind != View::Kind::section) {
        paint_polygon(cell, nodes, std::span(cell.nodes).first(cell.vertex_count));
      } else if (cell.dimension == 1 && scene_.view.kind != View::Kind::section) {
        paint_line(cell, nodes);
      }
    }
  }

 private:
  bool is_projection() const { return scene_.view.kind == View::Kind::projection; }

  Vertex project(const Point& position) const {
    const Point seen = along(axes_, position);
    const double scale = scene_.size[0] / window_.across_extent.length();
    const double y = scene_.view.kind == View::Kind::line
                         ? 0.5
                         : (window_.up_extent.high - seen[1]) / window_.up_extent.length();
    return {(seen[0] - window_.across_extent.low) * scale, y * scene_.size[1],
            scene_.view.kind == View::Kind::section ? 0.0 : -seen[2] * scale};
  }

  Vertex vertex_at(const ReferenceCell& cell, Nodes nodes, const Point& xi) const {
    std::array<double, max_nodes> weights{};
    cell.basis(xi, weights);
    Point position{};
    for (std::size_t a = 0; a < nodes.size(); ++a) {
      position = position + weights[a] * points_[nodes[a]];
    }
    Vertex vertex = project(position);
    for (std::size_t k = 0; k < scene_.layers.size(); ++k) {
      const Layer& layer = scene_.layers[k];
      if (!layer.is_nodal) vertex.values[k] = layer.values[element_];
      for (std::size_t a = 0; layer.is_nodal && a < nodes.size(); ++a) {
        vertex.values[k] += weights[a] * layer.values[nodes[a]];
      }
    }
    if (is_projection()) vertex.depth = -std::abs(vertex.values[0] - scene_.view.level);
    return vertex;
  }

  int cuts_of(const ReferenceCell& cell, Nodes nodes) const {
    if (cell.is_simplex && cell.order == 1) return 1;
    const Vertex first = project(points_[nodes[0]]);
    double pixels = 0.0;
    for (const std::int32_t node : nodes.subspan(1, cell.vertex_count - 1)) {
      const Vertex other = project(points_[node]);
      pixels = std::max({pixels, std::abs(other.x - first.x), std::abs(other.y - first.y)});
    }
    return static_cast<int>(std::min(1.0 + pixels / facet_pixels, 1.0 * most_cuts));
  }

  void paint_line(const ReferenceCell& cell, Nodes nodes) {
    const int cuts = cuts_of(cell, nodes);
    const auto at = [&](int k) {
      return vertex_at(cell, nodes,
                       cell.nodes[0] + (1.0 * k / cuts) * (cell.nodes[1] - cell.nodes[0]));
    };
    for (int k = 0; k < cuts; ++k) canvas_.segment(at(k), at(k + 1));
  }

  // A convex polygon in an element's reference coordinates, as a fan of finely cut triangles.
  void paint_polygon(const ReferenceCell& cell, Nodes nodes, std::span<const Point> corners) {
    const int cuts = cuts_of(cell, nodes);
    for (std::size_t fan = 2; fan < corners.size(); ++fan) {
      const Point down = (1.0 / cuts) * (corners[fan - 1] - corners[0]);
      const Point along = (1.0 / cuts) * (corners[fan] - corners[fan - 1]);
      for (int i = 0; i <= cuts; ++i) {
        std::swap(row_, row_above_);
        row_.clear();
        for (int j = 0; j <= i; ++j) {
          row_.push_back(vertex_at(cell, nodes, corners[0] + 1.0 * i * down + 1.0 * j * along));
          if (j == 0) continue;
          canvas_.triangle(row_above_[j - 1], row_[j - 1], row_[j], region_);
          if (j < i) canvas_.triangle(row_above_[j - 1], row_[j], row_above_[j], region_);
        }
      }
    }
  }

  void paint_sides(const ReferenceCell& cell, Nodes nodes) {
    const auto is_outer = [&](std::int32_t node) {
      return is_projection() || scene_.on_surface[node] != 0;
    };
    if (std::ranges::count_if(nodes.first(cell.vertex_count), is_outer) < 3) return;
    const Point centre = centre_of(scene_.mesh, nodes.first(cell.vertex_count));
    for (const Side& side : cell.sides) {
      const ReferenceCell& face = ReferenceCell::of(side.shape);
      std::array<std::int32_t, max_nodes> own{};
      for (int a = 0; a < face.node_count; ++a) own[a] = nodes[side.nodes[a]];
      if (!std::all_of(own.begin(), own.begin() + face.vertex_count, is_outer)) continue;
      const Point& corner = points_[own[0]];
      const Point normal = normalised(cross(points_[own[1]] - corner, points_[own[2]] - corner));
      // A curved side that mostly faces away may still show at the outline.
      const double facing =
          std::copysign(1.0, dot(normal, corner - centre)) * dot(normal, axes_[2]);
      if (facing < -0.3) continue;
      paint_polygon(face, Nodes(own).first(face.node_count),
                    std::span(face.nodes).first(face.vertex_count));
    }
  }

  void paint_section(const ReferenceCell& cell, Nodes nodes) {
    std::array<double, max_nodes> heights;
    int above = 0;
    for (int a = 0; a < cell.vertex_count; ++a) {
      heights[a] = dot(axes_[2], points_[nodes[a]]) - scene_.view.level;
      above += heights[a] > 0.0 ? 1 : 0;
    }
    if (above == 0 || above == cell.vertex_count) return;
    // The plane enters each side that it cuts by one edge, and leaves it by another.
    std::vector<std::array<Point, 2>> cuts;
    for (const Side& side : cell.sides) {
      const int count = ReferenceCell::of(side.shape).vertex_count;
      std::vector<Point> ends;
      for (int k = 0; k < count; ++k) {
        const int a = side.nodes[k];
        const int b = side.nodes[(k + 1) % count];
        if ((heights[a] > 0.0) == (heights[b] > 0.0)) continue;
        const double share = heights[a] / (heights[a] - heights[b]);
        ends.push_back(cell.nodes[a] + share * (cell.nodes[b] - cell.nodes[a]));
      }
      if (!ends.empty()) cuts.push_back({ends[0], ends[1]});
    }
    for (std::size_t k = 1; k < cuts.size(); ++k) {
      paint_polygon(cell, nodes, std::array{cuts[0][0], cuts[k][0], cuts[k][1]});
    }
  }

  const Scene& scene_;
  const std::vector<Point>& points_;
  const Axes& axes_;
  const Window& window_;
  Canvas& canvas_;
  int region_ = 0;
  std::size_t element_ = 0;  // counted over all the blocks
  std::vector<Vertex> row_;
  std::vector<Vertex> row_above_;
};

}  // namespace

void paint_blocks(const Scene& scene, std::span<const int> blocks, Canvas& canvas) {
  Painter painter(scene, canvas);
  for (const int block : blocks) painter.paint(block);
}

Point centre_of(const Mesh& mesh, std::span<const std::int32_t> nodes) {
  Point sum{};
  for (const std::int32_t node : nodes) sum = sum + mesh.points[node];
  return (1.0 / static_cast<double>(nodes.size())) * sum;
}

}  // namespace backheat::report
