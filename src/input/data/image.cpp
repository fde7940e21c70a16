#include "input/data/image.hpp"

#include <fmt/format.h>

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

std::vector<double> row_of(const Image& image, std::ptrdiff_t row) {
  const auto first = image.values.begin() + row * image.columns;
  return {first, first + image.columns};
}

std::vector<double> column_of(const Image& image, std::size_t column) {
  std::vector<double> values;
  for (std::size_t i = column; i < image.values.size(); i += image.columns)
    values.push_back(image.values[i]);
  return values;
}

bool counts_up(const std::vector<double>& values) {
  return std::ranges::adjacent_find(values, [](double a, double b) { return b != a + 1; }) ==
         values.end();
}

/// Whether the values after the first, which is the corner, are evenly spaced.
bool has_even_steps(const std::vector<double>& values) {
  if (values.size() < 4) return false;
  const double step = values[2] - values[1];
  const auto is_even = [step](double a, double b) {
    return std::abs(b - a - step) < 0.1 * std::abs(step);
  };
  return std::equal(values.begin() + 1, values.end() - 1, values.begin() + 2, is_even);
}

/// Whether the headings are a label and then the positions of the columns.
bool has_numbered_headings(const Sheet& sheet) {
  if (!sheet.has_headings || sheet.columns.size() < 2 ||
      !Cell(sheet.columns.back().heading.text).has_data())
    return false;
  std::vector<double> positions;
  for (const SheetColumn& column : sheet.columns) {
    const Cell cell(column.heading.text);
    positions.push_back(std::fmin(cell.with_point, cell.with_comma));
  }
  if (has_even_steps(positions)) return true;
  Origin{sheet.file, sheet.lines[0] - 1}.fail(
      "this row starts with text, and may be pixels or headings. Mend it, or pass over it with "
      "`skip_lines`.");
}

// Spreadsheets and pandas write the numbers or positions of the pixels round an image.
void drop_rulers(Image& image, const Sheet& sheet) {
  const bool numbered_headings = has_numbered_headings(sheet) && sheet.columns[0].is_numeric();
  if (image.rows < 2 || image.columns < 2) return;
  const auto is_ruler = [](const std::vector<double>& edge, const std::vector<double>& next,
                           std::size_t least) {
    return edge.size() >= least && (edge[0] == 0 || edge[0] == 1) && counts_up(edge) &&
           !counts_up(next);
  };
  const std::vector<double> row = row_of(image, 0);
  const std::vector<double> column = column_of(image, 0);
  const bool empty_corner = is_gap(row[0]) && sheet.columns[0].words == 0 && has_even_steps(row) &&
                            has_even_steps(column);
  const bool top = empty_corner || is_ruler(row, row_of(image, 1), 8);
  const bool left = empty_corner || numbered_headings ||
                    is_ruler(column, column_of(image, 1), sheet.has_headings ? 2 : 8);
  const auto warn = [&](const std::string& edge) {
    image.warnings.push_back(Origin{sheet.file}.describe(
        "the first " + edge + " is taken to number the pixels, and was left out."));
  };
  if (top) {
    crop(image, {0, 1, image.columns, image.rows - 1});
    warn("row");
  }
  if (left) {
    crop(image, {1, 0, image.columns - 1, image.rows});
    warn("column");
  }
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
  if (!first->is_numeric() && sheet.columns.size() > 1 && (first->has_text || first->words == 0))
    ++first;
  Image image{static_cast<int>(sheet.lines.size()), static_cast<int>(sheet.columns.end() - first)};
  image.unit = first->heading.unit_is_suffix ? "" : first->heading.unit;
  for (auto column = first; column != sheet.columns.end(); ++column) {
    if (!column->doubt.empty()) throw InputError(column->doubt);
    if (!column->timestamps.empty() || (column->has_text && !column->is_numeric())) {
      fail(sheet.lines[0], "there is a column of times or words here, so this is not an image.");
    }
  }
  image.values.reserve(sheet.lines.size() * image.columns);
  for (std::size_t row = 0; row < sheet.lines.size(); ++row) {
    for (auto column = first; column != sheet.columns.end(); ++column)
      image.values.push_back(column->values[row]);
  }
  drop_rulers(image, sheet);
  return image;
}

