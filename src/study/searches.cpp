#include "study/searches.hpp"

#include <fmt/format.h>

#include "inverse/first_stage.hpp"

namespace backheat {

Searches::Searches(Model& model, const InverseSection& settings, Log& log)
    : model_(model), settings_(settings), log_(log), inversion_(model, settings, log) {}

void Searches::archive(Archive& archive) {
  archive.length("searches", reached_);
  for (std::size_t k = 0; k < reached_.size(); ++k) {
    reached_[k].archive(archive, "searches/" + std::to_string(k), model_.unknowns());
  }
  // One that ran out of iterations may be given more, so only one that converged has ended.
  if (archive.lacks("ended")) return;
  archive.numbers("ended/flag", has_ended_);
  if (!has_ended_) return;
  Estimate& estimate = reached_.at(0);
  estimate.converged = true;
  archive.text("ended/method", estimate.method);
  archive.text("ended/stop", estimate.stop);
}

Vector Searches::last_values() const {
  return last_answer_ ? *last_answer_ : model_.unknowns().guess();
}

Searches::Found Searches::find(std::size_t index, const std::function<void()>& poll,
                               const std::function<void()>& on_iteration) {
  inversion_.set_poll(poll);
  if (has_ended_) {
    inversion_.return_to(reached_[0]);
    return {reached_[0]};
  }
  Found found;
  try {
    Estimate start = index < reached_.size() ? reached_[index]
                     : last_answer_          ? Estimate{.values = *last_answer_}
                                             : first_stage(model_, settings_, poll, log_);
    found.estimate = inversion_.solve(std::move(start), [&](const Estimate& reached) {
      reached_.resize(std::max(reached_.size(), index + 1));
      reached_[index] = reached;
      on_iteration();
    });
  } catch (const NotConverged& error) {
    if (index >= reached_.size()) throw;
    found = {reached_[index], true};
    found.estimate.converged = false;
    found.estimate.stop = error.what();
    log_.warn(fmt::format("The search broke off: {}. Its last values are written.", error.what()));
  }
  const Estimate& estimate = found.estimate;
  log_.say(fmt::format("{} stopped after {} iterations: {}", estimate.method, estimate.iterations(),
                       estimate.stop));
  last_answer_ = estimate.values;
  has_ended_ = estimate.converged && settings_.sweep.empty() && inversion_.can_return() &&
               !estimate.passivity;
  if (has_ended_) reached_ = {estimate};
  return found;
}

}  // namespace backheat
