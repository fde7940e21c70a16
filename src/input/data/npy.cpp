#include "input/data/npy.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>

#include "input/data/binary.hpp"
#include "input/data/recording.hpp"
#include "input/encoding.hpp"
#include "input/limits.hpp"
#include "input/text.hpp"

// A .npy file is a magic word, a version, the length of its header, the header as a Python
// dictionary, and then the array's memory.
namespace backheat {
namespace {

struct Field {
  std::string name;
  NumberType type;
  std::size_t offset = 0;
};

struct Array {
  bool is_named() const { return !fields[0].name.empty(); }
  std::string dialect() const {
    return fmt::format("NumPy array of shape ({})", fmt::join(shape, ", "));
  }

  std::vector<Field> fields;  ///< one without a name, unless the array is of records
  std::size_t item_bytes = 0;
  std::vector<std::uint64_t> shape;
  bool is_fortran = false;  ///< the first index runs fastest
  std::uint64_t start = 0;
  std::uint64_t bytes = 0;
};

class HeaderParser {
 public:
  HeaderParser(std::string_view text, const BinaryFile& file) : rest_(text), file_(file) {}

  Array parse() {
    std::vector<std::string> keys;
    expect('{');
    read_items('}', [&] {
      const std::string key = keys.emplace_back(quoted());
      expect(':');
      if (key == "descr") return read_fields();
      if (key == "shape") return read_shape();
      array_.is_fortran = took("True");
      if (!array_.is_fortran && !took("False")) file_.fail_cut_short();
    });
    std::ranges::sort(keys);
    if (keys != std::vector<std::string>{"descr", "fortran_order", "shape"} ||
        array_.fields.empty())
      file_.fail_cut_short();
    return array_;
  }

 private:
  bool took(std::string_view word) {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\n"), rest_.size()));
    if (!rest_.starts_with(word)) return false;
    rest_.remove_prefix(word.size());
    return true;
  }

  void expect(char sign) {
    if (!took({&sign, 1})) file_.fail_cut_short();
  }

  template <class Read>
  void read_items(char close, const Read& read) {
    while (!took({&close, 1})) {
      read();
      if (!took(",")) return expect(close);
    }
  }

  std::string quoted() {
    const char quote = took("\"") ? '"' : '\'';
    if (quote == '\'') expect(quote);
    std::string text(rest_.substr(0, rest_.find(quote)));
    rest_.remove_prefix(text.size());
    expect(quote);
    return text;
  }

  std::uint64_t whole(std::string_view digits) const {
    std::uint64_t number = 0;
    const char* end = digits.data() + digits.size();
    const auto [stop, error] = std::from_chars(digits.data(), end, number);
    if (error != std::errc() || stop != end) file_.fail_cut_short();
    return number;
  }

  void read_shape() {
    expect('(');
    read_items(')', [&] {
      array_.shape.push_back(whole(take_digits(rest_)));
      took("L");  // Python 2 wrote this after a long integer.
    });
  }

  [[noreturn]] void fail_on_type(const std::string& type) const {
    file_.origin().fail(fmt::format(
        "this array holds {}, not plain numbers. Save real numbers, as with numpy.save(file, "
        "array.astype(float)); and times as seconds.",
        type));
  }

  /// `code` is such as "<f8": the order, the kind and the bytes.
  void add_field(const std::string& name, const std::string& code) {
    using Kind = NumberType::Kind;
    const bool is_padding = name.empty() && code.starts_with("|V");
    if (code.size() < 3 ||
        (!is_padding && std::string_view("biuf").find(code[1]) == std::string_view::npos))
      fail_on_type("the type " + in_quotes(code));
    const Kind whole_kind = code[1] == 'i' ? Kind::signed_integer : Kind::unsigned_integer;
    const NumberType type{code[1] == 'f' ? Kind::real : whole_kind, whole(code.substr(2)),
                          code[0] == '>' ? ByteOrder::big : ByteOrder::little};
    if (is_padding ? type.bytes > limits::line_bytes : !type.is_known())
      fail_on_type("the type " + in_quotes(code));
    if (!is_padding) array_.fields.push_back({name, type, array_.item_bytes});
    array_.item_bytes += type.bytes;
  }

  void read_fields() {
    if (!took("[")) return add_field("", quoted());
    read_items(']', [&] {
      expect('(');
      const std::string name = quoted();
      expect(',');
      if (took("[")) fail_on_type("records within records");
      add_field(name, quoted());
      if (!took(")")) fail_on_type("arrays within records");
    });
  }

