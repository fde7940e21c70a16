#include "case/keys/data_file.hpp"

#include <fmt/format.h>
#include <fnmatch.h>

#include <cmath>

#include "input/data/binary.hpp"
#include "input/data/files.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

namespace fs = std::filesystem;

std::vector<fs::path> files_matching(const fs::path& pattern, const Origin& origin) {
  const std::string glob = pattern.filename().string();
  std::error_code error;
  if (glob.find_first_of("*?[") == std::string::npos || fs::exists(pattern, error))
    return {pattern};
  std::vector<std::string> names;
  for (const auto& entry : fs::directory_iterator(pattern.parent_path(), error)) {
    std::string name = entry.path().filename().string();
    if (fnmatch(glob.c_str(), name.c_str(), FNM_PERIOD) == 0) names.push_back(std::move(name));
  }
  if (names.empty()) origin.fail("no file matches " + pattern.string() + ".");
  std::ranges::sort(names, in_natural_order);
  std::vector<fs::path> files;
  files.reserve(names.size());
  for (const std::string& name : names) files.push_back(pattern.parent_path() / name);
  return files;
}

Type<std::vector<fs::path>> files() {
  return one_or_list_of(path()).then(
      [](const std::vector<fs::path>& patterns, Node& node, Context&) {
        std::vector<fs::path> found;
        for (const fs::path& pattern : patterns) {
          std::ranges::copy(files_matching(pattern, node.origin), std::back_inserter(found));
        }
        if (found != patterns) {
          // The resolved case must mean the same after more frames have been added to the folder.
          node.kind = Node::Kind::list;
          node.items.clear();
          for (const fs::path& file : found) node.items.emplace_back(file.string());
        }
        return found;
      });
}

void declare_crop(Keys& keys, Crop& crop) {
  keys.optional("left", crop.left, integer(0), "Columns to drop at the start of each row.");
  keys.optional("top", crop.top, integer(0), "Rows to drop at the start.");
  keys.required("width", crop.width, integer(1), "Columns to keep.");
  keys.required("height", crop.height, integer(1), "Rows to keep.");
}

/// The key `frame`, counted from 1.
struct FrameChoice {
  int from = 1;
  std::optional<int> to;
  int every = 1;
};

Type<FrameChoice> frame_choice() {
  const auto range = table_of<FrameChoice>([](Keys& keys, FrameChoice& choice) {
    keys.optional("from", choice.from, integer(1), "The first frame to read, counted from 1.");
    keys.optional("to", choice.to, integer(1), "The last. That of the file if absent.");
    keys.optional("every", choice.every, integer(1), "2 reads every second frame.");
  });
  return {either(integer(1).shape, range.shape), [range](Node& node, Context& context) {
            if (node.is(Node::Kind::table)) return range.read(node, context);
            const int only = integer(1).read(node, context);
            return FrameChoice{only, only};
          }};
}

/// One frame of a sequence.
struct Page {
  fs::path file;
  std::size_t index = 0;
  double time = 0.0;  ///< s since 1970, by the camera's clock; NaN if the file does not say
};

std::vector<Page> pages_of(const DataFile& data) {
  std::vector<Page> pages;
  for (const fs::path& file : data.files) {
    const auto recording = open_recording(file);
    for (std::size_t k = 0; k < (recording ? recording->frames : 1); ++k)
      pages.push_back(
          {file, k, recording && !recording->times.empty() ? recording->times[k] : gap});
    check_frame_count(pages.size(), data.origin);
  }
  return pages;
}

std::vector<Page> chosen_pages(const std::vector<Page>& all, const FrameChoice& choice,
                               const Origin& origin) {
  const std::size_t first = choice.from;
  const std::size_t last = choice.to.value_or(all.size());
  if (std::max(first, last) > all.size()) {
    origin.fail(
        fmt::format("there is no frame {}. The last is {}.", std::max(first, last), all.size()));
  }
  if (last < first) origin.fail("`to` comes before `from`.");
  std::vector<Page> chosen;
  for (std::size_t k = first; k <= last; k += choice.every) chosen.push_back(all[k - 1]);
  return chosen;
}

/// By the camera's clock, from `zero`. Empty unless every frame has a time of its own.
std::vector<double> own_times(const std::vector<Page>& pages, double zero) {
  std::vector<double> times;
  for (const Page& page : pages) {
    // To the millisecond that the clock resolves, without the rounding error of a date.
    const double time = std::round((page.time - zero) * 1e3) / 1e3;
    if (std::isnan(time) || (!times.empty() && time <= times.back())) return {};
    times.push_back(time);
  }
  return times;
}

/// Gives `files`, `pages` and `frame_times` an entry for each frame that is read.
void list_frames(DataFile& data, const FrameChoice& choice, const Node& table, Context& context) {
  const std::vector<Page> all = pages_of(data);
  const bool has_pages = all.size() > data.files.size();
  const std::vector<Page> pages = chosen_pages(all, choice, table.origin_of("frame"));
  data.files.clear();
  for (const Page& page : pages) {
    data.files.push_back(page.file);
    data.pages.push_back(page.index);
  }
  const Node* start = table.find("start");
  Node first = start != nullptr ? *start : Node(0.0);
  const double first_time = quantity("s").read(first, context);
  auto& times = data.frame_times;
  if (data.format.interval) {
    for (std::size_t i = 0; i < pages.size(); ++i)
      times.push_back(first_time + static_cast<double>(i) * *data.format.interval);
  } else if (times.empty() && context.transient && all.size() > 1) {
    times = own_times(pages, (start != nullptr ? pages : all).front().time);
    for (double& time : times) time += first_time;
  }
  if (start != nullptr && times.empty()) start->origin.fail("`start` needs `interval`.");
  if (has_pages && pages.size() > 1 && times.empty()) {
    table.origin_of("file").fail(fmt::format(
        "this holds {} frames. {}", pages.size(),
        context.transient
            ? "Give their `times`, or `start` and `interval`; or pick one, as in frame = 1."
            : "A steady case takes one: pick it, as in frame = 1."));
  }
  if (!times.empty() && times.size() != pages.size()) {
    table.origin_of("times").fail(fmt::format("there are {} times for {} {}.", times.size(),
                                              pages.size(), has_pages ? "frames" : "files"));
  }
  if (std::ranges::adjacent_find(times, std::greater_equal()) != times.end()) {
    table.origin_of("times").fail("the times must rise.");
  }
}

