#pragma once

#include <cmath>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "case/case.hpp"
#include "inverse/methods/optimiser.hpp"
#include "inverse/uncertainty/summary.hpp"
#include "inverse/voids/void_report.hpp"
#include "model/data.hpp"
#include "model/energy.hpp"
#include "model/unknowns.hpp"
#include "output/report/snapshots.hpp"
#include "output/result_folder.hpp"
#include "output/table.hpp"
#include "output/table_kind.hpp"

namespace backheat {

/// One number, or one for each group.
struct Readings {
  std::string name;
  std::vector<double> values;
  bool is_list = false;
};

/// A line's or an image's readings.
struct Profile {
  std::string name;
  std::array<int, 2> pixels{};  ///< zero for a line
  /// A row's key is its point's or pixel's number, plus `stride` for each earlier time.
  std::int64_t stride = 0;
  Table table;
};

struct UnknownResult {
  std::string path;
  std::int64_t count = 0;
  double value = NAN;  ///< if `count` is 1
  ErrorBar bar;
  /// The integral of a power density or a heat flux over space, and over time if it has knots.
  std::optional<double> total;
  ErrorBar total_bar;
  Table table;
};

struct DerivedResult {
  std::string name;
  std::string unit;  ///< empty if the case states none
  double value = NAN;
  ErrorBar bar;
};

struct FitResult {
  double rms = 0.0;
  std::optional<double> chi2_reduced;  ///< absent without `noise`
  std::int64_t count = 0;
  int iterations = 0;
  std::optional<Estimate> estimate;  ///< absent if nothing was sought; without its values
  /// Of a small problem's sensitivity matrix, in SI and not weighted by the noise.
  std::vector<double> singular_values;
};

/// How each loop of a controller did. NaN where a figure does not apply.
struct ControllerResult {
  std::string name;
  bool is_list = false;
  std::vector<double> overshoot;
  std::vector<double> settling_time;
  std::vector<double> final_error;
  std::vector<double> energy;
  double surface_spread = NAN;
};

/// All that a run reports, whichever solver made it. Tables are spread over the
/// ranks; the rest is right on the root.
struct Results {
  /// It is added if it is new.
  Table& table(const TableKind& kind) { return tables[kind.name]; }
  /// One without columns if the run has none of that kind.
  const Table& table(const TableKind& kind) const;

  bool converged = true;
  std::string failure;  ///< why not
  std::string solver;
  std::int64_t dofs = 0;
  double coldest = HUGE_VAL;  ///< over the whole run
  double hottest = -HUGE_VAL;
  std::vector<EnergyBalance> energy;  ///< by experiment

  std::vector<Readings> sensors;  ///< the last values of the scalar ones, in the first experiment
  /// By the name of their file, without .csv. Those of lines, images and unknowns are below.
  std::map<std::string, Table> tables;
  std::vector<Profile> profiles;
  std::vector<UnknownResult> unknowns;
  std::vector<DerivedResult> derived;
  std::vector<VoidReport> voids;
  /// By sensor; in any experiment but the first, as NAME.EXPERIMENT.
  std::map<std::string, CameraFindings> cameras;
  std::optional<FitResult> fit;
  UncertaintySummary uncertainty;
  /// The standard deviations of `sensors` that uncertain inputs cause in a forward case.
  std::vector<Readings> sensor_deviations;
  std::map<std::string, std::int64_t> zones;  ///< of each adaptive PATH

  std::vector<ControllerResult> controllers;
  std::vector<Readings> last_currents;
  std::vector<Readings> current_deviations;  ///< if there are uncertain inputs

  Snapshots snapshots;  ///< the fields at a few times, unless output.report is false

  std::map<std::string, double> seconds;
  std::map<std::string, std::int64_t> counts;
  std::vector<std::string> warnings;
};

/// The text of summary.json.
std::string summary_of(const Results& results, const Case& setup, int ranks);

/// Writes every table and the resolved case. Collective.
void write_tables(const Results& results, const Case& setup, const ResultFolder& folder,
                  Communicator comm);

/// The files that a run of the case could write, but for the fields and the summary.
std::vector<std::string> result_names(const Case& setup, const Unknowns& unknowns);

}  // namespace backheat
