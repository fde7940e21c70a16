#include "observe/camera/frame_diagnosis.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <numeric>

#include "observe/camera/pixel_response.hpp"

namespace backheat {
namespace {

// A mean square of the residual, over the noise, below which there is nothing to explain.
constexpr double least_misfit = 2.0;
// The rim is this many pixels deep, and misfits if it does so this many times more than the rest.
constexpr int rim_depth = 2;
constexpr double rim_excess = 4.0;
// The share of the misfit that a shift and a turn of the model's own image must explain.
constexpr double least_explained = 0.5;
// A second difference of this many deviations is a sharp feature, and so many of them make a patch.
constexpr double sharp_bend = 5.0;
constexpr double least_sharp_count = 6.0;
// Squared second differences over squared first ones: 2 for a bare step, 0.45 for one that is
// blurred by a pixel, and under 0.1 for a feature that has come through a layer by conduction.
constexpr double least_sharpness = 0.25;
// Patches have most of their bends in this share of the pixels. A coarse mesh has them everywhere.
constexpr double patchy_share = 0.1;

// One frame, on the root, with NaN where there is no datum.
struct FrameFit {
  int width = 0;
  int height = 0;
  Vector model;
  Vector residual;  // model - data, over the noise
  Vector noise;

  double at(const Vector& image, int column, int row) const {
    const bool is_inside = column >= 0 && column < width && row >= 0 && row < height;
    return is_inside ? image[std::size_t{1} * row * width + column] : NAN;
  }
  bool is_on_rim(int column, int row, int depth) const {
    for (int step = -depth; step <= depth; ++step) {
      // A dead pixel makes no edge, so the gap must go on.
      const int further = step + (step > 0 ? 1 : -1);
      if (std::isnan(at(residual, column + step, row)) &&
          std::isnan(at(residual, column + further, row)))
        return true;
      if (std::isnan(at(residual, column, row + step)) &&
          std::isnan(at(residual, column, row + further)))
        return true;
    }
    return false;
  }
  template <class Visit>
  void for_each_datum(const Visit& visit) const {
    for (int row = 0; row < height; ++row) {
      for (int column = 0; column < width; ++column) {
        if (!std::isnan(at(residual, column, row))) visit(column, row);
      }
    }
  }
};

FrameFit gathered(const Data& data, const Sample& sample, const Vector& predictions,
                  Communicator comm) {
  struct Entry {
    std::int64_t id;
    double model;
    double value;
    double noise;
  };
  const SensorLayout& layout = data.sensors[sample.sensor].layout;
  std::vector<Entry> entries;
  for (std::size_t k = 0; k < sample.readings.size(); ++k) {
    const std::size_t i = sample.first + k;
    entries.push_back(
        {layout.ids[sample.readings[k]], predictions[i], data.values[i], data.noise[i]});
  }
  entries = comm.gather(entries);
  if (entries.empty()) return {};
  const Vector blank(std::size_t{1} * layout.pixels[0] * layout.pixels[1], NAN);
  FrameFit fit{layout.pixels[0], layout.pixels[1], blank, blank, blank};
  for (const Entry& entry : entries) {
    fit.model[entry.id] = entry.model;
    fit.residual[entry.id] = entry.model - entry.value;
  }
  // A frame without noise still has the digits of its file.
  constexpr double finest_noise = 1e-3;
  const double estimate =
      data.has_noise
          ? 0.0
          : std::fmax(noise_of_frame({fit.height, fit.width, fit.residual}), finest_noise);
  for (const Entry& entry : entries)
    fit.residual[entry.id] /= fit.noise[entry.id] = data.has_noise ? entry.noise : estimate;
  return fit;
}

std::optional<std::string> edge_finding(const FrameFit& fit, const SensorSection& sensor) {
  std::array<double, 2> squares{};  // inside, and on the rim
  std::array<double, 2> counts{};
  fit.for_each_datum([&](int column, int row) {
    const int place = fit.is_on_rim(column, row, rim_depth) ? 1 : 0;
    squares.at(place) += std::pow(fit.at(fit.residual, column, row), 2);
    counts.at(place) += 1.0;
  });
  const double rim = squares[1] / counts[1];
  if (!(rim > rim_excess * std::max(1.0, squares[0] / counts[0]))) return std::nullopt;
  const ImageSpec& image = sensor.image;
  return fmt::format(
      "The misfit of {} lies along the edge, where it is {:.3g} times the noise. Most likely the "
      "pixels there also see what is beside the surface, and a map would show that as a false "
      "ring. "
      "In `image`, {}{}or leave those pixels out with `mask`.",
      sensor.origin.key, std::sqrt(rim), image.blur ? "raise `blur`, " : "give the lens's `blur`, ",
      image.finds_pose ? "" : "set register = true if the frame may be shifted or turned, ");
}

// The residual against the changes that a small shift and turn make in the model's image.
std::optional<std::string> shift_finding(const FrameFit& fit, const SensorSection& sensor) {
  Matrix normal(4,
                4);  // a constant is the fourth column, so that an offset is not taken for a shift
  Matrix right(4, 1);
  double whole = 0.0;
  fit.for_each_datum([&](int column, int row) {
    const double across =
        0.5 * (fit.at(fit.model, column + 1, row) - fit.at(fit.model, column - 1, row));
    const double down =
        0.5 * (fit.at(fit.model, column, row + 1) - fit.at(fit.model, column, row - 1));
    if (std::isnan(across + down)) return;
    std::array changes{across, down,
                       down * (column - 0.5 * fit.width) - across * (row - 0.5 * fit.height), 1.0};
    scale(changes, 1.0 / fit.at(fit.noise, column, row));
    const double residual = fit.at(fit.residual, column, row);
    whole += residual * residual;
    for (std::size_t i = 0; i < 4; ++i) {
      right(i, 0) -= changes[i] * residual;
      for (std::size_t j = 0; j < 4; ++j) normal(i, j) += changes[i] * changes[j];
    }
  });
  const double of_constant = right(3, 0) * right(3, 0) / normal(3, 3);
  for (std::size_t i = 0; i < 4; ++i) normal(i, i) = (1.0 + 1e-9) * normal(i, i) + 1e-9;
  Matrix amounts = right;
  if (!solve_positive(normal, amounts)) return std::nullopt;
  const double explained = dot(amounts.values(), right.values()) - of_constant;
  const double shift = std::hypot(amounts(0, 0), amounts(1, 0));
  // A larger shift than this is another pattern altogether.
  const double most_shift = 0.15 * std::max(fit.width, fit.height);
  if (!(explained > least_explained * whole) || shift > most_shift) return std::nullopt;
  return fmt::format(
      "The misfit of {} follows a shift: moving the frame by {:.2g} pixels across and {:.2g} down, "
      "and turning it by {:.2g} degrees, would remove {:.0f}% of it. {}",
      sensor.origin.key, amounts(0, 0), amounts(1, 0), amounts(2, 0) * 180.0 / std::numbers::pi,
      100.0 * explained / whole,
      sensor.image.finds_pose
          ? "Its outline is in place, so check where the sources are."
          : "Mend `corner`, `across` and `down`, or set register = true in `image`.");
}

std::optional<std::string> patch_finding(const FrameFit& fit, const SensorSection& sensor,
                                         int margin) {
  Vector bends;  // squared second differences of the residual; noise alone gives them a mean of 6
  double steps = 0.0;
  std::array<int, 2> worst{};
  double largest = 0.0;
  fit.for_each_datum([&](int column, int row) {
    if (fit.is_on_rim(column, row, margin)) return;
    for (const int down : {0, 1}) {
      const double here = fit.at(fit.residual, column, row);
      const double next = fit.at(fit.residual, column + 1 - down, row + down);
      const double bend = next - 2.0 * here + fit.at(fit.residual, column - 1 + down, row - down);
      if (std::isnan(bend)) continue;
      bends.push_back(bend * bend);
      steps += std::pow(next - here, 2) - 2.0;
      if (bends.back() > largest)
        std::tie(largest, worst) = std::pair(bends.back(), std::array{column, row});
    }
  });
  const auto excess_of = [](std::span<const double> some) {
    return std::accumulate(some.begin(), some.end(), 0.0) - 6.0 * static_cast<double>(some.size());
  };
  const auto sharp = std::ranges::count_if(
      bends, [](double square) { return square > 6.0 * sharp_bend * sharp_bend; });
  if (static_cast<double>(sharp) < least_sharp_count || excess_of(bends) < least_sharpness * steps)
    return std::nullopt;
  std::ranges::sort(bends, std::greater());
  const auto few = static_cast<std::size_t>(patchy_share * static_cast<double>(bends.size()));
  if (excess_of(std::span(bends).first(few)) < 0.75 * excess_of(bends)) return std::nullopt;
  const bool is_corrected = sensor.references.size() > 1 || sensor.emissivity_file;
  return fmt::format(
      "The misfit of {} sits in sharp patches, the worst at column {} and row {}. Heat from below "
      "cannot make edges so sharp, so most likely they are patches of another emissivity, or bad "
      "pixels. {} leave them out with `mask` in `image`.",
      sensor.origin.key, worst[0], worst[1],
      is_corrected ? "Check that the part did not move between its frames, or"
                   : "Give two unpowered frames in `reference` or an image in `emissivity`, or");
}

}  // namespace

void diagnose_frames(const Data& data, const Vector& predictions, Communicator comm, Log& log) {
  Vector misfits(data.samples.size());
  const auto is_measured_frame = [&](const Sample& sample) {
    const SensorSection& sensor = *data.sensors[sample.sensor].layout.section;
    return sensor.is_image() && !sensor.is_target;
  };
  if (std::ranges::none_of(data.samples, is_measured_frame)) return;
  for (std::size_t s = 0; s < misfits.size(); ++s) {
    const Sample& sample = data.samples[s];
    for (std::size_t i = sample.first; i < sample.first + data.owned_count(sample, comm); ++i) {
      misfits[s] += std::pow((predictions[i] - data.values[i]) / data.noise[i], 2);
    }
  }
  comm.sum_each(misfits);
  std::map<std::string, std::size_t> worst;  // of each sensor's frames, in all experiments
  for (std::size_t s = 0; s < misfits.size(); ++s) {
    if (!is_measured_frame(data.samples[s])) continue;
    std::size_t& known =
        worst.try_emplace(data.sensors[data.samples[s].sensor].layout.name(), s).first->second;
    if (misfits[s] > misfits[known]) known = s;
  }
  for (const auto& [name, s] : worst) {
    const FrameFit fit = gathered(data, data.samples[s], predictions, comm);
    const SensorSection& sensor = *data.sensors[data.samples[s].sensor].layout.section;
    double squares = 0.0;
    double count = 0.0;
    fit.for_each_datum([&](int column, int row) {
      squares += std::pow(fit.at(fit.residual, column, row), 2);
      count += 1.0;
    });
    const auto shift = squares > least_misfit * count ? shift_finding(fit, sensor) : std::nullopt;
    const auto edge = edge_finding(fit, sensor);
    // The tail of a misfit at the edge, or the sharp edges of a shifted source, would pass for
    // patches.
    for (const auto& finding :
         {edge, shift ? shift : patch_finding(fit, sensor, (edge ? 4 : 1) * rim_depth)}) {
      if (finding) log.warn(*finding);
    }
  }
}

}  // namespace backheat
