#pragma once

#include <memory>

#include "model/model.hpp"
#include "output/results.hpp"
#include "output/tables/unknowns.hpp"
#include "solve/time/checkpoint_hooks.hpp"

namespace backheat {

/// Turns answers into results. It must not outlive its Backend. Every call is collective.
class Recording {
 public:
  virtual ~Recording() = default;
  /// Solves at the answer, adds to the results and writes the fields. Returns the predictions.
  virtual Vector add(const Answer& answer) = 0;
  /// Adds what takes the whole run: the sizes, the counts, seconds["mesh"] and seconds["output"].
  virtual void finish() = 0;
};

/// Where a Recording goes besides the results.
struct Destination {
  std::optional<std::filesystem::path> fields;  ///< a folder
  /// Lets a transient be saved between its steps, and go on from there.
  CheckpointHooks checkpoints;
};

/// A solver bound to a case, as a Study uses it. Every call is collective.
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

  /// Tells one mesh from another, on any number of ranks.
  virtual std::string geometry() const = 0;
  /// It is called between the steps of any transient, and may throw.
  virtual void set_poll(const std::function<void()>& /*poll*/) {}

  /// Saves or loads the time steps that a search holds.
  virtual void archive_steps(Archive& /*archive*/) {}
  /// The same solver on the same mesh and steps, for a case that differs only in its values. The
  /// case and the log must outlive it.
  virtual std::unique_ptr<Backend> variant(const Case& setup, Log& log) const = 0;

  /// The results must outlive the Recording.
  virtual std::unique_ptr<Recording> record_into(Results& results,
                                                 const Destination& destination = {}) = 0;
};

/// Refuses a case that is wrong for its geometry; solves nothing.
std::unique_ptr<Backend> make_backend(const Case& setup, Communicator comm, Log& log);

}  // namespace backheat
