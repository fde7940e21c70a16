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
  std::shared_ptr<const PlacementSection> placement;
  OutputSection output;

  /// Load cases that share the unknowns, each with its overrides applied. None if there is one.
  std::vector<Case> experiments;
  std::string experiment;  ///< the name of this one, if it is one of them

  /// TOML with every override and default filled in and absolute paths. It runs as it is.
  std::string resolved;
  /// Every selection above, so that the mesh can make groups for the geometric ones.
  std::vector<Selection> selections;
  std::vector<std::string> warnings;
};

/// A case's experiments, or else the case itself.
inline std::span<const Case> experiments_of(const Case& setup) {
  return setup.experiments.empty() ? std::span(&setup, 1) : std::span(setup.experiments);
}

/// Reads a case and applies the `--set KEY=VALUE` overrides. Not collective. Throws InputError.
Case read_case(const std::filesystem::path& file, const std::vector<std::string>& overrides = {});

/// A JSON schema of case files, for editors.
std::string case_schema();
/// Every key, as the Markdown of docs/case-reference.md.
std::string case_reference();

}  // namespace backheat
