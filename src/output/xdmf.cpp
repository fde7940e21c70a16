#include "output/xdmf.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <charconv>
#include <cmath>
#include <string_view>
#include <utility>

#include "output/whole_file.hpp"
#include "parallel/error.hpp"

namespace backheat {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view step_start = "\n<Grid ";  // inner grids are indented
constexpr std::string_view time_start = "<Time Value=\"";
constexpr std::string_view domain_end = "</Domain>\n</Xdmf>\n";
constexpr std::string_view series_end = "</Grid>\n</Domain>\n</Xdmf>\n";

std::string domain_start() {
  return fmt::format(
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<Xdmf Version=\"3.0\">\n<Domain>\n"
      "<Information Name=\"format\" Value=\"{}\"/>\n",
      fields_format);
}

std::string series_start() {
  return domain_start() +
         "<Grid Name=\"series\" GridType=\"Collection\" CollectionType=\"Temporal\">\n";
}

// Takes a character off the front of `text`. A byte that starts no UTF-8 sequence is Latin-1, as
// in names from older tools.
char32_t take_character(std::string_view& text) {
  const auto lead = static_cast<unsigned char>(text.front());
  const auto length = static_cast<std::size_t>(std::countl_one(lead));
  bool valid = length >= 2 && length <= std::min<std::size_t>(4, text.size());
  char32_t code = lead & (0x7FU >> length);
  for (std::size_t i = 1; valid && i < length; ++i) {
    const auto byte = static_cast<unsigned char>(text[i]);
    valid = std::countl_one(byte) == 1;
    code = code << 6U | (byte & 0x3FU);
  }
  text.remove_prefix(valid ? length : 1);
  return valid ? code : lead;
}

// Any bytes, as the value of an XML attribute.
std::string escaped(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const char32_t code = take_character(text);
    const bool allowed = (code >= 0x20 && code < 0xD800) || (code >= 0xE000 && code < 0xFFFE) ||
                         (code >= 0x10000 && code < 0x110000);
    if (!allowed) {
      result += ' ';
    } else if (code > '~' || code == '<' || code == '>' || code == '&' || code == '"') {
      result += fmt::format("&#{};", static_cast<std::uint32_t>(code));
    } else {
      result += static_cast<char>(code);
    }
  }
  return result;
}

// Without NumberType and Precision, ParaView reads single precision.
std::string data_item(std::int64_t rows, int columns, const char* type, const std::string& source) {
  return fmt::format(
      R"(<DataItem Dimensions="{}{}" NumberType="{}" Precision="8" Format="HDF">{}</DataItem>)",
      rows, columns == 1 ? "" : fmt::format(" {}", columns), type, source);
}

std::string grid_content(const XdmfGrid& grid) {
  const GridLayout& layout = grid.layout;
  const bool mixed = layout.topology == "Mixed";
  std::string text = fmt::format(
      "  <Topology TopologyType=\"{}\" NumberOfElements=\"{}\"{}>\n   {}\n  </Topology>\n"
      "  <Geometry GeometryType=\"XYZ\">\n   {}\n  </Geometry>\n",
      layout.topology, layout.elements,
      mixed ? "" : fmt::format(" NodesPerElement=\"{}\"", layout.columns),
      data_item(layout.rows, layout.columns, "Int", grid.connectivity_source),
      data_item(layout.points, 3, "Float", grid.coordinates_source));
  for (const XdmfField& field : grid.fields) {
    text += fmt::format(
        "  <Attribute Name=\"{}\" AttributeType=\"{}\" Center=\"{}\">\n   {}\n"
        "   <Information Name=\"unit\" Value=\"{}\"/>\n  </Attribute>\n",
        escaped(field.name), field.components == 1 ? "Scalar" : "Vector",
        field.nodal ? "Node" : "Cell",
        data_item(field.nodal ? layout.points : layout.elements, field.components, "Float",
                  field.source),
        escaped(field.unit));
  }
  return text;
}

