#pragma once

#include <petscksp.h>

#include <map>

#include "case/sections.hpp"
#include "inverse/problem/variables.hpp"
#include "parallel/petsc.hpp"

namespace backheat {

/// The penalty R(x) on the departure d = x - guess of fields and histories: the mean over each of
/// d^2 (size), |L grad d|^2 (smoothness) or 2 |L grad d| (total variation), where L is the extent
/// of the field or the length of the history. It is a mean of an integral, so a weight means the
/// same on any mesh. Near a point it is the quadratic d^T P d. Every call is collective.
class Regulariser {
 public:
  Regulariser(const Variables& variables, const InverseSection& settings);

  bool is_active() const { return is_active_; }
  bool is_quadratic() const { return !is_variation_; }
  /// 1 for each owned variable that it acts on, and 0 for the others.
  const Vector& covered() const { return covered_; }
  /// The diagonal M of the inner product: each value's share of its unknown's space and time.
  const Vector& masses() const { return masses_; }

  double value(const Vector& x) const;
  /// Makes P the quadratic that touches R at x, and lies above it elsewhere.
  void linearise(const Vector& x);
  /// The mean square of the scaled gradient around each value.
  Vector roughness(const Vector& x) const;
  /// Makes P that of smoothness, with each link's weight times the mean of the factors at its ends.
  void weigh_links(const Vector& factors);
  Matrix apply(const Matrix& directions) const;
  /// P (x - guess): half the gradient of R.
  Vector half_gradient(const Vector& x) const;

  /// (P + shift M)^-1, exactly or by one cycle of multigrid, on the variables that are covered.
  Matrix solve_shifted(double shift, const Matrix& block);
  /// The ratio of P to M for the roughest directions; for the smoothest it is about 10.
  double largest_ratio() const { return largest_ratio_; }
  /// P, with zero rows for the variables that are not covered.
  Mat matrix() const { return penalty_; }

 private:
  void add_part(const UnknownPart& part, const InverseSection& settings);
  void assemble(Mat weights);

  const Variables& variables_;
  Communicator comm_;
  bool is_active_ = false;
  bool is_variation_;
  bool is_solid_ = false;  // whether P couples values in three or more dimensions
  Vector covered_;
  Vector masses_;
  Vector size_weights_;
  Handle<Mat> links_;  // the weights of the squared differences between neighbours
  Handle<Mat> penalty_;
  double largest_ratio_ = 1.0;
  std::map<double, Handle<KSP>> solvers_;
  Handle<Vec> in_;
};

}  // namespace backheat
