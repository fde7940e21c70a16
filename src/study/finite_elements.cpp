#include "study/finite_elements.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "algebra/random.hpp"
#include "output/recorder.hpp"
#include "parallel/memory.hpp"

namespace backheat {
namespace {

class FiniteElements final : public Backend {
 public:
  FiniteElements(const Case& setup, Communicator comm, Log& log) : setup_(setup), log_(log) {
    const Stopwatch watch;
    mesh_ = load_mesh(setup, comm);
    mesh_seconds_ = watch.seconds();
    for (const std::string& warning : mesh_.warnings) log.warn(warning);
    expect_memory(3000.0 * static_cast<double>(mesh_.points.size()));
    simulation_ = FiniteElementModel::make(setup, mesh_, log);
  }

  Model& model() override { return *simulation_; }
  Data exchange_data(Data data) override { return simulation_->exchange_data(std::move(data)); }
  void set_steady_time(double time) override { simulation_->set_steady_time(time); }
  std::int64_t node_count() const override { return mesh_.total_nodes; }
  double memory_estimate() const override { return simulation_->memory_estimate(); }

  void describe(Log& log) override {
    std::int64_t cells = 0;
    for (const Block& block : mesh_.blocks) {
      if (block.role == Block::Role::cell) cells += block.total_count;
    }
    const ExperimentSolver& first = simulation_->experiments().front();
    const auto length = [&](int axis) { return mesh_.upper[axis] - mesh_.lower[axis]; };
    log.say(fmt::format("mesh: {}-D{}, {:.4g} x {:.4g} x {:.4g} m, {} {} cells, {} nodes",
                        mesh_.dimension, mesh_.axisymmetric ? " axisymmetric" : "", length(0),
                        length(1), length(2), cells, mesh_.order == 1 ? "linear" : "quadratic",
                        mesh_.total_nodes));
    log.say(fmt::format("solver: finite elements, {}, {}, by {}, on {} rank{}",
                        setup_.time ? "transient" : "steady",
                        first.problem->traits.nonlinear ? "nonlinear" : "linear",
                        first.solver->description(), mesh_.comm.size(),
                        mesh_.comm.size() > 1 ? "s" : ""));
    log.say(fmt::format("total power: {:.6g} W{}", first.total_power(),
                        setup_.time ? " at t = 0" : ""));
  }

  void begin(const ResultFolder& folder, Results& results) override {
    results_ = &results;
    recorder_.emplace(setup_, *simulation_, folder, setup_.time || !setup_.inverse.sweep.empty(),
                      results, log_);
  }

  // Positions are rounded, as a .geo may be meshed by another processor when a run goes on.
  std::string geometry() const override {
    const double grain = 1e-7 * distance(mesh_.lower, mesh_.upper) / std::numbers::pi;
    std::uint64_t sum = 0;
    for (std::int32_t node = 0; node < mesh_.owned_count; ++node) {
      auto hash = static_cast<std::uint64_t>(mesh_.node_ids[node]);
      for (const double x : mesh_.points[node])
        hash = scramble(hash) ^ static_cast<std::uint64_t>(std::llround(x / grain));
      sum += scramble(hash);
    }
    return fmt::format("{} nodes (layout {:016x})", mesh_.total_nodes, mesh_.comm.sum(sum));
  }

  void set_checkpoint_hooks(const CheckpointHooks& hooks) override {
    if (!hooks.between_steps) return simulation_->set_checkpoint_hooks(hooks);
    if (hooks.resumed != nullptr) recorder_->archive(*hooks.resumed);
    const auto between_steps = [this, offer = hooks.between_steps](const auto& save_run) {
      offer([&](Archive& archive) {
        recorder_->archive(archive);
        save_run(archive);
      });
    };
    simulation_->set_checkpoint_hooks({between_steps, hooks.resumed});
  }

  Vector record(const Answer& answer) override {
    Outcome outcome = simulation_->record(
        answer.values, [&](const Snapshot& snapshot) { recorder_->observe(snapshot, answer); });
    results_->energy = std::move(outcome.energy);
    return std::move(outcome.predictions);
  }

  void finish() override {
    recorder_->finish();
    const Statistics& statistics = simulation_->statistics();
    Results& results = *results_;
    results.solver = "finite-element";
    results.dofs = mesh_.total_nodes;
    results.seconds["mesh"] = mesh_seconds_;
    results.seconds["mesh_import"] = mesh_.import_seconds;
    results.seconds["output"] = recorder_->seconds();
    results.seconds["assembly"] = mesh_.comm.max(statistics.assembly_seconds);
    results.seconds["linear_solves"] = mesh_.comm.max(statistics.linear_seconds);
    results.seconds["adjoint"] = statistics.adjoint_seconds;
    results.counts = {{"newton_iterations", statistics.newton_iterations},
                      {"linear_solves", statistics.linear_solves},
                      {"linear_iterations", statistics.linear_iterations},
                      {"set_ups", statistics.set_ups},
                      {"steps", statistics.steps}};
    recorder_.reset();
  }

 private:
  const Case& setup_;
  Log& log_;
  Mesh mesh_;
  double mesh_seconds_ = 0.0;
  std::unique_ptr<FiniteElementModel> simulation_;
  Results* results_ = nullptr;
  std::optional<Recorder> recorder_;
};

}  // namespace

std::unique_ptr<Backend> make_finite_element_backend(const Case& setup, Communicator comm,
                                                     Log& log) {
  return std::make_unique<FiniteElements>(setup, comm, log);
}

}  // namespace backheat
