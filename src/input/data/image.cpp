#include "input/data/image.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "input/data/timeline.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

bool is_gap(double value) { return std::isnan(value); }

void crop(Image& image, const Crop& part) {
  std::vector<double> kept;
  for (std::ptrdiff_t row = part.top; row < part.top + part.height; ++row) {
    std::copy_n(image.values.begin() + row * image.columns + part.left, part.width,
                std::back_inserter(kept));
  }
  image.rows = part.height;
  image.columns = part.width;
  image.values = std::move(kept);
}

// From a setting such as "TempUnit=mK", or a title such as "Temperature [°C]".
std::string unit_in_preamble(const std::vector<std::string>& preamble) {
  for (const std::string& line : preamble) {
    std::string text = replace_all(line, "\"", "");
    std::ranges::replace_if(
        text, [](char c) { return std::string_view("=:;,\t").find(c) != std::string_view::npos; },
        ' ');
    const std::string_view words = trim(text);
    const std::size_t key = lower_case(words).find("unit");
    std::string unit;
    if (key != std::string::npos) {
      unit = unit_in_cell(trim(words.substr(std::min(words.find(' ', key), words.size()))));
    } else if (const Heading title = parse_heading(words);
               !title.unit_is_suffix && std::ranges::none_of(words, is_digit)) {
      unit = title.unit;
    }
    if (find_conversion(unit, "K")) return unit;
  }
  return "";
}

/// Whether `count` values, `stride` apart from `first`, go up in ones.
bool counts_up(const Image& image, std::size_t first, std::size_t stride, int count) {
  for (int i = 1; i < count; ++i) {
    if (image.values[first + i * stride] != image.values[first] + i) return false;
  }
  return true;
}

// Spreadsheets and pandas write the numbers or positions of the pixels round an image.
void drop_rulers(Image& image, const Sheet& sheet) {
  if (image.rows < 2 || image.columns < 2) return;
  const auto columns = static_cast<std::size_t>(image.columns);
  const auto is_ruler = [&](std::size_t stride, int count, std::size_t neighbour, int least) {
    return count >= least && (image.values[0] == 0 || image.values[0] == 1) &&
           counts_up(image, 0, stride, count) && !counts_up(image, neighbour, stride, count);
  };
  const auto has_even_steps = [&](std::size_t stride, int count) {
    const auto at = [&](int i) { return image.values[i * stride]; };
    for (int i = 2; i < count; ++i) {
      if (!((at(i) - at(i - 1)) / (at(2) - at(1)) > 0.9 &&
            (at(i) - at(i - 1)) / (at(2) - at(1)) < 1.1))
        return false;
    }
    return count > 3;
  };
  const bool has_corner = is_gap(image.values[0]) && sheet.columns[0].words == 0 &&
                          has_even_steps(1, image.columns) && has_even_steps(columns, image.rows);
  const bool labelled_corner = sheet.has_headings && sheet.columns.size() == columns &&
                               Cell(sheet.columns[1].heading.text).has_data() &&
                               !Cell(sheet.columns[0].heading.text).has_data();
  const int top = has_corner || is_ruler(1, image.columns, columns, 8) ? 1 : 0;
  const int left =
      has_corner || labelled_corner || is_ruler(columns, image.rows, 1, sheet.has_headings ? 2 : 8)
          ? 1
          : 0;
  if (top + left == 0) return;
  crop(image, {left, top, image.columns - left, image.rows - top});
  image.warnings.push_back(Origin{sheet.file}.describe(
      fmt::format("the first {} taken to number the pixels, and left out.",
                  top + left == 2 ? "row and column are" : (top == 1 ? "row is" : "column is"))));
}

Image grid_of(const Sheet& sheet) {
  const auto fail = [&](int line, const std::string& message) {
    Origin{sheet.file, line}.fail(message);
  };
  if (sheet.interrupted_at > 0)
    fail(sheet.interrupted_at, "text interrupts the image here. Keep one whole image in a file.");
  if (sheet.short_row_at > 0)
    fail(sheet.short_row_at,
         "this row of the image is shorter than the others. If it is a setting, pass over it with "
         "`skip_lines`.");
  auto first = sheet.columns.begin();
  // A column of labels, but not one of dead pixels.
  if (!first->is_numeric() && sheet.columns.size() > 1 &&
      (first->words == 0 ||
       Cell(first->first_word.substr(1, first->first_word.size() - 2)).kind == Cell::Kind::text)) {
    ++first;
  }
  Image image{static_cast<int>(sheet.lines.size()), static_cast<int>(sheet.columns.end() - first)};
  image.unit = first->heading.unit_is_suffix ? "" : first->heading.unit;
  for (auto column = first; column != sheet.columns.end(); ++column) {
    if (!column->doubt.empty()) throw InputError(column->doubt);
    if (!column->timestamps.empty())
      fail(0, "this holds dates or clock times, so it is not an image.");
  }
  image.values.reserve(sheet.lines.size() * image.columns);
  for (std::size_t row = 0; row < sheet.lines.size(); ++row) {
    for (auto column = first; column != sheet.columns.end(); ++column)
      image.values.push_back(column->values[row]);
  }
  drop_rulers(image, sheet);
  return image;
}

const Column* column_called(const Sheet& sheet, std::string_view name) {
  const auto found = std::ranges::find_if(
      sheet.columns, [&](const Column& column) { return column.heading.name == name; });
  return found == sheet.columns.end() ? nullptr : &*found;
}

