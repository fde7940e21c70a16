#include <nlohmann/json.hpp>

#include "output/results.hpp"

namespace backheat {
namespace {

// It writes a number that is not finite as null.
using Json = nlohmann::ordered_json;

constexpr int summary_format = 1;

Json one_or_list(const std::vector<double>& values, bool is_list) {
  return is_list ? Json(values) : Json(values.front());
}

Json json_of(const std::vector<Readings>& all) {
  Json json = Json::object();
  for (const Readings& readings : all)
    json[readings.name] = one_or_list(readings.values, readings.is_list);
  return json;
}

Json json_of(const FitResult& fit) {
  Json json{{"rms", fit.rms},
            {"chi2_reduced", fit.chi2_reduced.value_or(NAN)},
            {"iterations", fit.iterations},
            {"data", fit.count}};
  if (fit.estimate) {
    json["method"] = fit.estimate->method;
    json["stop"] = fit.estimate->stop;
    if (fit.estimate->weight > 0.0) json["weight"] = fit.estimate->weight;
    if (fit.estimate->passivity) json["passivity"] = *fit.estimate->passivity;
    for (const Iteration& iteration : fit.estimate->history)
      json["rms_history"].push_back(iteration.rms);
  }
  if (!fit.singular_values.empty()) {
    json["singular_values"] = fit.singular_values;
    json["condition_number"] = fit.singular_values.front() / fit.singular_values.back();
  }
  return json;
}

// `name` is that of the value, for one that stands beside others.
void add_bar(Json& json, double value, const ErrorBar& bar, const std::string& name = "") {
  const std::string prefix = name.empty() ? "" : name + "_";
  json[name.empty() ? "value" : name] = value;
  json[prefix + "std"] = bar.deviation;
  json[prefix + "std_noise"] = bar.noise_deviation;
  json[prefix + "interval"] =
      std::isnan(bar.below) ? Json() : Json{value - bar.below, value + bar.above};
}

Json json_of(const VoidReport& report) {
  Json json{{"count", report.voids.size()},
            {"area_fraction", report.fraction},
            {"area_fraction_std", report.fraction_deviation},
            {"largest_fraction", report.largest_fraction()},
            {"sound_resistance", report.sound_resistance},
            {"sound_resistance_std", report.sound_deviation},
            {"detectable_radius", report.detectable_radius},
            {"chi2_reduced", report.chi2_reduced},
            {"reliable", report.doubt.empty()}};
  if (!report.verdict.empty()) json["verdict"] = report.verdict;
  return json;
}

Json json_of(const UnknownResult& unknown) {
  Json json{{"count", unknown.count}};
  if (unknown.count == 1) add_bar(json, unknown.value, unknown.bar);
  if (unknown.total) add_bar(json, *unknown.total, unknown.total_bar, "total");
  return json;
}

Json json_of(const CameraFindings& camera) {
  Json json{
      {"pixels",
       {{"used", camera.used}, {"off_surface", camera.off_surface}, {"masked", camera.masked}}},
      {"emissivity", camera.typical_emissivity}};
  if (camera.outline_blur) json["outline_blur"] = *camera.outline_blur;
  if (!camera.pose) return json;
  json["shift"] = camera.pose->shift;
  json["rotation"] = camera.pose->rotation;
  json["corner"] = camera.pose->corner;
  json["across"] = camera.pose->across;
  json["down"] = camera.pose->down;
  return json;
}

Json rows_of(const Matrix& symmetric) {
  Json json = Json::array();
  for (std::size_t j = 0; j < symmetric.columns(); ++j)
    json.push_back(symmetric.some_columns(j, 1).values());
  return json;
}

Json json_of(const UncertaintySummary& uncertainty) {
  Json json{{"assumptions", uncertainty.assumptions}};
  if (!uncertainty.method.empty()) {
    json["method"] = uncertainty.method;
    json["nominal"] = uncertainty.is_nominal;
  }
  for (const BudgetEntry& entry : uncertainty.budget)
    json["budget"][entry.unknown][entry.input] = entry.move;
  if (const auto& chains = uncertainty.chains) {
    json["sampling"] = {{"chains", chains->chains},
                        {"draws", chains->draws},
                        {"acceptance", chains->acceptance},
                        {"r_hat", chains->r_hat},
                        {"effective_draws", chains->effective_draws}};
  }
  if (uncertainty.informed_directions)
    json["informed_directions"] = *uncertainty.informed_directions;
  if (!uncertainty.information.empty()) {
    json["rank"] = uncertainty.information.size();
    json["cut_short"] = uncertainty.is_cut_short;
  }
  if (uncertainty.noise_estimate) json["noise_estimate"] = *uncertainty.noise_estimate;
  if (uncertainty.discretisation_change) {
    json["discretisation"] = {{"change", *uncertainty.discretisation_change},
                              {"over_noise", uncertainty.discretisation_over_noise.value_or(NAN)}};
  }
  if (!uncertainty.labels.empty()) {
    json["labels"] = uncertainty.labels;
    json["covariance"] = rows_of(uncertainty.covariance);
    json["correlations"] = rows_of(uncertainty.correlations);
  }
  return json;
}

Json json_of(const ControllerResult& controller) {
  return {{"overshoot", one_or_list(controller.overshoot, controller.is_list)},
          {"settling_time", one_or_list(controller.settling_time, controller.is_list)},
          {"final_error", one_or_list(controller.final_error, controller.is_list)},
          {"energy", one_or_list(controller.energy, controller.is_list)},
          {"surface_spread", controller.surface_spread}};
}

Json json_of(const EnergyBalance& energy, bool is_transient) {
  Json json{{"unit", is_transient ? "J" : "W"}, {"gained", Json::object()}};
  for (const auto& account : energy.accounts) json["gained"][account.name] = account.gained;
  if (is_transient) json["stored"] = energy.stored;
  return json;
}

}  // namespace

std::string summary_of(const Results& results, const Case& setup, int ranks) {
  double imbalance = results.energy.empty() ? NAN : 0.0;
  for (const EnergyBalance& energy : results.energy)
    imbalance = std::isnan(energy.imbalance) ? NAN : std::max(imbalance, energy.imbalance);
  Json json{{"format", summary_format},
            {"version", BACKHEAT_VERSION},
            {"title", setup.title},
            {"converged", results.converged},
            {"solver", results.solver},
            {"ranks", ranks},
            {"dofs", results.dofs},
            {"temperature", {{"min", results.coldest}, {"max", results.hottest}}},
            {"energy_imbalance", imbalance},
            {"sensors", json_of(results.sensors)}};
  if (!results.energy.empty())
    json["energy"] = json_of(results.energy.front(), setup.time.has_value());
  if (results.fit) json["fit"] = json_of(*results.fit);
  json["unknowns"] = Json::object();
  for (const UnknownResult& unknown : results.unknowns)
    json["unknowns"][unknown.path] = json_of(unknown);
  for (const auto& [path, count] : results.zones) json["unknowns"][path]["zones"] = count;
  for (const DerivedResult& derived : results.derived) {
    add_bar(json["derived"][derived.name], derived.value, derived.bar);
  }
  for (const auto& [path, resolving] : results.uncertainty.resolutions) {
    json["unknowns"][path]["resolution"] = {{"length", resolving.length}, {"time", resolving.time}};
  }
  for (const VoidReport& report : results.voids) json["voids"][report.path] = json_of(report);
  for (const auto& [name, camera] : results.cameras) json["cameras"][name] = json_of(camera);
  json["uncertainty"] = json_of(results.uncertainty);
  if (!results.sensor_deviations.empty()) json["sensors_std"] = json_of(results.sensor_deviations);
  for (const ControllerResult& controller : results.controllers) {
    json["controllers"][controller.name] = json_of(controller);
  }
  if (!results.last_currents.empty()) json["currents"] = json_of(results.last_currents);
  if (!results.current_deviations.empty())
    json["currents_std"] = json_of(results.current_deviations);
  json["warnings"] = results.warnings;
  json["seconds"] = results.seconds;
  json["counts"] = results.counts;
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace backheat
