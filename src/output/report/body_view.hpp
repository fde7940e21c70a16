#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "algebra/point.hpp"
#include "mesh/mesh.hpp"
#include "output/report/map.hpp"

namespace backheat::report {

/// This rank's values of something to draw.
struct Layer {
  std::span<const double> values;
  bool is_nodal = false;  ///< one for each local node, not for each element of the blocks
};

/// A way of looking at part of a mesh.
struct View {
  enum class Kind { line, flat, section, projection, oblique };

  Kind kind = Kind::flat;
  std::string title;
  Axes axes{};  ///< to the right, upwards and towards the viewer
  /// Of a section: its place along the last axis. A projection shows the value on each line of
  /// sight that is farthest from this one.
  double level = 0.0;
  Window window;
  bool is_cut_open = false;  ///< an oblique view leaves out what is in front of `level`
};

/// Some blocks of a mesh, to be drawn. Every call is collective.
class BodyView {
 public:
  BodyView(const Mesh& mesh, std::vector<int> blocks);

  Communicator comm() const { return mesh_.comm; }
  int dimension() const { return dimension_; }
  Extent extent_of(const Layer& layer) const;
  double mean_of(const Layer& layer) const;

  /// One view of a straight line or a flat surface; of anything else, from opposite corners.
  std::vector<View> outer_views() const;
  /// Of a volume: three sections through the place where the layer is highest, or else farthest
  /// from its mean. The last is across the thinnest direction.
  std::vector<View> sections(const Layer& layer, bool through_highest) const;

  /// A raster for each layer, on the root. That of a line has one row.
  std::vector<Raster> paint(const View& view, std::span<const Layer> layers, Width width,
                            bool is_outlined) const;

 private:
  Extent extent_along(const Point& direction) const;
  View view_of(View::Kind kind, const Axes& axes, std::string title) const;
  std::optional<Point> common_direction() const;
  /// The coordinate axes from the longest to the one that is drawn upright.
  std::array<int, 3> ranked_axes() const;

  const Mesh& mesh_;
  std::vector<int> blocks_;
  int dimension_ = 0;
  std::vector<std::int32_t> nodes_;
  /// Of a volume: not zero at the nodes on the surface of this rank's cells.
  std::vector<std::uint64_t> on_surface_;
};

}  // namespace backheat::report
