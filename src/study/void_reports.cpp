#include "study/void_reports.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "inverse/voids/find_voids.hpp"

namespace backheat {
namespace {

// The section whose resistance or conductance a part is; null if there is none.
const InterfaceSection* interface_of(const Case& setup, const UnknownPart& part) {
  for (const Case& experiment : experiments_of(setup)) {
    for (const InterfaceSection& section : experiment.interfaces) {
      if ((section.resistance ? section.resistance : section.conductance).value().origin.key ==
          part.path())
        return &section;
    }
  }
  return nullptr;
}

// Why a map of an interface cannot be fitted with voids; empty if it can.
std::string obstacle(const UnknownPart& part, const Data& data) {
  if (data.is_design) return "it is a design";
  if (!part.times.empty()) return "it varies in time";
  if (!part.value.profile.is_constant() || part.value.profile.at() != 1.0)
    return "it has a `profile`";
  return part.dimension == 0 ? "it is one point" : "";
}

}  // namespace

void check_void_limits(const Case& setup, const Model& model) {
  if (!setup.voids.limits.total && !setup.voids.limits.largest) return;
  std::string why = R"(no interface's resistance or conductance is a guess with space = "field")";
  for (const UnknownPart& part : model.unknowns().parts()) {
    if (!part.value.is_field() || interface_of(setup, part) == nullptr) continue;
    if (obstacle(part, model.data()).empty()) return;
    why = fmt::format("voids are not sought in {}, since {}", part.path(),
                      obstacle(part, model.data()));
  }
  setup.voids.origin.fail("there is nothing to hold to these limits: " + why);
}

void add_void_reports(const Case& setup, Misfit& misfit, double effective_dof,
                      std::vector<VoidReport>& reports, const std::function<void()>& after_each,
                      Log& log) {
  for (const Variables::Family& family : misfit.variables().families()) {
    const UnknownPart& part = *family.parts.front();
    const InterfaceSection* section = interface_of(setup, part);
    if (section == nullptr || !part.value.is_field() ||
        std::ranges::count(reports, family.path, &VoidReport::path) > 0)
      continue;
    if (const std::string why = obstacle(part, misfit.model().data()); !why.empty()) {
      log.say(fmt::format("Voids are not sought in {}, since {}.", family.path, why));
      continue;
    }
    reports.push_back(find_voids(misfit, family, section->resistance.has_value(), effective_dof));
    after_each();
  }
}

}  // namespace backheat
