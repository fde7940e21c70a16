// A thermal camera. Pixel p shows the temperature of the black body whose signal is
//   e_p B_p + background_p,   B = blur(w P) / blur(w),
// where P is each pixel's mean of the surface's black-body signal, w its brightness, and e_p its
// emissivity. Without reference frames the background is (1 - e_p) S(reflected).
#include "observe/camera/blur.hpp"
#include "observe/camera/camera_setup.hpp"

namespace backheat {
namespace {

Vector times(Vector values, const Vector& factors) {
  for (std::size_t i = 0; i < factors.size(); ++i) values[i] *= factors[i];
  return values;
}

class Camera final : public Sensor {
 public:
  Camera(const SensorSection& section, const SensorContext& context)
      : Sensor({}, context.field.comm()), setup_(section, context) {
    layout_ = setup_.take_layout();
    if (section.emissivity) emissivity_ = bind_scalar(*section.emissivity, context.unknowns);
    if (section.reflected) reflected_ = bind_scalar(*section.reflected, context.unknowns);
  }

  bool is_linear() const override {
    return setup_.radiometer.is_linear() && emissivity_.is_known() && reflected_.is_known() &&
           (!setup_.blur || setup_.blur->is_known());
  }

  Vector read(const State& state, std::span<const double> /*reaction*/) const override {
    return evaluate(state).readings;
  }

  Matrix tangent(const State& state, const Variation& change) const override {
    const Derivatives& at = linearised(state);
    Matrix result(layout_.size(), change.temperature.columns());
    for (std::size_t j = 0; j < result.columns(); ++j) {
      Vector samples = times(setup_.means->samples(change.temperature.column(j)), at.sample_slopes);
      Vector pixels = setup_.means->means(std::move(samples), at.blur.has_value());
      if (at.blur) pixels = at.blur->apply(times(std::move(pixels), setup_.brightness));
      for (std::size_t i = 0; i < result.rows(); ++i)
        result(i, j) = at.gains[i] * pixels[setup_.readings()[i]];
    }
    at.by_value.apply(change.values, result);
    return result;
  }

  void adjoint(const State& state, Matrix weights, Variation& seed) const override {
    const Derivatives& at = linearised(state);
    at.by_value.apply_transpose(weights, seed.values);
    for (std::size_t j = 0; j < weights.columns(); ++j) {
      Vector pixels(setup_.grid.count());
      for (std::size_t i = 0; i < weights.rows(); ++i)
        pixels[setup_.readings()[i]] = at.gains[i] * weights(i, j);
      if (at.blur) pixels = times(at.blur->apply(pixels), setup_.brightness);
      const Vector samples = setup_.means->transposed_means(std::move(pixels), at.blur.has_value());
      setup_.means->add_transposed_samples(times(samples, at.sample_slopes),
                                           seed.temperature.column(j));
    }
  }

 private:
  struct Derivatives {
    Vector readings;
    Vector sample_slopes;  // of the signal; empty where they are 1
    std::optional<Blur> blur;
    Vector gains;  // of each reading in blur(w P)
    Triplets by_value;
  };

  // What reaches each pixel of the grid, before its own emissivity.
  struct Image {
    Vector signals;      // B
    Vector weights;      // blur(w); empty without a blur
    Vector blur_slopes;  // dB / d blur; empty if that is known
  };

