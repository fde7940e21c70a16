#pragma once

#include <span>
#include <string>

#include "case/value.hpp"
#include "parallel/communicator.hpp"

namespace backheat {

/// The worst value that a coefficient took outside its physical range.
class Fault {
 public:
  /// `temperature` is null if the value does not depend on it.
  void report(const Value& value, double found, const double* temperature);
  void report(const Origin& origin, const std::string& problem);
  /// Takes another's fault if it is worse.
  void include(const Fault& other) {
    if (other.severity_ > severity_) *this = other;
  }
  bool happened() const { return severity_ > 0.0; }
  /// A sentence on the worst fault of any rank; empty if there was none. Collective.
  std::string describe(Communicator comm) const;

 private:
  double severity_ = 0.0;
  std::string sentence_;
};

enum class Linearisation {
  exact,
  picard,  ///< coefficients are held, and nothing feeds back: safe far from the solution
  frozen,  ///< coefficients are held, and radiation is left out
};

/// Where the equations are evaluated. Nodal arrays are local, with current ghosts.
struct State {
  double time = 0.0;
  std::span<const double> temperature;
  std::span<const double> values;    ///< of unknowns and controller outputs, in the local layout
  std::span<const double> previous;  ///< the temperature from which stored heat is counted
  Linearisation linearisation = Linearisation::exact;
  Fault* fault = nullptr;  ///< receives any coefficient that is out of range
  /// The temperature is uniform and only faults are wanted, so a term may leave out the elements
  /// that would tell nothing new.
  bool is_trial = false;
};

}  // namespace backheat
