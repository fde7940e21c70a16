#include "support/program.hpp"

#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <iostream>
#include <nlohmann/json.hpp>
#include <sstream>

namespace backheat::test {
namespace {

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size()) {
    text.replace(at, from.size(), to);
  }
  return text;
}

std::vector<std::string> cells_of(const std::string& line) {
  std::vector<std::string> cells(1);
  bool quoted = false;
  for (const char c : line) {
    if (c == '"') {
      quoted = !quoted;
    } else if (c == ',' && !quoted) {
      cells.emplace_back();
    } else {
      cells.back() += c;
    }
  }
  return cells;
}

nlohmann::json entry_of(const Ran& ran, const std::string& pointer) {
  return nlohmann::json::parse(read_text(ran.results / "summary.json"))
      .at(nlohmann::json::json_pointer(pointer));
}

double number_of(const nlohmann::json& json) {
  if (json.is_boolean()) return json.get<bool>() ? 1.0 : 0.0;
  return json.is_null() ? NAN : json.get<double>();
}

}  // namespace

Folder::Folder() {
  std::string name = (std::filesystem::temp_directory_path() / "backheat-XXXXXX").string();
  if (mkdtemp(name.data()) == nullptr) std::abort();
  path_ = name;
}

Folder::~Folder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::string Folder::write(const std::string& name, std::string text) const {
  text = replaced(text, "@MESHES@", BACKHEAT_SOURCE_DIR "/meshes");
  std::ofstream(path_ / name, std::ios::binary)
      << replaced(text, "@INPUTS@", BACKHEAT_SOURCE_DIR "/inputs");
  return (path_ / name).string();
}

std::string read_text(const std::filesystem::path& file) {
  const std::ifstream stream(file, std::ios::binary);
  if (!stream) throw std::runtime_error("there is no " + file.string());
  std::ostringstream text;
  text << stream.rdbuf();
  return text.str();
}

Csv read_csv(const std::filesystem::path& file) {
  std::istringstream text(read_text(file));
  Csv csv;
  std::string line;
  std::getline(text, line);
  csv.headings = cells_of(line);
  while (std::getline(text, line)) {
    const std::vector<std::string> cells = cells_of(line);
    for (std::size_t k = 0; k < csv.headings.size(); ++k)
      csv.cells[csv.headings[k]].push_back(cells.at(k));
  }
  return csv;
}

std::vector<double> Csv::numbers(const std::string& heading) const {
  if (!cells.contains(heading)) throw std::runtime_error("there is no column " + heading);
  std::vector<double> values;
  for (const std::string& cell : cells.at(heading)) {
    values.push_back(cell.empty() ? NAN : std::strtod(cell.c_str(), nullptr));
  }
  return values;
}

double Csv::value_at(const std::string& of, const std::string& at, double where) const {
  const std::vector<double> x = numbers(at);
  const std::vector<double> y = numbers(of);
  const std::size_t k = std::lower_bound(x.begin() + 1, x.end() - 1, where) - x.begin();
  return y[k - 1] + (y[k] - y[k - 1]) * (where - x[k - 1]) / (x[k] - x[k - 1]);
}

double Ran::number(const std::string& pointer) const { return number_of(entry_of(*this, pointer)); }
std::string Ran::json(const std::string& pointer) const { return entry_of(*this, pointer).dump(); }

std::vector<double> Ran::numbers(const std::string& pointer) const {
  std::vector<double> values;
  for (const auto& item : entry_of(*this, pointer)) values.push_back(number_of(item));
  return values;
}

std::vector<std::string> command_for(const std::vector<std::string>& arguments, int ranks) {
  std::vector<std::string> words;
  if (ranks > 1) words = {BACKHEAT_MPIEXEC, "-n", std::to_string(ranks)};
  words.emplace_back(BACKHEAT_PROGRAM);
  words.insert(words.end(), arguments.begin(), arguments.end());
  return words;
}

Ran backheat(const std::vector<std::string>& arguments, int ranks) {
  std::string command = "timeout 600";
  for (const std::string& word : command_for(arguments, ranks)) {
    command += " '" + replaced(word, "'", R"('\'')") + "'";
  }
  Ran ran;
  FILE* pipe = popen((command + " 2>&1 </dev/null").c_str(), "r");
  std::array<char, 4096> buffer{};
  while (const std::size_t count = std::fread(buffer.data(), 1, buffer.size(), pipe)) {
    ran.output.append(buffer.data(), count);
  }
  const int status = pclose(pipe);
  ran.code = WIFEXITED(status) ? WEXITSTATUS(status) : -1;
  // ctest skips a case whose output has the refusal of a missing library.
  if (ran.says("was built without")) std::cout << ran.output;
  return ran;
}

Ran run_case(const std::string& file, const std::vector<std::string>& overrides, int ranks) {
  const auto scratch = std::make_shared<Folder>();
  const std::filesystem::path results = scratch->path() / "results";
  std::vector<std::string> arguments{"run", file, "-o", results.string()};
  for (const std::string& assignment : overrides)
    arguments.insert(arguments.end(), {"--set", assignment});
  Ran ran = backheat(arguments, ranks);
  ran.scratch = scratch;
  ran.results = results;
  return ran;
}

std::string example_path(const std::string& name) {
  return BACKHEAT_SOURCE_DIR "/inputs/" + name + ".toml";
}

Ran run_example(const std::string& name, const std::vector<std::string>& overrides, int ranks) {
  return run_case(example_path(name), overrides, ranks);
}

}  // namespace backheat::test
