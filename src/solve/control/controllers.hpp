#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "observe/sensor.hpp"
#include "physics/builder.hpp"
#include "solve/nonlinear/stage.hpp"

namespace backheat {

/// The feedback loops of a case. From their sensors' readings and their memory they give their
/// outputs, which are slots among the local values, and their next memory. Every rank computes
/// every loop; the work grows with the number of loops and of their couplings, and no faster.
class Controllers {
 public:
  /// The derivative of the law, from [readings, memory, local values] to [outputs, next memory].
  /// Outputs are numbered as the readings are, loop after loop.
  struct Derivatives {
    Triplets by_reading;
    Triplets by_memory;
    Triplets by_value;
    // This rank's share of the readings' derivatives, before any instrument.
    Triplets sensors;           ///< in the temperature
    Triplets sensors_by_value;  ///< in the local values
  };

  struct Loop {
    const ControllerSection* section = nullptr;
    std::string group;
    std::size_t slot = 0;
    /// setpoint, kp, ki, kd, min, max and the consensus gain
    std::vector<Coefficient> settings;
    std::vector<std::pair<std::size_t, double>> gains;  ///< on the errors of other loops
    std::size_t sensor = 0;                             ///< among the case's
    /// Where the lag of its reading and the reading itself are in the memory, if it has a lag.
    std::optional<std::size_t> lag_memory;
    std::vector<std::size_t> neighbours;  ///< in the consensus graph
  };

  Controllers(Builder& builder, std::span<const std::unique_ptr<Sensor>> sensors);

  bool empty() const { return loops_.empty(); }
  const std::vector<Loop>& loops() const { return loops_; }
  std::size_t memory_size() const { return memory_size_; }
  /// When a sampled loop acts, up to `end`, and the breakpoints of every setting.
  std::vector<double> sample_times(double end) const;
  std::vector<double> time_breakpoints() const;

  /// Writes the outputs into `values`, and returns the next memory. Collective.
  Vector act(const Stage& stage, std::span<const double> temperature, std::span<double> values,
             Derivatives* derivatives = nullptr) const;

 private:
  static constexpr std::size_t memory_per_loop = 3;

  /// A number that the instrument gives a loop, and its derivatives.
  struct Signal {
    double value = 0.0;
    double by_reading = 0.0;
    std::vector<std::pair<std::size_t, double>> by_memory;
    std::vector<std::pair<std::size_t, double>> by_value;

    void add_to(Derivatives& derivatives, std::size_t row, std::size_t loop, double factor) const;
  };

  /// What each loop sees. Also sets the next memory of the lags.
  std::vector<Signal> read(const Stage& stage, const State& state, const Vector& base, Vector& next,
                           Derivatives* derivatives) const;
  Signal lagged(std::size_t loop, const Signal& calibrated, const Stage& stage, const Vector& base,
                const Instrument::Settings& settings, std::size_t reading) const;

  std::vector<Loop> loops_;
  std::vector<const SparseSensor*> sensors_;
  std::size_t memory_size_ = 0;
};

}  // namespace backheat