const SheetColumn* column_called(const Sheet& sheet, std::string_view name) {
  const auto found = std::ranges::find_if(
      sheet.columns, [&](const SheetColumn& column) { return column.heading.name == name; });
  return found == sheet.columns.end() ? nullptr : &*found;
}

// Our own table of an image has a row for each pixel. A row of pixels ends where the positions turn
// back.
Image unrolled_image(const Sheet& sheet, const SheetColumn& value) {
  const auto along_first_step = [&](std::size_t pixel) {
    double product = 0.0;
    for (const char* axis : {"x", "y", "z"}) {
      const SheetColumn* position = column_called(sheet, axis);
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

// Times rise row by row, and are unlike the readings beside them, as pixels are not.
bool starts_with_times(const Sheet& sheet) {
  // How much further the first column is from the second than that is from the third.
  constexpr double unlike = 5.0;
  if (sheet.columns.size() < 2 || sheet.lines.size() < 3) return false;
  const std::vector<double>& first = sheet.columns[0].values;
  const auto fails_to_rise = [](double a, double b) { return !(b > a); };
  if (std::ranges::adjacent_find(first, fails_to_rise) != first.end()) return false;
  // 0, 1, 2 and so on may number the rows of an image, unless that would be a narrow one.
  if (counts_up(first) && (first[0] == 0 || first[0] == 1))
    return sheet.columns.size() < 8 ||
           (sheet.columns.size() < 32 && first.size() >= 3 * sheet.columns.size());
  const auto distance = [&](std::size_t left) {
    double sum = 0.0;
    for (std::size_t row = 0; row < first.size(); ++row) {
      const double step = sheet.columns[left + 1].values[row] - sheet.columns[left].values[row];
      if (!is_gap(step)) sum += std::abs(step);
    }
    return sum;
  };
  if (first[0] == 0 && std::abs(sheet.columns[1].values[0]) > first[1]) return true;
  return sheet.columns.size() > 2 && distance(0) > unlike * distance(1);
}

}  // namespace

Image finish_image(Image image, DataFormat format, PixelKind kind, const Origin& origin) {
  if (kind == PixelKind::pure_numbers && !format.missing) format.missing.emplace();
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
  if (kind == PixelKind::temperatures) warn_of_clamping(image, origin);
  return image;
}

bool looks_like_image(const Sheet& sheet) {
  if (!find_time_columns(sheet).empty()) return false;
  if (sheet.has_headings) {
    // Headings that only number many columns, such as X1, X2, ...
    const auto stem = [](const SheetColumn& column) {
      return column.heading.text.substr(0, column.heading.text.find_first_of("-0123456789"));
    };
    return sheet.columns.size() >= 16 &&
           std::all_of(sheet.columns.begin() + 1, sheet.columns.end(),
                       [&](const SheetColumn& column) {
                         return stem(column) == stem(sheet.columns.back());
                       });
  }
  if (starts_with_times(sheet)) return false;
  const bool is_tall = sheet.columns.size() <= 8 && sheet.lines.size() >= 3 * sheet.columns.size();
  const auto& first = sheet.columns[0].values;
  return !is_tall || (sheet.columns.size() > 1 && sheet.columns[0].is_numeric() &&
                      !std::ranges::is_sorted(first));
}

Image image_of(const Sheet& sheet, const DataFormat& format, PixelKind kind) {
  const SheetColumn* value = column_called(sheet, "value");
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
  return finish_image(std::move(image), format, kind, {sheet.file});
}

}  // namespace backheat
