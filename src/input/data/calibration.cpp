#include "input/data/calibration.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "input/data/files.hpp"
#include "input/data/t3ster.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

/// Readings this many times a calibration's range beyond it suggest a slip such as mV for V.
constexpr double far_beyond = 10.0;

bool is_counts(const std::string& unit) {
  constexpr std::array names{"counts", "count", "cts", "adu", "dn", "lsb", "digits", "raw"};
  return std::ranges::find(names, lower_case(unit)) != names.end();
}

/// Whether the unit is that of a transducer's output, and not of what is wanted.
bool is_raw(const std::string& unit, const Dimension& dimension) {
  if (unit.empty() || find_conversion(unit, dimension)) return false;
  if (is_counts(unit)) return dimension.unit != "1";
  return find_conversion(unit, "V") || find_conversion(unit, "A") || find_conversion(unit, "ohm");
}

/// From one unit to another of the same dimension, whichever that is.
std::optional<Conversion> conversion_between(const std::string& from, const std::string& to) {
  if (from == to || (is_counts(from) && is_counts(to))) return Conversion{};
  const auto first = find_conversion(from, "K");
  const auto second = find_conversion(to, "K");
  if (first && second)
    return Conversion{first->scale / second->scale,
                      (first->offset - second->offset) / second->scale};
  return is_unit(to) ? find_conversion(from, to) : std::nullopt;
}

bool is_named_as_truth(const Heading& heading) {
  constexpr std::array words{"true", "ref", "actual", "standard", "bath"};
  const std::string name = lower_case(heading.name);
  return std::ranges::any_of(
      words, [&](const char* word) { return name.find(word) != std::string::npos; });
}

/// Applies `unit`, `scale` and `calibration` in turn.
class Converter {
 public:
  Converter(std::span<double> values, const RawReadings& raw, const Dimension& dimension,
            const Origin& origin, std::vector<std::string>& warnings)
      : values_(values),
        raw_(raw),
        dimension_(dimension),
        origin_(origin),
        warnings_(warnings),
        unit_(raw.unit.empty() ? raw.heading.unit : raw.unit) {}

  void convert() {
    const auto& [scale, calibration] = raw_.scaling;
    if (scale || calibration) check_unit_key();
    if (scale) apply({scale->number});
    if (calibration) {
      if (scale && !scale->unit.empty()) unit_ = scale->unit;
      calibrate(with_pairs(*calibration));
    } else if (scale && !scale->unit.empty()) {
      convert_from_scale(*scale);
    } else if (const auto own = own_calibration()) {
      calibrate(*own);
    } else {
      convert_unit();
    }
  }

 private:
  void warn(const std::string& sentence) { warnings_.push_back(origin_.describe(sentence)); }

  void apply(const Conversion& conversion) {
    for (double& value : values_) value = conversion(value);
  }

  /// A suffix such as that of T_V may be no unit at all.
  bool unit_is_firm() const { return !raw_.unit.empty() || !raw_.heading.unit_is_suffix; }

  void check_unit_key() const {
    const Heading& heading = raw_.heading;
    if (raw_.unit.empty() || heading.unit.empty() || heading.unit_is_suffix) return;
    const auto between = conversion_between(heading.unit, raw_.unit);
    if (!between || between->is_close_to({})) return;
    origin_.fail(fmt::format("{} is in {}, but `unit` says {}. Mend one of them.", heading.text,
                             heading.unit, raw_.unit));
  }

  void convert_from_scale(const Amount& scale) {
    const Conversion to_si =
        conversion_of(scale.unit, dimension_, {origin_.file, 0, origin_.key + ".scale"});
    // Hundredths of a degree Celsius are steps of 0.01 K too, but start 273 K higher.
    const auto stated = unit_is_firm() ? find_conversion(unit_, dimension_) : std::nullopt;
    if (stated && std::abs(stated->offset - to_si.offset) > 1e-9) {
      origin_.fail(fmt::format(
          R"({0} is in {1}, but `scale` is in {2}, which has another zero. Write scale = "{3} {1}".)",
          raw_.heading.text, unit_, scale.unit, scale.number * to_si.scale / stated->scale));
    }
    apply(to_si);
  }

  [[noreturn]] void fail_as_raw(const std::string& unit) const {
    const bool is_temperature = dimension_.unit == "K";
    const std::string pairs =
        is_counts(unit) ? R"([[7000, "20 degC"], [9000, "60 degC"]])"
                        : fmt::format(R"([["0.6 {0}", "20 degC"], ["0.5 {0}", "70 degC"]])", unit);
    origin_.fail(fmt::format(
        R"({} is in {}, which needs a `calibration` or a `scale` to become {}. Give {}what one unit stands for, as in scale = "0.01 {}".)",
        raw_.heading.text, unit, is_temperature ? "a temperature" : dimension_.unit,
        is_temperature ? "pairs of raw and true values, as in calibration = " + pairs + ", or "
                       : "",
        dimension_.unit));
  }

