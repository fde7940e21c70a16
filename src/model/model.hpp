#pragma once

#include <span>

#include "algebra/dense.hpp"
#include "model/data.hpp"
#include "model/unknowns.hpp"

namespace backheat {

class ApproximateHessian;

/// All that an inverse method sees: the map from the owned values of the unknowns to the owned
/// data, in SI, and its derivative J. Every call that is not const is collective.
class Model {
 public:
  Model() = default;
  Model(const Model&) = delete;
  Model& operator=(const Model&) = delete;
  virtual ~Model() = default;

  virtual const Unknowns& unknowns() const = 0;
  virtual const Data& data() const = 0;

  /// Throws NotConverged where the equations have no solution that can be found.
  virtual Vector predict(const Vector& values) = 0;
  /// J and its transpose at the values last predicted, on a block of columns.
  virtual Matrix apply(const Matrix& directions) = 0;
  virtual Matrix apply_transpose(const Matrix& weights) = 0;

  /// How well J need be applied, relatively, where that takes iterations.
  virtual void set_accuracy(double /*relative*/) {}

  /// Whether J is the same at all values.
  virtual bool is_linear() const = 0;
  /// The cost of a further column of a block, as a share of that of the first.
  virtual double column_cost() const { return 1.0; }
  /// Fits the discretisation to the values last predicted. True if it changed, so that
  /// predictions did too.
  virtual bool adapt() { return renew_scales(); }
  /// The same, but only for the scales that were taken from the guess, and not for time steps.
  virtual bool renew_scales() { return false; }
  /// Null unless the model has one that covers all its fields. The model owns it.
  virtual ApproximateHessian* approximate_hessian() { return nullptr; }

  Communicator comm() const { return unknowns().comm(); }
};

}  // namespace backheat
