// The current in each conductor.
#include "physics/electric/currents.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "output/tabulator.hpp"

namespace backheat {
namespace {

std::string name_of(const Strip& strip) {
  return strip.section->origin.key + (strip.group.empty() ? "" : " on " + strip.group);
}

class Currents final : public Tabulator {
 public:
  void observe(const Snapshot& snapshot, const RowLabel& label, Results& results,
               Log& log) override {
    const Mesh& mesh = snapshot.experiment.problem->mesh;
    const Physics& physics = snapshot.experiment.problem->physics;
    if (physics.strips.empty()) return;
    const Vector currents = currents_of(mesh, physics, snapshot.state);
    begin_row(results.table(currents_table), label, mesh.comm);
    std::vector<Readings> now;
    for (std::size_t k = 0; k < currents.size(); ++k) {
      const Strip& strip = physics.strips[k];
      const SourceSection& section = *strip.section;
      add_to_row(results.table(currents_table), section.name, {&strip.group, 1}, "A",
                 {&currents[k], 1});
      if (k == 0 || physics.strips[k - 1].section != &section) {
        now.push_back({section.name, {}, section.each});
      }
      now.back().values.push_back(currents[k]);
      if (std::isnan(currents[k])) {
        log.warn(fmt::format("The power of {} is negative, which no current gives; set min = 0.",
                             name_of(strip)));
      }
      peak_currents_.resize(currents.size());
      peak_currents_[k] = std::max(peak_currents_[k], std::abs(currents[k]));
    }
    if (snapshot.experiment.index == 0) results.last_currents = now;
  }

  void archive(Archive& archive, Results& /*results*/) override {
    archive.shared("recorder/peak_currents", peak_currents_);
  }

  void finish(const FiniteElementModel& model, Log& log) override {
    const std::vector<Strip>& strips = model.experiments().front().problem->physics.strips;
    for (std::size_t k = 0; k < std::min(strips.size(), peak_currents_.size()); ++k) {
      const double limit =
          strips[k].section->max_current_density.value_or(HUGE_VAL) * strips[k].cross_section;
      if (peak_currents_[k] <= limit * (1.0 + 1e-6)) continue;
      log.warn(
          fmt::format("The current of {} reaches {:.4g} A, above the {:.4g} A that its "
                      "current-density limit allows.",
                      name_of(strips[k]), peak_currents_[k], limit));
    }
  }

 private:
  Vector peak_currents_;  // by strip
};

std::unique_ptr<Tabulator> make(const Case& /*setup*/) { return std::make_unique<Currents>(); }

}  // namespace

extern const TableKind currents_table{
    .name = "currents", .make_tabulator = make, .has_deviations = true};

}  // namespace backheat
