#include <fmt/format.h>

#include "algebra/point.hpp"
#include "output/report/bins.hpp"
#include "output/report/chart.hpp"
#include "output/report/map.hpp"
#include "output/report/parts.hpp"

// The pictures of lines and images, whose rows are spread over the ranks.
namespace backheat::report {
namespace {

constexpr std::int64_t most_line_points = 500;
constexpr std::size_t most_line_frames = 6;
constexpr std::size_t most_image_frames = 3;

/// A profile at one time, or in one experiment. Every call is collective.
class Slice {
 public:
  Slice(const Profile& profile, std::size_t number, Communicator comm)
      : profile_(profile), comm_(comm) {
    const Table& table = profile.table;
    for (std::size_t row = 0; row < table.keys.size(); ++row) {
      if (table.keys[row] / profile.stride == static_cast<std::int64_t>(number))
        rows_.push_back(row);
    }
    if (!rows_.empty()) {
      const double time = number_at(table.find("time"), rows_[0]);
      title_ = joined(word_at(table.find("experiment"), rows_[0]),
                      std::isnan(time) ? "" : time_text(time));
    }
    comm.broadcast(title_, comm.max(rows_.empty() ? 0 : comm.rank()));
  }

  const std::string& title() const { return title_; }

  /// A column's means in bins of the points' or pixels' numbers.
  template <class BinOf>
  std::vector<double> binned(const Column* column, std::size_t count, BinOf bin_of) const {
    Bins bins(count);
    for (const std::size_t row : rows_) {
      bins.add(bin_of(profile_.table.keys[row] % profile_.stride), number_at(column, row));
    }
    return bins.means(comm_);
  }

 private:
  const Profile& profile_;
  Communicator comm_;
  std::vector<std::size_t> rows_;
  std::string title_;
};

struct Sensor {
  const Profile& profile;
  const Column* value;
  const Column* data;  // null if it has none
  const Column* residual;
  std::size_t frames;

