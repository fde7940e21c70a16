#include "study/spectral.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "output/tables/readings.hpp"
#include "stack/picture.hpp"

namespace backheat {
namespace {

// Fitted to the peak memory of the benchmarks.
struct Bytes {
  double per_rank = 8e7;
  double per_mode = 260.0;
  double per_unknown = 900.0;
  double per_datum = 200.0;
  double per_datum_of_a_search = 450.0;
};
constexpr Bytes bytes;

class StackRecording final : public Recording {
 public:
  StackRecording(const Case& setup, SpectralModel& model, Results& results,
                 const Destination& destination, Log& log)
      : setup_(setup),
        comm_(model.comm()),
        log_(log),
        model_(model),
        results_(results),
        folder_(setup.output.fields ? destination.fields : std::nullopt) {}

  Vector add(const Answer& answer) override {
    Vector predictions = model_.predict(answer.values);
    const Stopwatch watch;
    add_readings();
    if (comm_.is_root()) {
      results_.energy = {model_.energy()};
      add_extremes();
    }
    if (folder_ || setup_.output.report) write_fields(answer);
    output_seconds_ += watch.seconds();
    return predictions;
  }

  void finish() override {
    results_.solver = "spectral";
    results_.dofs = model_.mode_count();
    results_.coldest = comm_.min(results_.coldest);
    results_.hottest = comm_.max(results_.hottest);
    results_.seconds["mesh"] = 0.0;
    results_.seconds["output"] = output_seconds_;
    if (results_.coldest < 0.0) {
      log_.warn(fmt::format("The temperature falls to {:.4g} K; check the signs of the loads.",
                            results_.coldest));
    }
    if (!comm_.is_root()) return;
    results_.counts = {{"linear_solves", model_.solver().solves()},
                       {"linear_iterations", model_.solver().iterations()}};
  }

 private:
  void add_readings() {
    const Data& data = model_.data();
    begin_row(results_.table(sensors_table), {}, comm_);
    std::vector<Vector> all =
        comm_.is_root() ? model_.readings() : std::vector<Vector>(data.sensors.size());
    for (std::size_t index = 0; index < data.sensors.size(); ++index) {
      const SensorLayout& layout = data.sensors[index].layout;
      Vector& readings = all[index];
      if (layout.distributed) {
        add_profile(results_, layout, {}, readings, measured_by_reading(data, index), comm_);
      } else {
        comm_.broadcast(readings);
        add_scalar(results_, data.sensors[index], readings);
      }
    }
  }

  void add_extremes() {
    for (int slab = 0; slab < std::ssize(model_.problem().slabs); ++slab) {
      for (const double depth : {0.0, 1.0}) {
        const auto [low, high] =
            std::ranges::minmax(temperatures_on(model_.solver(), model_.state(), {slab, depth}));
        results_.coldest = std::min(results_.coldest, low);
        results_.hottest = std::max(results_.hottest, high);
      }
    }
  }

  void write_fields(const Answer& answer) {
    const auto shared = std::make_shared<StackPicture>(model_);
    StackPicture& picture = *shared;
    const TemperatureUnit unit(setup_.output.temperature_unit);
    for (double& value : picture.temperature) value = unit.shown(value);
    const FieldSet snapshot{std::nullopt,
                            {{"temperature", unit.name, 1, std::move(picture.temperature)}},
                            {"body",
                             picture.bodies,
                             {{"heat_flux", "W/m^2", 3, std::move(picture.heat_flux)},
                              {"material", "", 1, std::move(picture.material)}}},
                            patches_of(picture.mesh, model_.unknowns(), answer, 0.0)};
    if (folder_) FieldWriter(picture.mesh, *folder_).write(snapshot);
    results_.snapshots = Snapshots(setup_, {shared, &picture.mesh});
    results_.snapshots.keep(snapshot);
  }

  const Case& setup_;
  Communicator comm_;
  Log& log_;
  SpectralModel& model_;
  Results& results_;
  std::optional<std::filesystem::path> folder_;
  double output_seconds_ = 0.0;
};

class Spectral final : public Backend {
 public:
  Spectral(const Case& setup, Communicator comm, Log& log)
      : setup_(setup), comm_(comm), log_(log), model_(setup, comm, log) {}

  std::unique_ptr<Backend> variant(const Case& setup, Log& log) const override {
    return std::make_unique<Spectral>(setup, comm_, log);
  }

  Model& model() override { return model_; }
  Data exchange_data(Data data) override { return model_.exchange_data(std::move(data)); }
  // A sweep needs finite elements.
  void set_steady_time(double /*time*/) override {}

  double memory_estimate() const override {
    const auto sought = static_cast<double>(model_.unknowns().sought_count());
    const auto data = static_cast<double>(model_.data().total_count);
    return bytes.per_rank * comm_.size() +
           bytes.per_mode * static_cast<double>(model_.mode_count()) + bytes.per_unknown * sought +
           (sought > 0.0 ? bytes.per_datum_of_a_search : bytes.per_datum) * data;
  }

  std::string geometry() const override {
    std::vector<std::string> layers;
    for (const Slab& slab : model_.problem().slabs) {
      layers.push_back(fmt::format("{} {} x {}", setup_.stack->layers[layers.size()].name,
                                   slab.grid.counts[0], slab.grid.counts[1]));
    }
    return fmt::format("{}", fmt::join(layers, ", "));
  }

  void describe(Log& log) override {
    log.say("stack, in cells: " + geometry());
    log.say(fmt::format("solver: spectral, steady, linear{}",
                        comm_.size() > 1 ? ", on the first rank alone" : ""));
    log.say(fmt::format("total power: {:.6g} W", model_.total_power()));
  }

  std::unique_ptr<Recording> record_into(Results& results,
                                         const Destination& destination) override {
    return std::make_unique<StackRecording>(setup_, model_, results, destination, log_);
  }

 private:
  const Case& setup_;
  Communicator comm_;
  Log& log_;
  SpectralModel model_;
};

}  // namespace

std::unique_ptr<Backend> try_spectral_backend(const Case& setup, Communicator comm, Log& log) {
  if (!setup.stack) return nullptr;
  const StackSection& stack = *setup.stack;
  try {
    if (stack.solver != StackSection::Solver::finite_element) {
      auto backend = std::make_unique<Spectral>(setup, comm, log);
      if (stack.order) log.warn("stack.order has no effect on the spectral solver.");
      return backend;
    }
  } catch (const SpectralLack& lack) {
    if (stack.solver == StackSection::Solver::spectral) throw;
    log.say("finite elements are used, as the spectral solver cannot take " + lack.reason());
  }
  for (const Layer& layer : stack.layers) {
    if (layer.cells) log.warn(layer.origin.key + ".cells has no effect on finite elements.");
  }
  return nullptr;
}

}  // namespace backheat
