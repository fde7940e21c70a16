#include "inverse/uncertainty/caveats.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "inverse/uncertainty/error_bars.hpp"

namespace backheat {
namespace {

// Counts some values of one PATH, and keeps the box in space and time around them.
class Subset {
 public:
  template <class Belongs>
  Subset(const Variables::Family& family, Communicator comm, const Belongs& belongs)
      : family_(family) {
    box_.fill(-HUGE_VAL);
    for (const UnknownPart* part : family.parts) {
      total_ += part->total_count;
      for (std::size_t i = 0; i < part->owned_count; ++i) {
        if (belongs(part->owned_offset + i)) add(*part, i);
      }
    }
    count_ = comm.sum(count_);
    comm.max_each(box_);
  }

  bool empty() const { return count_ == 0; }
  std::string name() const {
    return total_ == 1 ? family_.path
                       : fmt::format("{} of the {} values of {}", count_, total_, family_.path);
  }
  std::string place() const {
    const UnknownPart& part = *family_.parts.front();
    std::vector<std::string> ranges;
    for (int x = 0; x < 4; ++x) {
      if (x < 3 ? part.dimension == 0 : part.times.empty()) continue;
      ranges.push_back(fmt::format("{} = {:.4g} to {:.4g} {}", "xyzt"[x], 0.0 - box_[4 + x],
                                   box_[x], x < 3 ? "m" : "s"));
    }
    return ranges.empty() ? "" : fmt::format(", within {}", fmt::join(ranges, ", "));
  }

 private:
  void add(const UnknownPart& part, std::size_t index) {
    ++count_;
    const Point& at = part.parameter_cells[index / part.per_cell()].position;
    const std::size_t knot = index % part.per_cell() / part.temperature_count();
    const std::array place{at[0], at[1], at[2], part.times.empty() ? 0.0 : part.times[knot]};
    for (int x = 0; x < 4; ++x) {
      box_[x] = std::max(box_[x], place[x]);
      box_[4 + x] = std::max(box_[4 + x], -place[x]);
    }
  }

  const Variables::Family& family_;
  std::int64_t count_ = 0;
  std::int64_t total_ = 0;
  std::array<double, 8> box_{};  // the highest x, y, z and t, then minus the lowest
};

}  // namespace

std::vector<std::string> bounded_values(const Misfit& misfit) {
  const Variables& variables = misfit.variables();
  std::vector<std::string> sentences;
  for (const Variables::Family& family : variables.families()) {
    if (family.is_held) continue;
    for (const Vector* bound : {&variables.lower(), &variables.upper()}) {
      const Subset resting(family, misfit.comm(),
                           [&](std::size_t i) { return misfit.point()[i] == (*bound)[i]; });
      if (resting.empty()) continue;
      sentences.push_back(fmt::format(
          "The {} bound, not the {}, sets {}.", bound == &variables.lower() ? "lower" : "upper",
          misfit.model().data().is_design ? "target" : "data", resting.name()));
    }
  }
  return sentences;
}

std::vector<std::string> unseen_values(const Variables& variables, const Regulariser& regulariser,
                                       const Vector& resolution) {
  std::vector<std::string> sentences;
  for (const Variables::Family& family : variables.families()) {
    double mean = 0.0;
    for (const UnknownPart* part : family.parts) {
      for (std::size_t i = 0; i < part->owned_count; ++i)
        mean += resolution[part->owned_offset + i];
    }
    mean = variables.comm().sum(mean) / static_cast<double>(family.parts.size());
    const Subset unseen(family, variables.comm(), [&](std::size_t i) {
      return regulariser.covered()[i] > 0.0 &&
             std::abs(resolution[i]) <= 0.05 * mean * regulariser.masses()[i];
    });
    if (unseen.empty()) continue;
    sentences.push_back(
        fmt::format("The prior, not the data, sets {}{}.", unseen.name(), unseen.place()));
  }
  return sentences;
}

std::vector<std::string> strained_priors(const Misfit& misfit) {
  const bool has_field = std::ranges::any_of(misfit.variables().unknowns().parts(),
                                             &Value::is_field, &UnknownPart::value);
  // A field's penalty pulls on a value that the field can mimic, so less is let pass there.
  const double most_deviations = has_field ? 2.0 : 3.0;
  const Vector values = misfit.variables().to_values(misfit.point());
  std::vector<std::string> sentences;
  for (const UnknownPart& part : misfit.variables().unknowns().parts()) {
    if (!part.has_prior() || !misfit.model().data().has_noise) continue;
    const double move =
        misfit.comm().sum(part.owned_count > 0 ? values[part.owned_offset] - part.guess(0) : 0.0);
    const double deviations = std::abs(move) / *part.value.unknown->prior_deviation;
    if (deviations <= most_deviations) continue;
    sentences.push_back(fmt::format(
        "The data pull {} {:.3g} standard deviations from its prior. Either the prior is wrong, or "
        "this value makes up for something that the model lacks.{}",
        label_of(part, 0), deviations,
        has_field ? " Or the field can mimic it, and the penalty has moved both to where the field "
                    "is smoothest. If its error bar is no narrower than its prior, that is the "
                    "cause and neither is right: write `value` for its `guess`, which holds it "
                    "and carries its `std` into the error bars."
                  : ""));
  }
  return sentences;
}

}  // namespace backheat