  std::vector<Slice> slices(std::size_t most, Communicator comm) const {
    std::vector<Slice> some;
    for (const std::size_t number : spread_evenly(frames, most)) {
      some.emplace_back(profile, number, comm);
    }
    return some;
  }
};

void add_line(Report& report, const Sensor& sensor) {
  const Profile& profile = sensor.profile;
  const Column* coordinate = nullptr;
  double longest = -HUGE_VAL;
  for (const char* name : {"x", "y", "z"}) {
    const Column* column = profile.table.find(name);
    const double length = extent_of(column->numbers).over(report.comm).length();
    if (coordinate != nullptr && length <= longest) continue;
    coordinate = column;
    longest = length;
  }
  const std::int64_t points = std::min(profile.stride, most_line_points);
  Chart chart{"", {coordinate->name, "m"}, report.reading("temperature", "K")};
  Chart residuals{"", chart.x, report.residual("K")};
  const std::vector<Slice> slices = sensor.slices(most_line_frames, report.comm);
  for (const Slice& slice : slices) {
    const auto binned = [&](const Column* column) {
      return slice.binned(column, points,
                          [&](std::int64_t point) { return point * points / profile.stride; });
    };
    const int colour = static_cast<int>(&slice - slices.data());
    const std::vector<double> x = binned(coordinate);
    const bool is_alone = sensor.data != nullptr && slices.size() == 1;
    chart.curves.push_back({is_alone ? joined("model", slice.title()) : slice.title(),
                            Curve::Style::line, colour, x, binned(sensor.value)});
    if (sensor.data == nullptr) continue;
    const auto style = sensor.data->name == "target" ? Curve::Style::dashed : Curve::Style::dots;
    chart.curves.push_back({&slice == &slices.back() ? sensor.data->name : "", style,
                            is_alone ? 1 : colour, x, binned(sensor.data)});
    residuals.curves.push_back({"", Curve::Style::line, colour, x, binned(sensor.residual)});
  }
  Panels panels{draw(chart, half)};
  if (sensor.data != nullptr) panels.push_back(draw(residuals, half));
  report.page.figure("sensor." + profile.name,
                     fmt::format("Along the line {}{}.", profile.name,
                                 sensor.data != nullptr ? ", and the residual" : ""),
                     panels);
}

// An image whose sides run along the axes is shown in the mesh's coordinates, like the maps of
// estimates, and so may be mirrored. Any other is shown as the camera saw it.
Window window_of(const Report& report, const Profile& profile, std::array<bool, 2>& is_mirrored) {
  const auto& sensors = experiments_of(report.setup).front().sensors;
  const auto section = std::ranges::find(sensors, profile.name, &SensorSection::name);
  if (section == sensors.end()) {
    return {
        {"column"}, {"row"}, {0.0, 1.0 * profile.pixels[0]}, {0.0, 1.0 * profile.pixels[1]}, true};
  }
  const ImageSpec& image = section->image;
  const int x = main_axis(image.across);
  const int y = main_axis(image.down);
  const double width = norm(image.across);
  const double height = norm(image.down);
  if (std::abs(image.across[x] * image.down[y]) < (1.0 - 1e-6) * width * height) {
    return {{"across", "m"}, {"down", "m"}, {0.0, width}, {0.0, height}, true};
  }
  is_mirrored = {image.across[x]<0.0, image.down[y]> 0.0};
  return {{std::string(1, "xyz"[x]), "m"},
          {std::string(1, "xyz"[y]), "m"},
          extent_of(std::array{image.corner[x], image.corner[x] + image.across[x]}),
          extent_of(std::array{image.corner[y], image.corner[y] + image.down[y]})};
}

void add_image(Report& report, const Sensor& sensor) {
  const Profile& profile = sensor.profile;
  const std::vector<Slice> slices = sensor.slices(most_image_frames, report.comm);
  std::array<bool, 2> is_mirrored{};
  const Window window = window_of(report, profile, is_mirrored);
  // Blocks of pixels are averaged, so that a noisy image of any size stays light.
  const int most_pixels = slices.size() > 1 ? 160 : 320;
  const std::array<int, 2> block{(profile.pixels[0] - 1) / most_pixels + 1,
                                 (profile.pixels[1] - 1) / most_pixels + 1};
  const int width = (profile.pixels[0] - 1) / block[0] + 1;
  const int height = (profile.pixels[1] - 1) / block[1] + 1;
  const auto bin_of = [&](std::int64_t pixel) {
    const std::int64_t column = pixel % profile.pixels[0] / block[0];
    const std::int64_t row = pixel / profile.pixels[0] / block[1];
    return (is_mirrored[1] ? height - 1 - row : row) * width +
           (is_mirrored[0] ? width - 1 - column : column);
  };
  Panels panels;
  for (const Slice& slice : slices) {
    const auto raster_of = [&](const Column* column) {
      return Raster{width, height, slice.binned(column, width * height, bin_of)};
    };
    const auto add = [&](const std::string& what, const Raster& raster,
                         const Colouring& colouring) {
      if (!report.comm.is_root()) return;
      const bool is_alone = sensor.data == nullptr && slices.size() == 1;
      panels.push_back(draw_map(joined(what, slice.title()), raster, window, colouring,
                                is_alone ? window.natural_width() : third));
    };
    const Raster model = raster_of(sensor.value);
    Colouring heat{report.reading("temperature", "K"), extent_of(model.values), Palette::heat};
    if (sensor.data == nullptr) {
      add("", model, heat);
      continue;
    }
    const Raster data = raster_of(sensor.data);
    const Raster residual = raster_of(sensor.residual);
    // A few dead pixels must not take up the whole scale.
    const Extent plausible{heat.extent.low - heat.extent.length(),
                           heat.extent.high + heat.extent.length()};
    std::vector<double> sizes;
    for (std::size_t i = 0; i < data.values.size(); ++i) {
      const double value = data.values[i];
      if (value >= plausible.low && value <= plausible.high) heat.extent.add(value);
      if (std::isfinite(residual.values[i])) sizes.push_back(std::abs(residual.values[i]));
    }
    std::ranges::sort(sizes);
    const double reach =
        sizes.empty() ? 1.0 : std::min(sizes.back(), 2.0 * sizes[sizes.size() * 98 / 100]);
    add(sensor.data->name == "target" ? "Target" : "Measured", data, heat);
    add("Model", model, heat);
    add("Residual", residual, {report.residual("K"), {-reach, reach}, Palette::diverging});
  }
  std::string caption = fmt::format("The image {}, of {} × {} pixels", profile.name,
                                    profile.pixels[0], profile.pixels[1]);
  if (block[0] * block[1] > 1) {
    caption += fmt::format(", averaged in blocks of {} × {}", block[0], block[1]);
  }
  if (sensor.frames > slices.size()) {
    caption += fmt::format("; {} of its {} frames", slices.size(), sensor.frames);
  }
  caption += sensor.data != nullptr && !report.is_design()
                 ? ". A good fit leaves a residual with no pattern."
                 : ".";
  report.page.figure("sensor." + profile.name, caption, panels);
}

}  // namespace

void add_profiles(Report& report) {
  const std::vector<Profile>& profiles = report.results.profiles;
  for (const Profile& profile :
       std::span(profiles).first(std::min(profiles.size(), most_pictured))) {
    const Table& table = profile.table;
    const std::int64_t last =
        report.comm.max(table.keys.empty() ? std::int64_t{-1} : std::ranges::max(table.keys));
    if (last < 0) continue;
    const Column* measured = table.find("measured");
    const Sensor sensor{
        profile, table.find("value"), measured != nullptr ? measured : table.find("target"),
        table.find("residual"), static_cast<std::size_t>(last / profile.stride + 1)};
    profile.pixels[0] > 0 ? add_image(report, sensor) : add_line(report, sensor);
  }
  if (profiles.size() > most_pictured) {
    report.page.paragraph(fmt::format("{} more lines and images are in the folder sensors.",
                                      profiles.size() - most_pictured));
  }
}

}  // namespace backheat::report
