#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "input/data/binary.hpp"
#include "input/data/foreign.hpp"
#include "input/data/recording.hpp"
#include "input/encoding.hpp"
#include "input/limits.hpp"

// FLIR's cameras write a frame as a header, a directory, and the records that it lists. A sequence
// is such frames one after another, and a radiometric JPEG carries one in its APP1 segments. The
// places of the fields are those that Phil Harvey's ExifTool documents.
namespace backheat {
namespace {

using namespace std::string_view_literals;

constexpr const char* format_name = "FLIR file";

namespace header {
constexpr std::size_t version = 0x14;
constexpr std::size_t directory = 0x18;
constexpr std::size_t entries = 0x1c;
constexpr std::size_t size = 0x40;
}  // namespace header

namespace entry {
constexpr std::size_t subtype = 0x02;
constexpr std::size_t offset = 0x0c;
constexpr std::size_t length = 0x10;
constexpr std::size_t size = 0x20;
/// Cameras write a dozen or two.
constexpr std::size_t most = 1000;
}  // namespace entry

namespace pixel_record {
constexpr std::uint64_t type = 0x01;
constexpr std::uint64_t big_endian = 1;  ///< a subtype
constexpr std::size_t columns = 0x02;
constexpr std::size_t rows = 0x04;
constexpr std::size_t pixels = 0x20;
}  // namespace pixel_record

namespace camera_record {
constexpr std::uint64_t type = 0x20;
constexpr std::size_t emissivity = 0x20;
constexpr std::size_t r1 = 0x58;
constexpr std::size_t b = 0x5c;
constexpr std::size_t f = 0x60;
constexpr std::size_t o = 0x308;
constexpr std::size_t r2 = 0x30c;
constexpr std::size_t seconds = 0x384;
constexpr std::size_t milliseconds = 0x388;
constexpr std::size_t size = 0x38c;  ///< of the part that is read
}  // namespace camera_record

/// A black body at T gives the count R1 / (R2 (exp(B / T) - F)) - O.
struct Planck {
  double celsius(double count) const {
    const double kelvin = b / std::log(r1 / (r2 * (count + o)) + f);
    return count + o > 0 && std::isfinite(kelvin) && kelvin > 0 ? kelvin - 273.15 : gap;
  }

  double r1 = 0.0;
  double r2 = 0.0;
  double b = 0.0;
  double f = 0.0;
  double o = 0.0;
};

struct Camera {
  Planck planck;
  double emissivity = 1.0;  ///< as the operator set it
  double time = gap;
};

/// Where a frame's pixels are, and what they mean.
struct FlirFrame {
  std::uint64_t offset = 0;
  std::uint64_t length = 0;
  bool is_big_endian = false;
  Camera camera;
};

/// A record starts with a small number, which shows its byte order.
ByteOrder order_of(std::string_view record) {
  return record[0] == 0 && record[1] != 0 ? ByteOrder::big : ByteOrder::little;
}

/// The order of a frame's header; nothing if these bytes are not one.
std::optional<ByteOrder> header_order(std::string_view bytes) {
  if (bytes.size() < header::size || !bytes.starts_with("FFF\0"sv)) return std::nullopt;
  for (const ByteOrder order : {ByteOrder::little, ByteOrder::big}) {
    if (whole_at(bytes, header::version, 4, order) / 100 == 1) return order;
  }
  return std::nullopt;
}

/// The frames of a sequence on disk, or the one frame that was put together from a JPEG.
class Source {
 public:
  Source(const std::filesystem::path& file, std::shared_ptr<const std::string> joined)
      : file_(file, format_name), joined_(std::move(joined)) {}

  std::uint64_t size() const { return joined_ ? joined_->size() : file_.size(); }
  const Origin& origin() const { return file_.origin(); }
  [[noreturn]] void fail_cut_short() const { file_.fail_cut_short(); }

  std::string read(std::uint64_t offset, std::uint64_t count) {
    if (!joined_) return file_.read(offset, count);
    if (offset > size() || count > size() - offset) fail_cut_short();
    return joined_->substr(offset, count);
  }

