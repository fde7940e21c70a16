#pragma once

#include <memory>

#include "inverse/inversion.hpp"
#include "inverse/problem/zoned_model.hpp"

namespace backheat {

/// Finds the zones of the unknowns with space = "adaptive" together with their values, by the
/// refinement indicators of Ben Ameur, Chavent and Jaffre (Inverse Problems 18, 2002). Collective.
class Zonation {
 public:
  static bool is_needed(const Unknowns& unknowns);
  Zonation(Model& model, const InverseSection& settings, Log& log);

  /// Each iteration cuts one zone in two. Sites that start with equal values start in one zone.
  Estimate solve(Estimate estimate, const std::function<void(const Estimate&)>& on_iteration);

  void set_poll(std::function<void()> poll) { poll_ = std::move(poll); }

  // At the last estimate.
  const ZonedModel& zoned() const { return *zoned_; }
  Inversion& inversion() { return *inversion_; }

 private:
  /// The cells of a zone that lie above a plane become a new zone.
  struct Cut {
    std::size_t partition = 0;
    std::size_t zone = 0;
    int axis = 0;
    double place = 0.0;
    double position = 0.0;  ///< of the plane, in metres
    Vector slopes;          ///< of chi^2 / 2 in a step across it, for each knot
    double indicator = 0.0;
  };

  std::vector<Partition> first_partitions(const Vector& values, bool is_continued) const;
  Estimate fit(std::vector<Partition> partitions, const Estimate& from, bool is_final);
  Vector weighted_gradient();
  std::vector<Cut> candidates();
  /// By how much each cut would lower chi^2, if the model were linear.
  Vector gains_of(const std::vector<Cut>& cuts);
  std::optional<Cut> best_cut();
  double least_gain();

  Model& model_;
  const InverseSection& settings_;
  Log& log_;
  InverseSection fit_settings_;
  Log quiet_;
  std::function<void()> poll_ = [] {};
  std::unique_ptr<ZonedModel> zoned_;
  std::unique_ptr<Inversion> inversion_;
};

}  // namespace backheat