  void convert_unit() {
    Heading heading = raw_.heading;
    if (is_raw(unit_, dimension_)) {
      const bool is_taken_as_si = !unit_is_firm() && !dimension_.needs_unit();
      if (!is_taken_as_si) fail_as_raw(unit_);
    }
    if (is_counts(heading.unit) && (raw_.scaling.scale || dimension_.unit == "1"))
      heading.unit.clear();
    // Whole numbers in an image are counts, whatever `unit` says.
    if (is_counts(heading.unit) && raw_.sheet == nullptr) fail_as_raw(heading.unit);
    std::string_view rest = raw_.unit;
    if (take_number(rest) && rest.starts_with(' ') && find_conversion(trim(rest), dimension_)) {
      origin_.fail(fmt::format("`unit` takes no number. Write scale = {}.", in_quotes(raw_.unit)));
    }
    apply(column_conversion(heading, dimension_, raw_.unit, "unit", origin_, warnings_));
  }

  Calibration with_pairs(const Calibration& given) const {
    if (given.file.empty()) return given;
    // A block in the log itself needs the same keys as the log, so it is not read again.
    const bool is_own = raw_.sheet != nullptr && raw_.sheet->file == given.file.string();
    const auto other = is_own ? nullptr : read_sheet(given.file, {}, given.origin);
    const Sheet& sheet = is_own ? *raw_.sheet : *other;
    if (!sheet.doubt.empty()) throw InputError(sheet.doubt);
    return calibration_in(sheet.calibration ? *sheet.calibration : sheet, dimension_, given.origin);
  }

  /// What the file itself offers for readings that need one.
  std::optional<Calibration> own_calibration() {
    if (raw_.sheet == nullptr || raw_.scaling.scale) return {};
    const Sheet& sheet = *raw_.sheet;
    const bool lacks_unit =
        unit_.empty() && dimension_.needs_unit() && sheet.calibration_is_announced;
    if (!lacks_unit && !is_raw(unit_, dimension_)) return {};
    if (sheet.sensitivity && dimension_.unit == "K")
      return own_calibration_of(sheet, origin_, warnings_);
    if (!sheet.calibration) return {};
    if (sheet.calibration_is_announced)
      return calibration_in(*sheet.calibration, dimension_, origin_);
    origin_.fail(fmt::format(
        "{} is in {}, and needs a `calibration` or a `scale`. If the table on line {} is its "
        "calibration, set `calibration` to this same file.",
        raw_.heading.text, unit_, sheet.calibration->lines.front()));
  }

  /// A raw value of the calibration, in the unit of the readings.
  double in_own_unit(const Amount& raw, const Origin& origin) const {
    if (raw.unit.empty()) return raw.number;
    if (const auto conversion = conversion_between(raw.unit, unit_))
      return (*conversion)(raw.number);
    origin.fail(fmt::format(
        "the calibration's raw values are in {}, but {} is in {}. Each pair is [raw, true], and "
        "counts are bare numbers.",
        raw.unit, raw_.heading.text, unit_));
  }

  double in_si(const Amount& truth, const Origin& origin) const {
    if (truth.unit.empty()) return bare_quantity(truth.number, dimension_, origin);
    if (is_raw(truth.unit, dimension_))
      origin.fail("each pair is [raw, true], but a true value is in " + truth.unit + ".");
    return conversion_of(truth.unit, dimension_, origin)(truth.number);
  }

  void settle_raw_unit(const Calibration& calibration) {
    const std::string& first = calibration.pairs[0].raw.unit;
    for (const Calibration::Pair& pair : calibration.pairs) {
      if (pair.raw.unit.empty() != first.empty())
        calibration.origin.fail("give every raw value a unit, or none of them.");
    }
    if (!unit_is_firm() && !conversion_between(first, unit_)) unit_.clear();
    if (unit_.empty() && !first.empty()) {
      unit_ = first;
      if (is_counts(first)) return;
      warn(fmt::format(
          "{} has no unit, and is taken to be in {}, as the calibration is. Set `unit` to be sure.",
          raw_.heading.text, first));
    } else if (first.empty() && !unit_.empty() && !is_counts(unit_)) {
      warn(fmt::format("the calibration's raw values have no unit, and are taken to be in {}.",
                       unit_));
    }
  }

