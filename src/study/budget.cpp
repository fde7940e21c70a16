#include "study/budget.hpp"

#include <algorithm>
#include <cmath>

#include "case/radiant_sections.hpp"
#include "mesh/capacity.hpp"

namespace backheat {
namespace {

constexpr double one_percent = 0.01;
// A move below this share of the largest is only the error of the solves.
constexpr double negligible = 1e-7;

// The case was read with its cache as its file has it, which the study may have turned off.
void match_caches(const Case& setup, Case& copy) {
  for (std::size_t k = 0; k < copy.enclosures.size(); ++k) {
    auto enclosure = std::make_shared<EnclosureSection>(*copy.enclosures[k]);
    enclosure->cache = setup.enclosures[k]->cache;
    copy.enclosures[k] = enclosure;
  }
  for (std::size_t k = 0; k < copy.experiments.size(); ++k)
    match_caches(setup.experiments[k], copy.experiments[k]);
}

// Zero for an input that has no size to take a percentage of.
double unit_change(const Value& input) {
  if (input.role == Role::temperature) return 1.0;
  return input.is_measured ? 0.0 : one_percent * input.function.at();
}

InputEffects effects_in(Model& probed, const Model& model, const Vector& values) {
  const Unknowns& unknowns = probed.unknowns();
  InputEffects effects;
  Vector own(unknowns.owned_size());
  Matrix directions(own.size(), 0);
  bool is_alike = probed.data().values == model.data().values;
  for (const UnknownPart& part : unknowns.parts()) {
    if (!part.is_uncertain_input()) {
      const UnknownPart* same = model.unknowns().find(part.path(), part.group);
      is_alike &= same != nullptr && same->owned_count == part.owned_count;
      if (is_alike)
        std::copy_n(values.data() + same->owned_offset, part.owned_count,
                    own.data() + part.owned_offset);
    } else if (unit_change(part.value) != 0.0) {
      // The groups of one key move together.
      const std::size_t column =
          std::ranges::find(effects.inputs, part.path(), &InputEffects::Input::path) -
          effects.inputs.begin();
      if (column == effects.inputs.size()) {
        effects.inputs.push_back({part.path(), part.value.role == Role::temperature});
        directions.append(Matrix(own.size(), 1));
      }
      if (part.owned_count > 0) directions(part.owned_offset, column) = unit_change(part.value);
    }
  }
  if (model.comm().any(!is_alike)) throw InputError("the case is another when its inputs can vary");
  if (effects.inputs.empty()) return effects;
  probed.predict(own);
  constexpr double accuracy = 1e-4;
  probed.set_accuracy(accuracy);
  effects.changes = probed.apply(directions);
  return effects;
}

}  // namespace

InputEffects input_effects(const Case& setup, Backend& backend, const Vector& values,
                           std::optional<double> time, const std::function<void()>& poll) {
  const Communicator comm = backend.model().comm();
  if (2.0 * backend.memory_estimate() > meshing::Capacity::of(comm).bytes) {
    return {.lacking = "There is no budget of the known inputs, since it would double the memory."};
  }
  std::string failure;
  for (const Probing probing : {Probing::all, Probing::plain}) {
    try {
      Case copy;
      comm.together([&] {
        copy = read_case({.file = setup.file, .text = setup.resolved, .probing = probing});
      });
      match_caches(setup, copy);
      Log quiet;
      const std::unique_ptr<Backend> probed = backend.variant(copy, quiet);
      if (time) probed->set_steady_time(*time);
      probed->set_poll(poll);
      InputEffects effects = effects_in(probed->model(), backend.model(), values);
      if (!failure.empty())
        effects.lacking =
            "The budget leaves out named parameters and thicknesses, not all of which can vary in "
            "this case.";
      return effects;
    } catch (const Error& error) {
      if (error.code() == ExitCode::checkpoint) throw;
      failure = error.what();
    }
  }
  return {.lacking =
              "There is no budget of the known inputs, since they cannot all vary in this case (" +
              failure + ")."};
}

std::vector<BudgetEntry> rank_inputs(const Unknowns& unknowns, const Vector& values,
                                     const InputEffects& effects, const Matrix& moves) {
  const Communicator comm = unknowns.comm();
  std::vector<BudgetEntry> all;
  std::vector<std::string> done;
  for (const UnknownPart& leader : unknowns.parts()) {
    if (leader.is_uncertain_input() || std::ranges::count(done, leader.path()) > 0) continue;
    done.push_back(leader.path());
    std::vector<std::size_t> rows;
    for (const UnknownPart& part : unknowns.parts()) {
      for (std::size_t i = 0;
           i < part.owned_count && part.path() == leader.path() && !part.is_uncertain_input(); ++i)
        rows.push_back(part.owned_offset + i);
    }
    const auto count = static_cast<double>(comm.sum(rows.size()));
    const auto mean = [&](const auto& of) {
      double sum = 0.0;
      for (const std::size_t i : rows) sum += of(i);
      return comm.sum(sum) / count;
    };
    // A coefficient's values may span decades, so each counts by its relative change.
    const bool is_relative = leader.value.role == Role::coefficient &&
                             mean([&](auto i) { return values[i] > 0.0 ? 0.0 : 1.0; }) == 0.0;
    const double size = is_relative
                            ? std::exp(mean([&](auto i) { return std::log(values[i]); }))
                            : std::sqrt(mean([&](auto i) { return values[i] * values[i]; }));
    std::vector<BudgetEntry> own;
    for (std::size_t j = 0; j < moves.columns(); ++j) {
      const auto change = [&](std::size_t i) {
        return moves(i, j) * (is_relative ? size / values[i] : 1.0);
      };
      const double move = std::copysign(
          std::sqrt(mean([&](auto i) { return std::pow(change(i), 2); })), mean(change));
      const bool has_share = leader.value.role != Role::temperature && size > 0.0;
      own.push_back({leader.path(), effects.inputs[j].path, effects.inputs[j].is_per_kelvin, move,
                     has_share ? move / size : NAN, leader.value.unit});
    }
    std::ranges::stable_sort(own, std::greater(),
                             [](const BudgetEntry& entry) { return std::abs(entry.move); });
    for (const BudgetEntry& entry : own) {
      if (std::abs(entry.move) > negligible * std::abs(own.front().move)) all.push_back(entry);
    }
  }
  return all;
}

}  // namespace backheat
