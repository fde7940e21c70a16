#pragma once

#include <array>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "case/measurement.hpp"
#include "case/selection.hpp"
#include "case/value.hpp"

// The sections of a case file, as plain data in SI. Their keys are declared in case/keys/.
namespace backheat {

/// What every [kind.NAME] has.
struct Section {
  Origin origin;  ///< its key is kind.NAME
  std::string name;
  Selection on;  ///< NAME unless `on` is given
  bool each = false;
};

struct MeshSection {
  Origin origin;
  std::filesystem::path file;
  double unit = 1.0;  ///< metres per unit of the file
  std::optional<int> order;
  int refine = 0;
  std::map<std::string, double> parameters;
  std::optional<double> size;  ///< metres
  std::optional<double> thickness;
  std::optional<double> area;
  bool axisymmetric = false;
};

struct LineSpec {
  Point from{};
  Point to{};
  int points = 0;
};

struct Melting {
  Value temperature;
  Value range;
  Value latent_heat;
  std::optional<Value> conductivity;
  std::optional<Value> specific_heat;
  std::optional<Value> depth;     ///< of a planar front whose place is given
  std::optional<LineSpec> front;  ///< where that depth is measured from, and towards
};

struct MaterialSection : Section {
  Value conductivity;
  std::optional<Value> density;
  std::optional<Value> specific_heat;
  std::optional<Value> heat_capacity;
  std::optional<Value> resistivity;
  std::optional<Melting> melting;
};

struct Convection {
  Value coefficient;
  Value ambient;
};

struct SourceSection : Section {
  std::optional<Value> power;
  std::optional<Value> power_density;
  std::optional<Value> current;
  std::optional<Value> cross_section;  ///< a known constant, or one per group
  std::optional<double> max_current_density;
};

struct Radiation {
  Value emissivity;
  Value ambient;
};

struct BoundarySection : Section {
  std::optional<Value> temperature;
  std::optional<Value> heat_flux;
  std::optional<Value> power;
  std::optional<Convection> convection;
  std::optional<Radiation> radiation;
  std::optional<Value> emissivity;  ///< of a surface of an enclosure
};

struct InterfaceSection : Section {
  std::optional<Value> resistance;
  std::optional<Value> conductance;
};

struct TimeSection {
  enum class Scheme { sdirk2, backward_euler };

  Origin origin;
  double end = 0.0;
  std::optional<double> step;
  std::optional<double> tolerance;  ///< K; a bare number is `relative_tolerance` instead
  double relative_tolerance = 1e-4;
  std::optional<Value> initial;  ///< absent for `initial = "steady"`
  Scheme scheme = Scheme::sdirk2;
  bool lumping = false;
  double memory = 1e9;  ///< bytes per rank for the states that an adjoint needs
};

/// Columns and rows are counted from 0.
struct PixelRectangle {
  int left = 0;
  int top = 0;
  int width = 0;
  int height = 0;
};

struct ImageSpec {
  Origin origin;
  Selection on;
  Point corner{};
  Point across{};
  Point down{};
  std::optional<std::array<int, 2>> pixels;   ///< across, down
  std::optional<std::array<double, 2>> band;  ///< the shortest and longest wavelength
  std::optional<Value> blur;
  bool finds_pose = false;  ///< `register`
  std::vector<PixelRectangle> masked;
  std::optional<DataFile> mask_file;
};

/// A frame of the unpowered part, all at one temperature.
struct ReferenceFrame {
  DataFile data;
  double temperature = 0.0;
  std::optional<double> noise;
};

/// What a kind of sensor can do. Each is declared with its key, in keys/sensor.cpp.
struct SensorKind {
  std::string key = "point";
  std::string unit = "K";    ///< of a reading
  bool is_profile = false;   ///< it has many readings, which are spread over the ranks
  bool needs_faces = false;  ///< its groups are surfaces
  bool takes_side = false;
  bool can_drive = false;  ///< a controller
};

struct SensorSection {
  Origin origin;
  std::string name;
  SensorKind kind;
  bool each = false;  ///< only for the kinds that name groups

