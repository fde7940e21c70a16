#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "algebra/dense.hpp"
#include "fem/local_matrix.hpp"
#include "fem/simd.hpp"
#include "mesh/mesh.hpp"

namespace backheat {

/// Walks through the local elements of a block, `lanes` at a time, and integrates over them.
/// An array "at the points" holds a pack per quadrature point; a vector of them holds the x packs,
/// then y, then z. Lanes beyond the block's end repeat its last element, and are not scattered.
class Batch {
 public:
  struct Options {
    int degree = 2;          ///< of the quadrature
    bool gradients = false;  ///< whether the basis's gradients are needed
    bool positions = false;  ///< whether position() is needed
    bool lumped = false;     ///< whether the points are the nodes, with lumped weights
  };

  Batch(const Mesh& mesh, int block, const Options& options);

  /// Moves to the next elements; false when there are none. Call it before the first.
  bool next();
  void rewind();

  int block() const { return block_index_; }
  std::size_t first() const { return first_; }
  int count() const { return count_; }
  int node_count() const { return nodes_; }
  /// Quadrature points per element, and the length of an array at the points.
  int point_count() const { return options_.lumped ? nodes_ : points_; }
  std::size_t size() const { return static_cast<std::size_t>(point_count()) * lanes; }
  std::span<const std::int32_t> nodes_of(int lane) const {
    return {block_.nodes.data() + (first_ + lane) * nodes_, static_cast<std::size_t>(nodes_)};
  }
  const double* position(int axis) const { return position_[axis].data(); }
  /// Quadrature weights, with the element's size and the mesh's depth.
  const double* weights() const { return weight_.data(); }

  /// A nodal field at the points, and its gradient if `gradient` is not null.
  BACKHEAT_SIMD_MEMBER void interpolate(std::span<const double> nodal, double* values,
                                        double* gradient = nullptr);

  /// Appends each element's mean of `components` arrays at the points.
  void append_means(const double* f, Vector& means, std::size_t components = 1) const;

  // Element vectors: scale * the integral of f phi_a, or of flux . grad phi_a.
  BACKHEAT_SIMD_MEMBER void integrate(const double* f, double scale);
  BACKHEAT_SIMD_MEMBER void integrate_flux(const double* flux, double scale);
  double element_vector(int node, int lane) const { return vector_[node][lane]; }
  BACKHEAT_SIMD_MEMBER double total() const;      ///< the sum of the element vectors' entries
  double scatter(std::span<double> nodal) const;  ///< which also gives the total

  // Element matrices: scale * the integral of f phi_a phi_b, or of
  // grad phi_a . (K grad phi_b + drift phi_b). K is one array at the points, or six (xx, yy, zz,
  // xy, xz, yz); `drift` is a vector at the points, or null.
  BACKHEAT_SIMD_MEMBER void integrate_mass(const double* f, double scale);
  BACKHEAT_SIMD_MEMBER void integrate_stiffness(std::span<const double* const> tensor,
                                                const double* drift, double scale);
  void scatter(LocalMatrix& matrix) const;

 private:
  BACKHEAT_SIMD_MEMBER bool recall_weights();
  void keep_weights();
  void list_nodes();
  BACKHEAT_SIMD_MEMBER void map_geometry();
  BACKHEAT_SIMD_MEMBER bool is_flat() const;
  BACKHEAT_SIMD_MEMBER void lump();
  const Pack* duals_at(long point) const { return &duals_[point * dual_stride_]; }

  const Mesh& mesh_;
  const Block& block_;
  int block_index_;
  Options options_;
  int dimension_;
  int nodes_;
  int points_;
  bool affine_;
  bool weighted_lumps_;
  std::size_t first_ = 0;
  int count_ = 0;

  Vector rule_weights_;
  Vector basis_;   // [point][node]
  Vector slopes_;  // [point][node][3], in reference coordinates
  std::vector<Point> reference_nodes_;

  std::vector<std::int32_t> lane_nodes_;  // [node][lane]
  std::vector<bool> flat_;  // by batch, once known: whether its map from the reference is affine
  std::array<PackArray, 3> corner_;  // the nodes' positions
  std::array<PackArray, 3> position_;
  PackArray weight_;
  // Of a batch that is walked again and again and needs no other geometry: one for each affine
  // element, or else all.
  Vector kept_weights_;
  int walks_ = 0;
  PackArray duals_;       // [point][reference axis][3]: the gradients of the reference coordinates
  long dual_stride_ = 0;  // none where all points have the same
  PackArray flux_;        // [node][point][3]
  PackArray nodal_;
  PackArray vector_;
  PackArray matrix_;
};

/// The degree that integrates the product of two basis functions on a block of the mesh.
int mass_degree(const Mesh& mesh, int block);
/// The lowest degree that keeps the order of convergence for the product of two gradients.
int stiffness_degree(const Mesh& mesh, int block);

}  // namespace backheat