Amount read_amount(const Node& node, const std::string& expected) {
  if (node.is_number() && std::isfinite(node.number)) return {node.number};
  if (!node.is(Node::Kind::text)) node.fail_expecting(expected);
  return parse_amount(node.text, node.origin);
}

Type<Amount> scale() {
  const KeyShape shape{"a number, with or without a unit", R"({"type": ["number", "string"]})"};
  return {shape, [shape](Node& node, Context&) {
            Amount amount = read_amount(node, shape.words);
            if (amount.number == 0) node.origin.fail("a scale of zero would erase the readings.");
            return amount;
          }};
}

Type<Calibration> calibration() {
  const KeyShape shape{"pairs of [raw, true]; or a path", R"({"type": ["array", "string"]})"};
  return {shape, [shape](Node& node, Context& context) {
            if (node.is(Node::Kind::text))
              return Calibration{.origin = node.origin, .file = path().read(node, context)};
            if (!node.is(Node::Kind::list)) node.fail_expecting(shape.words);
            const std::string expected = R"(a pair such as ["0.558 V", "23.4 degC"])";
            Calibration given{.origin = node.origin};
            for (const Node& pair : node.items) {
              if (!pair.is(Node::Kind::list) || pair.items.size() != 2)
                pair.fail_expecting(expected);
              given.pairs.push_back(
                  {read_amount(pair.items[0], expected), read_amount(pair.items[1], expected)});
            }
            return given;
          }};
}

Type<std::string> name_or_number(const std::string& words) {
  return {{words, R"({"type": ["string", "integer"]})"}, [words](Node& node, Context& context) {
            if (node.is_number()) return std::to_string(integer(1).read(node, context));
            if (node.text.empty()) node.fail_expecting(words);
            return node.text;
          }};
}

}  // namespace

Type<std::string> column_name() { return name_or_number("a column's name or number"); }

void declare_data_file(Keys& keys, DataFile& data) {
  keys.required("file", data.files, files(),
                "A log or an image; or a glob or list for a sequence of images.");
  declare_data_format(keys, data);
  keys.optional("crop", data.format.crop, table_of<Crop>(declare_crop),
                "The part of an image that `corner`, `across` and `down` describe.");
  const auto choice = std::make_shared<FrameChoice>();
  keys.optional("frame", *choice, frame_choice(),
                "Which frames of a sequence are read, counted from 1. All if absent.");
  keys.optional("times", data.frame_times, list_of(quantity("s")), "The time of each image.");
  keys.add({"start", quantity("s").shape,
            "The time of the first image that is read, with `interval` or a camera's own times."},
           quantity("s").read);
  keys.excludes("times", {"start", "interval", "time", "time_unit", "time_origin", "time_offset"});
  keys.check([&data, choice](const Node& table, Context& context) {
    data.origin = table.origin;
    list_frames(data, *choice, table, context);
  });
}

Type<DataFile> data_file() { return table_of<DataFile>(declare_data_file, "Data file"); }

void declare_data_format(Keys& keys, DataFile& data) {
  DataFormat& format = data.format;
  keys.optional("column", data.columns, one_or_list_of(column_name()),
                "The values. A list or a glob gives a column for each group.");
  keys.optional("unit", data.unit, text(), "Their unit, if the file does not state it.");
  keys.optional(
      "scale", data.scaling.scale, scale(),
      R"(What one unit of the file stands for, such as "0.01 K". A bare number multiplies.)");
  keys.optional("calibration", data.scaling.calibration, calibration(),
                "Raw and true values, or a file of them. Linear between pairs and beyond them.");
  keys.optional("time", data.time_column, column_name(),
                "The column of times. Found by its heading or its dates if absent.");
  keys.optional("time_unit", data.time_unit, text(), "Its unit, if the file does not state it.");
  keys.optional("time_origin", format.time_origin, text(),
                R"(The file's time that is t = 0: "first", a date or clock time, or a quantity.)");
  keys.optional("time_offset", format.time_offset, quantity("s"), "Added to every time of a log.");
  keys.optional("interval", format.interval, quantity("s", Range::positive),
                "The time between images, or between the rows of a log with no times.");
  keys.optional("date_order", format.date_order, choice({"DMY", "MDY", "YMD"}),
                "For dates such as 04.08.21.");
  keys.optional("missing", format.missing, list_of(number(), 0),
                "The numbers that mark a gap, in place of the usual ones such as -9999.");
  keys.optional("decimal", format.decimal, choice({".", ","}),
                "The decimal mark. Detected if absent.");
  keys.optional("separator", format.separator, choice({",", ";", "\t", "|", " "}),
                "Detected if absent.");
  keys.optional("encoding", format.encoding, text(),
                R"(Such as "windows-1250". Detected if absent.)");
  keys.optional("sheet", format.sheet, name_or_number("a sheet's name or number"),
                "The sheet of a workbook. The one with most numbers if absent.");
  keys.optional("skip_lines", format.skip_lines, integer(0),
                "Lines to pass over before the headings are looked for.");
  keys.excludes("interval", {"time", "time_unit", "time_origin"});
}

}  // namespace backheat
