#include "input/data/heading.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>
#include <set>

#include "input/text.hpp"

namespace backheat {
namespace {

constexpr std::size_t longest_unit = 32;
constexpr auto npos = std::string_view::npos;

bool is_recorded(const std::string& unit) {
  constexpr std::array dimensions{
      "K",         "s",    "W",      "m",     "A",       "V",         "Pa",      "J",
      "1",         "K/s",  "W/m^2",  "W/m^3", "W/(m K)", "W/(m^2 K)", "m^2 K/W", "J/(kg K)",
      "J/(m^3 K)", "J/kg", "kg/m^3", "ohm m", "m^2",     "m^3",       "m^3/s",   "kg/s"};
  return is_unit(unit) && std::ranges::any_of(dimensions, [&](const char* si) {
           return find_conversion(unit, si).has_value();
         });
}

// For headings in one letter case. Whether mw is milli or mega cannot be told.
std::string with_usual_case(std::string_view text) {
  std::string unit = lower_case(text);
  if (unit.find("mw") != npos || unit.find("mj") != npos) return "";
  for (std::size_t i = 0; i < unit.size(); ++i) {
    const bool is_kilo = unit[i] == 'k' && unit.find_first_of("gwj", i) == i + 1;
    const std::string_view capitals = unit.size() == 1 ? "wjkcfav" : "wjk";
    if (!is_kilo && capitals.find(unit[i]) != npos)
      unit[i] = static_cast<char>(unit[i] - 'a' + 'A');
  }
  return unit;
}

std::string_view without_end_marks(std::string_view text) {
  while (!text.empty() && std::string_view(" ,_:").find(text.back()) != npos) text.remove_suffix(1);
  return text;
}

/// Where the bracket opens that closes at the end of the text.
std::size_t last_bracket(std::string_view text) {
  int depth = 0;
  for (std::size_t i = text.size(); i-- > 0;) {
    if (text[i] == ')' || text[i] == ']') ++depth;
    if (depth == 0) break;
    if ((text[i] == '(' || text[i] == '[') && --depth == 0) return i;
  }
  return npos;
}

bool take_bracketed_unit(std::string_view text, Heading& heading) {
  const std::size_t open = last_bracket(text);
  if (open == npos) return false;
  const std::string_view inside = trim(text.substr(open + 1, text.size() - open - 2));
  const bool is_index =
      !inside.empty() && std::ranges::all_of(inside, is_digit) && !text.ends_with(" [1]");
  if (is_index) return false;
  heading.unit = instrument_unit(inside);
  // Square brackets hold a unit even if it is not one that we know.
  if (heading.unit.empty() && text[open] == '[') heading.unit = inside;
  if (heading.unit.empty()) return false;
  heading.name = heading.stem = without_end_marks(text.substr(0, open));
  return true;
}

// T_s is a surface, T_c a centre, TC_A a channel and Type K a thermocouple.
bool is_likely_suffix(std::string_view stem, std::string_view typed, const std::string& unit) {
  const std::string lower = lower_case(stem);
  if (unit == "1" || unit == "-" || lower.ends_with("type")) return false;
  if (find_conversion(unit, "K"))
    return typed.size() > 1 || typed == unit || unit == "K" || lower.starts_with("temp");
  // R1_Min is a minimum, and R1_H a high limit.
  if (lower_case(typed) == "min" || typed == "H") return is_time_word(std::string(stem));
  if (stem == "T" || lower.starts_with("temp_") || lower.starts_with("tempe")) return false;
  if (unit == "A") return lower.starts_with('i') || lower.starts_with("curr");
  return typed != "in" && typed != "IN";
}

bool take_trailing_unit(std::string_view text, Heading& heading) {
  const std::size_t first = text.size() > longest_unit ? text.size() - longest_unit : 1;
  for (std::size_t at = first; at < text.size(); ++at) {
    for (const std::string_view joint : {",", " in ", " /", "/", " ", "_", "°"}) {
      if (!text.substr(at).starts_with(joint)) continue;
      std::string typed(trim(text.substr(joint == "°" ? at : at + joint.size())));
      if (const std::size_t bar = typed.find('_'); bar != npos && !typed.starts_with("deg")) {
        typed =
            replace_all(typed.replace(bar, 1, typed.find("_per_") == bar ? " " : "/"), "_", " ");
      }
      const std::string unit = instrument_unit(typed);
      const std::string_view stem = without_end_marks(text.substr(0, at));
      const bool is_suffix = (joint == " " || joint == "_") && typed.find("°") == npos;
      if (unit.empty() || is_digit(unit[0]) || (is_suffix && !is_likely_suffix(stem, typed, unit)))
        continue;
      heading.unit = unit;
      heading.stem = stem;
      heading.unit_is_suffix = is_suffix;
      if (!is_suffix) heading.name = stem;
      return true;
    }
  }
  return false;
}

}  // namespace

bool is_time_word(const std::string& stem) {
  constexpr std::array words{"time",  "elapsed", "zeit", "temps",
                             "tempo", "tiempo",  "tijd", "x_value"};
  const std::string lower = lower_case(stem);
  return stem == "t" || std::ranges::any_of(words, [&](const char* word) {
           return lower.starts_with(word) || lower.ends_with(word);
         });
}

bool is_named_as_time(const Heading& heading) {
  const std::string stem = lower_case(heading.stem);
  const bool has_time_unit = find_conversion(heading.unit, "s").has_value();
  if (!heading.unit.empty() && !heading.unit_is_suffix) return has_time_unit;
  if (heading.stem == "t") return heading.unit.empty() || has_time_unit;
  return is_time_word(heading.stem) ||
         (stem.size() > 2 && find_conversion(stem, "s") && stem != "min");
}

void tell_minima_from_minutes(std::vector<Heading>& headings) {
  std::set<std::string> all;
  for (const Heading& heading : headings) all.insert(lower_case(heading.text));
  for (Heading& heading : headings) {
    std::string twin = lower_case(heading.text);
    const std::size_t at = twin.rfind("min");
    if (lower_case(heading.unit) != "min" || at == npos) continue;
    if (all.contains(twin.replace(at, 3, "max")))
      heading = {heading.text, heading.text, heading.text};
  }
}

std::string instrument_unit(std::string_view text) {
  if (text.empty() || text.size() > longest_unit) return "";
  if (lower_case(text) == "ms") return "ms";
  // A unit in every cell would otherwise be looked up for every cell.
  thread_local std::map<std::string, std::string, std::less<>> known;
  if (const auto found = known.find(text); found != known.end()) return found->second;
  if (known.size() > 1000) known.clear();
  std::string unit(text);
  if (!is_recorded(unit)) unit = with_usual_case(text);
  if (!is_recorded(unit)) unit.clear();
  return known[std::string(text)] = unit;
}

std::string unit_in_cell(std::string_view cell) {
  if (last_bracket(cell) != 0) return instrument_unit(cell);
  Heading heading;
  take_bracketed_unit(" " + std::string(cell), heading);
  return heading.unit;
}

Heading parse_heading(std::string_view text) {
  const std::string whole(trim(text));
  Heading heading{whole, whole, whole};
  // The unit may come before a remark in brackets.
  for (std::size_t end = whole.size(), tries = 0; end != npos && tries < 2; ++tries) {
    const std::string_view front = trim(std::string_view(whole).substr(0, end));
    if (take_bracketed_unit(front, heading) || take_trailing_unit(front, heading)) break;
    end = last_bracket(front);
  }
  if (heading.name.empty()) heading.name = whole;
  // As it stands, that is a million inches.
  if (heading.unit == "Min") {
    if (!is_time_word(heading.stem)) return {whole, whole, whole};
    heading.unit = "min";
  }
  return heading;
}

Conversion column_conversion(const Heading& heading, const Dimension& dimension,
                             const std::string& given, const std::string& key, const Origin& origin,
                             std::vector<std::string>& warnings) {
  const auto stated =
      heading.unit.empty() ? std::nullopt : find_conversion(heading.unit, dimension);
  const auto warn = [&](const std::string& sentence) {
    warnings.push_back(origin.describe(sentence));
  };
  const bool states_another = !heading.unit.empty() && !stated && !heading.unit_is_suffix;
  if (!given.empty()) {
    const Conversion conversion = conversion_of(given, dimension, origin);
    const bool differs = stated && !stated->is_close_to(conversion);
    const std::string conflict =
        fmt::format("{} is in {}, but `{}` says {}.", heading.text, heading.unit, key, given);
    if (differs && !heading.unit_is_suffix) origin.fail(conflict + " Mend one of them.");
    if (differs || states_another) warn(conflict + " The latter is used.");
    return conversion;
  }
  if (stated) {
    if (heading.unit_is_suffix && heading.unit == "F") {
      warn(fmt::format("{} is taken to be in Fahrenheit. Set `{}` to be sure.", heading.text, key));
    }
    return *stated;
  }
  if (states_another) {
    origin.fail(fmt::format(
        "{} is in {}, which does not convert to {}. Choose another column, or set `{}`.",
        heading.text, in_quotes(heading.unit), dimension.unit, key));
  }
  if (dimension.needs_unit()) {
    origin.fail(fmt::format(
        "{} has no unit. Give one, such as {} = \"{}\".{}", heading.text, key,
        dimension.unit == "K" ? "degC" : "mm",
        key == "unit" ? " Volts or counts need a `calibration` or a `scale` instead." : ""));
  }
  if (dimension.unit != "1") {
    warn(fmt::format("{} has no unit, and is taken to be in {}. Set `{}` to be sure.", heading.text,
                     dimension.unit, key));
  }
  return {};
}

}  // namespace backheat
