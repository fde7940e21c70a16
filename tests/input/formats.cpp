// The binary formats, a tester's files, and the formats that are only named.
#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <numeric>
#include <random>
#include <sstream>

#include "input/data/cache.hpp"
#include "input/data/files.hpp"
#include "input/data/timeline.hpp"
#include "input/describe.hpp"
#include "input/encoding.hpp"
#include "input/limits.hpp"
#include "input/samples/samples.hpp"
#include "input/text.hpp"
#include "support/catch.hpp"
#include "support/files.hpp"

namespace backheat::test {
namespace {

namespace fs = std::filesystem;
using namespace std::string_literals;
using Json = nlohmann::json;

Numbers random_counts(std::mt19937& random, std::size_t count, int least, int most) {
  Numbers counts(count);
  for (double& value : counts) value = std::uniform_int_distribution(least, most)(random);
  return counts;
}

Numbers pixels(const fs::path& file, std::size_t frame = 0) {
  return read_image(file, {}, {}, PixelKind::pure_numbers, frame).values;
}

Json inspect(const fs::path& file) {
  std::ostringstream warnings;
  return Json::parse(describe_data_file(file, true, warnings));
}

std::string bytes_of(const fs::path& file) { return read_bytes(file, limits::data_bytes); }

TEST_CASE("random TIFF stacks read back exactly, however they are stored") {
  const Scratch scratch;
  const fs::path file = scratch.path() / "no-extension";
  const std::vector<std::array<int, 2>> samples{{1, 1},  {8, 1},  {8, 2},  {12, 1}, {14, 1},
                                                {16, 1}, {16, 2}, {16, 3}, {32, 1}, {32, 2},
                                                {32, 3}, {64, 2}, {64, 3}};
  std::mt19937 random(3);
  for (std::size_t trial = 0; trial < 8 * samples.size(); ++trial) {
    const auto [bits, format] = samples[trial % samples.size()];
    const TiffStyle style{1 + static_cast<int>(random() % 40),
                          bits,
                          format,
                          std::array{1, 5, 8, 32773}.at(random() % 4),
                          random() % 2 == 0,
                          std::array{"wl", "wb", "w8"}.at(random() % 3)};
    const int most = (1 << std::min(bits - (format == 1 ? 0 : 1), format == 3 ? 10 : 30)) - 1;
    const std::size_t count = style.columns * (1 + random() % 20);
    std::vector<Numbers> pages(1 + random() % 3);
    for (Numbers& page : pages) page = random_counts(random, count, format == 1 ? 0 : -most, most);
    write_tiff(file, pages, style);
    CAPTURE(trial, bits, format);
    REQUIRE(open_recording(file)->frames == pages.size());
    for (std::size_t k = 0; k < pages.size(); ++k) REQUIRE(pixels(file, k) == pages[k]);
    CHECK(read_image(file).columns == style.columns);
    CHECK(read_image(file).unit == (format == 3 ? "" : "counts"));
  }
  write_tiff(file, {Numbers(15, 1)}, {.bits = 8, .samples = 3});
  CHECK_THROWS_WITH(read_image(file), Contains("colours"));
}

TEST_CASE("random NumPy arrays read back exactly, as frames and as tables") {
  const Scratch scratch;
  const std::array types{"b1", "u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8"};
  std::mt19937 random(4);
  for (std::size_t trial = 0; trial < 8 * types.size(); ++trial) {
    const std::string type = "<>"[random() % 2] + std::string(types.at(trial % types.size()));
    const bool is_fortran = random() % 2 == 0;
    const bool is_stack = random() % 2 == 0;
    const std::size_t frames = is_stack ? 1 + random() % 3 : 1;
    const std::size_t rows = 1 + random() % 6;
    const std::size_t columns = 2 + random() % 6;
    const std::size_t size = rows * columns;
    const Numbers all =
        random_counts(random, frames * size, type[1] == 'i' || type[1] == 'f' ? -127 : 0,
                      type[1] == 'b' ? 1 : 127);
    Numbers memory = all;
    for (std::size_t i = 0; is_fortran && i < all.size(); ++i)
      memory[i / size + frames * (i / columns % rows + rows * (i % columns))] = all[i];
    const std::string shape =
        fmt::format("({}{}, {})", is_stack ? fmt::format("{}, ", frames) : "", rows, columns);
    const fs::path file = scratch.write(
        "a.npy",
        npy_file("'" + type + "'", shape, packed(memory, type), is_fortran, 1 + trial % 3));
    CAPTURE(type, shape, is_fortran);
    REQUIRE(open_recording(file)->frames == frames);
    for (std::size_t k = 0; k < frames; ++k)
      REQUIRE(pixels(file, k) == Numbers(&all[k * size], &all[k * size] + size));
    if (is_stack) continue;
    const auto table = read_sheet(file);
    for (std::size_t i = 0; i < size; ++i)
      REQUIRE(table->columns.at(i % columns).values.at(i / columns) == all[i]);
  }
}

TEST_CASE("the fields of a NumPy array are headings, and what is no number is refused") {
  const Scratch scratch;
  const auto log = read_sheet(
      scratch.write("a.npy", npy_file("[('time_ms', '<f4'), ('', '|V4'), ('T [K]', '<f4')]", "(2,)",
                                      packed({0, 7, 300, 500, 7, 301}, "<f4"))));
  CHECK(read_timeline(*log, "", "", {}, {}).seconds == Numbers{0, 0.5});
  CHECK(log->columns.at(1).values == Numbers{300, 301});
  CHECK(inspect(scratch.write(
            "a.npy",
            npy_file("'<f8'", "(3, 2)", packed({0, 20, 1, 21, 2, 23}, "<f8"))))["duration"] == 2);
  for (const char* type : {"'|O'", "'<c16'", "'<U3'", "'<M8[s]'"}) {
    CHECK_THROWS_WITH(inspect(scratch.write("a.npy", npy_file(type, "(1,)", std::string(16, ' ')))),
                      Contains("not plain numbers"));
  }
}

TEST_CASE("a PNG is counts if it has 16 bits of grey, and otherwise only a mask") {
  const Scratch scratch;
  const auto png = [&](const Numbers& samples, int bits) {
    return scratch.write("a.png", png_file(samples, 2, 1, bits));
  };
  CHECK(read_image(png({30000, 30001}, 16)).values == Numbers{30000, 30001});
  CHECK(pixels(png({0, 1}, 1)) == Numbers{0, 255});
  CHECK(pixels(png({0, 0, 0, 0, 200, 9}, 8)) == Numbers{0, 200});
  CHECK(pixels(png({9, 9, 9, 0, 200, 0, 0, 255}, 8)) == Numbers{0, 200});
  CHECK(pixels(png({0, 0, 0, 255}, 8)) == Numbers{0, 255});
  CHECK_THROWS_WITH(read_image(png({0, 0, 0, 0, 200, 9}, 8)), Contains("a picture"));
}

TEST_CASE("FLIR's counts become the temperatures of a black body, however they are stored") {
  const Scratch scratch;
  std::mt19937 random(6);
  for (int trial = 0; trial < 32; ++trial) {
    FlirStyle style{8, static_cast<FlirStyle::Pixels>(trial % 4), trial / 4 % 2 == 0};
    const double level = std::uniform_real_distribution(280.0, 380.0)(random);
    Numbers celsius;
    Numbers counts;
    for (int i = 0; i < 48; ++i) {
      const double kelvin = level + std::normal_distribution(0.0, 0.2)(random);
      celsius.push_back(kelvin - 273.15);
      counts.push_back(flir_count(kelvin));
    }
    const std::string frame = flir_frame(counts, style);
    style.time += 0.25;
    const std::string later = flir_frame(Numbers(48, 9000), style);
    CAPTURE(trial);
    // Half a count is 0.005 K at most.
    const auto expected = Catch::Matchers::Approx(celsius).epsilon(0).margin(0.005);
    CHECK_THAT(read_image(scratch.write("a.jpg", flir_jpeg(frame, 100 + random() % 900))).values,
               expected);
    const fs::path sequence = scratch.write("a.seq", later + std::string(trial, '\0') + frame);
    CHECK_THAT(pixels(sequence, 1), expected);
    CHECK(open_recording(sequence)->times == Numbers{1.7e9 + 0.25, 1.7e9});
  }
}

std::shared_ptr<const Sheet> workbook(const Scratch& scratch, const Parts& parts,
                                      const DataFormat& format = {}) {
  write_zip(scratch.path() / "a.xlsx", parts);
  return read_sheet(scratch.path() / "a.xlsx", format);
}

TEST_CASE("random numbers in a workbook read back exactly") {
  const Scratch scratch;
  std::mt19937 random(7);
  for (int trial = 0; trial < 40; ++trial) {
    const std::size_t columns = 2 + random() % 6;
    Numbers values = random_counts(random, columns * (2 + random() % 5), -99999, 99999);
    for (double& value : values) value /= trial % 2 == 0 ? 1000 : std::pow(7, random() % 40 - 20.0);
    const DataFormat format{.decimal = trial % 3 == 0 ? "," : "", .missing = Numbers{}};
    REQUIRE(image_of(
                *workbook(scratch, workbook_parts({{"a", workbook_rows(values, columns)}}), format),
                format)
                .values == values);
  }
}

TEST_CASE("a workbook's strings, gaps and titles are read as in text") {
  const Scratch scratch;
  const auto log = workbook(
      scratch,
      workbook_parts(
          {{"Run",
            R"(<row r="1"><c r="B1" t="str"><v>Bench "7"</v></c></row>)"
            R"(<row r="4"><c r="B4" t="s"><v>1</v></c><c r="C4" t="s"><v>0</v></c>)"
            R"(<c r="D4" t="inlineStr"><is><t>A &amp; B</t></is></c></row>)"
            R"(<row r="5"><c r="B5"><v>0</v></c><c r="C5" s="5"><f>1+1</f><v>20.5</v></c><c r="D5" t="str"><v>1,5</v></c></row>)"
            R"(<row r="6"><c r="B6"><v>1.5</v></c><c r="C6" t="e"><v>#N/A</v></c></row>)"
            R"(<row r="8"><c r="B8"><v>2</v></c><c r="D8"><v>1.234</v></c></row>)"}},
          "<si><r><t>T\n</t></r><r><t>[°C]</t></r><rPh><t>x</t></rPh></si><si><t>time "
          "[min]</t></si>"));
  CHECK(read_timeline(*log, "", "", {}, {}).seconds == Numbers{0, 90, 120});
  CHECK(log->lines == std::vector{5, 6, 8});
  CHECK(log->columns.at(1).heading.text == "T [°C]");
  CHECK(log->columns.at(1).values.at(0) == 20.5);
  CHECK(log->columns.at(1).numbers == 1);
  CHECK(log->columns.at(2).heading.text == "A & B");
  CHECK(log->columns.at(2).values.at(0) == 1.5);
  CHECK(log->columns.at(2).values.at(2) == 1.234);
}

TEST_CASE("an image in a workbook starts where its numbers do") {
  const Scratch scratch;
  const std::string rows =
      R"(<row><c t="str"><v>Temperature [degC]</v></c></row>)"
      R"(<row r="3"><c r="C3"><v>21</v></c><c><v>22</v></c></row><row><c r="C4"><v>23</v></c></row>)";
  const Image image = image_of(*workbook(scratch, workbook_parts({{"a", rows}})));
  CHECK(image.columns == 2);
  CHECK(image.values.at(2) == 23);
  CHECK(std::isnan(image.values.at(3)));
  CHECK(image.unit == "degC");
}

TEST_CASE("a workbook's dates, clocks and durations become seconds") {
  const Scratch scratch;
  const auto times = [&](int style, const Numbers& days, const std::string& origin = "",
                         const std::string& settings = "") {
    std::string rows = R"(<row><c t="str"><v>When</v></c><c t="str"><v>T</v></c></row>)";
    for (const double day : days)
      rows += fmt::format(R"(<row><c s="{}"><v>{:.15g}</v></c><c><v>20</v></c></row>)", style, day);
    return read_timeline(*workbook(scratch, workbook_parts({{"a", rows}}, "", settings)), "", "",
                         {.time_origin = origin}, {})
        .seconds;
  };
  CHECK(times(1, {45366 - 0.2 / 86400, 45366, 45366.5}) == Numbers{0, 0.2, 43200.2});
  CHECK(times(2, {45366, 45368}, "2024-03-15") == Numbers{0, 172800});
  CHECK(times(2, {43904, 43905}, "2024-03-15", R"(<workbookPr date1904="1"/>)") ==
        Numbers{0, 86400});
  CHECK(times(3, {0.5, 0.75}) == Numbers{0, 21600});
  CHECK(times(4, {0.5, 2.5}) == Numbers{43200, 216000});
}

TEST_CASE("a workbook's sheet is chosen by its key, or else never in silence") {
  const Scratch scratch;
  const std::string small = workbook_rows({1, 2}, 2);
  const std::string large = workbook_rows(Numbers(20, 7), 2);
  const Parts parts = workbook_parts({{"Info", small}, {"Data", large}});
  CHECK(workbook(scratch, parts)->lines.size() == 10);
  CHECK_THAT(workbook(scratch, parts)->warnings.at(0), Contains("`sheet`"));
  for (const char* name : {"Info", "info", "1"})
    CHECK(workbook(scratch, parts, {.sheet = name})->lines.size() == 1);
  CHECK_THROWS_WITH(workbook(scratch, parts, {.sheet = "3"}), Contains(R"("Info" or "Data")"));
  CHECK(workbook(scratch, workbook_parts({{"Empty", ""}, {"Data", large}}))->warnings.empty());
  workbook(scratch, workbook_parts({{"A", large}, {"B", large}}));
  CHECK_THROWS_WITH(read_image(scratch.path() / "a.xlsx"), Contains("sheet = \"A\""));
  CHECK_THROWS_WITH(read_sheet(scratch.write("a.csv", "1,2\n"), {.sheet = "A"}),
                    Contains("not one"));
}

TEST_CASE("a T3Ster record gives its power, its sensitivity and its rise") {
  const Scratch scratch;
  // 1000 + 5 sqrt(t) at first: 1600 counts in all, of 12.5 mK each.
  const fs::path file = scratch.write(
      "a.raw",
      t3ster_record({{0, 4095}, {9, 300}, {100, 1050}, {225, 1075}, {400, 1100}, {2000000, 2600}}));
  CHECK(inspect(file)["power"].is_null());
  scratch.write("a.pwr", t3ster_power(1, 0));
  const Json read = inspect(file);
  CHECK(read["duration"] == 2);
  CHECK(read["power"] == 2.5);
  CHECK(read["sensitivity"] == 2e-3);
  CHECK(read["rise"].get<double>() == Approx(20).epsilon(1e-9));
  CHECK(read["channels"][2]["count"] == 5);
  CHECK(read["channels"][2]["last"].get<double>() == Approx(0.6 + 552.5 * 25e-6).epsilon(1e-12));
}

std::vector<std::string> one_of_each(const Scratch& scratch) {
  const Numbers counts(20, 9000);
  write_tiff(scratch.path() / "a.tif", {counts, counts});
  write_zip(scratch.path() / "a.xlsx", workbook_parts({{"a", workbook_rows(counts, 4)}}));
  return {bytes_of(scratch.path() / "a.tif"),
          bytes_of(scratch.path() / "a.xlsx"),
          npy_file("'<u2'", "(2, 2, 5)", packed(counts, "<u2")),
          png_file(counts, 4, 5, 16),
          flir_frame(counts),
          flir_jpeg(flir_frame(counts, {.pixels = FlirStyle::Pixels::swapped_png})),
          t3ster_record({{1, 2000}, {2, 2100}, {3, 2200}})};
}

TEST_CASE("a file that is cut short anywhere is refused") {
  const Scratch scratch;
  for (const std::string& whole : one_of_each(scratch)) {
    CAPTURE(whole.substr(1, 3));
    CHECK_NOTHROW(inspect(scratch.write("a", whole)));
    // The last bytes of a TIFF say only that no page follows, and a line end may be missing.
    for (std::size_t size = 8; size + 4 < whole.size(); size += 1 + whole.size() / 150) {
      CAPTURE(size);
      REQUIRE_THROWS_AS(inspect(scratch.write("a", whole.substr(0, size))), InputError);
    }
  }
}

TEST_CASE("a file with random damage is read or refused, and nothing else") {
  const Scratch scratch;
  std::mt19937 random(8);
  for (const std::string& whole : one_of_each(scratch)) {
    int refused = 0;
    for (int trial = 0; trial < 150; ++trial) {
      std::string bytes = whole;
      for (int i = 0; i < 3; ++i) bytes[random() % bytes.size()] = static_cast<char>(random());
      try {
        inspect(scratch.write("a", bytes));
      } catch (const InputError& error) {
        REQUIRE_THAT(error.what(), Contains(scratch.path().string()));
        ++refused;
      }
    }
    CHECK(refused > 0);
  }
}

TEST_CASE("absurd headers and bombs are refused before they take memory") {
  const Scratch scratch;
  const auto refusal = [&](const std::string& bytes, const std::string& message) {
    CHECK_THROWS_WITH(inspect(scratch.write("a", bytes)), Contains(message));
  };
  refusal(npy_file("'<f8'", "(4294967296, 4294967296)", "12345678"), "needs more than");
  refusal(npy_file("'|u1'", "(100001, 1, 2)", std::string(200002, 'a')),
          "more frames than the limit");
  std::string frame = flir_frame(Numbers(4, 9000));
  refusal(frame.replace(frame.size() - 38, 4, "\xff\xff\xff\xff"), "65535 by 65535");

  write_tiff(scratch.path() / "a.tif", {Numbers(10, 1)}, {.compression = 5});
  const auto tag = [](double name, double value) { return packed({name, 3, 1, 0, value}, "<u2"); };
  std::string tiff = replace_all(bytes_of(scratch.path() / "a.tif"), tag(256, 5), tag(256, 9000));
  refusal(replace_all(replace_all(tiff, tag(257, 2), tag(257, 9000)), tag(278, 2), tag(278, 9000)),
          "9000 by 9000");

  const auto refused_workbook = [&](const Parts& parts, const std::string& message) {
    CHECK_THROWS_WITH(workbook(scratch, parts), Contains(message));
  };
  refused_workbook(workbook_parts({{"a", std::string(20 << 20, ' ')}}), "unpacks to over");
  refused_workbook(workbook_parts({{"a", std::string(5 << 20, ' ')}}), "beyond the limit");
  refused_workbook(workbook_parts({{"a", R"(<row><c r="XFD1"><v>1</v></c></row>)" +
                                             workbook_rows(Numbers(2000, 1), 1)}}),
                   "spread beyond");
  Parts entities = workbook_parts({{"a", ""}});
  entities["xl/sharedStrings.xml"] = R"(<!DOCTYPE sst [<!ENTITY a "aaaa">]><sst>&a;</sst>)";
  refused_workbook(entities, "document type");
}

TEST_CASE("other formats are named, with a way to convert them") {
  const Scratch scratch;
  const std::string binary(300, '\0');
  const std::vector<std::array<std::string, 3>> cases{
      {"a.csv", "\xd0\xcf\x11\xe0" + binary, "--convert-to xlsx"},
      {"a", "MATLAB 5.0 MAT-file" + binary, "scipy.io.loadmat"},
      {"a", "MATLAB 7.3 MAT-file" + binary, "h5py"},
      {"a", "\x89HDF\r\n\x1a\n" + binary, "an HDF5 file"},
      {"a", "TDSm" + binary, "nptdms"},
      {"a", "\xffIRB" + binary, "IRBIS"},
      {"a.is2", "PK\x03\x04" + binary, "SmartView"},
      {"a.ravi", "RIFF\0\0\0\0AVI "s, "PIX Connect"},
      {"it's", "\x1f\x8b\x08" + binary, R"(it'\''s' > unpacked)"},
      {"a", "%PDF-1.7\n1 0 obj\n", "pdftotext"},
      {"a.xls", "<?xml version=\"1.0\"?>\n<Workbook/>\n", "XML"},
      {"a.jpg", flir_jpeg(""), "a picture"},
      {"a.csq",
       replace_all(flir_frame(Numbers(8, 9000)), packed(Numbers(8, 9000), "<u2"),
                   "\xff\xd8\xff\xf7" + binary.substr(0, 12))
           .replace(0x90, 1, "\x2f"),
       ".csq"}};
  for (const auto& [name, bytes, message] : cases)
    CHECK_THROWS_WITH(inspect(scratch.write(name, bytes)), Contains(message));
  CHECK_THROWS_WITH(workbook(scratch, {{"mimetype", ""}, {"content.xml", ""}}), Contains(".ods"));
  CHECK_THROWS_WITH(workbook(scratch, {{"arr_0.npy", ""}}), Contains(".npz"));
  CHECK_THROWS_WITH(workbook(scratch, {{"log.csv", ""}}), Contains("a zip archive"));
  CHECK(inspect(scratch.write("a.ravi", "BM1,t\n20,0\n21,1\n"))["rows"] == 2);
}

/// As if it had been written some time ago.
fs::path settled(const fs::path& file) {
  fs::last_write_time(file, fs::last_write_time(file) - std::chrono::hours(1));
  return file;
}

TEST_CASE("a file is parsed once, and again when it or its keys change") {
  const Scratch scratch;
  const fs::path file = settled(scratch.write("a.csv", "t;T\n0;1,500\n"));
  const auto first = read_sheet(file);
  CHECK(read_sheet(file) == first);
  CHECK(read_sheet(file, {.decimal = "."})->columns.at(1).values == Numbers{1500});
  CHECK(read_sheet(file) == first);
  for (int digit = 2; digit < 10; ++digit) {
    scratch.write("a.csv", fmt::format("t;T\n0;{},500\n", digit));
    CHECK(read_sheet(file)->columns.at(1).values == Numbers{digit + 0.5});
  }
}

TEST_CASE("a cache keeps the latest files that fit, and always the last") {
  struct Made {
    std::size_t bytes() const { return size; }
    std::size_t size = 0;
  };
  const Scratch scratch;
  const fs::path file = settled(scratch.write("a", ""));
  FileCache<Made> cache(25000);
  std::string made;
  for (const char name : std::string("abacabLLa")) {
    cache.get(file, {name}, [&] {
      made += name;
      return Made{name == 'L' ? 90000U : 10000U};
    });
  }
  CHECK(made == "abcbLa");
}

TEST_CASE("the public camera files and the tester's record give their listed readings") {
  if (const auto file = public_file("measurements/flirpy_radiometric_16bit.tiff")) {
    const Json read = inspect(*file);
    CHECK((read["rows"] == 512 && read["columns"] == 640));
    CHECK(read["mean"].get<double>() == Approx(6983.252).epsilon(0).margin(5e-4));
  }
  if (const auto file = public_file("measurements/flir_IR_2412.jpg")) {
    const Json read = inspect(*file);
    CHECK((read["rows"] == 480 && read["columns"] == 640));
    CHECK(read["mean"].get<double>() == Approx(27.80).epsilon(0).margin(0.005));
  }
  if (const auto file = public_file("measurements/flir_SampleSEQ.seq")) {
    const Json read = inspect(*file);
    CHECK((read["rows"] == 480 && read["columns"] == 640 && read["frames"] == 2));
    CHECK(read["samples"][0]["mean"].get<double>() == Approx(22.32).epsilon(0).margin(0.005));
  }
  if (const auto file = public_file("experiments/zth-t3ster/T25_I-m5m-I-h600m_100s.raw")) {
    const Json read = inspect(*file);
    CHECK(read["power"].get<double>() == Approx(1.754).epsilon(0).margin(5e-4));
    CHECK(read["sensitivity"] == 1.5098e-3);
    CHECK(read["rise"].get<double>() == Approx(20.8).epsilon(0).margin(0.05));
  }
}

}  // namespace
}  // namespace backheat::test
