#include "study/camera_caveats.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace backheat {
namespace {

// A blur may outgrow the one for which pixels were left out by this factor before it matters.
constexpr double most_growth = 1.3;

// An interface whose resistance is sought place by place; null if there is none.
const Value* bond_map(const Case& setup) {
  for (const Case& experiment : experiments_of(setup)) {
    for (const InterfaceSection& section : experiment.interfaces) {
      const Value& value = section.resistance ? *section.resistance : section.conductance.value();
      if (value.unknown && value.unknown->space != Unknown::Space::uniform) return &value;
    }
  }
  return nullptr;
}

// `emissivity = 1` says that the frames were corrected beforehand.
bool knows_emissivity(const SensorSection& sensor) {
  return sensor.references.size() > 1 || sensor.emissivity_file ||
         (sensor.emissivity && !sensor.emissivity->can_change() &&
          sensor.emissivity->function.at() == 1.0);
}

}  // namespace

void warn_of_cameras(const Case& setup, const Model& model, const Vector& values, Log& log) {
  const Value* map = bond_map(setup);
  const Vector local = model.unknowns().to_local(values);
  for (const Data::Sensor& entry : model.data().sensors) {
    const SensorSection& sensor = *entry.layout.section;
    if (!entry.layout.camera || !sensor.wanted_file || sensor.is_target) continue;
    if (map != nullptr && !knows_emissivity(sensor)) {
      log.warn(fmt::format(
          "The map of {} takes the emissivity in {} to be even, so a stain or a patch of another "
          "emissivity can pass for a void. Give two unpowered frames in `reference`, or an image "
          "in "
          "`emissivity`; emissivity = 1 says that the frames are already corrected.",
          map->origin.key, sensor.origin.key));
    }
    if (!sensor.image.blur || !sensor.image.blur->unknown) continue;
    const CameraFindings& camera = *entry.layout.camera;
    const UnknownPart& blur = *model.unknowns().find(sensor.image.blur->origin.key);
    if (blur.is_uncertain_input()) continue;
    if (map != nullptr && !blur.has_prior()) {
      log.warn(fmt::format(
          "The frame shows no edge from which to measure {}, and a smoother map of {} looks just "
          "like more blur. State the blur, or give it a `std`.",
          blur.path(), map->origin.key));
    }
    if (camera.off_surface > 0 && local[blur.local_offset] > most_growth * camera.blur) {
      log.warn(fmt::format(
          "{} came out as {:.3g} m, but pixels near the edge were left out for only {:.3g} m. Run "
          "again with the larger value.",
          blur.path(), local[blur.local_offset], camera.blur));
    }
  }
}

}  // namespace backheat