  /// Raw and true values, in the order of the former.
  std::vector<std::array<double, 2>> knots_of(const Calibration& calibration) {
    const Origin& origin = calibration.origin;
    if (calibration.pairs.size() < 2)
      origin.fail("a calibration needs at least two pairs. For a factor alone, use `scale`.");
    settle_raw_unit(calibration);
    std::vector<std::array<double, 2>> knots;
    for (const auto& [raw, truth] : calibration.pairs) {
      const double si = in_si(truth, origin);
      knots.push_back({in_own_unit(raw, origin), si});
    }
    std::ranges::sort(knots);
    const bool rises = knots.back()[1] > knots.front()[1];
    for (std::size_t i = 1; i < knots.size(); ++i) {
      const double step = knots[i][1] - knots[i - 1][1];
      if (knots[i][0] == knots[i - 1][0]) {
        origin.fail(fmt::format("the calibration has the raw value {:g} twice. Keep one of them.",
                                knots[i][0]));
      }
      if (rises ? step > 0 : step < 0) continue;
      origin.fail(fmt::format(
          "the calibration's true values must only rise or only fall, but between the raw values "
          "{:g} and {:g} they do not. Check those pairs.",
          knots[i - 1][0], knots[i][0]));
    }
    return knots;
  }

  void calibrate(const Calibration& calibration) {
    const auto knots = knots_of(calibration);
    const double low = knots.front()[0];
    const double high = knots.back()[0];
    const double reach = far_beyond * (high - low);
    std::size_t far = 0;
    for (double& value : values_) {
      if (std::isnan(value)) continue;
      far += value < low - reach || value > high + reach ? 1 : 0;
      const auto above = std::partition_point(knots.begin() + 1, knots.end() - 1,
                                              [&](const auto& knot) { return knot[0] < value; });
      const auto [x0, y0] = *(above - 1);
      const auto [x1, y1] = *above;
      value = y0 + (value - x0) / (x1 - x0) * (y1 - y0);
    }
    if (2 * far <= values_.size()) return;
    warn(
        fmt::format("most of {} lies far beyond the calibration's {:g} to {:g}. Check their units.",
                    raw_.heading.text, low, high));
  }

  std::span<double> values_;
  const RawReadings& raw_;
  const Dimension& dimension_;
  const Origin& origin_;
  std::vector<std::string>& warnings_;
  std::string unit_;  ///< of the values as they are now
};

}  // namespace

Amount parse_amount(std::string_view text, const Origin& origin) {
  const std::string plain = narrowed(replace_all(trim(text), "−", "-"));
  std::string_view rest = plain;
  const auto number = take_number(rest);
  const std::string unit(trim(rest));
  if (!number || !(unit.empty() || is_counts(unit) || is_unit(unit))) {
    origin.fail(in_quotes(text) +
                R"( is not a number and a known unit, such as "0.558 V" or "0.01 K".)");
  }
  return {*number, is_counts(unit) ? "" : unit};
}

Calibration calibration_in(const Sheet& table, const Dimension& dimension, const Origin& origin) {
  Calibration calibration{.origin = {table.file, table.lines.front(), origin.key}};
  std::vector<const SheetColumn*> columns;
  for (const SheetColumn& column : table.columns) {
    if (!column.is_numeric() || column.heading.text == "#") continue;
    if (!column.doubt.empty()) throw InputError(column.doubt);
    columns.push_back(&column);
  }
  if (columns.size() != 2) {
    calibration.origin.fail(fmt::format(
        "a calibration is two columns of numbers, the raw and the true values, but these are {}.",
        table.column_list()));
  }
  const auto could_be_true = [&](const SheetColumn* column) {
    return find_conversion(column->heading.unit, dimension).has_value();
  };
  if (could_be_true(columns[0]) &&
      (!could_be_true(columns[1]) ||
       (is_named_as_truth(columns[0]->heading) && !is_named_as_truth(columns[1]->heading)))) {
    std::swap(columns[0], columns[1]);
  }
  const SheetColumn& raw = *columns[0];
  const SheetColumn& truth = *columns[1];
  if (!could_be_true(&truth) && dimension.unit != "1") {
    calibration.origin.fail(fmt::format(
        R"(no column of this calibration is headed with a unit of the true values, as in "true [{}]". They are {}.)",
        dimension.unit == "K" ? "degC" : dimension.unit, table.column_list()));
  }
  const std::string raw_unit = is_counts(raw.heading.unit) ? "" : raw.heading.unit;
  for (std::size_t row = 0; row < table.lines.size(); ++row) {
    if (std::isnan(raw.values[row]) || std::isnan(truth.values[row]))
      Origin{table.file, table.lines[row], origin.key}.fail("this pair lacks a number. Remove it.");
    calibration.pairs.push_back(
        {{raw.values[row], raw_unit}, {truth.values[row], truth.heading.unit}});
  }
  return calibration;
}

void convert_readings(std::span<double> values, const RawReadings& raw, const Dimension& dimension,
                      const Origin& origin, std::vector<std::string>& warnings) {
  Converter(values, raw, dimension, origin, warnings).convert();
  if (std::ranges::any_of(values, [](double value) { return std::isinf(value); }))
    origin.fail(raw.heading.text + " becomes too large. Check `scale` and `calibration`.");
}

}  // namespace backheat