  Point point{};                               ///< with the guess of any coordinate that is unknown
  std::array<std::optional<Value>, 3> moving;  ///< the coordinates that can change
  std::optional<Selection> side;
  LineSpec line;     ///< also for melt_depth
  Selection groups;  ///< of average, minimum, maximum or heat_flow
  std::optional<Value> weight;
  ImageSpec image;

  /// `measured` or `target`, as a known value (of t and position) or as a file.
  std::optional<Value> wanted;
  std::optional<DataFile> wanted_file;
  bool is_target = false;
  std::optional<double> since;  ///< s: data before this time, and after `until`, are left out
  std::optional<double> until;
  std::optional<Value> noise;  ///< a known constant, or one per group
  std::optional<DataFile> noise_file;

  // The instrument shows the lag of baseline + gain * (reading - baseline) + offset.
  std::optional<Value> offset;
  std::optional<Value> gain;
  std::optional<Value> baseline;
  std::optional<Value> time_constant;

  // What a camera's pixels make of the surface's radiance.
  std::vector<ReferenceFrame> references;
  std::optional<Value> emissivity;
  std::optional<DataFile> emissivity_file;
  std::optional<Value> reflected;

  const std::string& unit() const { return kind.unit; }
  bool is_image() const { return kind.key == "image"; }
  bool has_data() const { return wanted || wanted_file; }
  bool has_noise() const { return noise || noise_file; }
};

/// A formula of parameters and of the last readings of scalar sensors.
struct DerivedValue {
  Origin origin;
  std::string name;
  Function function;  ///< in SI. Its symbols are parameter.NAME and sensor.NAME
  std::string unit;   ///< SI; empty if it is not stated
};

/// A gain on the differences between neighbouring loops' errors: the graph Laplacian.
struct Consensus {
  Value gain;
  std::optional<int> reach;        ///< loops within so many places in their order are neighbours
  std::optional<double> distance;  ///< or those whose sensors are this near, in metres
};

struct ControllerSection {
  Origin origin;
  std::string name;
  std::string sensor;
  // Each is one value or one per loop. Their dimensions follow from the sensor's and from that of
  // the value that the controller drives.
  Value setpoint;
  std::optional<Value> kp;
  std::optional<Value> ki;
  std::optional<Value> kd;
  std::optional<Value> min;
  std::optional<Value> max;
  std::string unit;  ///< of the driven value

  std::optional<double> sample_period;
  double filter = 0.0;  ///< s: the time constant of the derivative's filter
  bool anti_windup = true;
  std::vector<std::vector<double>> gain_matrix;  ///< adds to kp; row i acts on every loop's error
  std::optional<Consensus> consensus;
};

struct FeedbackSettings {
  std::string sensor;          ///< empty for all the scalar sensors with targets
  std::optional<double> gain;  ///< SI
  std::optional<Consensus> consensus;
};

struct InverseSection {
  Origin origin;
  std::string method = "auto";
  std::string regularization = "auto";
  std::optional<double> weight;
  std::string weight_rule = "discrepancy";  ///< or "gcv" or "l-curve", if no weight is given
  std::optional<int> max_iterations;
  std::optional<double> tolerance;
  bool robust = false;
  bool error_bars = true;
  bool samples_posterior = false;
  int samples = 4000;
  bool check_discretisation = false;
  bool frozen_sensitivity = false;
  double damping = 0.0;  ///< SI
  std::optional<int> rank;
  FeedbackSettings feedback;
  std::vector<double> sweep;  ///< the times of a series of steady designs
};

struct VoidsSection {
  /// As shares of an interface's area.
  struct Limits {
    std::optional<double> total;
    std::optional<double> largest;
  };

  Origin origin;
  bool find = true;
  Limits limits;
};

struct OutputSection {
  std::string temperature_unit = "K";  ///< "K", "degC" or "degF"
  bool fields = true;
  bool report = true;
  double checkpoint_interval = 600.0;  ///< seconds of wall-clock time
  std::optional<int> every;            ///< steps between fields
  std::optional<double> interval;      ///< seconds between fields
};

}  // namespace backheat
