#include "input/data/timestamp.hpp"

#include <algorithm>
#include <chrono>
#include <string>
#include <vector>

#include "input/text.hpp"

namespace backheat {
namespace {

constexpr std::string_view digits = "0123456789";

bool took(std::string_view& text, std::string_view start) {
  if (!text.starts_with(start)) return false;
  text.remove_prefix(start.size());
  return true;
}

int whole(std::string_view run) {
  return run.empty() || run.size() > 8 ? -1 : std::stoi(std::string(run));
}

/// From 1, for a name in English or a common abbreviation in a Western language; 0 for no month.
int month_of(std::string_view word) {
  constexpr std::array<std::string_view, 12> names{"january januar janv ene gen",
                                                   "february februar fev",
                                                   "march mrz mars",
                                                   "april avr abr",
                                                   "may mai mei mag",
                                                   "june juni juin giu",
                                                   "july juli juil lug",
                                                   "august ago",
                                                   "september set",
                                                   "october oktober ott",
                                                   "november",
                                                   "december dezember dic"};
  const std::string start = " " + std::string(word);
  for (std::size_t month = 0; month < names.size() && word.size() >= 3; ++month) {
    if ((" " + std::string(names.at(month))).find(start) != std::string::npos) {
      return static_cast<int>(month) + 1;
    }
  }
  return 0;
}

bool is_filler(std::string_view word) {
  constexpr std::array fillers{"t", "st", "nd", "rd", "th", "at", "of", "utc", "gmt"};
  constexpr std::array days{"monday", "tuesday",  "wednesday", "thursday",
                            "friday", "saturday", "sunday"};
  return std::ranges::find(fillers, word) != fillers.end() ||
         (word.size() >= 3 &&
          std::ranges::any_of(days, [&](std::string_view day) { return day.starts_with(word); }));
}

void take_zone(std::string_view& text, Timestamp& stamp) {
  text = trim(text);
  if (took(text, "z") || took(text, "utc") || took(text, "gmt")) stamp.zone = 0;
  const int sign = took(text, "-") ? -1 : static_cast<int>(took(text, "+"));
  if (sign == 0) return;
  const std::string_view run = take_digits(text).substr(0, 4);
  int minutes = run.size() > 2 ? whole(run) / 100 * 60 + whole(run) % 100 : 60 * whole(run);
  if (took(text, ":")) minutes += whole(take_digits(text).substr(0, 2));
  stamp.zone = sign * 60 * minutes;
}

/// Takes h:mm[:ss][.f] [am|pm] [zone] from the front.
bool take_clock(std::string_view& text, Timestamp& stamp) {
  const int hours = whole(take_digits(text));
  took(text, ":");
  const std::string_view minutes = take_digits(text);
  const bool has_seconds = took(text, ":");
  const std::string_view seconds = has_seconds ? take_digits(text) : "0";
  const auto is_sixtieths = [](std::string_view run) {
    return !run.empty() && run.size() <= 2 && whole(run) <= 60;
  };
  if (hours < 0 || !is_sixtieths(minutes) || !is_sixtieths(seconds)) return false;
  stamp.clock = has_seconds ? Timestamp::Clock::full : Timestamp::Clock::two_fields;
  stamp.seconds = 3600.0 * hours + 60.0 * whole(minutes) + whole(seconds);
  if (text.size() > 1 && is_digit(text[1]) &&
      (took(text, ".") || took(text, ",") || took(text, ":"))) {
    const std::string decimals = "0." + std::string(take_digits(text));
    std::string_view unread = decimals;
    const double fraction = take_number(unread).value_or(0.0);
    // Only seconds have fractions, so 51:38.2 is minutes and seconds.
    stamp.seconds = (has_seconds ? stamp.seconds : stamp.seconds / 60) + fraction;
    stamp.clock = Timestamp::Clock::full;
  }
  text = trim(text);
  const bool morning = took(text, "am") || took(text, "a.m.");
  if (morning || took(text, "pm") || took(text, "p.m.")) {
    if (hours > 12) return false;
    stamp.seconds += 3600.0 * (hours % 12 - hours + (morning ? 0 : 12));
    stamp.clock = Timestamp::Clock::full;
  }
  take_zone(text, stamp);
  return true;
}

struct DateParts {
  std::vector<std::string_view> numbers;
  std::string joints;  ///< the character after each number
  int month = 0;       ///< if it is named
};

std::optional<DateParts> split_date(std::string_view text) {
  DateParts parts;
  while (!text.empty()) {
    if (is_digit(text[0])) {
      parts.numbers.push_back(take_digits(text));
      parts.joints += text.empty() ? ' ' : text[0];
    } else if (is_letter(text[0])) {
      const std::string_view word(text.begin(), std::ranges::find_if_not(text, is_letter));
      text.remove_prefix(word.size());
      if (is_filler(word)) continue;
      if (parts.month != 0 || month_of(word) == 0) return std::nullopt;
      parts.month = month_of(word);
    } else if (text.find_first_of(" -/.,_") == 0) {
      text.remove_prefix(1);
    } else {
      return std::nullopt;
    }
  }
  return parts;
}

bool read_date(std::string_view text, Timestamp& stamp) {
  const auto parts = split_date(text);
  if (!parts) return false;
  const auto& n = parts->numbers;
  const bool has_clock = stamp.clock != Timestamp::Clock::none;
  if (n.empty() && parts->month == 0) return has_clock;
  const auto is_short = [](std::string_view run) { return run.size() <= 2; };
  const auto is_year = [](std::string_view run) { return run.size() == 2 || run.size() == 4; };
  stamp.date = Timestamp::Date::ordered;
  if (parts->month != 0) {
    if (n.size() != 2) return false;
    const std::size_t year = n[0].size() == 4 ? 0 : 1;
    stamp.fields = {whole(n[year]), parts->month, whole(n[1 - year])};
    return is_year(n[year]) && is_short(n[1 - year]);
  }
  if (n.size() == 1 && n[0].size() == 8 && has_clock) {
    stamp.fields = {whole(n[0]) / 10000, whole(n[0]) / 100 % 100, whole(n[0]) % 100};
    return true;
  }
  const std::string& joints = parts->joints;
  if (n.size() != 3 || joints[0] != joints[1] || joints.find_first_of("-/.") != 0) return false;
  stamp.fields = {whole(n[0]), whole(n[1]), whole(n[2])};
  if (n[0].size() == 4) return is_short(n[1]) && is_short(n[2]);
  stamp.date = Timestamp::Date::unordered;
  return is_short(n[0]) && is_short(n[1]) && is_year(n[2]);
}

}  // namespace

std::optional<int> Timestamp::day(std::string_view order) const {
  if (date == Date::ordered) order = "YMD";
  int year = fields.at(order.find('Y'));
  const auto month = static_cast<unsigned>(fields.at(order.find('M')));
  const auto day_of_month = static_cast<unsigned>(fields.at(order.find('D')));
  if (year < 100) year += year < 70 ? 2000 : 1900;
  if (month > 12 || day_of_month > 31) return std::nullopt;
  const std::chrono::year_month_day civil{std::chrono::year(year), std::chrono::month(month),
                                          std::chrono::day(day_of_month)};
  if (!civil.ok()) return std::nullopt;
  return static_cast<int>(std::chrono::sys_days(civil).time_since_epoch().count());
}

std::optional<Timestamp> parse_timestamp(std::string_view text) {
  if (text.size() > 64 || text.find_first_of(digits) == std::string_view::npos) return std::nullopt;
  std::string plain = replace_all(replace_all(lower_case(text), "\u202f", " "), "\u00a0", " ");
  if (plain.size() >= 15 && plain.find_first_not_of(digits) == 8 && plain[8] == 't' &&
      plain.find_first_not_of(digits, 9) >= 15) {
    plain.insert(13, ":").insert(11, ":");  // 20220914T115138
  }
  Timestamp stamp;
  std::string date = plain;
  if (const std::size_t colon = plain.find(':'); colon != std::string::npos) {
    const std::size_t start = colon == 0 ? 0 : plain.find_last_not_of(digits, colon - 1) + 1;
    std::string_view rest = std::string_view(plain).substr(start);
    if (!take_clock(rest, stamp)) return std::nullopt;
    date = plain.substr(0, start) + " " + std::string(rest);
  }
  if (!read_date(date, stamp)) return std::nullopt;
  if (stamp.date != Timestamp::Date::none && stamp.clock == Timestamp::Clock::two_fields) {
    stamp.clock = Timestamp::Clock::full;
  }
  return stamp;
}

}  // namespace backheat
