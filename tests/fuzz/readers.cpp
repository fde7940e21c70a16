#include <unistd.h>
#include <zlib.h>

#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <sstream>

#include "input/data/binary.hpp"
#include "input/data/files.hpp"
#include "input/describe.hpp"
#include "input/encoding.hpp"
#include "input/limits.hpp"
#include "input/samples/samples.hpp"

// Whatever is in a file, it is either read or refused with an InputError. BACKHEAT_READER names the
// reader, and the seeds for it are written to the folder BACKHEAT_SEEDS.
namespace backheat {
namespace {

namespace fs = std::filesystem;
using namespace test;

/// Parts a workbook's XML, since nearly any change to an archive only breaks its checksums.
constexpr char part_end = '\f';

struct Folder {
  Folder() { create_directory(path); }
  ~Folder() { remove_all(path); }
  fs::path path = fs::temp_directory_path() / ("backheat-fuzz-" + std::to_string(getpid()));
};

const fs::path& scratch() {
  static const Folder folder;
  return folder.path;
}

std::string setting(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

void write(const fs::path& file, const std::string& bytes) {
  std::ofstream(file, std::ios::binary) << bytes;
}

Numbers ramp(std::size_t count, double first = 1) {
  Numbers numbers(count);
  for (std::size_t i = 0; i < count; ++i) numbers[i] = first + static_cast<double>(i);
  return numbers;
}

Parts sample_workbook() {
  return workbook_parts(
      {{"log",
        R"(<row r="2"><c r="B2" t="s"><v>0</v></c><c r="C2" t="inlineStr"><is><t>T [K]</t></is></c></row>)"
        R"(<row r="3"><c r="B3" s="1"><v>45000.5</v></c><c r="C3"><f>1</f><v>300.5</v></c></row>)"
        R"(<row r="4"><c r="B4" s="2"><v>45001</v></c><c r="C4" t="e"><v>#N/A</v></c></row>)"},
       {"more",
        R"(<row><c s="3"><v>0.5</v></c><c s="4"><v>1.5</v></c><c t="b"><v>1</v></c></row>)"}},
      "<si><r><t>ti</t></r><r><t>me</t></r><rPh><t>x</t></rPh></si>",
      R"(<workbookPr date1904="1"/>)");
}

std::vector<std::string> seeds_for(const std::string& reader) {
  const fs::path file = scratch() / "seed";
  std::vector<std::string> seeds;
  const auto keep_file = [&] { seeds.push_back(read_bytes(file, limits::data_bytes)); };
  if (reader == "tiff") {
    for (const TiffStyle& style : std::vector<TiffStyle>{{},
                                                         {5, 32, 3, 5, false, "wb"},
                                                         {5, 8, 2, 8, true},
                                                         {5, 12, 1, 32773, false, "w8"},
                                                         {5, 1, 1, 4},
                                                         {5, 16, 3, 50000},
                                                         {5, 64, 3, 34925}}) {
      write_tiff(file, {ramp(15), ramp(15)}, style);
      keep_file();
    }
  } else if (reader == "npy") {
    seeds = {
        npy_file("'<f8'", "(4, 3)", packed(ramp(12), "<f8")),
        npy_file("'>u2'", "(2, 2, 3)", packed(ramp(12), ">u2"), true, 2),
        npy_file("'<f2'", "(6,)", packed(ramp(6), "<f2"), false, 3),
        npy_file("[('t', '<f4'), ('', '|V4'), ('T [K]', '<i4')]", "(2,)", packed(ramp(6), "<f4"))};
  } else if (reader == "png") {
    seeds = {png_file(ramp(12), 4, 3, 16), png_file(ramp(12), 4, 3, 1),
             png_file(ramp(48), 4, 3, 8)};
  } else if (reader == "flir") {
    for (int pixels = 0; pixels < 4; ++pixels) {
      FlirStyle style{4, static_cast<FlirStyle::Pixels>(pixels), pixels % 2 == 0};
      const std::string frame = flir_frame(ramp(12, 9000), style);
      style.time += 0.5;
      seeds.push_back(frame + flir_frame(ramp(12, 9100), style));
      seeds.push_back(flir_jpeg(frame));
    }
  } else if (reader == "xlsx") {
    for (const bool compress : {false, true}) {
      write_zip(file, sample_workbook(), compress);
      keep_file();
    }
    std::string& joined = seeds.emplace_back();
    for (const auto& [name, text] : sample_workbook()) joined += text + part_end;
  } else if (reader == "t3ster") {
    seeds = {t3ster_record({{0, 4095}, {100, 2000}, {200, 2040}, {400, 2100}, {9000, 3000}}),
             t3ster_calibration(), t3ster_power(1, 0)};
  } else {
    seeds = {
        "CALIBRATION\n#Temp [degC] U [V]\n25 0.6\n75 0.5\nDATA\n#t [s] U [V]\n0 + 0.5\n1 - 0.6\n",
        "Date,ms,T\n2024/03/15 10:00:00,0,+ 9\n2024/03/15 10:00:00,500,- 3\n2024/03/15 "
        "10:00:02,0,1\n",
        "t;A (min);A (max)\n0;1,5;2\n# note\n1;1,25;3\n"};
  }
  return seeds;
}

/// With the right checksums, a change reaches the code behind them.
void mend_png_checksums(std::string& bytes) {
  const std::size_t start = bytes.find("\x89PNG");
  if (start == std::string::npos) return;
  for (std::size_t at = start + 8; at + 12 <= bytes.size();) {
    const std::size_t length = whole_at(bytes, at, 4, ByteOrder::big);
    if (length > bytes.size() - at - 12) return;
    const uLong sum = crc32(0, reinterpret_cast<const Bytef*>(&bytes[at + 4]), length + 4);
    bytes.replace(at + 8 + length, 4, packed({static_cast<double>(sum)}, ">u4"));
    at += length + 12;
  }
}

void write_input(const fs::path& file, const std::string& reader, std::string bytes) {
  if (reader == "png" || reader == "flir") mend_png_checksums(bytes);
  if (reader != "xlsx" || bytes.starts_with("PK")) return write(file, bytes);
  static Parts parts = sample_workbook();
  std::istringstream joined(bytes);
  for (auto& [name, text] : parts) {
    text.clear();
    std::getline(joined, text, part_end);
  }
  fs::remove(file);
  write_zip(file, parts, false);
}

template <class Read>
void attempt(const Read& read) {
  try {
    read();
  } catch (const InputError&) {
    return;
  }
}

void fuzz(const std::string& bytes) {
  static const std::string reader = setting("BACKHEAT_READER");
  static const std::map<std::string, FileKind> kinds{
      {"tiff", FileKind::tiff}, {"npy", FileKind::npy},       {"png", FileKind::png},
      {"flir", FileKind::flir}, {"xlsx", FileKind::workbook}, {"t3ster", FileKind::t3ster},
      {"text", FileKind::text}};
  const fs::path file = scratch() / "input.raw";
  write_input(file, reader, bytes);
  const FileKind kind = kind_of_data_file(file);
  if (kind != kinds.at(reader)) return;
  std::ostringstream warnings;
  attempt([&] { describe_data_file(file, true, warnings); });
  if (kind == FileKind::png || kind == FileKind::npy)
    attempt([&] { read_image(file, {}, {}, PixelKind::pure_numbers); });
  if (kind == FileKind::npy) attempt([&] { read_sheet(file); });
}

}  // namespace
}  // namespace backheat

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
  using namespace backheat;
  write(scratch() / "input.tco", test::t3ster_calibration());
  write(scratch() / "input.pwr", test::t3ster_power(1, 0));
  const std::filesystem::path folder = setting("BACKHEAT_SEEDS");
  if (folder.empty()) return 0;
  int number = 0;
  for (const std::string& seed : seeds_for(setting("BACKHEAT_READER")))
    write(folder / ("seed-" + std::to_string(++number)), seed);
  return 0;
}

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  backheat::attempt([&] { backheat::fuzz({data, data + size}); });
  return 0;
}
