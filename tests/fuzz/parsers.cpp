#include <unistd.h>

#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <map>

#include "case/case.hpp"
#include "input/data/image.hpp"
#include "input/data/timeline.hpp"

#ifndef BACKHEAT_PARSER
#define BACKHEAT_PARSER "case"
#endif

// Whatever the input, a parser either reads it or throws an InputError.
namespace backheat {
namespace {

void fuzz_formula(const std::string& text) {
  const Function function =
      Function::formula(text, {}, 2.0, 1.0, {.has_centroid = true}).centred_at({1, 2, 3});
  const std::array<double, 2> at{0.5, -3.0};
  std::array<double, 2> values{};
  std::array<double, 2> slopes{};
  function.evaluate({2, 1.0, at.data(), {at.data(), at.data(), at.data()}}, values, slopes);
  function.breakpoints(Variable::time, 1e-3);
}

void fuzz_unit(const std::string& text) {
  parse_heading(text);
  parse_quantity(text, text.size() % 2 == 0 ? "K" : "W/(m K)", {});
}

void fuzz_table(const std::string& text) {
  const Sheet sheet = parse_sheet(text, "table");
  if (looks_like_image(sheet) || text.size() % 4 == 0) {
    image_of(sheet);
    return;
  }
  std::vector<std::string> notes;
  sheet.readings(sheet.columns.size() - 1, {}, notes);
  read_timeline(sheet, "", "", {}, {});
}

void fuzz_case(const std::string& text) {
  // A case names files: keep it to its own folder.
  for (const char* escape : {"\"/", "'/", "\n/", "..", "\\"}) {
    if (text.find(escape) != std::string::npos) return;
  }
  static const struct Folder {
    Folder() { create_directory(path); }
    ~Folder() { remove_all(path); }
    std::filesystem::path path =
        std::filesystem::temp_directory_path() / ("backheat-fuzz-" + std::to_string(getpid()));
  } folder;
  const auto read = [&](const std::string& toml) {
    std::ofstream(folder.path / "case.toml", std::ios::binary) << toml;
    return read_case(folder.path / "case.toml").resolved;
  };
  const std::string resolved = read(text);
  try {
    if (read(resolved) != resolved) std::abort();
  } catch (const InputError&) {
    std::abort();
  }
}

}  // namespace
}  // namespace backheat

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace backheat;
  static const std::map<std::string, void (*)(const std::string&)> parsers{
      {"formula", fuzz_formula}, {"unit", fuzz_unit}, {"table", fuzz_table}, {"case", fuzz_case}};
  try {
    parsers.at(BACKHEAT_PARSER)({data, data + size});
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
