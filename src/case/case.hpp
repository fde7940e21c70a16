#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "case/sections.hpp"

namespace backheat {

// In headers of their own, since few files need them.
struct EnclosureSection;
struct Node;
struct PlacementSection;
struct StackSection;
struct WallSection;

/// A case file, checked as far as it can be without its mesh. Sections are in the file's order.
struct Case {
  std::filesystem::path file;
  std::string title;
  /// Those that are unknown or uncertain. Formulas have the others written in.
  std::vector<Value> parameters;
  MeshSection mesh;
  std::shared_ptr<const StackSection> stack;  ///< in place of a mesh file
  std::vector<MaterialSection> materials;
  std::vector<SourceSection> sources;
  std::vector<BoundarySection> boundaries;
  std::vector<InterfaceSection> interfaces;
  std::vector<std::shared_ptr<const WallSection>> walls;
  std::vector<std::shared_ptr<const EnclosureSection>> enclosures;
  std::optional<TimeSection> time;
  std::vector<SensorSection> sensors;
  std::vector<ControllerSection> controllers;
  std::vector<DerivedValue> derived;
  InverseSection inverse;
  VoidsSection voids;
  std::shared_ptr<const PlacementSection> placement;
  OutputSection output;

  /// Load cases that share the unknowns, each with its overrides applied. None if there is one.
  std::vector<Case> experiments;
  std::string experiment;  ///< the name of this one, if it is one of them

  /// TOML with every override and default filled in and absolute paths. It runs as it is.
  std::string resolved;
  /// The same as a tree, for a solver that must know of every key.
  std::shared_ptr<const Node> document;
  /// Every selection above, so that the mesh can make groups for the geometric ones.
  std::vector<Selection> selections;
  std::vector<std::string> warnings;
};

/// A case's experiments, or else the case itself.
inline std::span<const Case> experiments_of(const Case& setup) {
  return setup.experiments.empty() ? std::span(&setup, 1) : std::span(setup.experiments);
}

/// Which known values are made uncertain as a case is read, so that derivatives can be taken in
/// them. `plain` leaves out named parameters and thicknesses, which not every case can vary.
enum class Probing { none, plain, all };

/// Where a case comes from.
struct CaseSource {
  /// With `text` it is not opened. It names the case in messages, and paths start from its folder.
  std::filesystem::path file = "case.toml";
  std::vector<std::string> overrides;  ///< each as in `--set KEY=VALUE`
  std::optional<std::string> text;
  Probing probing = Probing::none;
};

/// Reads a case and applies the overrides. Not collective. Throws InputError.
Case read_case(const CaseSource& source);
inline Case read_case(const std::filesystem::path& file,
                      const std::vector<std::string>& overrides = {}) {
  return read_case(CaseSource{file, overrides});
}

/// A JSON schema of case files, for editors.
std::string case_schema();
/// Every key, as the Markdown of docs/case-reference.md.
std::string case_reference();

}  // namespace backheat
