#pragma once

#include <array>
#include <span>
#include <vector>

#include "input/function.hpp"

namespace backheat {

/// Element shapes, named with their node counts. Nodes are in Gmsh's order.
enum class Shape {
  point1,
  line2,
  line3,
  triangle3,
  triangle6,
  quad4,
  quad8,
  quad9,
  tetra4,
  tetra10,
  hexa8,
  hexa20,
  hexa27,
  prism6,
  prism15,
  prism18,
  pyramid5,
  pyramid13,
  pyramid14,
};

constexpr int shape_count = static_cast<int>(Shape::pyramid14) + 1;
constexpr int max_nodes = 27;

struct Quadrature {
  std::vector<Point> points;
  std::vector<double> weights;
};

/// A side of an element: a face of a solid, an edge of a face or an end of a line.
struct Side {
  Shape shape;
  std::vector<int> nodes;  ///< in the order of `shape`, with the normal pointing out
};

/// An isoparametric Lagrange element on Gmsh's reference domain.
class ReferenceCell {
 public:
  static const ReferenceCell& of(Shape shape);

  Shape shape;
  Shape linear;    ///< the shape of the vertices alone
  Shape complete;  ///< the quadratic shape with a node on every edge and quadrilateral
  int dimension = 0;
  int order = 1;
  int node_count = 0;
  int vertex_count = 0;
  bool is_simplex = false;
  std::vector<Point> nodes;
  /// For each node, the vertices whose mean it is.
  std::vector<std::vector<int>> parents;
  std::vector<Side> sides;
  Point centre{};  ///< the centroid

  /// The basis at `xi`: values[node], and gradients[node] unless it is empty.
  void basis(const Point& xi, std::span<double> values, std::span<Point> gradients = {}) const;
  /// A rule with positive weights and few points, exact to `degree` (in each variable, on tensor
  /// and collapsed shapes).
  const Quadrature& quadrature(int degree) const;
  /// The point of the reference domain that is nearest to `xi`, or about so.
  Point clamp(const Point& xi) const;

 private:
  explicit ReferenceCell(Shape which);
  void monomials(const Point& xi, std::span<double> values, std::span<Point> gradients) const;

  std::vector<std::array<int, 4>> powers_;  // x^a y^b z^c / (1 - z)^d
  std::vector<double> coefficients_;        // of the basis, in the shape's monomials
};

}  // namespace backheat
