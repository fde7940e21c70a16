#include "inverse/first_stage.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "inverse/inversion.hpp"

namespace backheat {
namespace {

// The stage need only find the right valley.
constexpr double rough_tolerance = 1e-3;
constexpr int most_iterations = 40;
// A field need only find its level. Once its detail has settled round a value that is held, the way
// on is a long and level valley.
constexpr int most_field_iterations = 3;

bool is_sought_last(const UnknownPart& part) {
  return part.value.unknown && part.value.unknown->is_sought_last;
}

bool waits(const UnknownPart& part) { return part.has_prior() || is_sought_last(part); }

// The same model, with both bounds of those unknowns at their guesses.
class HeldModel final : public Model {
 public:
  explicit HeldModel(Model& model) : model_(model), unknowns_(model.comm()) {
    for (UnknownPart part : model.unknowns().parts()) {
      if (waits(part)) part.value.unknown->min = part.value.unknown->max = part.guess(0);
      unknowns_.add(std::move(part));
    }
  }

  const Unknowns& unknowns() const override { return unknowns_; }
  const Data& data() const override { return model_.data(); }
  Vector predict(const Vector& values) override { return model_.predict(values); }
  Matrix apply(const Matrix& directions) override { return model_.apply(directions); }
  Matrix apply_transpose(const Matrix& weights) override { return model_.apply_transpose(weights); }
  void set_accuracy(double relative) override { model_.set_accuracy(relative); }
  bool is_linear() const override { return model_.is_linear(); }
  double column_cost() const override { return model_.column_cost(); }
  bool adapt() override { return model_.adapt(); }
  ApproximateHessian* approximate_hessian() override { return model_.approximate_hessian(); }

 private:
  Model& model_;
  Unknowns unknowns_;
};

}  // namespace

Estimate first_stage(Model& model, const InverseSection& settings,
                     const std::function<void()>& poll, Log& log) {
  const auto& parts = model.unknowns().parts();
  const auto held = std::ranges::count_if(parts, waits);
  // A method without a penalty is regularised by the way that it takes from the guess.
  if (!choose_method(settings).is_penalised) return {};
  const bool smooths = settings.regularization == "auto" && !settings.weight &&
                       std::ranges::any_of(parts, [](const UnknownPart& part) {
                         return part.temperatures.size() > 2;
                       });
  if ((held == 0 && !smooths) || held == model.unknowns().sought_count()) return {};
  HeldModel first(model);
  InverseSection rough = settings;
  rough.tolerance = rough_tolerance;
  rough.error_bars = false;
  // A curve of T has local minima, in which the body never reaches some knots or skips them. Under
  // a penalty that falls step by step, it takes its level first and its detail last.
  if (smooths) rough.regularization = "smoothness";
  const bool is_brief = std::ranges::any_of(parts, &Value::is_field, &UnknownPart::value) &&
                        std::ranges::none_of(parts, is_sought_last);
  const int most = is_brief ? most_field_iterations : most_iterations;
  rough.max_iterations = std::min(most, settings.max_iterations.value_or(most));
  Log quiet;
  Inversion inversion(first, rough, quiet);
  inversion.set_poll(poll);
  try {
    Estimate estimate = inversion.solve();
    log.say(fmt::format("with {}, {} iterations brought the rms from {:.5g} to {:.5g}",
                        held > 0 ? fmt::format("{} of the unknowns held", held) : "smooth curves",
                        estimate.iterations(), estimate.history.front().rms,
                        estimate.history.back().rms));
    return {.values = std::move(estimate.values), .weight = smooths ? 0.0 : estimate.weight};
  } catch (const NotConverged&) {
    return {};  // the search itself will say why
  }
}

}  // namespace backheat
