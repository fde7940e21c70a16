#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "algebra/triplets.hpp"
#include "fem/local_matrix.hpp"
#include "physics/state.hpp"

namespace backheat {

/// What the solvers may assume about a term.
struct Traits {
  bool has_matrix = false;     ///< it depends on the temperature
  bool nonlinear = false;      ///< its Jacobian does
  bool unsymmetric = false;    ///< its Jacobian may not be symmetric and positive semidefinite
  bool varies = false;         ///< it depends on time, or on a controller
  bool matrix_varies = false;  ///< its Jacobian does
  bool has_values = false;     ///< it depends on unknowns or controllers
  bool nonlinear_in_parameters = false;  ///< not just by adding a load that is proportional to them
  bool nonlocal = false;                 ///< it has a Coupling

  Traits& operator|=(const Traits& other);
};

/// The derivatives of a term that are too dense for a sparse matrix, at one state. Collective.
/// Results are added to local arrays, as shares that the caller sums over the ranks.
class Coupling {
 public:
  virtual ~Coupling() = default;
  /// residual += dr/dT temperature + dr/dp values. `values` may be empty, for zero.
  virtual void apply(std::span<const double> temperature, std::span<const double> values,
                     std::span<double> residual) const = 0;
  /// The transpose. `values` may be empty, when it is not wanted.
  virtual void apply_transpose(std::span<const double> residual, std::span<double> temperature,
                               std::span<double> values) const = 0;
};

/// The derivatives of some readings, which are their rows, as this rank's share.
struct ReadingDerivatives {
  Triplets temperature;
  Triplets values;
  Triplets reaction;  ///< in the heat that enters at fixed nodes
};

/// One term of the heat balance r(T) = 0, in which r_a is the heat that leaves node a, in watts.
/// It adds this rank's share to local arrays. Every rank makes the same calls in the same order.
class Term {
 public:
  virtual ~Term() = default;

  const Traits& traits() const { return traits_; }
  /// The section that it comes from, under which its heat is accounted for; empty if it only
  /// moves heat about.
  const std::string& account() const { return account_; }
  /// Whether it imposes heat, as a source does, rather than trading it with the surroundings.
  virtual bool is_load() const { return false; }
  /// The block that it lies on; -1 if it spans several.
  int block() const { return block_; }
  /// Where it has kinks or jumps in time.
  const std::vector<double>& time_breakpoints() const { return time_breakpoints_; }

  /// Adds scale * r, and returns the sum of this rank's share of r.
  virtual double add_residual(const State& state, double scale, std::span<double> r) const = 0;
  /// Adds scale * dr/dT, less what the Coupling holds.
  virtual void add_matrix(const State& state, double scale, LocalMatrix& matrix) const = 0;
  /// Adds scale * dr/dp, with a column per local value, less what the Coupling holds.
  virtual void add_sensitivity(const State& state, double scale, Triplets& sensitivity) const = 0;
  virtual std::unique_ptr<Coupling> couple(const State& /*state*/) const { return nullptr; }
  /// The sets of nodes that it couples beyond those of one element.
  virtual std::vector<Cliques> cliques() const { return {}; }

  /// This rank's share of the heat that the term takes out of the body through a block of faces.
  /// Adds its derivatives, times `scale`, to a row of `derivatives` unless that is null.
  virtual double outflow(const State& /*state*/, int /*block*/, double /*scale*/,
                         std::size_t /*row*/, ReadingDerivatives* /*derivatives*/) const {
    return 0.0;
  }

 protected:
  Term(std::string account, int block) : account_(std::move(account)), block_(block) {}

  Traits traits_;
  std::vector<double> time_breakpoints_;

 private:
  std::string account_;
  int block_;
};

}  // namespace backheat
