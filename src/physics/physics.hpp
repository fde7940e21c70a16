#pragma once

#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "case/case.hpp"
#include "parallel/log.hpp"
#include "physics/dirichlet.hpp"
#include "physics/stretches.hpp"
#include "physics/term.hpp"
#include "physics/terms/conduction.hpp"

namespace backheat {

/// What fills one block of cells.
struct Material {
  int section = -1;  ///< among Case::materials; -1 for a block that is not of cells
  const Conduction* conduction = nullptr;
  double typical_conductivity = 0.0;                 ///< at the guess
  std::optional<Coefficient> changing_conductivity;  ///< along x, if it follows the unknowns
  std::optional<Coefficient> resistivity;
  std::optional<Property> liquid_fraction;
};

/// A heated volume that has a cross-section and a resistivity, and so a current.
struct Strip {
  const SourceSection* section = nullptr;
  std::string group;
  std::vector<int> blocks;
  Coefficient drive;  ///< its current if the section gives that, or else its power density
  double cross_section = 0.0;
};

/// The outputs of one controller among the local values.
struct Actuators {
  std::size_t first_slot = 0;
  std::vector<std::string> groups;  ///< of its sensor's loops; one empty name without `each`
  std::vector<std::vector<std::string>> accounts;  ///< of the loads that each loop drives
};

/// The heat balance of a case on its mesh: d/dt (storage) + terms = 0.
struct Physics {
  std::vector<std::unique_ptr<Term>> terms;
  std::vector<std::unique_ptr<Term>> storage;  ///< empty in a steady case
  DirichletCondition dirichlet;
  DirichletCondition initial;  ///< has no pieces in a steady case, or for a steady start

  Stretches stretches;
  std::vector<Material> materials;  ///< by block
  std::vector<Strip> strips;
  std::map<std::string, Actuators> actuators;  ///< by controller
  /// The blocks whose nodes have a temperature: the cells, and any face that is a body itself.
  std::vector<int> bodies;
  /// The blocks of faces through which heat leaves faster as they warm.
  std::vector<int> sinks;
  /// Each fits a scale of the discretisation, which was taken from the guess, to other values. It
  /// returns whether that changed much. Collective.
  std::vector<std::function<bool(const State&)>> renewals;
  /// Ambient temperatures, from which a first guess and a scale are taken.
  std::vector<Coefficient> ambients;
};

}  // namespace backheat
