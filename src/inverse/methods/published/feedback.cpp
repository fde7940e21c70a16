// Passivity-based quasi-static feedback: p <- p + K (targets - readings), with a steady solve after
// each update and K = gain * 1 + consensus gain * the graph Laplacian. It needs no sensitivity. It
// is stable if the map from the unknowns to the readings is positive definite and K is not too
// large.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "inverse/methods/optimiser.hpp"
#include "model/consensus.hpp"

namespace backheat {
namespace {

struct State {
  double first_error = 0.0;  // of the loops
  Vector misfits;            // the watched one at each iterate

  auto fields() { return std::tie(first_error, misfits); }
};

class Feedback {
 public:
  explicit Feedback(Optimiser& optimiser)
      : optimiser_(optimiser), misfit_(optimiser.misfit), data_(misfit_.model().data()) {
    const FeedbackSettings& settings = optimiser.settings.feedback;
    const Origin& origin = optimiser.settings.origin;
    for (const Sample& sample : data_.samples) {
      const SensorLayout& layout = data_.sensors[sample.sensor].layout;
      if (settings.sensor.empty() ? layout.distributed : layout.name() != settings.sensor) continue;
      for (std::size_t k = 0; k < sample.readings.size() && !layout.distributed; ++k) {
        rows_.push_back(sample.first + k);
        positions_.push_back(layout.positions[sample.readings[k]]);
      }
    }
    const Unknowns& unknowns = misfit_.model().unknowns();
    for (const UnknownPart& part : unknowns.parts()) {
      if (part.is_uncertain_input()) continue;
      if (part.distributed)
        part.value.origin.fail("method \"feedback\" cannot drive a field; use zones");
      for (std::size_t i = 0; i < part.owned_count; ++i) columns_.push_back(part.owned_offset + i);
    }
    if (static_cast<std::int64_t>(rows_.size()) != unknowns.sought_count()) {
      origin.fail(fmt::format(
          "method \"feedback\" pairs each unknown with one reading, but there are {} unknowns and "
          "{} readings; name a sensor with each = true and a target in feedback.sensor",
          unknowns.sought_count(), rows_.size()));
    }
  }

  void run() {
    const Matrix gains = gain_matrix();
    const Variables& variables = misfit_.variables();
    State state{loop_error(), {watched_misfit()}};
    optimiser_.estimate.state.load(state);
    const double first_error = state.first_error;
    const std::optional<double>& tolerance = optimiser_.settings.tolerance;
    while (tolerance ? loop_error() > *tolerance * first_error
                     : !has_levelled_off(state.misfits, optimiser_.settings)) {
      if (optimiser_.is_exhausted()) break;
      const Vector x = misfit_.point();
      const Vector slopes = variables.slopes(x);
      Vector step(x.size());
      const Vector change = product(gains, errors());
      for (std::size_t i = 0; i < columns_.size(); ++i)
        step[columns_[i]] = change[i] / slopes[columns_[i]];
      if (!optimiser_.try_visit(variables.moved(x, step, 1.0)) ||
          loop_error() > 10.0 * first_error) {
        misfit_.visit(x);
        optimiser_.finish(false, "the loop is unstable; lower feedback.gain");
        break;
      }
      state.misfits.push_back(watched_misfit());
      optimiser_.estimate.state.save(state);
      optimiser_.record();
    }
    if (optimiser_.estimate.stop.empty()) optimiser_.finish(true, "the misfit levelled off");
    check_passivity();
  }

 private:
  // The root owns the data of these sensors and the values of these unknowns.
  Vector errors() const {
    Vector result(rows_.size());
    for (std::size_t i = 0; i < rows_.size() && misfit_.comm().is_root(); ++i) {
      result[i] = -misfit_.residual()[rows_[i]] * data_.noise[rows_[i]];
    }
    misfit_.comm().sum_each(result);
    return result;
  }

  double loop_error() const {
    const Vector e = errors();
    return std::sqrt(dot(e, e));
  }

  // The stop watches the other sensors with targets, if there are any.
  double watched_misfit() const {
    if (misfit_.data_count() == static_cast<double>(rows_.size())) return loop_error();
    return std::sqrt(std::max(
        0.0, misfit_.data_count() * std::pow(misfit_.rms(), 2) - std::pow(loop_error(), 2)));
  }

  // The derivative of the loops' readings in their unknowns, in SI, plus its transpose, halved.
  Spectrum symmetric_sensitivity() {
    const Matrix& jacobian = misfit_.jacobian();
    const Vector slopes = misfit_.variables().slopes(misfit_.point());
    Matrix sum(rows_.size(), rows_.size());
    for (std::size_t j = 0; j < columns_.size(); ++j) {
      for (std::size_t i = 0; i < rows_.size(); ++i) {
        const double half =
            0.5 * jacobian(rows_[i], columns_[j]) * data_.noise[rows_[i]] / slopes[columns_[j]];
        sum(i, j) += half;
        sum(j, i) += half;
      }
    }
    misfit_.comm().sum_each(sum.values());
    return symmetric_spectrum(sum);
  }

  Matrix gain_matrix() {
    const FeedbackSettings& settings = optimiser_.settings.feedback;
    Matrix gains = Matrix::identity(rows_.size());
    scale(gains.values(),
          settings.gain ? *settings.gain : 1.0 / symmetric_sensitivity().values.front());
    if (!settings.consensus) return gains;
    const double gain = settings.consensus->gain.function.at();
    const auto graph = consensus_graph(*settings.consensus, positions_);
    for (std::size_t i = 0; i < graph.size(); ++i) {
      for (const std::size_t j : graph[i]) {
        gains(i, i) += gain;
        gains(i, j) -= gain;
      }
    }
    return gains;
  }

  void check_passivity() {
    const double least = symmetric_sensitivity().values.back();
    optimiser_.estimate.passivity = least;
    optimiser_.log.say(
        fmt::format("passivity: the symmetrised sensitivity's least eigenvalue is {:.3g}", least));
    if (least > 0.0) return;
    optimiser_.log.warn(
        fmt::format("The loops of {} are not passive: the symmetrised sensitivity has the "
                    "eigenvalue {:.3g}, so "
                    "feedback may diverge. Check that the n-th sensor lies over the n-th actuator.",
                    misfit_.variables().families().front().path, least));
  }

  Optimiser& optimiser_;
  Misfit& misfit_;
  const Data& data_;
  std::vector<std::size_t> rows_;     // of the loops' readings among the root's data
  std::vector<std::size_t> columns_;  // of their unknowns; empty except on the root
  std::vector<Point> positions_;
};

void run(Optimiser& optimiser) { Feedback(optimiser).run(); }

}  // namespace

extern const Method feedback_method{.name = "feedback", .run = run, .is_dense = true};

}  // namespace backheat
