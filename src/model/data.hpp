#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "algebra/dense.hpp"
#include "case/sections.hpp"

namespace backheat {

/// What was found of a camera when it was set up.
struct CameraFindings {
  /// Where `register` put the frame, as an image's `corner`, `across` and `down`.
  struct Pose {
    Point corner{};
    Point across{};
    Point down{};
    Point shift{};          ///< of the frame's centre
    double rotation = 0.0;  ///< in radians, from `across` towards `down`
  };

  std::optional<Pose> pose;
  std::optional<double> outline_blur;  ///< as the surface's outline shows it
  double blur = 0.0;                   ///< for which the pixels near the outline were left out
  double typical_emissivity = 1.0;
  // Counts of pixels.
  std::int64_t used = 0;
  std::int64_t off_surface = 0;  ///< they see something else, if only in part or through the blur
  std::int64_t masked = 0;       ///< or without a usable emissivity
};

/// What a sensor reads, whichever solver computes it. A line's or an image's readings are spread
/// over the ranks; every rank has all the readings of any other sensor.
struct SensorLayout {
  const SensorSection* section = nullptr;
  bool distributed = false;
  std::vector<std::string> groups;  ///< one per reading under `each`; empty otherwise
  std::array<int, 2> pixels{};      ///< of an image: across, down
  /// For each local reading: its number within the sensor (an image's go row by row), and where
  /// it is taken.
  std::vector<std::int64_t> ids;
  std::vector<Point> positions;
  std::optional<CameraFindings> camera;
  /// The noise of a datum, from its local reading, its value and the stated noise, where the
  /// instrument's calibration adds to that. May be empty.
  std::function<double(std::size_t, double, double)> whole_noise;

  std::size_t size() const { return ids.size(); }
  const std::string& name() const { return section->name; }
};

/// The data of one sensor at one time.
struct Sample {
  std::size_t sensor = 0;  ///< among Data::sensors
  double time = 0.0;
  std::size_t first = 0;  ///< of its values in Data, on the ranks that own them
  /// The local reading that each value is compared with.
  std::vector<std::int32_t> readings;
};

/// What is measured or wanted. Every rank has every sample. The root owns the values of the
/// sensors that are not distributed.
struct Data {
  struct Sensor {
    SensorLayout layout;
    std::size_t experiment = 0;
    std::string experiment_name;  ///< empty in a case without experiments
  };

  std::vector<Sensor> sensors;  ///< all of them, with or without data
  std::vector<Sample> samples;  ///< sensor after sensor
  Vector values;
  Vector noise;  ///< 1 in SI where none is given
  std::int64_t total_count = 0;
  bool has_noise = false;  ///< every sensor with data states its noise
  bool is_design = false;  ///< every sensor with data has a target

  /// A number for each owned datum that does not depend on the partition. Collective.
  std::vector<std::int64_t> keys(Communicator comm) const;

  /// How many of a sample's values this rank owns.
  std::size_t owned_count(const Sample& sample, Communicator comm) const {
    return sensors[sample.sensor].layout.distributed || comm.is_root() ? sample.readings.size() : 0;
  }
};

}  // namespace backheat
