#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "observe/sensors/sensor.hpp"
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
    Triplets sensors;  ///< this rank's share of the readings' derivative in the temperature
  };

  struct Loop {
    const ControllerSection* section = nullptr;
    std::string group;
    std::size_t slot = 0;
    /// setpoint, kp, ki, kd, min, max and the consensus gain
    std::vector<Coefficient> settings;
    std::vector<std::pair<std::size_t, double>> gains;  ///< on the errors of other loops
    std::vector<std::size_t> neighbours;                ///< in the consensus graph
  };

  Controllers(Builder& builder, std::span<const std::unique_ptr<Sensor>> sensors);

  bool empty() const { return loops_.empty(); }
  const std::vector<Loop>& loops() const { return loops_; }
  std::size_t memory_size() const { return memory_per_loop * loops_.size(); }
  /// When a sampled loop acts, up to `end`, and the breakpoints of every setting.
  std::vector<double> sample_times(double end) const;
  std::vector<double> time_breakpoints() const;

  /// Writes the outputs into `values`, and returns the next memory. Collective.
  Vector act(const Stage& stage, std::span<const double> temperature, std::span<double> values,
             Derivatives* derivatives = nullptr) const;

 private:
  static constexpr std::size_t memory_per_loop = 3;

  Vector read(const State& state, Derivatives* derivatives) const;

  std::vector<Loop> loops_;
  std::vector<const Sensor*> sensors_;
};

}  // namespace backheat