// One grid stays plain, as most of ParaView's filters prefer; several make a collection.
std::string state_text(std::span<const XdmfGrid> grids, std::optional<double> time) {
  const std::string when = time ? fmt::format(" {}{}\"/>\n", time_start, *time) : "";
  const auto uniform = [](const XdmfGrid& grid, const std::string& first_line) {
    return fmt::format("<Grid Name=\"{}\" GridType=\"Uniform\">\n{}{}", escaped(grid.name),
                       first_line, grid_content(grid));
  };
  if (grids.size() == 1) return uniform(grids[0], when) + "</Grid>\n";
  std::string text =
      "<Grid Name=\"parts\" GridType=\"Collection\" CollectionType=\"Spatial\">\n" + when;
  for (const XdmfGrid& grid : grids) text += " " + uniform(grid, "") + " </Grid>\n";
  return text + "</Grid>\n";
}

}  // namespace

XdmfIndex::XdmfIndex(fs::path path, std::optional<double> keep_until)
    : path_(std::move(path)), text_(series_start()) {
  if (keep_until) keep(read_if_present(path_), *keep_until);
  if (times_.empty()) {
    fs::remove(path_);
  } else {
    write_whole(path_, text_ + std::string(series_end));
  }
}

XdmfIndex::~XdmfIndex() {
  std::error_code ignored;
  fs::remove(spare(), ignored);
}

fs::path XdmfIndex::spare() const { return partial_name(fs::path(path_) += ".spare"); }

// Names are escaped, so the tags that start a step and its time occur nowhere else.
void XdmfIndex::keep(const std::string& earlier, double until) {
  if (earlier.empty()) return;
  const auto require = [&](bool condition) {
    if (condition) return;
    throw InputError(fmt::format(
        "{} is not a time series of format {}, so it cannot be continued; remove it, or run "
        "without --resume",
        path_.string(), fields_format));
  };
  require(earlier.starts_with(text_) && earlier.ends_with(series_end));
  const std::size_t end = earlier.size() - series_end.size();
  std::size_t step = text_.size();
  while (step < end) {
    const std::size_t tag = earlier.find(time_start, step);
    require(tag != std::string::npos);
    double time = 0.0;
    require(std::from_chars(&earlier[tag + time_start.size()], &earlier[end], time).ec ==
            std::errc());
    if (time > until + 1e-12 * std::abs(until)) break;
    times_.push_back(time);
    step = std::min(end - 1, earlier.find(step_start, tag)) + 1;
  }
  text_ = earlier.substr(0, step);
}

// Rewriting a long index at every step would take quadratic time. Two copies therefore take
// turns: the one that was just replaced is kept as a spare, gets the steps that it lacks, and
// replaces the other. Without hard links there is no spare, and the whole text is written.
void XdmfIndex::append(double time, std::span<const XdmfGrid> grids) {
  const std::string step = state_text(grids, time);
  const std::size_t held = fs::exists(spare()) ? std::exchange(spare_size_, 0) : 0;
  const std::string lacking = text_.substr(held) + step + std::string(series_end);
  if (held == 0) {
    write_whole(spare(), lacking);
  } else {
    write_at(spare(), held, lacking);
  }

  // A short index is cheap to write, and is then never changed under a slow reader.
  constexpr std::size_t long_index = std::size_t{64} << 10U;
  const fs::path retired = partial_name(path_);
  std::error_code no_link;
  if (text_.size() > long_index) fs::create_hard_link(path_, retired, no_link);
  fs::rename(spare(), path_);
  if (text_.size() > long_index && !no_link) {
    fs::rename(retired, spare());
    spare_size_ = text_.size();
  }
  text_ += step;
  times_.push_back(time);
}

void XdmfIndex::replace(std::span<const XdmfGrid> grids) const {
  write_whole(path_, domain_start() + state_text(grids, std::nullopt) + std::string(domain_end));
}

}  // namespace backheat
