#pragma once

#include <string>
#include <vector>

namespace backheat {

/// Where the heat went: in W for a steady state, and in J over a transient.
struct EnergyBalance {
  struct Account {
    std::string name;     ///< a section, as kind.NAME or kind.NAME.GROUP
    double gained = 0.0;  ///< by the body; negative for a loss
  };

  std::vector<Account> accounts;
  double stored = 0.0;
  /// |gains - stored|, over the heat that flowed.
  double imbalance = 0.0;
};

}  // namespace backheat