// Our own table of an image has a row for each pixel. A row of pixels ends where the positions turn
// back.
Image unrolled_image(const Sheet& sheet, const Column& value) {
  const auto along_first_step = [&](std::size_t pixel) {
    double product = 0.0;
    for (const char* axis : {"x", "y", "z"}) {
      const Column* position = column_called(sheet, axis);
      if (position == nullptr) continue;
      const std::vector<double>& at = position->values;
      product += (at[pixel] - at[pixel - 1]) * (at[1] - at[0]);
    }
    return product;
  };
  const std::size_t count = value.values.size();
  std::size_t columns = 1;
  while (columns < count && along_first_step(columns) > 0) ++columns;
  for (std::size_t pixel = 1; pixel <= count; ++pixel) {
    if ((pixel == count || !(along_first_step(pixel) > 0)) == (pixel % columns == 0)) continue;
    Origin{sheet.file, sheet.lines[pixel - 1]}.fail(
        "these points do not fill a rectangle of pixels. Save the image as rows of numbers.");
  }
  if (!value.doubt.empty()) throw InputError(value.doubt);
  return {static_cast<int>(count / columns), static_cast<int>(columns), value.values,
          value.heading.unit};
}

// A camera shows what is beyond its range at the limit, so that pixels pile up on one extreme
// value.
void warn_of_clamping(Image& image, const Origin& origin) {
  for (const double sign : {-1.0, 1.0}) {
    std::array<std::pair<double, std::size_t>, 2>
        extremes{};  // the two outermost values, and their counts
    extremes.fill({-std::numeric_limits<double>::infinity(), 0});
    for (const double pixel : image.values) {
      const double value = sign * pixel;
      if (value > extremes[0].first) extremes = {{{value, 0}, extremes[0]}};
      if (value < extremes[0].first && value > extremes[1].first) extremes[1] = {value, 0};
      for (auto& [extreme, count] : extremes) count += value == extreme ? 1 : 0;
    }
    const auto [value, count] = extremes[0];
    const std::size_t next = extremes[1].second;
    if (next == 0 || count < 10 || count < 5 * next || 1000 * count < image.values.size()) continue;
    image.warnings.push_back(origin.describe(
        fmt::format("{} pixels are exactly {:.7g}, and look clamped at the end of the camera's "
                    "range. To leave them out, set missing = [{:.9g}].",
                    count, sign * value, sign * value)));
  }
}

Image finish(Image image, const DataFormat& format, const Origin& origin) {
  if (const auto& part = format.crop) {
    if (part->width > image.columns - part->left || part->height > image.rows - part->top) {
      origin.fail(
          fmt::format("`crop` reaches beyond the image, which is {} pixels wide and {} high.",
                      image.columns, image.rows));
    }
    crop(image, *part);
  }
  if (const auto gaps = std::ranges::count_if(image.values, is_gap); gaps > 0) {
    image.warnings.push_back(
        origin.describe(fmt::format("{} pixels have no number, and were left out.", gaps)));
  }
  if (const std::string marks = leave_out_marks(image.values, format); !marks.empty())
    image.warnings.push_back(origin.describe(marks));
  if (std::ranges::all_of(image.values, is_gap)) origin.fail("no pixel of this image has a value.");
  warn_of_clamping(image, origin);
  return image;
}

}  // namespace

bool looks_like_image(const Sheet& sheet) {
  if (!find_time_columns(sheet).empty()) return false;
  if (sheet.has_headings) {
    // Headings that only number many columns, such as X1, X2, ...
    const auto stem = [](const Column& column) {
      return column.heading.text.substr(0, column.heading.text.find_first_of("-0123456789"));
    };
    return sheet.columns.size() >= 16 &&
           std::all_of(sheet.columns.begin() + 1, sheet.columns.end(), [&](const Column& column) {
             return stem(column) == stem(sheet.columns.back());
           });
  }
  const bool is_tall = sheet.columns.size() <= 8 && sheet.lines.size() >= 3 * sheet.columns.size();
  const auto& first = sheet.columns[0].values;
  return !is_tall || (sheet.columns.size() > 1 && sheet.columns[0].is_numeric() &&
                      !std::ranges::is_sorted(first));
}

Image image_of(const Sheet& sheet, const DataFormat& format) {
  const Column* value = column_called(sheet, "value");
  const bool is_unrolled = value != nullptr && column_called(sheet, "x") != nullptr;
  if (!is_unrolled && sheet.has_headings &&
      (!find_time_columns(sheet).empty() || column_called(sheet, "x") != nullptr) &&
      sheet.columns.size() < 16) {
    Origin{sheet.file}.fail(
        fmt::format("this is a table with the columns {}, but an image is rows of pixels.",
                    sheet.column_list()));
  }
  Image image = is_unrolled ? unrolled_image(sheet, *value) : grid_of(sheet);
  if (image.unit.empty()) image.unit = unit_in_preamble(sheet.preamble);
  image.warnings.insert(image.warnings.begin(), sheet.warnings.begin(), sheet.warnings.end());
  return finish(std::move(image), format, {sheet.file});
}

Image read_image(const std::filesystem::path& file, const DataFormat& format,
                 const Origin& origin) {
  if (is_tiff(file)) return finish(read_tiff(file), format, {file.string()});
  return image_of(read_sheet(file, format, origin), format);
}

}  // namespace backheat
