#include "solve/control/controllers.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/consensus.hpp"

namespace backheat {
namespace {

// The inputs of one loop's law: its settings, its reading, what other loops add, and its memory.
enum Input { setpoint, kp, ki, kd, lowest, highest, consensus, reading, coupled, memory };
enum Memory { integral, filtered, held };
constexpr std::size_t input_count = Input::memory + 3;
using Number = Dual<input_count>;
using Inputs = std::array<Number, input_count>;

// The output, then the next memory, after an implicit step of length h (zero at the start).
// The derivative acts on the reading, so that a step in the set point gives no kick. The integral
// is wound back at the rate ki / kp while the output is at a limit.
std::array<Number, 4> pid(const Inputs& in, double h, const ControllerSection& section) {
  const Number error = in[setpoint] - in[reading];
  Number slope = 0.0;
  Number smooth = in[reading];
  if (h > 0.0) {
    slope = (in[reading] - in[Input::memory + int{filtered}]) / (section.filter + h);
    smooth = in[reading] - section.filter * slope;
  }
  Number sum = in[Input::memory + int{integral}] + h * in[ki] * error;
  const Number wanted = in[kp] * error + in[coupled] + sum - in[kd] * slope;
  const Number output = wanted < in[lowest]    ? in[lowest]
                        : wanted > in[highest] ? in[highest]
                                               : wanted;
  const Number gain = in[kp] + h * in[ki];
  if (section.anti_windup && gain.value != 0.0) sum = sum + (output - wanted) * h * in[ki] / gain;
  return {output, sum, smooth, output};
}

std::array<Number, 4> law(const Inputs& in, const Stage& stage, const ControllerSection& section) {
  if (stage.kind != Stage::Kind::step) return pid(in, 0.0, section);
  if (!section.sample_period) return pid(in, 1.0 / stage.rate, section);
  // A sampled loop holds its output through the step, and samples at the end of it.
  const Number* old = &in[Input::memory];
  const double samples = stage.time / *section.sample_period;
  std::array<Number, 4> result{old[held], old[integral], old[filtered], old[held]};
  if (stage.ends_step && samples > 0.5 && std::abs(samples - std::round(samples)) < 1e-7) {
    result = pid(in, *section.sample_period, section);
    result[0] = old[held];
  }
  return result;
}

void couple_loops(const ControllerSection& section, const SensorLayout& layout, std::size_t first,
                  std::span<Controllers::Loop> loops) {
  const std::size_t count = loops.size();
  const auto& matrix = section.gain_matrix;
  const bool is_square = matrix.size() == count && std::ranges::all_of(matrix, [&](auto& row) {
                           return row.size() == count;
                         });
  if (!matrix.empty() && !is_square) {
    section.origin.fail(
        fmt::format("gain_matrix must have {0} rows of {0} gains, one for each "
                    "group of sensor '{1}'",
                    count, section.sensor));
  }
  for (std::size_t i = 0; i < matrix.size(); ++i) {
    for (std::size_t j = 0; j < count; ++j) {
      if (matrix[i][j] != 0.0) loops[i].gains.emplace_back(first + j, matrix[i][j]);
    }
  }
  if (!section.consensus) return;
  const auto graph = consensus_graph(*section.consensus, layout.positions);
  for (std::size_t i = 0; i < count; ++i) {
    for (const std::size_t j : graph[i]) loops[i].neighbours.push_back(first + j);
  }
}

}  // namespace

Controllers::Controllers(Builder& builder, std::span<const std::unique_ptr<Sensor>> sensors) {
  for (const ControllerSection& section : builder.setup().controllers) {
    const auto found = std::ranges::find_if(
        sensors, [&](const auto& one) { return one->layout().name() == section.sensor; });
    const SensorLayout& layout = (*found)->layout();
    const auto* sensor = dynamic_cast<const SparseSensor*>(found->get());
    if (!layout.section->kind.can_drive || sensor == nullptr) {
      section.origin.fail("its sensor must be a point, an average, a minimum or a maximum");
    }
    sensors_.push_back(sensor);
    const std::size_t first = loops_.size();
    for (std::size_t i = 0; i < layout.size(); ++i) {
      Region own;
      own.instance = {i, layout.groups, layout.positions[i]};
      own.group = layout.groups.empty() ? "" : layout.groups[i];
      own.measure = 1.0;
      const auto bind = [&](const std::optional<Value>& value, double absent) {
        if (!value) return Coefficient::constant(absent);
        // One guess is one value for all the loops; a list of guesses is one for each.
        Region shared;
        shared.measure = 1.0;
        const bool is_shared = value->per_group.empty() && (value->unknown || value->deviation);
        return builder.bind(*value, is_shared ? shared : own);
      };
      const std::optional<Value> consensus_gain =
          section.consensus ? std::optional(section.consensus->gain) : std::nullopt;
      loops_.push_back({&section,
                        own.group,
                        builder.physics().actuators.at(section.name).first_slot + i,
                        {bind(section.setpoint, 0.0), bind(section.kp, 0.0), bind(section.ki, 0.0),
                         bind(section.kd, 0.0), bind(section.min, -1e300), bind(section.max, 1e300),
                         bind(consensus_gain, 0.0)}});
      loops_.back().sensor = found - sensors.begin();
    }
    couple_loops(section, layout, first, std::span(loops_).subspan(first));
  }
  memory_size_ = memory_per_loop * loops_.size();
  for (Loop& loop : loops_) {
    if (sensors[loop.sensor]->instrument().lags())
      loop.lag_memory = std::exchange(memory_size_, memory_size_ + 2);
  }
}

std::vector<double> Controllers::sample_times(double end) const {
  std::vector<double> times;
  const ControllerSection* last = nullptr;
  for (const Loop& loop : loops_) {
    if (std::exchange(last, loop.section) == loop.section || !loop.section->sample_period) continue;
    const double period = *loop.section->sample_period;
    for (int k = 1; k * period < end; ++k) times.push_back(k * period);
  }
  return times;
}

std::vector<double> Controllers::time_breakpoints() const {
  std::vector<double> breakpoints;
  for (const Loop& loop : loops_) {
    for (const Coefficient& setting : loop.settings) {
      for (const double breakpoint : setting.breakpoints(Variable::time))
        breakpoints.push_back(breakpoint);
    }
  }
  return breakpoints;
}

void Controllers::Signal::add_to(Derivatives& derivatives, std::size_t row, std::size_t loop,
                                 double factor) const {
  derivatives.by_reading.add(row, loop, factor * by_reading);
  for (const auto& [place, slope] : by_memory)
    derivatives.by_memory.add(row, place, factor * slope);
  for (const auto& [slot, slope] : by_value) derivatives.by_value.add(row, slot, factor * slope);
}

// The same lag as the observation operator's, from the memory at the start of the step.
Controllers::Signal Controllers::lagged(std::size_t loop, const Signal& calibrated,
                                        const Stage& stage, const Vector& base,
                                        const Instrument::Settings& settings,
                                        std::size_t reading) const {
  if (!loops_[loop].lag_memory || stage.kind != Stage::Kind::step) return calibrated;
  const std::size_t y = *loops_[loop].lag_memory;
  const std::size_t z = y + 1;
  const Lag lag(stage.elapsed, stage.elapsed, settings.of(Instrument::time_constant, reading));
  Signal seen{lag.of_lagged * base[y] + lag.of_start * base[z] + lag.of_end * calibrated.value,
              lag.of_end * calibrated.by_reading,
              {{y, lag.of_lagged}, {z, lag.of_start}}};
  for (const auto& [slot, slope] : calibrated.by_value)
    seen.by_value.emplace_back(slot, lag.of_end * slope);
  for (const auto& [row, slot, slope] : settings.slopes().entries()) {
    if (std::cmp_not_equal(row, settings.row(Instrument::time_constant, reading))) continue;
    seen.by_value.emplace_back(slot,
                               slope * lag.slope(base[y] - base[z], calibrated.value - base[z]));
  }
  return seen;
}

std::vector<Controllers::Signal> Controllers::read(const Stage& stage, const State& state,
                                                   const Vector& base, Vector& next,
                                                   Derivatives* derivatives) const {
  std::vector<Signal> all;
  for (const SparseSensor* sensor : sensors_) {
    const std::size_t first = all.size();
    if (derivatives != nullptr) {
      const ReadingDerivatives& own = sensor->derivatives(state);
      for (const auto& [row, node, slope] : own.temperature.entries())
        derivatives->sensors.add(first + row, node, slope);
      for (const auto& [row, slot, slope] : own.values.entries())
        derivatives->sensors_by_value.add(first + row, slot, slope);
    }
    const Instrument::Settings settings = sensor->instrument().at(state.values);
    const Vector raw = sensor->read(state, {});
    std::vector<Signal> calibrated;
    for (const double z : settings.calibrated(raw))
      calibrated.push_back({z, settings.of(Instrument::gain, calibrated.size())});
    for (const auto& [row, slot, slope] : settings.slopes().entries()) {
      const std::size_t i = row / Instrument::setting_count;
      const int setting = row % Instrument::setting_count;
      if (setting == Instrument::time_constant) continue;
      calibrated[i].by_value.emplace_back(slot,
                                          slope * settings.sensitivities(i, raw[i]).at(setting));
    }
    for (std::size_t i = 0; i < raw.size(); ++i) {
      const Signal& seen =
          all.emplace_back(lagged(first + i, calibrated[i], stage, base, settings, i));
      const std::optional<std::size_t>& place = loops_[first + i].lag_memory;
      // A stage within a step passes the memory on as it is.
      const bool is_held = stage.kind == Stage::Kind::step && !stage.ends_step;
      for (std::size_t k = 0; place && k < 2; ++k) {
        const Signal kept = is_held  ? Signal{base[*place + k], 0.0, {{*place + k, 1.0}}}
                            : k == 0 ? seen
                                     : calibrated[i];
        next[*place + k] = kept.value;
        if (derivatives != nullptr)
          kept.add_to(*derivatives, loops_.size() + *place + k, first + i, 1.0);
      }
    }
  }
  return all;
}

Vector Controllers::act(const Stage& stage, std::span<const double> temperature,
                        std::span<double> values, Derivatives* derivatives) const {
  const std::size_t count = loops_.size();
  const State state{stage.time, temperature, values};
  Vector base = stage.start != nullptr ? stage.start->memory : Vector(memory_size());
  if (stage.earlier != nullptr) {
    add_scaled(base, stage.carry, difference(stage.earlier->memory, stage.start->memory));
  }
  Vector next(memory_size());
  const std::vector<Signal> readings = read(stage, state, base, next, derivatives);
  Vector errors(count);
  for (std::size_t i = 0; i < count; ++i) {
    errors[i] = loops_[i].settings[setpoint].at(state) - readings[i].value;
  }
  const auto add_setting = [&](std::size_t row, const Coefficient& setting, double slope) {
    const double zero = 0.0;
    const Points here{{1, stage.time, &zero, {&zero, &zero, &zero}}};
    setting.for_each_knot(here, state, [&](std::size_t knot, std::span<double> change) {
      derivatives->by_value.add(row, setting.index(here, 0, knot), slope * change[0]);
    });
  };

  for (std::size_t i = 0; i < count; ++i) {
    const Loop& loop = loops_[i];
    std::array<double, input_count> given{};
    for (std::size_t k = 0; k < loop.settings.size(); ++k) given[k] = loop.settings[k].at(state);
    given[reading] = readings[i].value;
    std::copy_n(base.data() + memory_per_loop * i, memory_per_loop, &given[Input::memory]);
    // What the other loops add, as gains on errors: the matrix, and the graph Laplacian.
    auto gains = loop.gains;
    double disagreement = 0.0;
    for (const std::size_t j : loop.neighbours) {
      disagreement += errors[i] - errors[j];
      gains.emplace_back(i, given[consensus]);
      gains.emplace_back(j, -given[consensus]);
    }
    for (const auto& [j, gain] : gains) given[coupled] += gain * errors[j];

    Inputs inputs;
    for (std::size_t k = 0; k < input_count; ++k) inputs[k] = Number::input(given[k], k);
    const std::array<Number, 4> results = law(inputs, stage, *loop.section);
    values[loop.slot] = results[0].value;
    for (std::size_t m = 1; m < 4; ++m) next[memory_per_loop * i + m - 1] = results[m].value;

    for (std::size_t m = 0; m < 4 && derivatives != nullptr; ++m) {
      const std::size_t row = m == 0 ? i : count + memory_per_loop * i + m - 1;
      auto slope = results[m].slope;
      slope[consensus] = slope[coupled] * disagreement;
      for (std::size_t k = 0; k < loop.settings.size(); ++k) {
        add_setting(row, loop.settings[k], slope[k]);
      }
      readings[i].add_to(*derivatives, row, i, slope[reading]);
      for (std::size_t k = 0; k < memory_per_loop; ++k) {
        derivatives->by_memory.add(row, memory_per_loop * i + k, slope[Input::memory + k]);
      }
      for (const auto& [j, gain] : gains) {
        readings[j].add_to(*derivatives, row, j, -slope[coupled] * gain);
        add_setting(row, loops_[j].settings[setpoint], slope[coupled] * gain);
      }
    }
  }
  return next;
}

}  // namespace backheat
