#pragma once

#include "output/report/axis.hpp"
#include "output/report/page.hpp"
#include "output/results.hpp"

// The parts of the report, and what they share.
namespace backheat::report {

/// How many unknowns, and how many lines and images, get pictures.
constexpr std::size_t most_pictured = 12;

struct Report {
  const Results& results;
  const Case& setup;
  Communicator comm;
  TemperatureUnit temperature_unit;
  Page page;  ///< only the root's counts

  /// A reading in an SI unit, of which "K" is an absolute temperature.
  Quantity reading(const std::string& name, const std::string& unit) const;
  Quantity residual(const std::string& unit) const;
  /// Whether the sensors have targets, and no measurements.
  bool is_design() const;
  /// "95%", unless a warning denies that.
  std::string confidence() const {
    return results.converged && !results.uncertainty.is_nominal ? "95%" : "nominal";
  }
  /// The unit of all the data; empty if they have several.
  std::string data_unit() const;
};

/// The last word of an unknown's path, with its unit.
Quantity quantity_of(const std::string& path, const std::string& unit);

// Collective.
void add_voids(Report& report);
/// The smooth map, with the outlines of its voids.
void add_outlines(Report& report, const VoidReport& voids);
void add_estimates(Report& report);
void add_maps(Report& report, const UnknownResult& unknown);
void add_profiles(Report& report);
void add_temperature(Report& report);

// On the root.
void add_comparison(Report& report);
void add_readings(Report& report);
void add_control(Report& report);
void add_uncertainty(Report& report);
void add_corner_plot(Report& report);
void add_search(Report& report);
void add_energy(Report& report);

}  // namespace backheat::report
