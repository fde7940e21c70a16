#pragma once

#include <functional>
#include <optional>

#include "inverse/problem/variables.hpp"
#include "model/model.hpp"

namespace backheat {

/// The residual r(x) = (prediction - data) / noise of a model in scaled variables, and its
/// derivative J at the point last visited. A Gaussian prior is one more datum, (value - guess) /
/// std, whose row follows those of the data. Every call that is not const is collective.
class Misfit {
 public:
  Misfit(Model& model, bool allow_logarithms);

  Model& model() const { return model_; }
  Communicator comm() const { return model_.comm(); }
  const Variables& variables() const { return variables_; }
  /// With the priors, over all ranks.
  double data_count() const { return data_count_; }
  /// A unit column for the row of each prior.
  Matrix prior_rows() const;

  /// Gives each unknown that is not a logarithm the scale at which it would move the predictions
  /// by as much as they miss the data at the guess. Leaves the point at the guess.
  void find_scales();

  /// Throws NotConverged, after which a point must be visited again.
  void visit(const Vector& x);
  const Vector& point() const { return x_; }
  const Vector& residual() const { return residual_; }
  /// The sum of the squares of the residual.
  double chi2() const { return chi2_; }
  /// The chi^2 that rounding alone could leave.
  double rounding() const { return rounding_; }
  /// The root mean square of prediction - data, in SI.
  double rms() const { return rms_; }

  /// The changes of the residual that changes of the predictions make.
  Matrix weighted(const Matrix& changes) const;
  Matrix apply(Matrix directions);
  Matrix apply_transpose(Matrix weights);
  Vector gradient() { return apply_transpose(Matrix(residual_)).values(); }
  /// The owned rows of J, with a column for every variable in rank order.
  const Matrix& jacobian();
  /// Whether that costs no more than an iterative solve would.
  bool jacobian_is_affordable() const;
  /// Refuses a problem whose J would not fit in memory, on behalf of a method that needs it.
  void require_small(const Origin& origin, const std::string& method) const;

  /// What has been asked of the model so far, in products of J with one column.
  double work() const { return work_; }
  void set_work(double work) { work_ = work; }

  /// Multiplies each datum's weight by a factor, as a robust loss does, and forgets J.
  void reweight(const Vector& factors);
  /// Sets a function to be called before each piece of the model's work. It may throw.
  void set_poll(std::function<void()> poll) { poll_ = std::move(poll); }
  /// Forgets J after the model's discretisation has changed.
  void forget() { jacobian_.reset(); }

 private:
  struct Prior {
    std::size_t index;  ///< among the owned values
    double mean;
  };

  void weigh();
  void count_work(const Matrix& block);

  Model& model_;
  Variables variables_;
  std::vector<Prior> priors_;
  double data_count_ = 0.0;
  Vector weights_;
  Vector x_;
  Vector slopes_;
  Vector errors_;  // prediction - data
  Vector residual_;
  double chi2_ = 0.0;
  double rounding_ = 0.0;
  double rms_ = 0.0;
  double work_ = 0.0;
  std::optional<Matrix> jacobian_;
  std::function<void()> poll_ = [] {};
};

}  // namespace backheat
