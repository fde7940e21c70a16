#include "observe/observation_operator.hpp"

#include <algorithm>
#include <cmath>

namespace backheat {
namespace {

// A datum this near to a snapshot, as a share of the step, is taken to be at it.
constexpr double rounding = 1e-9;

Lag whole_step(double length, const Instrument::Settings& settings, std::size_t reading) {
  return {length, length, settings.of(Instrument::time_constant, reading)};
}

// Calls visit(reading, row of a setting, dz / d setting) for the settings that can change. Only an
// instrument that is not linear keeps its raw readings, and only such a one needs them.
template <class Visit>
void for_each_sensitivity(const Instrument::Settings& settings, const Vector& raw,
                          std::size_t count, const Visit& visit) {
  if (settings.slopes().entries().empty()) return;
  for (std::size_t i = 0; i < count; ++i) {
    const auto slopes = settings.sensitivities(i, raw.empty() ? 0.0 : raw[i]);
    for (const auto setting : {Instrument::offset, Instrument::gain, Instrument::baseline}) {
      visit(i, settings.row(setting, i), slopes[setting]);
    }
  }
}

void apply_gain(const Instrument::Settings& settings, Matrix& readings) {
  for (std::size_t j = 0; j < readings.columns(); ++j) {
    for (std::size_t i = 0; i < readings.rows(); ++i)
      readings(i, j) *= settings.of(Instrument::gain, i);
  }
}

// to(row, :) += factor * from(other, :)
void add_row(Matrix& to, std::size_t row, double factor, const Matrix& from, std::size_t other) {
  for (std::size_t j = 0; j < to.columns() && factor != 0.0; ++j)
    to(row, j) += factor * from(other, j);
}

}  // namespace

ObservationOperator::ObservationOperator(std::span<const std::unique_ptr<Sensor>> sensors,
                                         const Data& data, std::size_t first_sensor,
                                         Communicator comm)
    : data_(data), first_sensor_(first_sensor), comm_(comm) {
  for (const auto& sensor : sensors) tracks_.push_back({sensor.get()});
  for (const Sample& sample : data.samples) {
    const std::size_t own = sample.sensor - first_sensor;
    if (own < tracks_.size()) tracks_[own].samples.push_back(&sample);
  }
  for (Track& track : tracks_) std::ranges::stable_sort(track.samples, {}, &Sample::time);
}

ObservationOperator::Step ObservationOperator::step_to(std::size_t snapshot) const {
  return {times_[snapshot - 1], times_[snapshot], snapshot == 1, snapshot + 1 == times_.size()};
}

std::span<const Sample* const> ObservationOperator::samples_in(const Track& track,
                                                               const Step& step) {
  const auto after = [&](double time) {
    return std::ranges::upper_bound(track.samples, time, {}, &Sample::time);
  };
  return {step.is_first ? track.samples.begin() : after(step.from),
          step.is_last ? track.samples.end() : after(step.to)};
}

void ObservationOperator::plan(std::vector<double> times) {
  times_ = std::move(times);
  const std::size_t count = times_.size();
  readers_.assign(count, {});
  for (std::size_t k = 0; k < tracks_.size(); ++k) {
    Track& track = tracks_[k];
    if (track.samples.empty()) continue;
    std::vector<bool> is_read(count, count == 1 || track.sensor->instrument().lags());
    for (std::size_t n = 1; n < count; ++n) {
      const Step step = step_to(n);
      for (const Sample* sample : samples_in(track, step)) {
        const double share = (sample->time - step.from) / (step.to - step.from);
        if (share <= 1.0 - rounding) is_read[n - 1] = true;
        if (share >= rounding) is_read[n] = true;
      }
    }
    for (std::size_t n = 0; n < count; ++n) {
      if (is_read[n]) readers_[n].push_back(k);
    }
    for (auto* history : {&track.raw, &track.gaps, &track.rises}) {
      history->assign(track.sensor->instrument().is_linear() ? 1 : count, {});
    }
  }
}

template <class Visit>
void ObservationOperator::for_each_datum(const Track& track, const Step& step,
                                         const Instrument::Settings& settings,
                                         const Visit& visit) const {
  // A steady state is a step of no length, and all its data are at its end.
  const bool is_steady = step.to == step.from;
  const double length = is_steady ? 1.0 : step.to - step.from;
  const bool has_channels = !track.sensor->layout().groups.empty();
  for (const Sample* sample : samples_in(track, step)) {
    double share = is_steady ? 1.0 : (sample->time - step.from) / length;
    share = share < rounding ? 0.0 : share > 1.0 - rounding ? 1.0 : share;
    const auto lag_of = [&](std::size_t reading) {
      return Lag(share * length, length,
                 is_steady ? 0.0 : settings.of(Instrument::time_constant, reading));
    };
    const Lag common = lag_of(0);
    for (std::size_t k = 0; k < data_.owned_count(*sample, comm_); ++k) {
      const std::size_t reading = sample->readings[k];
      visit(sample->first + k, reading, has_channels ? lag_of(reading) : common);
    }
  }
}

template <class Before, class After>
void ObservationOperator::around(const Track& track, std::size_t snapshot,
                                 const Instrument::Settings& settings, const Before& before,
                                 const After& after) const {
  if (times_.size() == 1) return for_each_datum(track, {}, settings, before);
  if (snapshot > 0) for_each_datum(track, step_to(snapshot), settings, before);
  if (snapshot + 1 < times_.size()) for_each_datum(track, step_to(snapshot + 1), settings, after);
}

Vector ObservationOperator::lagged(const Track& track, const Vector& z, double length,
                                   const Instrument::Settings& settings) {
  Vector y = z;
  for (std::size_t i = 0; i < y.size() && track.sensor->instrument().lags(); ++i) {
    const Lag lag = whole_step(length, settings, i);
    y[i] = lag.of_lagged * track.y[i] + lag.of_start * track.z[i] + lag.of_end * z[i];
  }
  return y;
}

void ObservationOperator::predict(std::size_t snapshot, const State& state,
                                  std::span<const double> reaction, Vector& predictions) {
  for (const std::size_t k : readers_[snapshot]) {
    Track& track = tracks_[k];
    const Instrument& instrument = track.sensor->instrument();
    const Instrument::Settings settings = instrument.at(state.values);
    Vector z = track.sensor->read(state, reaction);
    if (!instrument.is_linear()) track.raw[snapshot] = z;
    z = settings.calibrated(std::move(z));
    const bool steps = snapshot > 0 && instrument.lags();
    if (steps && !instrument.is_linear()) {
      track.gaps[snapshot] = difference(track.y, track.z);
      track.rises[snapshot] = difference(z, track.z);
    }
    track.y = steps ? lagged(track, z, times_[snapshot] - times_[snapshot - 1], settings) : z;
    track.z = std::move(z);
    around(
        track, snapshot, settings,
        [&](std::size_t datum, std::size_t i, const Lag& lag) {
          predictions[datum] += lag.of_end * track.z[i];
        },
        [&](std::size_t datum, std::size_t i, const Lag& lag) {
          predictions[datum] += lag.of_lagged * track.y[i] + lag.of_start * track.z[i];
        });
  }
}

void ObservationOperator::tangent(std::size_t snapshot, const State& state, const Variation& change,
                                  Matrix& predictions) {
  for (const std::size_t k : readers_[snapshot]) {
    Track& track = tracks_[k];
    const Instrument& instrument = track.sensor->instrument();
    const Instrument::Settings settings = instrument.at(state.values);
    const std::size_t kept = instrument.is_linear() ? 0 : snapshot;
    Matrix moved(settings.rows(), predictions.columns());
    settings.slopes().apply(change.values, moved);

    Matrix z = track.sensor->tangent(state, change);
    apply_gain(settings, z);
    for_each_sensitivity(
        settings, track.raw[kept], z.rows(),
        [&](std::size_t i, std::size_t row, double slope) { add_row(z, i, slope, moved, row); });
    const auto add_lag_change = [&](Matrix& to, std::size_t row, std::size_t i, const Lag& lag) {
      if (track.gaps[kept].empty()) return;
      add_row(to, row, lag.slope(track.gaps[kept][i], track.rises[kept][i]), moved,
              settings.row(Instrument::time_constant, i));
    };
    if (instrument.lags()) {
      Matrix y = snapshot > 0 ? Matrix(z.rows(), z.columns()) : z;
      for (std::size_t i = 0; i < z.rows() && snapshot > 0; ++i) {
        const Lag lag = whole_step(times_[snapshot] - times_[snapshot - 1], settings, i);
        add_row(y, i, lag.of_lagged, track.carried_y, i);
        add_row(y, i, lag.of_start, track.carried_z, i);
        add_row(y, i, lag.of_end, z, i);
        add_lag_change(y, i, i, lag);
      }
      track.carried_y = std::move(y);
      track.carried_z = z;
    }
    around(
        track, snapshot, settings,
        [&](std::size_t datum, std::size_t i, const Lag& lag) {
          add_row(predictions, datum, lag.of_end, z, i);
          add_lag_change(predictions, datum, i, lag);
        },
        [&](std::size_t datum, std::size_t i, const Lag& lag) {
          add_row(predictions, datum, lag.of_lagged, track.carried_y, i);
          add_row(predictions, datum, lag.of_start, z, i);
        });
  }
}

// The transpose of the tangent. The root alone has the weights of readings that every rank holds,
// so all that is found here is this rank's share.
void ObservationOperator::adjoint(std::size_t snapshot, const State& state, const Matrix& weights,
                                  Variation& seed) {
  for (const std::size_t k : readers_[snapshot]) {
    Track& track = tracks_[k];
    const Instrument& instrument = track.sensor->instrument();
    const Instrument::Settings settings = instrument.at(state.values);
    const std::size_t kept = instrument.is_linear() ? 0 : snapshot;
    const bool is_carried = instrument.lags() && snapshot + 1 < times_.size();
    const std::size_t count = track.sensor->layout().size();
    Matrix moved(settings.rows(), weights.columns());
    Matrix z = is_carried ? std::move(track.carried_z) : Matrix(count, weights.columns());
    Matrix y = is_carried ? std::move(track.carried_y)
                          : Matrix(instrument.lags() ? count : 0, weights.columns());
    const auto add_lag_change = [&](const Matrix& from, std::size_t row, std::size_t i,
                                    const Lag& lag) {
      if (track.gaps[kept].empty()) return;
      add_row(moved, settings.row(Instrument::time_constant, i),
              lag.slope(track.gaps[kept][i], track.rises[kept][i]), from, row);
    };
    around(
        track, snapshot, settings,
        [&](std::size_t datum, std::size_t i, const Lag& lag) {
          add_row(z, i, lag.of_end, weights, datum);
          add_lag_change(weights, datum, i, lag);
        },
        [&](std::size_t datum, std::size_t i, const Lag& lag) {
          add_row(y, i, lag.of_lagged, weights, datum);
          add_row(z, i, lag.of_start, weights, datum);
        });
    if (instrument.lags() && snapshot == 0) add_scaled(z, 1.0, y);
    if (instrument.lags() && snapshot > 0) {
      track.carried_y = track.carried_z = Matrix(count, weights.columns());
      for (std::size_t i = 0; i < count; ++i) {
        const Lag lag = whole_step(times_[snapshot] - times_[snapshot - 1], settings, i);
        add_row(track.carried_y, i, lag.of_lagged, y, i);
        add_row(track.carried_z, i, lag.of_start, y, i);
        add_row(z, i, lag.of_end, y, i);
        add_lag_change(y, i, i, lag);
      }
    }
    for_each_sensitivity(
        settings, track.raw[kept], count,
        [&](std::size_t i, std::size_t row, double slope) { add_row(moved, row, slope, z, i); });
    settings.slopes().apply_transpose(moved, seed.values);
    apply_gain(settings, z);
    track.sensor->adjoint(state, std::move(z), seed);
  }
}

void ObservationOperator::follow(double time, bool is_last, const State& state,
                                 std::span<const double> reaction, Vector& predictions) {
  const std::optional<double> before = std::exchange(followed_, time);
  for (Track& track : tracks_) {
    const Instrument& instrument = track.sensor->instrument();
    if (track.samples.empty() && !instrument.lags()) continue;
    const Instrument::Settings settings = instrument.at(state.values);
    Vector z = settings.calibrated(track.sensor->read(state, reaction));
    if (before) {
      for_each_datum(track, {*before, time, *before == 0.0, is_last}, settings,
                     [&](std::size_t datum, std::size_t i, const Lag& lag) {
                       predictions[datum] = lag.of_lagged * track.y[i] + lag.of_start * track.z[i] +
                                            lag.of_end * z[i];
                     });
    }
    track.y = before ? lagged(track, z, time - *before, settings) : z;
    track.z = std::move(z);
  }
}

void ObservationOperator::archive(Archive& archive, double time) {
  followed_ = time;
  for (std::size_t k = 0; k < tracks_.size(); ++k) {
    Track& track = tracks_[k];
    const bool lags = track.sensor->instrument().lags();
    if (track.samples.empty() && !lags) continue;
    const std::string number = std::to_string(first_sensor_ + k);
    archive.keyed("run/readings/" + number, track.sensor->layout().ids, track.z);
    if (lags) archive.keyed("run/lagged/" + number, track.sensor->layout().ids, track.y);
    if (!lags) track.y = track.z;
  }
}

Vector ObservationOperator::shown(std::size_t sensor, const State& state,
                                  std::span<const double> reaction) const {
  const Track& track = tracks_[sensor];
  const Instrument& instrument = track.sensor->instrument();
  if (followed_ && (instrument.lags() || !track.samples.empty())) return track.y;
  return instrument.at(state.values).calibrated(track.sensor->read(state, reaction));
}

}  // namespace backheat