 private:
  BinaryFile file_;
  std::shared_ptr<const std::string> joined_;
};

/// The parts of a frame, in order. Each segment gives its own number and that of the last.
std::string join_segments(const std::filesystem::path& file) {
  constexpr unsigned char application_1 = 0xe1;
  constexpr unsigned char start_of_scan = 0xda;
  constexpr std::size_t number_at = 6;
  constexpr std::size_t last_at = 7;
  constexpr std::size_t label_bytes = 8;
  const BinaryFile source(file, "JPEG image");
  const std::string whole = read_bytes(file, limits::data_bytes);
  std::string_view rest = std::string_view(whole).substr(2);
  std::map<std::size_t, std::string_view> parts;
  std::size_t count = 0;
  for (;;) {
    while (rest.starts_with("\xff\xff")) rest.remove_prefix(1);
    if (rest.size() < 4 || rest[0] != '\xff') source.fail_cut_short();
    const auto marker = static_cast<unsigned char>(rest[1]);
    if (marker == start_of_scan) break;
    const std::size_t length = whole_at(rest, 2, 2, ByteOrder::big);
    if (length < 2 || length + 2 > rest.size()) source.fail_cut_short();
    const std::string_view body = rest.substr(4, length - 2);
    rest.remove_prefix(length + 2);
    if (marker != application_1 || !body.starts_with("FLIR\0"sv) || body.size() < label_bytes)
      continue;
    parts[whole_at(body, number_at, 1, ByteOrder::big)] = body.substr(label_bytes);
    count = whole_at(body, last_at, 1, ByteOrder::big) + 1;
  }
  if (parts.empty()) refuse_format(Foreign::picture, file);
  const bool has_end = rest.find("\xff\xd9") != std::string_view::npos;
  if (!has_end || parts.size() != count || parts.rbegin()->first + 1 != count)
    source.fail_cut_short();
  std::string joined;
  for (const auto& [number, part] : parts) joined += part;
  return joined;
}

Camera read_camera(Source& source, std::uint64_t offset, std::uint64_t length) {
  using Kind = NumberType::Kind;
  namespace at = camera_record;
  if (length < at::r2 + 4) source.fail_cut_short();
  const std::string record = source.read(offset, std::min<std::uint64_t>(length, at::size));
  const ByteOrder order = order_of(record);
  const auto number = [&](std::size_t place, Kind kind = Kind::real) {
    return NumberType{kind, 4, order}.read(&record[place]);
  };
  Camera camera{{number(at::r1), number(at::r2), number(at::b), number(at::f),
                 number(at::o, Kind::signed_integer)},
                number(at::emissivity)};
  const Planck& planck = camera.planck;
  if (!(planck.r1 > 0 && planck.r2 > 0 && planck.b > 0) ||
      !std::isfinite(planck.r1 + planck.r2 + planck.b + planck.f)) {
    source.origin().fail(
        "this FLIR file has no usable Planck constants, so its counts cannot become temperatures. "
        "In FLIR's software, export it as CSV or as TIFF.");
  }
  if (record.size() < at::size) return camera;
  const std::uint64_t milliseconds = whole_at(record, at::milliseconds, 4, order) & 0xffff;
  camera.time =
      number(at::seconds, Kind::unsigned_integer) + 1e-3 * static_cast<double>(milliseconds);
  return camera;
}

/// Adds the frame that starts at `start`, and returns where it ends.
std::uint64_t find_frame(Source& source, std::uint64_t start, std::vector<FlirFrame>& frames) {
  const std::string head = source.read(start, header::size);
  const auto order = header_order(head);
  if (!order) source.fail_cut_short();
  const std::uint64_t listed_at = start + whole_at(head, header::directory, 4, *order);
  const std::uint64_t entries = whole_at(head, header::entries, 4, *order);
  if (entries > entry::most) source.fail_cut_short();
  const std::string directory = source.read(listed_at, entries * entry::size);
  std::uint64_t end = std::max(start + header::size, listed_at + directory.size());
  FlirFrame frame;
  std::optional<Camera> camera;
  for (std::size_t at = 0; at < directory.size(); at += entry::size) {
    const std::uint64_t type = whole_at(directory, at, 2, *order);
    if (type == 0) continue;
    const std::uint64_t offset = start + whole_at(directory, at + entry::offset, 4, *order);
    const std::uint64_t length = whole_at(directory, at + entry::length, 4, *order);
    if (offset + length > source.size()) source.fail_cut_short();
    end = std::max(end, offset + length);
    if (type == camera_record::type && !camera) camera = read_camera(source, offset, length);
    if (type != pixel_record::type) continue;
    frame = {offset, length,
             whole_at(directory, at + entry::subtype, 2, *order) == pixel_record::big_endian};
  }
  if (frame.length <= pixel_record::pixels || (!camera && frames.empty())) {
    source.origin().fail(
        "this FLIR file lacks its counts or their calibration. Record it as radiometric, or export "
        "it from FLIR's software as CSV.");
  }
  // Some cameras state their constants only once.
  frame.camera = camera ? *camera : Camera{frames.back().camera.planck};
  frames.push_back(frame);
  return end;
}

/// Where the next frame starts, after any padding; the file's size if there is none.
std::uint64_t skip_padding(Source& source, std::uint64_t at) {
  constexpr std::uint64_t chunk = 4096;
  while (at < source.size()) {
    const std::string bytes = source.read(at, std::min(chunk, source.size() - at));
    const std::size_t padding = bytes.find_first_not_of("\0\xff"sv);
    if (padding != std::string::npos) return at + padding;
    at += bytes.size();
  }
  return at;
}

/// Most cameras put the bytes of a PNG's counts in the order that PNG does not. In the wrong order,
/// a step of one count between neighbours looks like one of 256.
void mend_byte_order(Image& image) {
  const auto swapped = [](double count) {
    const auto bits = static_cast<unsigned>(count);
    return static_cast<double>((bits & 0xffU) << 8 | bits >> 8);
  };
  double as_stored = 0.0;
  double as_swapped = 0.0;
  for (std::size_t i = 1; i < image.values.size(); ++i) {
    as_stored += std::abs(image.values[i] - image.values[i - 1]);
    as_swapped += std::abs(swapped(image.values[i]) - swapped(image.values[i - 1]));
  }
  if (as_stored >= as_swapped) std::ranges::transform(image.values, image.values.begin(), swapped);
}

Image read_counts(Source& source, const FlirFrame& frame) {
  if (frame.length > limits::data_bytes) source.fail_cut_short();
  const std::string record = source.read(frame.offset, frame.length);
  const std::size_t columns = whole_at(record, pixel_record::columns, 2, order_of(record));
  const std::size_t rows = whole_at(record, pixel_record::rows, 2, order_of(record));
  const std::string_view pixels = std::string_view(record).substr(pixel_record::pixels);
  check_pixel_count(columns, rows, pixels.size(), source.origin());
  if (pixels.starts_with("\x89PNG")) {
    Image image = decode_png(pixels, source.origin());
    if (image.is_picture || image.columns != static_cast<int>(columns) ||
        image.rows != static_cast<int>(rows))
      source.fail_cut_short();
    mend_byte_order(image);
    return image;
  }
  if (pixels.size() != 2 * columns * rows && pixels.starts_with("\xff\xd8\xff"))
    refuse_format(Foreign::csq, source.origin().file);
  if (pixels.size() < 2 * columns * rows) source.fail_cut_short();
  const NumberType count{NumberType::Kind::unsigned_integer, 2,
                         frame.is_big_endian ? ByteOrder::big : order_of(record)};
  Image image{static_cast<int>(rows), static_cast<int>(columns),
              std::vector<double>(rows * columns)};
  for (std::size_t i = 0; i < image.values.size(); ++i)
    image.values[i] = count.read(&pixels[2 * i]);
  return image;
}

}  // namespace

Recording open_flir(const std::filesystem::path& file) {
  const bool is_jpeg = BinaryFile(file, format_name).read(0, 1) == "\xff";
  const auto joined = is_jpeg ? std::make_shared<const std::string>(join_segments(file)) : nullptr;
  Source source(file, joined);
  std::vector<FlirFrame> frames;
  std::uint64_t at = 0;
  do {
    at = skip_padding(source, find_frame(source, at, frames));
    check_frame_count(frames.size(), source.origin());
    // A packed sequence is named for what it is before its other frames are looked for.
    if (frames.size() == 1) read_counts(source, frames[0]);
  } while (!is_jpeg && at < source.size());

  Recording recording{
      .dialect = fmt::format(
          "FLIR {}, read as a black body; the camera was set to an emissivity of {:.3g}",
          is_jpeg ? "radiometric JPEG" : "sequence", frames[0].camera.emissivity),
      .frames = frames.size(),
      .bytes_held = frames.size() * sizeof(FlirFrame) + (joined ? joined->size() : 0)};
  for (const FlirFrame& frame : frames) recording.times.push_back(frame.camera.time);
  if (!std::ranges::all_of(recording.times, [](double time) { return time > 0; }))
    recording.times.clear();
  recording.read = [file, joined, frames](std::size_t k) {
    Source again(file, joined);
    Image image = read_counts(again, frames.at(k));
    for (double& value : image.values) value = frames[k].camera.planck.celsius(value);
    image.unit = "degC";
    return image;
  };
  return recording;
}

}  // namespace backheat
