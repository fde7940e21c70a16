#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "case/value.hpp"
#include "parallel/error.hpp"

// The [stack] section: rectangular layers in place of a mesh file. Lengths are in metres.
namespace backheat {

using PlanePoint = std::array<double, 2>;

/// In the x-y plane.
struct Rectangle {
  PlanePoint lower{};
  PlanePoint upper{};

  bool operator==(const Rectangle&) const = default;

  double length(int axis) const { return upper[axis] - lower[axis]; }
  double middle(int axis) const { return 0.5 * (lower[axis] + upper[axis]); }
  double longer_side() const { return std::max(length(0), length(1)); }
  double shorter_side() const { return std::min(length(0), length(1)); }
  double area() const { return std::max(0.0, length(0)) * std::max(0.0, length(1)); }
  /// The part that is also in `other`. If there is none, a length is negative.
  Rectangle within(const Rectangle& other) const {
    return {{std::max(lower[0], other.lower[0]), std::max(lower[1], other.lower[1])},
            {std::min(upper[0], other.upper[0]), std::min(upper[1], other.upper[1])}};
  }
  /// The least rectangle that holds both.
  Rectangle joined(const Rectangle& other) const {
    return {{std::min(lower[0], other.lower[0]), std::min(lower[1], other.lower[1])},
            {std::max(upper[0], other.upper[0]), std::max(upper[1], other.upper[1])}};
  }
  bool holds(const Rectangle& other) const { return other.within(*this) == other; }
  bool holds(double x, double y, double slack = 0.0) const {
    return x >= lower[0] - slack && x <= upper[0] + slack && y >= lower[1] - slack &&
           y <= upper[1] + slack;
  }
};

struct Layer {
  Origin origin;
  std::string name;
  PlanePoint size{};
  double thickness = 0.0;  ///< as the layer is laid out: the guess, if it is unknown
  std::optional<Value> changing_thickness;  ///< unless it is known
  std::optional<PlanePoint> offset;
  std::string rests_on;
  std::string top_name;     ///< of the part of its top that is bare
  std::string bottom_name;  ///< of the part of its underside that rests on a layer, or on the sink
  std::optional<std::array<int, 2>> cells;

  // Set by `place_layers`. Edges and faces that meet have exactly the same coordinate.
  Rectangle outline;
  double top = 0.0;
  double bottom = 0.0;
  int below = -1;

  std::string sides_name() const { return name + "_sides"; }
  std::string overhang_name() const { return name + "_overhang"; }
};

/// A named part of a layer's top or underside.
struct FaceRectangle {
  Origin origin;
  std::string name;
  int layer = 0;
  bool is_on_top = true;
  Rectangle outline;
};

struct StackSection {
  enum class Solver { automatic, spectral, finite_element };

  Origin origin;
  double unit = 1.0;
  Solver solver = Solver::automatic;
  std::optional<double> size;
  std::optional<int> order;
  int refine = 0;
  /// Each comes before the one that it rests on.
  std::vector<Layer> layers;
  std::vector<FaceRectangle> rectangles;
  /// The name of a floorplan, or of a repeated rectangle, stands for these groups.
  std::map<std::string, std::vector<std::string>> sets;

  double height_of(const FaceRectangle& face) const {
    return face.is_on_top ? layers[face.layer].top : layers[face.layer].bottom;
  }
  bool bears_a_layer(std::size_t layer) const {
    return std::ranges::count(layers, static_cast<int>(layer), &Layer::below) > 0;
  }
  /// Fails, listing the layers, if none has the name.
  int layer_named(const std::string& name, const Origin& asker) const;
};

/// Finds where each layer is. Fails if one has no support, or is in another's way.
void place_layers(StackSection& stack);
/// Adds rectangles that belong together. Edges within `slack` of each other, or of a layer's, are
/// made one. Fails if a rectangle is off its face or overlaps another of these.
void add_rectangles(StackSection& stack, std::vector<FaceRectangle> rectangles, double slack);
/// Fails if two surfaces have one name.
void check_surface_names(const StackSection& stack);

}  // namespace backheat
