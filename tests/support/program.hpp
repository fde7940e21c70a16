#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <vector>

// Runs the real program, as a user would. Tests that use this do not start MPI themselves.
namespace backheat::test {

/// A temporary folder.
class Folder {
 public:
  Folder();
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder();

  const std::filesystem::path& path() const { return path_; }
  /// Writes a file, with @MESHES@ and @INPUTS@ replaced by the project's folders.
  std::string write(const std::string& name, std::string text) const;

 private:
  std::filesystem::path path_;
};

/// A CSV file that the program wrote.
struct Csv {
  std::vector<std::string> headings;
  std::map<std::string, std::vector<std::string>> cells;

  /// NaN for an empty cell. Throws if there is no such heading.
  std::vector<double> numbers(const std::string& heading) const;
  /// Interpolates column `of` at a value of the rising column `at`.
  double value_at(const std::string& of, const std::string& at, double where) const;
};
Csv read_csv(const std::filesystem::path& file);
std::string read_text(const std::filesystem::path& file);

struct Ran {
  int code = -1;
  std::string output;  ///< standard output and error
  std::shared_ptr<Folder> scratch;
  std::filesystem::path results;

  bool says(const std::string& text) const { return output.find(text) != std::string::npos; }
  // From summary.json, by a JSON pointer such as "/fit/rms". They throw if it is absent.
  double number(const std::string& pointer) const;  ///< NaN for null; 0 or 1 for a boolean
  std::vector<double> numbers(const std::string& pointer) const;
  std::string json(const std::string& pointer) const;
  Csv csv(const std::string& name) const { return read_csv(results / name); }
};

/// The command line that starts the program on some ranks.
std::vector<std::string> command_for(const std::vector<std::string>& arguments, int ranks);
/// Any command of the program.
Ran backheat(const std::vector<std::string>& arguments, int ranks = 1);
/// `backheat run`, with a --set for each override, into a temporary folder.
Ran run_case(const std::string& file, const std::vector<std::string>& overrides = {},
             int ranks = 1);
/// The same for inputs/NAME.toml.
Ran run_example(const std::string& name, const std::vector<std::string>& overrides = {},
                int ranks = 1);
std::string example_path(const std::string& name);

}  // namespace backheat::test
