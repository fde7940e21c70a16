#include "input/samples/samples.hpp"

#include <fmt/format.h>
#include <png.h>
#include <zip.h>
#ifdef BACKHEAT_HAS_TIFF
#include <tiffio.h>
#endif

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <stdexcept>

namespace backheat::test {
namespace {

using namespace std::string_literals;

constexpr double planck_r1 = 16384;
constexpr double planck_r2 = 0.015625;
constexpr double planck_b = 1428;
constexpr double planck_o = -1000;

/// For the whole numbers that the tests use.
std::uint64_t half_bits(double number) {
  if (number == 0) return 0;
  int exponent = 0;
  const double fraction = std::frexp(std::abs(number), &exponent);
  return (number < 0 ? 0x8000 : 0) + (exponent + 14) * 1024 + std::lround(fraction * 2048) - 1024;
}

std::string packed_bits(const Numbers& numbers, std::size_t bits) {
  std::string bytes((numbers.size() * bits + 7) / 8, '\0');
  for (std::size_t bit = 0; bit < numbers.size() * bits; ++bit) {
    if ((std::lround(numbers[bit / bits]) >> (bits - 1 - bit % bits) & 1) != 0)
      bytes[bit / 8] = static_cast<char>(bytes[bit / 8] | 0x80 >> bit % 8);
  }
  return bytes;
}

}  // namespace

std::string packed(const Numbers& numbers, const std::string& type) {
  const int size = std::stoi(type.substr(2));
  std::string bytes;
  for (const double number : numbers) {
    auto bits = static_cast<std::uint64_t>(std::llround(number));
    if (type[1] == 'f' && size == 2) bits = half_bits(number);
    if (type[1] == 'f' && size == 4)
      bits = std::bit_cast<std::uint32_t>(static_cast<float>(number));
    if (type[1] == 'f' && size == 8) bits = std::bit_cast<std::uint64_t>(number);
    for (int i = 0; i < size; ++i)
      bytes += static_cast<char>(bits >> 8 * (type[0] == '>' ? size - 1 - i : i));
  }
  return bytes;
}

std::string npy_file(const std::string& type, const std::string& shape, const std::string& memory,
                     bool is_fortran, int version) {
  const std::string header = fmt::format("{{'descr': {}, 'fortran_order': {}, 'shape': {}, }}   \n",
                                         type, is_fortran ? "True" : "False", shape);
  return "\x93NUMPY"s + static_cast<char>(version) + '\0' +
         packed({static_cast<double>(header.size())}, version == 1 ? "<u2" : "<u4") + header +
         memory;
}

#ifdef BACKHEAT_HAS_TIFF
void write_tiff(const std::filesystem::path& file, const std::vector<Numbers>& pages,
                const TiffStyle& style) {
  TIFF* tiff = TIFFOpen(file.c_str(), style.mode.c_str());
  const int across = style.columns * style.samples;
  const std::string type =
      fmt::format("{}{}{}", std::endian::native == std::endian::big ? '>' : '<',
                  " uif"[style.format], style.bits / 8);
  for (const Numbers& page : pages) {
    const int rows = static_cast<int>(page.size()) / across;
    const int width = style.tiled ? 16 : across;
    const int height = style.tiled ? 16 : 2;
    for (const auto& [tag, value] : std::vector<std::pair<int, int>>{
             {TIFFTAG_IMAGEWIDTH, style.columns},
             {TIFFTAG_IMAGELENGTH, rows},
             {TIFFTAG_BITSPERSAMPLE, style.bits},
             {TIFFTAG_SAMPLESPERPIXEL, style.samples},
             {TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG},
             {TIFFTAG_SAMPLEFORMAT, style.format},
             {TIFFTAG_PHOTOMETRIC, style.samples == 1 ? PHOTOMETRIC_MINISBLACK : PHOTOMETRIC_RGB},
             {TIFFTAG_COMPRESSION, style.compression},
             {style.tiled ? TIFFTAG_TILELENGTH : TIFFTAG_ROWSPERSTRIP, height}}) {
      TIFFSetField(tiff, tag, value);
    }
    if (style.tiled) TIFFSetField(tiff, TIFFTAG_TILEWIDTH, width);
    int index = 0;
    for (int top = 0; top < rows; top += height) {
      for (int left = 0; left < across; left += width) {
        std::string block;
        for (int row = top; row < top + height && (style.tiled || row < rows); ++row) {
          Numbers line(width);
          for (int i = 0; row < rows && i < width && left + i < across; ++i)
            line[i] = page[row * across + left + i];
          block += style.bits % 8 == 0 ? packed(line, type) : packed_bits(line, style.bits);
        }
        (style.tiled ? TIFFWriteEncodedTile : TIFFWriteEncodedStrip)(tiff, index++, block.data(),
                                                                     std::ssize(block));
      }
    }
    TIFFWriteDirectory(tiff);
  }
  TIFFClose(tiff);
}
#else
void write_tiff(const std::filesystem::path& /*file*/, const std::vector<Numbers>& /*pages*/,
                const TiffStyle& /*style*/) {
  throw std::runtime_error("the tests were built without libtiff");
}
#endif

std::string png_file(const Numbers& samples, int columns, int rows, int bits) {
  constexpr std::array kinds{PNG_COLOR_TYPE_GRAY, PNG_COLOR_TYPE_GA, PNG_COLOR_TYPE_RGB,
                             PNG_COLOR_TYPE_RGBA};
  const int across = static_cast<int>(samples.size()) / rows;
  std::string bytes;
  png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, nullptr, nullptr, nullptr);
  png_infop info = png_create_info_struct(png);
  png_set_write_fn(
      png, &bytes,
      [](png_structp writer, png_bytep data, std::size_t size) {
        static_cast<std::string*>(png_get_io_ptr(writer))->append(data, data + size);
      },
      [](png_structp) {});
  png_set_IHDR(png, info, columns, rows, bits, kinds.at(across / columns - 1), PNG_INTERLACE_NONE,
               PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
  png_write_info(png, info);
  for (auto row = samples.begin(); row != samples.end(); row += across)
    png_write_row(png,
                  reinterpret_cast<png_const_bytep>(packed_bits({row, row + across}, bits).data()));
  png_write_end(png, nullptr);
  png_destroy_write_struct(&png, &info);
  return bytes;
}

double flir_count(double kelvin) {
  return std::round(planck_r1 / (planck_r2 * (std::exp(planck_b / kelvin) - 1)) - planck_o);
}

std::string flir_frame(const Numbers& counts, const FlirStyle& style) {
  using Pixels = FlirStyle::Pixels;
  const std::string order = style.pixels == Pixels::big_endian ? ">" : "<";
  const auto put = [](std::string& record, std::size_t at, const std::string& bytes) {
    record.replace(at, bytes.size(), bytes);
  };
  std::string camera(0x390, '\0');
  put(camera, 0, packed({2}, order + "u2"));
  put(camera, 0x20, packed({0.95}, order + "f4"));
  put(camera, 0x58, packed({planck_r1, planck_b, 1}, order + "f4"));
  put(camera, 0x308, packed({planck_o}, order + "i4") + packed({planck_r2}, order + "f4"));
  const double second = std::floor(style.time);
  put(camera, 0x384, packed({second, 1000 * (style.time - second)}, order + "u4"));

  const int rows = static_cast<int>(counts.size()) / style.columns;
  std::string pixels = packed({2, 1.0 * style.columns, 1.0 * rows}, order + "u2");
  pixels.resize(0x20);
  Numbers stored = counts;
  if (style.pixels == Pixels::swapped_png) {
    for (double& count : stored) count = std::fmod(count, 256) * 256 + std::floor(count / 256);
  }
  const bool is_png = style.pixels == Pixels::png || style.pixels == Pixels::swapped_png;
  pixels += is_png ? png_file(stored, style.columns, rows, 16) : packed(stored, order + "u2");

  const std::string outer = style.big_endian_header ? ">" : "<";
  const auto entry = [&](double type, double subtype, std::size_t offset, std::size_t length) {
    return packed({type, subtype}, outer + "u2") +
           packed({100, 1, static_cast<double>(offset), static_cast<double>(length), 0, 0, 0},
                  outer + "u4");
  };
  std::string header(0x40, '\0');
  put(header, 0, "FFF");
  put(header, 0x14, packed({100, 0x40, 3}, outer + "u4"));
  const std::size_t start = 0x40 + 3 * 0x20;
  return header + entry(0x20, 1, start, camera.size()) + entry(0, 0, 0, 0) +
         entry(1,
               is_png         ? 3
               : order == ">" ? 1
                              : 2,
               start + camera.size(), pixels.size()) +
         camera + pixels;
}

std::string flir_jpeg(const std::string& frame, std::size_t segment_bytes) {
  const auto segment = [](char marker, const std::string& body) {
    return "\xff"s + marker + packed({static_cast<double>(body.size() + 2)}, ">u2") + body;
  };
  std::string bytes = "\xff\xd8" + segment('\xe0', "JFIF\0\1\1\0\0\1\0\1\0\0"s);
  const std::size_t count = (frame.size() + segment_bytes - 1) / segment_bytes;
  for (std::size_t i = 0; i < count; ++i) {
    bytes += segment('\xe1', "FLIR\0\1"s + static_cast<char>(i) + static_cast<char>(count - 1) +
                                 frame.substr(i * segment_bytes, segment_bytes));
  }
  return bytes + segment('\xda', "scan") + "colours\xff\xd9";
}

void write_zip(const std::filesystem::path& file, const Parts& parts, bool compress) {
  zip_t* archive = zip_open(file.c_str(), ZIP_CREATE | ZIP_TRUNCATE, nullptr);
  for (const auto& [name, text] : parts) {
    const zip_int64_t index = zip_file_add(
        archive, name.c_str(), zip_source_buffer(archive, text.data(), text.size(), 0), 0);
    zip_set_file_compression(archive, index, compress ? ZIP_CM_DEFLATE : ZIP_CM_STORE, 0);
  }
  zip_close(archive);
}

Parts workbook_parts(const std::vector<std::pair<std::string, std::string>>& sheets,
                     const std::string& strings, const std::string& settings) {
  const auto link = [](const std::string& type, const std::string& target) {
    return fmt::format(R"(<Relationship Id="{1}" Type="relationships/{0}" Target="{1}"/>)", type,
                       target);
  };
  Parts parts{
      {"_rels/.rels",
       "<Relationships>" + link("officeDocument", "xl/workbook.xml") + "</Relationships>"},
      {"xl/sharedStrings.xml", "<sst>" + strings + "</sst>"},
      {"xl/styles.xml",
       R"(<styleSheet><numFmts><numFmt numFmtId="164" formatCode="yyyy\-mm\-dd\ hh:mm:ss.000"/>)"
       R"(<numFmt numFmtId="165" formatCode="[Red]0.0&quot; days&quot;"/></numFmts>)"
       R"(<cellStyleXfs><xf numFmtId="14"/></cellStyleXfs><cellXfs><xf numFmtId="0"/>)"
       R"(<xf numFmtId="164"/><xf numFmtId="14"/><xf numFmtId="21"/><xf numFmtId="46"/>)"
       R"(<xf numFmtId="165"/></cellXfs></styleSheet>)"}};
  std::string tabs;
  std::string links = link("sharedStrings", "sharedStrings.xml") + link("styles", "/xl/styles.xml");
  for (const auto& [name, rows] : sheets) {
    const std::string part = "worksheets/" + name + ".xml";
    parts["xl/" + part] = "<worksheet><sheetData>" + rows + "</sheetData></worksheet>";
    tabs += fmt::format(R"(<sheet name="{}" r:id="{}"/>)", name, part);
    links += link("worksheet", part);
  }
  parts["xl/workbook.xml"] = "<workbook>" + settings + "<sheets>" + tabs + "</sheets></workbook>";
  parts["xl/_rels/workbook.xml.rels"] = "<Relationships>" + links + "</Relationships>";
  return parts;
}

std::string workbook_rows(const Numbers& numbers, std::size_t columns) {
  std::string rows;
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    rows += fmt::format("{}<c><v>{}</v></c>{}", i % columns == 0 ? "<row>" : "", numbers[i],
                        (i + 1) % columns == 0 ? "</row>" : "");
  }
  return rows;
}

std::string t3ster_record(const std::vector<std::pair<long, int>>& readings) {
  std::string text = fmt::format(
      "# *T3Ster* TIME RESPONSE RECORD 1:1 1 0\n# 1-2-2024 10:00:00\n# 1704189600\n# 1\n#     0\n"
      "#    1\n# 2.5000e-005\n# 2.0000e-003\n# 6.0000e-001\n# {}\n",
      readings.size());
  for (const auto& [time, count] : readings) text += fmt::format("{} {}\n", time, count);
  return text;
}

std::string t3ster_calibration() {
  return "# *T3Ster* THERMAL COEFFICIENT DATA\n# 1-2-2024 9:00:00\n# \n# 1\n#     0\n# 6.7000e-001 "
         "\n"
         "#-2.0000e-003 \n20.0\t0.631\n45.0\t0.578\n70.0\t0.531\n";
}

std::string t3ster_power(double before, double after) {
  return fmt::format(
      "; power settings file *T3STER*\r\n[before]\r\nIe=  {}\r\nUcb= 0.0\r\n[after]\r\nIe=  {}\r\n"
      "Ucb= 0.0\r\n[power]\r\n;Calculated power\r\nPower=2.5\r\n",
      before, after);
}

}  // namespace backheat::test