  Image image_of(const State& state, Derivatives& at) const {
    Vector samples = setup_.means->samples(state.temperature);
    for (std::size_t k = 0; k < samples.size() && !setup_.radiometer.is_linear(); ++k) {
      const Radiometer::Signal signal = setup_.radiometer.signal(samples[k]);
      samples[k] = signal.value;
      at.sample_slopes.push_back(signal.slope);
    }
    Image image{setup_.means->means(std::move(samples), setup_.blur.has_value())};
    if (!setup_.blur) return image;
    const double deviation = setup_.blur->at(state.values);
    if (!(deviation >= 0.0))
      throw NotConverged("the blur of " + layout_.section->origin.key + " is negative");
    const PixelGrid& grid = setup_.grid;
    const Blur& blur = at.blur.emplace(
        grid.size(), std::array{deviation / grid.pitch(0), deviation / grid.pitch(1)});
    const Vector bright = times(std::move(image.signals), setup_.brightness);
    image = {blur.apply(bright), blur.apply(setup_.brightness)};
    for (const std::int32_t pixel : setup_.readings()) image.signals[pixel] /= image.weights[pixel];
    if (setup_.blur->is_known() || deviation == 0.0) return image;
    image.blur_slopes =
        difference(blur.slope(bright), times(blur.slope(setup_.brightness), image.signals));
    for (const std::int32_t pixel : setup_.readings())
      image.blur_slopes[pixel] /= deviation * image.weights[pixel];
    return image;
  }

  Derivatives evaluate(const State& state) const {
    const Radiometer& radiometer = setup_.radiometer;
    const PixelResponse& response = *setup_.response;
    Derivatives at;
    const Image image = image_of(state, at);
    const double uniform = emissivity_.at(state.values);
    const bool reflects = layout_.section->reflected.has_value();
    const Radiometer::Signal around =
        reflects ? radiometer.signal(reflected_.at(state.values)) : Radiometer::Signal{};
    enum Setting { of_blur, of_emissivity, of_reflected };
    Triplets settings;
    if (!image.blur_slopes.empty()) setup_.blur->add_slopes(state.values, of_blur, 1.0, settings);
    emissivity_.add_slopes(state.values, of_emissivity, 1.0, settings);
    reflected_.add_slopes(state.values, of_reflected, around.slope, settings);

    at.readings.resize(layout_.size());
    at.gains.resize(layout_.size());
    double near = 300.0;
    for (std::size_t i = 0; i < layout_.size(); ++i) {
      const std::int32_t pixel = setup_.readings()[i];
      const double own = image.signals[pixel];
      const double e = response.emissivity.empty() ? uniform : response.emissivity[layout_.ids[i]];
      const double background = response.background.empty() ? (1.0 - e) * around.value
                                                            : response.background[layout_.ids[i]];
      at.readings[i] = radiometer.temperature(e * own + background, near);
      if (std::isfinite(at.readings[i])) near = at.readings[i];
      const double per_signal = 1.0 / radiometer.signal(at.readings[i]).slope;
      at.gains[i] = per_signal * e / (at.blur ? image.weights[pixel] : 1.0);
      for (const auto& [setting, slot, slope] : settings.entries()) {
        const double change = setting == of_blur         ? e * image.blur_slopes[pixel]
                              : setting == of_emissivity ? own - around.value
                                                         : 1.0 - e;
        at.by_value.add(i, slot, per_signal * change * slope);
      }
    }
    return at;
  }

  // A search applies one linearisation many times, so the last is kept.
  const Derivatives& linearised(const State& state) const {
    if (kept_ && is_linear()) return *kept_;
    const bool is_kept = kept_ && std::ranges::equal(state.temperature, kept_temperature_) &&
                         std::ranges::equal(state.values, kept_values_);
    if (!comm_.any(!is_kept)) return *kept_;
    if (!is_linear()) {
      kept_temperature_.assign(state.temperature.begin(), state.temperature.end());
      kept_values_.assign(state.values.begin(), state.values.end());
    }
    return kept_.emplace(evaluate(state));
  }

  CameraSetup setup_;
  BoundFunction emissivity_{1.0};
  BoundFunction reflected_;
  mutable std::optional<Derivatives> kept_;
  mutable Vector kept_temperature_;
  mutable Vector kept_values_;
};

}  // namespace

std::unique_ptr<Sensor> make_image_sensor(const SensorSection& section,
                                          const SensorContext& context) {
  return std::make_unique<Camera>(section, context);
}

}  // namespace backheat