  std::string_view rest_;
  const BinaryFile& file_;
  Array array_;
};

Array read_header(BinaryFile& file) {
  constexpr std::size_t version_at = 6;
  constexpr std::size_t length_at = 8;
  const int version = file.read(version_at, 1)[0];
  if (version < 1 || version > 3) file.fail_cut_short();
  const std::size_t width = version == 1 ? 2 : 4;
  const std::uint64_t length = whole_at(file.read(length_at, width), 0, width, ByteOrder::little);
  if (length > limits::line_bytes) file.fail_cut_short();
  const std::string text = decode_text(file.read(length_at + width, length), file.origin(),
                                       version < 3 ? "LATIN1" : "UTF-8")
                               .text;
  Array array = HeaderParser(text, file).parse();
  array.start = length_at + width + length;
  array.bytes = array.item_bytes;
  for (const std::uint64_t extent : array.shape) {
    if (extent == 0) file.origin().fail("this array is empty.");
    if (extent > (file.size() - array.start) / array.bytes) {
      file.origin().fail(
          fmt::format("this {} needs more than the {} bytes of its file, which is damaged or cut "
                      "short. Copy or save it again.",
                      array.dialect(), file.size()));
    }
    array.bytes *= extent;
  }
  // A last axis of one is a camera's single channel.
  if (array.shape.size() > 2 && array.shape.back() == 1) array.shape.pop_back();
  return array;
}

std::string read_all(BinaryFile& file, const Array& array) {
  if (array.bytes > limits::data_bytes) {
    file.origin().fail(fmt::format(
        "this array is larger than the limit of {} MB. Save a part of it; or, if it is frames, "
        "save numpy.ascontiguousarray(frames).",
        limits::data_bytes >> 20));
  }
  return file.read(array.start, array.bytes);
}

bool is_table(const Array& array) {
  return array.shape.size() == 1 || (array.shape.size() == 2 && !array.is_named());
}

bool is_image(const Array& array) {
  return !array.is_named() && (array.shape.size() == 2 || array.shape.size() == 3);
}

/// The pixels that are `across` and `down` bytes apart.
Image gather(const char* first, const NumberType& type, std::size_t rows, std::size_t columns,
             std::size_t across, std::size_t down) {
  Image image{static_cast<int>(rows), static_cast<int>(columns)};
  if (type.kind != NumberType::Kind::real) image.unit = counts_unit;
  image.values.reserve(rows * columns);
  for (std::size_t row = 0; row < rows; ++row) {
    for (std::size_t column = 0; column < columns; ++column)
      image.values.push_back(type.read(first + row * down + column * across));
  }
  return image;
}

}  // namespace

NpyUses uses_of_npy(const std::filesystem::path& file) {
  BinaryFile source(file, "NumPy file");
  const Array array = read_header(source);
  return {is_table(array), is_image(array)};
}

Sheet read_npy_table(const std::filesystem::path& file) {
  BinaryFile source(file, "NumPy file");
  const Array array = read_header(source);
  if (!is_table(array)) {
    source.origin().fail(
        "this is a " + array.dialect() +
        ", but a log is rows and columns, and images are frames, rows and columns.");
  }
  const std::size_t rows = array.shape[0];
  const bool is_matrix = array.shape.size() == 2;
  const std::size_t columns = is_matrix ? array.shape[1] : array.fields.size();
  if (rows > limits::data_lines || columns > limits::data_columns ||
      rows * columns > limits::data_cells) {
    source.origin().fail(
        fmt::format("this {} is beyond the limits of {} rows, {} columns and {} cells. A log has a "
                    "row for each time.",
                    array.dialect(), limits::data_lines, limits::data_columns, limits::data_cells));
  }
  const std::string bytes = read_all(source, array);
  Sheet sheet{.file = file.string(), .dialect = array.dialect(), .has_headings = array.is_named()};
  const std::size_t down = array.item_bytes * (is_matrix && !array.is_fortran ? columns : 1);
  const std::size_t across = array.item_bytes * (array.is_fortran ? rows : 1);
  for (std::size_t column = 0; column < columns; ++column) {
    const Field& field = array.fields[is_matrix ? 0 : column];
    const char* first = &bytes[is_matrix ? column * across : field.offset];
    sheet.add_column(field.name, gather(first, field.type, rows, 1, 0, down).values);
  }
  for (std::size_t row = 1; row <= rows; ++row) sheet.lines.push_back(static_cast<int>(row));
  return sheet;
}

Recording open_npy(const std::filesystem::path& file) {
  BinaryFile source(file, "NumPy file");
  const Array array = read_header(source);
  Recording recording{.dialect = array.dialect()};
  const NumberType type = array.fields[0].type;
  if (!is_image(array)) {
    // Not yet an error, since a log is opened too when its frames are counted.
    recording.read = [origin = source.origin(), what = array.dialect()](std::size_t) -> Image {
      origin.fail("this is a " + what +
                  ", but an image is rows and columns of numbers, or frames, rows and columns.");
    };
    return recording;
  }
  const bool is_stack = array.shape.size() == 3;
  const std::size_t frames = recording.frames = is_stack ? array.shape[0] : 1;
  const std::size_t rows = array.shape[is_stack ? 1 : 0];
  const std::size_t columns = array.shape.back();
  check_frame_count(frames, source.origin());
  check_pixel_count(columns, rows, source.size(), source.origin());
  if (is_stack && type.bytes == 1 && (columns == 3 || columns == 4) && rows > 4 * columns) {
    source.origin().fail("this " + array.dialect() +
                         " holds colours, not readings. Save the camera's temperatures or counts.");
  }
  if (array.is_fortran && frames > 1) {
    // Each frame is spread over the whole file.
    const auto all = std::make_shared<const std::string>(read_all(source, array));
    recording.bytes_held = all->size();
    recording.read = [=](std::size_t k) {
      const std::size_t down = frames * type.bytes;
      return gather(&(*all)[k * type.bytes], type, rows, columns, rows * down, down);
    };
    return recording;
  }
  recording.read = [=](std::size_t k) {
    const std::size_t size = rows * columns * type.bytes;
    const std::string bytes = BinaryFile(file, "NumPy file").read(array.start + k * size, size);
    return gather(bytes.data(), type, rows, columns, type.bytes * (array.is_fortran ? rows : 1),
                  type.bytes * (array.is_fortran ? 1 : columns));
  };
  return recording;
}

}  // namespace backheat
