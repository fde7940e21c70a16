#pragma once

#include <memory>

#include "model/model.hpp"
#include "output/results.hpp"
#include "output/unknown_tables.hpp"
#include "solve/time/checkpoint_hooks.hpp"

namespace backheat {

/// A solver bound to a case, as the commands use it. Every call is collective.
class Backend {
 public:
  virtual ~Backend() = default;

  virtual Model& model() = 0;
  /// Gives the model other data of the same sensors, and returns those that it had.
  virtual Data exchange_data(Data data) = 0;
  /// Prints sizes, the total power and the memory that a run will need.
  virtual void describe(Log& log) = 0;
  /// Of the mesh; 0 for a solver that has none.
  virtual std::int64_t node_count() const { return 0; }
  /// Over all ranks, in bytes.
  virtual double memory_estimate() const = 0;
  /// Moves a steady case, and its targets, to another time of a sweep.
  virtual void set_steady_time(double time) = 0;

  /// Starts the results; `record` follows for each answer, and then `finish`.
  virtual void begin(const ResultFolder& folder, Results& results) = 0;
  /// Tells one mesh from another, on any number of ranks.
  virtual std::string geometry() const { return "none"; }
  /// Lets a transient be stopped between steps, and the next `record` be saved there and go on.
  virtual void set_checkpoint_hooks(const CheckpointHooks& /*hooks*/) {}
  /// Solves at the answer, adds to the results and writes the fields. Returns the predictions.
  virtual Vector record(const Answer& answer) = 0;
  /// Sets the sizes and counts, and seconds["mesh"] and seconds["output"].
  virtual void finish() = 0;
};

/// Refuses a case that is wrong for its geometry; solves nothing.
std::unique_ptr<Backend> make_backend(const Case& setup, Communicator comm, Log& log);

}  // namespace backheat
