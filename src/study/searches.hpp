#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "inverse/inversion.hpp"

namespace backheat {

/// The searches of a run: one, or one for each time of a sweep. They go on from a checkpoint, and
/// offer one after each iteration. Every call is collective.
class Searches {
 public:
  /// Refuses a case that its method cannot take; solves nothing.
  Searches(Model& model, const InverseSection& settings, Log& log);
  Searches(const Searches&) = delete;
  Searches& operator=(const Searches&) = delete;

  /// Saves or loads every search at its last iteration.
  void archive(Archive& archive);

  struct Found {
    Estimate estimate;
    /// A solve failed, and the estimate is the last iteration before it.
    bool is_broken_off = false;
  };
  /// Search `index`, which starts from the answer of the one before. Throws NotConverged if it
  /// fails before its first iteration. `poll` and `on_iteration` may throw.
  Found find(std::size_t index, const std::function<void()>& poll,
             const std::function<void()>& on_iteration);

  /// Whether a checkpoint held the only search at its end, so that `find` will not take it up
  /// again.
  bool has_ended() const { return has_ended_; }

  /// At the last estimate.
  Inversion& inversion() { return inversion_; }
  /// The last answer, or else the guess.
  Vector last_values() const;

 private:
  Model& model_;
  const InverseSection& settings_;
  Log& log_;
  Inversion inversion_;
  std::vector<Estimate> reached_;
  std::optional<Vector> last_answer_;
  bool has_ended_ = false;
};

}  // namespace backheat
