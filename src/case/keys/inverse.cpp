#include "case/keys/sections.hpp"

namespace backheat {
namespace {

void declare_weight(Keys& keys, InverseSection& inverse) {
  const Type<double> given = number(Range::non_negative);
  const Type<std::string> rule = choice({"discrepancy", "l-curve", "gcv"});
  keys.add({"weight", either(given.shape, rule.shape),
            "Of the penalty, or the rule that finds it. Without `noise` the discrepancy principle "
            "gives way to cross-validation.",
            false, Node(inverse.weight_rule)},
           [&inverse, given, rule](Node& node, Context& context) {
             if (node.is_number()) {
               inverse.weight = given.read(node, context);
             } else {
               inverse.weight_rule = rule.read(node, context);
             }
           });
}

struct EvenTimes {
  double from = 0.0;
  double to = 0.0;
  int points = 0;
};

void declare_even_times(Keys& keys, EvenTimes& times) {
  keys.optional("from", times.from, quantity("s"), "The first time.");
  keys.required("to", times.to, quantity("s"), "The last time.");
  keys.required("points", times.points, integer(2, 1'000'000), "How many designs.");
}

Type<std::vector<double>> sweep_times() {
  const Type<std::vector<double>> listed = list_of(quantity("s"));
  const Type<EvenTimes> even = table_of<EvenTimes>(declare_even_times);
  return {either(listed.shape, even.shape), [listed, even](Node& node, Context& context) {
            if (context.transient) node.origin.fail("a sweep is of steady designs; remove [time].");
            std::vector<double> times;
            if (node.is(Node::Kind::table)) {
              const auto [from, to, points] = even.read(node, context);
              for (int k = 0; k < points; ++k)
                times.push_back(from + (to - from) * k / (points - 1));
            } else {
              times = listed.read(node, context);
            }
            if (std::ranges::adjacent_find(times, std::greater_equal()) != times.end()) {
              node.origin.fail("the times must rise.");
            }
            return times;
          }};
}

// The unit of the first load that is a guess, over that of a temperature.
Dimension feedback_gain_unit(const Context& context) {
  std::vector<const std::optional<Value>*> loads;
  for (const SourceSection& source : context.result.sources) {
    loads.insert(loads.end(), {&source.power, &source.power_density, &source.current});
  }
  for (const BoundarySection& boundary : context.result.boundaries) {
    loads.insert(loads.end(), {&boundary.power, &boundary.heat_flux});
  }
  for (const auto* load : loads) {
    if (!*load) continue;
    const Value& value = (*load)->per_group.empty() ? **load : (*load)->per_group.front();
    if (value.unknown) return gain_unit(value.unit, "K", 0);
  }
  return "1";
}

void declare_feedback(Keys& keys, FeedbackSettings& feedback) {
  const Type<Value> gain =
      value("the unknown's unit / K", feedback_gain_unit, Range::non_negative, form::constant);
  keys.optional(
      "sensor", feedback.sensor, text(),
      "The sensor whose n-th reading drives the n-th unknown. Empty for all scalar ones.");
  keys.optional("gain", feedback.gain,
                gain.then([](const Value& given, Node&, Context&) { return given.function.at(); }),
                "On each loop's own error. By default, the largest that cannot overshoot.");
  keys.optional("consensus", feedback.consensus, consensus_type(gain),
                "A gain on the differences between neighbouring loops' errors.");
}

void check_inverse(InverseSection& inverse, const Node& table, const Context& context) {
  const auto only_for = [&](bool is_set, const char* key, const std::string& method) {
    if (is_set && inverse.method != method) {
      table.origin_of(key).fail("this needs method = \"" + method + "\".");
    }
  };
  const FeedbackSettings& feedback = inverse.feedback;
  only_for(inverse.damping > 0.0, "damping", "damped-gauss-newton");
  only_for(inverse.rank && !inverse.error_bars && inverse.method != "step-by-step", "rank",
           "truncated-svd");
  only_for(feedback.gain || feedback.consensus || !feedback.sensor.empty(), "feedback", "feedback");

  if (inverse.samples_posterior &&
      (!inverse.error_bars || inverse.robust || inverse.method == "step-by-step")) {
    table.origin_of("posterior")
        .fail(
            R"(sampling cannot go with error_bars = false, with `robust` or with method "step-by-step".)");
  }

  // A steady target that changes with time is swept: over the rows of its table by default.
  for (const SensorSection& sensor : context.result.sensors) {
    if (context.transient || !sensor.wanted || !inverse.sweep.empty()) continue;
    const Value& target =
        sensor.wanted->per_group.empty() ? *sensor.wanted : sensor.wanted->per_group.front();
    if (!target.function.depends_on(Variable::time)) continue;
    if (!target.function.is_table()) {
      target.origin.fail(
          "this changes with time, but the case is steady. Add [time], or a series of "
          "designs such as inverse.sweep = { to = \"20 min\", points = 11 }.");
    }
    inverse.sweep = target.function.breakpoints(Variable::time);
  }
}

}  // namespace

void declare_inverse(Keys& keys, InverseSection& inverse) {
  keys.optional(
      "method", inverse.method,
      choice({"auto", "gauss-newton", "bntr", "bqnls", "brgn", "lbfgs", "conjugate-gradient",
              "damped-gauss-newton", "truncated-svd", "feedback", "step-by-step"}),
      "How the unknowns are found. The default is Gauss-Newton; bntr, bqnls and brgn are "
      "the types of PETSc's TAO.");
  keys.optional("regularization", inverse.regularization,
                choice({"auto", "none", "size", "smoothness", "total-variation"}),
                "What is penalised. By default, the smoothness of fields and histories.");
  declare_weight(keys, inverse);
  keys.optional("robust", inverse.robust, boolean(),
                "Keeps dead pixels and spikes from steering the fit.");
  keys.optional("error_bars", inverse.error_bars, boolean(),
                "Gives each unknown its standard deviation.");
  Type<bool> sampled =
      choice({"linear", "sample"}).then([](const std::string& word, Node&, Context&) {
        return word == "sample";
      });
  sampled.write = [](bool is_sampled) { return Node(is_sampled ? "sample" : "linear"); };
  keys.optional("posterior", inverse.samples_posterior, sampled,
                "Whether the error bars come from the linearised problem, or from Markov chains.");
  keys.optional("samples", inverse.samples, integer(200, 10'000'000),
                "How many draws the chains keep in all.");
  keys.optional("check_discretisation", inverse.check_discretisation, boolean(),
                "Solves once more with cells and steps halved, and compares the change in the "
                "predictions with the noise.");
  keys.optional("max_iterations", inverse.max_iterations, integer(0),
                "The search stops here, marked as not converged. 200 for Gauss-Newton, else 2000.");
  keys.optional("tolerance", inverse.tolerance, number(Range::positive),
                "The relative gain in an iteration below which the search has converged.");
  Type<bool> frozen =
      choice({"exact", "frozen"}).then([](const std::string& word, Node&, Context&) {
        return word == "frozen";
      });
  frozen.write = [](bool is_frozen) { return Node(is_frozen ? "frozen" : "exact"); };
  keys.optional(
      "sensitivity", inverse.frozen_sensitivity, frozen,
      "Frozen leaves radiation, and the slopes of properties in T, out of the derivatives.");
  keys.optional("damping", inverse.damping, number(Range::non_negative),
                "Of damped-gauss-newton: added to the diagonal of the normal equations, in SI.");
  keys.optional(
      "rank", inverse.rank, integer(1),
      "Of truncated-svd, where the noise chooses it if absent, or of step-by-step. With any "
      "other method, the most directions that low-rank error bars examine.");
  keys.optional("feedback", inverse.feedback, table_of<FeedbackSettings>(declare_feedback),
                "The loops of method feedback.");
  keys.optional("sweep", inverse.sweep, sweep_times(),
                "Times at which a steady design is made for the target, each from the last.");
  keys.check(
      [&inverse](const Node& table, Context& context) { check_inverse(inverse, table, context); });
}

}  // namespace backheat
