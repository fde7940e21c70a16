#include "study/finite_elements.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "algebra/random.hpp"
#include "output/recorder.hpp"
#include "parallel/memory.hpp"

namespace backheat {
namespace {

// Generous, since it only reserves addresses.
constexpr double heap_bytes_per_node = 3000.0;

class MeshRecording final : public Recording {
 public:
  MeshRecording(const Case& setup, FiniteElementModel& simulation, Results& results,
                const Destination& destination, Log& log)
      : simulation_(simulation),
        results_(results),
        recorder_(setup, simulation, destination.fields, results, log),
        hooks_(destination.checkpoints) {
    if (hooks_.resumed != nullptr) recorder_.archive(*hooks_.resumed);
    if (!hooks_.between_steps) return;
    hooks_.between_steps = [this, offer = hooks_.between_steps](const auto& save_run) {
      offer([&](Archive& archive) {
        recorder_.archive(archive);
        save_run(archive);
      });
    };
  }

  Vector add(const Answer& answer) override {
    const auto observe = [&](const Snapshot& snapshot) { recorder_.observe(snapshot, answer); };
    Outcome outcome = simulation_.record(answer.values, observe, hooks_);
    hooks_.resumed = nullptr;
    results_.energy = std::move(outcome.energy);
    return std::move(outcome.predictions);
  }

  void finish() override {
    recorder_.finish();
    const Statistics& statistics = simulation_.statistics();
    const Mesh& mesh = simulation_.mesh();
    results_.solver = "finite-element";
    results_.dofs = simulation_.dofs().total_size();
    results_.seconds["mesh_import"] = mesh.import_seconds;
    results_.seconds["output"] = recorder_.seconds();
    results_.seconds["assembly"] = mesh.comm.max(statistics.assembly_seconds);
    results_.seconds["linear_solves"] = mesh.comm.max(statistics.linear_seconds);
    results_.seconds["adjoint"] = statistics.adjoint_seconds;
    results_.counts = {{"newton_iterations", statistics.newton_iterations},
                       {"linear_solves", statistics.linear_solves},
                       {"linear_iterations", statistics.linear_iterations},
                       {"set_ups", statistics.set_ups},
                       {"steps", statistics.steps}};
  }

 private:
  FiniteElementModel& simulation_;
  Results& results_;
  Recorder recorder_;
  CheckpointHooks hooks_;
};

class FiniteElements final : public Backend {
 public:
  FiniteElements(const Case& setup, Communicator comm, Log& log) : setup_(setup), log_(log) {
    const Stopwatch watch;
    mesh_ = std::make_shared<const Mesh>(load_mesh(setup, comm));
    mesh_seconds_ = watch.seconds();
    for (const std::string& warning : mesh_->warnings) log.warn(warning);
    expect_memory(heap_bytes_per_node * static_cast<double>(mesh_->points.size()));
    simulation_ = FiniteElementModel::make(setup, *mesh_, log);
  }

  FiniteElements(const Case& setup, const FiniteElements& like, Log& log)
      : setup_(setup),
        log_(log),
        mesh_(like.mesh_),
        simulation_(FiniteElementModel::make(setup, *mesh_, log)) {
    for (std::size_t k = 0; k < simulation_->experiments().size(); ++k)
      simulation_->take_steps(k, like.simulation_->steps(k));
  }

  std::unique_ptr<Backend> variant(const Case& setup, Log& log) const override {
    return std::make_unique<FiniteElements>(setup, *this, log);
  }

  void archive_steps(Archive& archive) override {
    if (!setup_.time || setup_.time->step || archive.lacks("held_steps")) return;
    for (std::size_t k = 0; k < simulation_->experiments().size(); ++k) {
      std::vector<Interval> steps = simulation_->steps(k);
      archive.records("held_steps/" + std::to_string(k), steps);
      if (archive.is_loading()) simulation_->take_steps(k, steps);
    }
  }

  Model& model() override { return *simulation_; }
  Data exchange_data(Data data) override { return simulation_->exchange_data(std::move(data)); }
  void set_steady_time(double time) override { simulation_->set_steady_time(time); }
  std::int64_t node_count() const override { return mesh_->total_nodes; }
  double memory_estimate() const override { return simulation_->memory_estimate(); }

  void describe(Log& log) override {
    std::int64_t cells = 0;
    for (const Block& block : mesh_->blocks) {
      if (block.role == Block::Role::cell) cells += block.total_count;
    }
    const ExperimentSolver& first = simulation_->experiments().front();
    const auto length = [&](int axis) { return mesh_->upper[axis] - mesh_->lower[axis]; };
    log.say(fmt::format("mesh: {}-D{}, {:.4g} x {:.4g} x {:.4g} m, {} {} cells, {} nodes",
                        mesh_->dimension, mesh_->axisymmetric ? " axisymmetric" : "", length(0),
                        length(1), length(2), cells, mesh_->order == 1 ? "linear" : "quadratic",
                        mesh_->total_nodes));
    log.say(fmt::format("solver: finite elements, {}, {}, by {}, on {} rank{}",
                        setup_.time ? "transient" : "steady",
                        first.problem->traits.nonlinear ? "nonlinear" : "linear",
                        first.solver->description(), mesh_->comm.size(),
                        mesh_->comm.size() > 1 ? "s" : ""));
    log.say(fmt::format("total power: {:.6g} W{}", first.total_power(),
                        setup_.time ? " at t = 0" : ""));
  }

  // Positions are rounded, as a .geo may be meshed by another processor when a run goes on.
  std::string geometry() const override {
    const double grain = 1e-7 * distance(mesh_->lower, mesh_->upper) / std::numbers::pi;
    std::uint64_t sum = 0;
    for (std::int32_t node = 0; node < mesh_->owned_count; ++node) {
      auto hash = static_cast<std::uint64_t>(mesh_->node_ids[node]);
      for (const double x : mesh_->points[node])
        hash = scramble(hash) ^ static_cast<std::uint64_t>(std::llround(x / grain));
      sum += scramble(hash);
    }
    return fmt::format("{} nodes (layout {:016x})", mesh_->total_nodes, mesh_->comm.sum(sum));
  }

  void set_poll(const std::function<void()>& poll) override { simulation_->set_poll(poll); }

  std::unique_ptr<Recording> record_into(Results& results,
                                         const Destination& destination) override {
    results.snapshots = Snapshots(setup_, mesh_);
    results.seconds["mesh"] = mesh_seconds_;
    return std::make_unique<MeshRecording>(setup_, *simulation_, results, destination, log_);
  }

 private:
  const Case& setup_;
  Log& log_;
  std::shared_ptr<const Mesh> mesh_;  // the results draw on it
  double mesh_seconds_ = 0.0;
  std::unique_ptr<FiniteElementModel> simulation_;
};

}  // namespace

std::unique_ptr<Backend> make_finite_element_backend(const Case& setup, Communicator comm,
                                                     Log& log) {
  return std::make_unique<FiniteElements>(setup, comm, log);
}

}  // namespace backheat
