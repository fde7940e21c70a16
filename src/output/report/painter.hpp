#pragma once

#include "output/report/body_view.hpp"
#include "output/report/canvas.hpp"

namespace backheat::report {

/// What is to be drawn, and how.
struct Scene {
  const Mesh& mesh;
  const View& view;
  std::span<const Layer> layers;
  std::array<int, 2> size;  ///< of the canvas
  std::span<const std::uint64_t> on_surface;
};

/// Turns this rank's elements into triangles, following their curves and their shape functions.
void paint_blocks(const Scene& scene, std::span<const int> blocks, Canvas& canvas);

/// The mean of some nodes.
Point centre_of(const Mesh& mesh, std::span<const std::int32_t> nodes);

}  // namespace backheat::report
