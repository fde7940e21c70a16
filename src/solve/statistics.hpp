#pragma once

#include <cstdint>

#include "parallel/log.hpp"

namespace backheat {

/// Where the time of the solves went, on this rank.
struct Statistics {
  double assembly_seconds = 0.0;
  double linear_seconds = 0.0;
  double adjoint_seconds = 0.0;  ///< in products with J^T, with their assembly and solves
  std::int64_t newton_iterations = 0;
  std::int64_t linear_solves = 0;
  std::int64_t linear_iterations = 0;
  std::int64_t set_ups = 0;  ///< of a factor or of multigrid
  std::int64_t steps = 0;    ///< in time, with those rejected or recomputed
};

/// Adds its lifetime to a total.
class Timed {
 public:
  explicit Timed(double& total) : total_(total) {}
  Timed(const Timed&) = delete;
  Timed& operator=(const Timed&) = delete;
  ~Timed() { total_ += watch_.seconds(); }

 private:
  double& total_;
  Stopwatch watch_;
};

}  // namespace backheat
