#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "case/sections.hpp"

namespace backheat {

/// A case file, checked as far as it can be without its mesh. Sections are in the file's order.
struct Case {
  std::filesystem::path file;
  std::string title;
  MeshSection mesh;
  std::vector<MaterialSection> materials;
  std::vector<SourceSection> sources;
  std::vector<BoundarySection> boundaries;
  std::vector<InterfaceSection> interfaces;
  std::optional<TimeSection> time;
  std::vector<SensorSection> sensors;
  std::vector<ControllerSection> controllers;
  InverseSection inverse;
  OutputSection output;

  /// TOML with every override and default filled in and absolute paths. It runs as it is.
  std::string resolved;
  /// Every selection above, so that the mesh can make groups for the geometric ones.
  std::vector<Selection> selections;
  std::vector<std::string> warnings;
};

/// Reads a case and applies the `--set KEY=VALUE` overrides. Not collective. Throws InputError.
Case read_case(const std::filesystem::path& file, const std::vector<std::string>& overrides = {});

/// A JSON schema of case files, for editors.
std::string case_schema();
/// Every key, as the Markdown of docs/case-reference.md.
std::string case_reference();

}  // namespace backheat
