#include "observe/camera/camera_setup.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "observe/camera/blur.hpp"
#include "observe/camera/registration.hpp"
#include "observe/load_data.hpp"

namespace backheat {
namespace {

using Cover = PixelMeans::Cover;

// The surface is modelled this many deviations of the blur beyond the frame, and twice as far if
// the blur may yet grow.
constexpr double blur_reach = 4.5;
// What lies beside the part is taken to be no colder than a room, unless the frame shows it to be.
constexpr double room_temperature = 293.15;
// Of a pixel's noise: what something unmodelled may add to it through the blur.
constexpr double tolerable_error = 0.25;
// The model of an edge gives the blur no better than this share of it, or of a pixel.
constexpr double least_blur_doubt = 0.005;

std::array<double, 2> range_of(const Vector& values) {
  std::array<double, 2> range{NAN, NAN};
  for (const double value : values)
    range = {std::fmin(range[0], value), std::fmax(range[1], value)};
  return range;
}

}  // namespace

CameraSetup::CameraSetup(const SensorSection& section, const SensorContext& context)
    : radiometer(section.image.band),
      grid{section.image, pixels_of(section, context.field.comm())},
      response(std::make_shared<PixelResponse>(section, grid.pixels, radiometer,
                                               context.field.comm(), context.log)),
      section_(section),
      context_(context),
      layout_{&section, true, {}, grid.pixels} {
  const std::optional<Value>& given_blur = section.image.blur;
  read_mask();
  if (section.image.finds_pose || given_blur) read_hottest_frame();
  if (section.image.finds_pose || (given_blur && given_blur->unknown)) look_at_outline();
  bind_blur();
  means.emplace(context.field, grid, !radiometer.is_linear());
  if (blur) find_brightness();
  choose_pixels();
  report();
  frame_ = {};
}

void CameraSetup::read_hottest_frame() {
  if (!section_.wanted_file) return;
  constexpr std::size_t most_tried = 8;
  const std::size_t count = section_.wanted_file->files.size();
  const std::size_t stride = (count + most_tried - 1) / most_tried;
  double widest = -1.0;
  for (std::size_t k = (count - 1) % stride; k < count; k += stride) {
    Frame frame = read_companion(*section_.wanted_file, k, "K", grid.pixels, context_.field.comm(),
                                 context_.log);
    const auto [coldest, hottest] = range_of(frame.values);
    if (hottest - coldest <= widest) continue;
    widest = hottest - coldest;
    frame_ = std::move(frame);
  }
}

void CameraSetup::read_mask() {
  const ImageSpec& image = section_.image;
  const std::int64_t width = grid.pixels[0];
  const std::int64_t height = grid.pixels[1];
  is_masked_.resize(grid.count());
  if (image.mask_file) {
    const Frame mask =
        read_companion(*image.mask_file, 0, "1", grid.pixels, context_.field.comm(), context_.log);
    is_masked_.assign(mask.values.begin(), mask.values.end());
  }
  for (const PixelRectangle& box : image.masked) {
    if (box.left >= width || box.top >= height) {
      image.origin.fail(fmt::format(
          "a rectangle of `mask` starts outside the frame's {} by {} pixels", width, height));
    }
    for (std::int64_t row = box.top; row < std::min(height, std::int64_t{box.top} + box.height);
         ++row) {
      std::fill_n(is_masked_.begin() + row * width + box.left,
                  std::min<std::int64_t>(box.width, width - box.left), true);
    }
  }
}

// An emissivity shows the outline whatever the temperature does, so it is tried first.
void CameraSetup::look_at_outline() {
  const ImageSpec& image = section_.image;
  std::vector<Vector> pictures{response->emissivity, frame_.values, response->background};
  for (double& value : pictures[1]) value = radiometer.signal(value).value;
  std::erase_if(pictures, [](const Vector& picture) { return picture.empty(); });
  if (pictures.empty()) return;
  const int margin = registration_margin(grid.pixels);
  const Outline outline(context_.field, {image, grid.pixels, {margin, margin}});
  const double pixel = std::sqrt(grid.pitch(0) * grid.pitch(1));
  std::optional<OutlineFit> fit;
  for (Vector& picture : pictures) {
    for (std::size_t k = 0; k < picture.size(); ++k) picture[k] = is_masked_[k] ? NAN : picture[k];
    if (!fit)
      fit = fit_outline(outline, grid, picture,
                        image.blur ? image.blur->function.at() / pixel : 1.0, image.finds_pose);
  }
  if (!fit && !image.finds_pose) return;
  if (!fit) {
    image.origin.fail(
        "`register` cannot find the outline of the surface `on` in the frame. The frame must show "
        "what lies around the surface, with some contrast, on at least two sides that are not "
        "parallel. `corner`, `across` and `down` must be right to 5 pixels and 3 degrees, and not "
        "mirrored. Mend them, or measure them and leave `register` out");
  }
  findings_.outline_blur = fit->blur * pixel;
  blur_deviation_ =
      std::hypot(fit->blur_deviation, least_blur_doubt * std::max(1.0, fit->blur)) * pixel;
  if (!image.finds_pose) return;
  const ImageSpec& now = grid.image = registered(grid, *fit);
  const auto centre = [](const ImageSpec& one) {
    return one.corner + 0.5 * (one.across + one.down);
  };
  findings_.pose = {now.corner, now.across, now.down, centre(now) - centre(image), fit->rotation};
  if (fit->magnification == 1.0) return;
  context_.log.warn(image.origin.describe(fmt::format(
      "the outline says that the pixels are {:.4g} times as large as `across` and `down` make "
      "them, and they are taken to be. If the frame is right, the part has another size.",
      fit->magnification)));
}

// The pixels on the outline are not among the data, so what they say of the blur is its prior.
// Beside a map it is all that counts: a penalty would rather have less blur and a smoother map.
void CameraSetup::bind_blur() {
  const std::optional<double>& seen = findings_.outline_blur;
  if (!section_.image.blur) {
    findings_.blur = seen.value_or(0.0);
    return;
  }
  Value value = *section_.image.blur;
  if (const UnknownPart* shared = context_.unknowns.find(value.origin.key);
      shared && value.unknown) {
    value = shared->value;
  } else if (seen && value.unknown) {
    Unknown& unknown = *value.unknown;
    const double own = std::pow(unknown.prior_deviation.value_or(HUGE_VAL), -2);
    const double precision = own + std::pow(blur_deviation_, -2);
    const double mean = *seen + own / precision * (value.function.at() - *seen);
    value.function = std::clamp(mean, unknown.min.value_or(0.0), unknown.max.value_or(HUGE_VAL));
    // Data without a noise are weighed as if theirs were 1 K.
    const double noise = section_.has_noise() || frame_.values.empty()
                             ? 1.0
                             : std::fmax(noise_of_frame(frame_), 1e-6);
    unknown.prior_deviation = 1.0 / (noise * std::sqrt(precision));
    if (std::ranges::any_of(context_.unknowns.parts(), &UnknownPart::distributed)) {
      value.unknown.reset();
      value.deviation = 1.0 / std::sqrt(precision);
      value.is_measured = true;
    }
  }
  blur = bind_scalar(value, context_.unknowns);
  findings_.blur = blur->function().at();
  for (int axis = 0; axis < 2; ++axis) {
    const double pixels = findings_.blur / grid.pitch(axis);
    if (pixels > std::max(grid.pixels[0], grid.pixels[1])) {
      value.origin.fail(
          fmt::format("this is {:.4g} pixels, more than the whole frame; check its unit", pixels));
    }
    grid.margin[axis] =
        1 + static_cast<int>(std::ceil((blur->is_known() ? 1.0 : 2.0) * blur_reach * pixels));
  }
}

// A bright patch counts for more in its neighbours than a dull one does. The known emissivity is
// itself blurred, which a few rounds of Richardson and Lucy's iteration undo well enough.
void CameraSetup::find_brightness() {
  constexpr int rounds = 6;
  brightness.assign(grid.count(), 1.0);
  if (!response->emissivity.empty()) {
    const double typical = median_of(response->emissivity);
    for (std::size_t pixel = 0; pixel < grid.count(); ++pixel) {
      const double known = response->emissivity[grid.in_frame(pixel)];
      brightness[pixel] = std::isnan(known) ? typical : known;
    }
    const Blur spread(grid.size(),
                      {findings_.blur / grid.pitch(0), findings_.blur / grid.pitch(1)});
    const Vector seen = spread.apply(Vector(grid.count(), 1.0));
    const Vector blurred = brightness;
    for (int round = 0; round < rounds; ++round) {
      Vector ratios = spread.apply(brightness);
      for (std::size_t k = 0; k < ratios.size(); ++k) ratios[k] = blurred[k] * seen[k] / ratios[k];
      ratios = spread.apply(ratios);
      for (std::size_t k = 0; k < ratios.size(); ++k) brightness[k] *= ratios[k] / seen[k];
    }
  }
  for (std::size_t pixel = 0; pixel < grid.count(); ++pixel) {
    if (means->covers()[pixel] == Cover::none) brightness[pixel] = 0.0;
  }
}

Vector CameraSetup::foreign_shares() const {
  Vector shares;
  for (const Cover cover : means->covers()) shares.push_back(cover == Cover::whole ? 0.0 : 1.0);
  if (findings_.blur == 0.0) return shares;
  return Blur(grid.size(), {findings_.blur / grid.pitch(0), findings_.blur / grid.pitch(1)})
      .apply(shares);
}

double CameraSetup::tolerable_share() const {
  constexpr std::array limits{1e-5, 1e-2};
  if (frame_.values.empty()) return limits[1];
  const auto [coldest, hottest] = range_of(frame_.values);
  const double contrast = std::max(hottest, room_temperature) - std::min(coldest, room_temperature);
  const double noise = section_.noise ? section_.noise->function.at() : noise_of_frame(frame_);
  return std::fmin(std::fmax(tolerable_error * noise / contrast, limits[0]), limits[1]);
}

// Without data, every pixel whose centre is on the surface shows the mean of what is modelled.
void CameraSetup::choose_pixels() {
  const Vector foreign = foreign_shares();
  const double tolerable = tolerable_share();
  std::vector<bool> is_used(grid.count());
  Vector emissivities;
  for (std::size_t pixel = 0; pixel < grid.count(); ++pixel) {
    if (!grid.is_in_frame(pixel)) continue;
    const std::size_t k = grid.in_frame(pixel);
    const double emissivity = response->emissivity.empty() ? 1.0 : response->emissivity[k];
    const double background = response->background.empty() ? 0.0 : response->background[k];
    if (means->covers()[pixel] == Cover::none ||
        (section_.has_data() && foreign[pixel] > tolerable)) {
      ++findings_.off_surface;
      continue;
    }
    if (!response->emissivity.empty()) emissivities.push_back(std::fmax(emissivity, 0.0));
    is_used[pixel] = !is_masked_[k] && !std::isnan(emissivity + background);
    ++(is_used[pixel] ? findings_.used : findings_.masked);
  }
  findings_.typical_emissivity = !emissivities.empty() ? median_of(std::move(emissivities))
                                 : section_.emissivity ? section_.emissivity->function.at()
                                                       : 1.0;
  check_response();
  for (std::size_t k = 0; k < means->own().size(); ++k) {
    const std::int32_t pixel = means->own()[k];
    if (!is_used[pixel]) continue;
    readings_.push_back(pixel);
    layout_.ids.push_back(static_cast<std::int64_t>(grid.in_frame(pixel)));
    layout_.positions.push_back(means->positions()[k]);
  }
  layout_.camera = findings_;
  if (section_.references.empty()) return;
  layout_.whole_noise = [ids = layout_.ids, known = response](std::size_t reading, double value,
                                                              double stated) {
    return known->whole_noise(ids[reading], value, stated);
  };
}

void CameraSetup::check_response() const {
  if (section_.references.size() < 2) return;
  const Origin& origin = section_.references.front().data.origin;
  const double typical = findings_.typical_emissivity;
  if (typical == 0.0) {
    origin.fail(
        "the reference frames do not get brighter with their `temperature`; check that each file "
        "has its own");
  }
  if (typical < most_emissivity) return;
  context_.log.warn(origin.describe(fmt::format(
      "these frames give an emissivity of {:.3g}, which no surface has. Check their `temperature` "
      "and `unit`, and that the camera was set to an emissivity of 1.",
      typical)));
}

void CameraSetup::report() const {
  const std::string& key = section_.origin.key;
  const std::int64_t count = findings_.used + findings_.off_surface + findings_.masked;
  if (std::ranges::count(means->covers(), Cover::none) == std::ssize(means->covers())) {
    section_.origin.fail(
        "every pixel misses the surface `on`; check corner, across and down, whose bare numbers "
        "are in the mesh's unit");
  }
  if (findings_.used == 0) {
    section_.origin.fail(
        fmt::format("none of its pixels can be used: {} see beyond the surface `on`, if only in "
                    "part or through "
                    "the blur, and {} are masked or have no emissivity",
                    findings_.off_surface, findings_.masked));
  }
  Log& log = context_.log;
  if (findings_.pose) {
    log.say(fmt::format("{}: the frame is shifted by {:.3g} pixels and turned by {:.3g} degrees",
                        key, norm(findings_.pose->shift) / std::sqrt(grid.pitch(0) * grid.pitch(1)),
                        findings_.pose->rotation * 180.0 / std::numbers::pi));
  }
  if (findings_.outline_blur) {
    log.say(fmt::format("{}: its outline shows a blur of {:.3g} m", key, *findings_.outline_blur));
  }
  // With `register` or `blur` the user expects pixels to be left out; otherwise it may be a slip.
  const std::string left_out = fmt::format(
      "{} of the {} pixels of {} miss its surface{} and are left out.", findings_.off_surface,
      count, key, findings_.blur > 0.0 ? ", if only through the blur," : "");
  if (findings_.off_surface > 0 && findings_.blur > 0.0) log.say(left_out);
  if (findings_.off_surface > 0 && findings_.blur == 0.0) log.warn(left_out);
  if (findings_.masked > 0) {
    log.say(
        fmt::format("{} pixels of {} are masked or have no usable emissivity, and are left out.",
                    findings_.masked, key));
  }
}

}  // namespace backheat
