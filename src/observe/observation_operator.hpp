#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "observe/sensor.hpp"
#include "parallel/archive.hpp"

namespace backheat {

/// From the snapshots of one experiment, on any solver, to the predictions of its data: each sensor
/// is read, passed through its instrument, and sampled at the times of the data. Between snapshots
/// a reading is linear in time. Calls on a state are collective.
class ObservationOperator {
 public:
  /// The sensors are Data::sensors from `first_sensor` on.
  ObservationOperator(std::span<const std::unique_ptr<Sensor>> sensors, const Data& data,
                      std::size_t first_sensor, Communicator comm);

  /// Sets the times of the snapshots: the start and every step's end, or the one steady state.
  void plan(std::vector<double> times);
  /// Whether any datum rests on the readings at a snapshot.
  bool needs(std::size_t snapshot) const { return !readers_[snapshot].empty(); }

  // Each adds one planned snapshot's part. The first two go forwards in time, and the adjoint
  // backwards. Derivatives are at the last prediction.
  void predict(std::size_t snapshot, const State& state, std::span<const double> reaction,
               Vector& predictions);
  void tangent(std::size_t snapshot, const State& state, const Variation& change,
               Matrix& predictions);
  void adjoint(std::size_t snapshot, const State& state, const Matrix& weights, Variation& seed);

  /// In place of a plan, for steps that are chosen as they go: takes the next snapshot, and sets
  /// the predictions of the data up to its time.
  void follow(double time, bool is_last, const State& state, std::span<const double> reaction,
              Vector& predictions);
  /// Saves what `follow` has reached at a time, or goes on from there.
  void archive(Archive& archive, double time);

  /// What the instrument of a sensor shows at the snapshot last followed, or in a steady state.
  Vector shown(std::size_t sensor, const State& state, std::span<const double> reaction) const;

 private:
  /// The time between two snapshots. The first and the last also take the data beyond them.
  struct Step {
    double from = 0.0;
    double to = 0.0;
    bool is_first = true;
    bool is_last = true;
  };

  /// One sensor. z are its calibrated readings, and y their lag.
  struct Track {
    const Sensor* sensor = nullptr;
    std::vector<const Sample*> samples;  ///< by rising time
    Vector z;                            ///< at the last snapshot
    Vector y;
    // By snapshot, where the instrument's derivatives need them.
    std::vector<Vector> raw;
    std::vector<Vector> gaps;   ///< y - z before the step that ends there
    std::vector<Vector> rises;  ///< of z over that step
    // What the tangent or the adjoint carries from one snapshot to the next.
    Matrix carried_z;
    Matrix carried_y;
  };

  Step step_to(std::size_t snapshot) const;
  static std::span<const Sample* const> samples_in(const Track& track, const Step& step);
  /// Calls visit(datum, reading, lag) for the owned data in a step.
  template <class Visit>
  void for_each_datum(const Track& track, const Step& step, const Instrument::Settings& settings,
                      const Visit& visit) const;
  /// The same for the steps before and after a planned snapshot.
  template <class Before, class After>
  void around(const Track& track, std::size_t snapshot, const Instrument::Settings& settings,
              const Before& before, const After& after) const;
  /// y at the end of a step, over which the track's z becomes `z`.
  static Vector lagged(const Track& track, const Vector& z, double length,
                       const Instrument::Settings& settings);

  const Data& data_;
  std::size_t first_sensor_;
  Communicator comm_;
  std::vector<Track> tracks_;
  std::vector<double> times_;
  std::vector<std::vector<std::size_t>> readers_;  // the tracks that each snapshot matters to
  std::optional<double> followed_;
};

}  // namespace backheat
