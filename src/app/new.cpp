#include <fmt/format.h>
#include <fnmatch.h>

#include <algorithm>
#include <fstream>
#include <map>
#include <sstream>

#include "app/commands.hpp"
#include "input/text.hpp"
#include "output/whole_file.hpp"

namespace backheat {
namespace {

namespace fs = std::filesystem;

// Beside the program in a build tree, or where it was installed, even if that has been moved.
fs::path examples_folder() {
  const fs::path bin = fs::read_symlink("/proc/self/exe").parent_path();
  const fs::path installed = (bin / BACKHEAT_DATA_FROM_BIN / "examples").lexically_normal();
  for (const fs::path& folder : {bin / "examples", installed}) {
    if (fs::is_directory(folder / "inputs")) return fs::canonical(folder / "inputs");
  }
  throw Error(
      fmt::format("the examples are not in {}; install backheat again", installed.string()));
}

std::vector<std::string> names_in(const fs::path& folder, const std::string& pattern) {
  std::vector<std::string> names;
  std::error_code absent;
  for (const auto& entry : fs::directory_iterator(folder, absent)) {
    const std::string name = entry.path().filename().string();
    if (entry.is_regular_file() && fnmatch(pattern.c_str(), name.c_str(), FNM_PERIOD) == 0) {
      names.push_back(name);
    }
  }
  std::ranges::sort(names, in_natural_order);
  return names;
}

// The first sentence of the comment that a case begins with, less any aside in brackets.
std::string description_of(const fs::path& file) {
  std::ifstream text(file);
  std::string comment;
  for (std::string line; std::getline(text, line) && line.starts_with('#');) {
    comment += std::string(trim(line.substr(1))) + " ";
  }
  return comment.substr(0, std::min(comment.find(". "), comment.find(" (")));
}

/// The files that an example needs, by where they go within the new folder.
class Copies {
 public:
  /// A case or a Gmsh script, and the files that it names in quotes. Those in or below its own
  /// folder keep their places; any other is put beside it, and the text is changed to match.
  void add_with_references(const fs::path& source, const fs::path& target) {
    if (!claim(source, target)) return;
    const bool is_case = source.extension() == ".toml";
    std::istringstream lines(read_if_present(source));
    std::string text;
    for (std::string line; std::getline(lines, line); text += line + "\n") {
      for (std::size_t at = 0; at < line.size(); ++at) {
        if (line.compare(at, is_case ? 1 : 2, is_case ? "#" : "//") == 0) break;
        if (line[at] != '"' && line[at] != '\'') continue;
        const std::size_t end = line.find(line[at], at + 1);
        if (end == std::string::npos) break;
        const bool is_included = !is_case && trim(line.substr(0, at)).ends_with("Include");
        const std::string name =
            follow(line.substr(at + 1, end - at - 1), source, target, is_included);
        line.replace(at + 1, end - at - 1, name);
        at += name.size() + 1;
      }
    }
    texts[target] = std::move(text);
  }

  std::map<fs::path, std::string> texts;

 private:
  bool claim(const fs::path& source, const fs::path& target) {
    const auto [entry, is_new] = sources_.emplace(target, source);
    if (entry->second != source) {
      throw Error(fmt::format("{} and {} would both be copied to {}", entry->second.string(),
                              source.string(), target.string()));
    }
    return is_new;
  }

  // Returns what the quoted text becomes.
  std::string follow(const std::string& quoted, const fs::path& source, const fs::path& target,
                     bool is_included) {
    const fs::path typed = fs::path(quoted).lexically_normal();
    if (!typed.has_extension() && !is_included) return quoted;
    const fs::path folder = (source.parent_path() / typed).lexically_normal().parent_path();
    const std::vector<std::string> names = names_in(folder, typed.filename().string());
    const bool stays = names.empty() || (typed.is_relative() && *typed.begin() != "..");
    for (const std::string& name : names) {
      const fs::path place = target.parent_path() / (stays ? typed.parent_path() : "") / name;
      if (is_included || name.ends_with(".geo")) {
        add_with_references(folder / name, place);
      } else if (claim(folder / name, place)) {
        texts[place] = read_if_present(folder / name);
      }
    }
    return stays ? quoted : typed.filename().string();
  }

  std::map<fs::path, fs::path> sources_;
};

std::vector<std::string> examples_in(const fs::path& folder) {
  std::vector<std::string> names;
  for (const fs::path name : names_in(folder, "*.toml")) names.push_back(name.stem().string());
  std::ranges::sort(names, in_natural_order);
  return names;
}

void list_examples(Log& log) {
  const fs::path folder = examples_folder();
  const std::vector<std::string> names = examples_in(folder);
  std::size_t widest = 0;
  for (const std::string& name : names) widest = std::max(widest, name.size());
  for (const std::string& name : names) {
    log.say(fmt::format("{:{}}  {}", name, widest, description_of(folder / (name + ".toml"))));
  }
  log.say("\nCopy one with: backheat new EXAMPLE [DIR]");
}

// Nothing is written unless all can be. Examples may share a folder, and the files they both need.
void write_copies(Copies& copies, const fs::path& folder, const fs::path& case_name) {
  std::erase_if(copies.texts, [&](const auto& copy) {
    const fs::path file = folder / copy.first;
    std::error_code ignored;
    if (!fs::exists(fs::symlink_status(file, ignored))) return false;
    if (copy.first != case_name && fs::is_regular_file(file) &&
        read_if_present(file) == copy.second) {
      return true;
    }
    throw InputError(fmt::format("{} is there already, and nothing was copied; name another folder",
                                 file.string()));
  });
  for (const auto& [name, text] : copies.texts) {
    std::error_code error;
    fs::create_directories((folder / name).parent_path(), error);
    if (error) {
      throw InputError(fmt::format("cannot make the folder {}: {}; name another",
                                   (folder / name).parent_path().string(), error.message()));
    }
    write_whole(folder / name, text);
  }
}

void copy_example(const NewRequest& request, Log& log) {
  const fs::path examples = examples_folder();
  const std::vector<std::string> known = examples_in(examples);
  std::string name = request.example;
  if (name.ends_with(".toml")) name.erase(name.rfind('.'));
  if (std::ranges::count(known, name) == 0) {
    throw InputError(fmt::format("there is no example {}.{} `backheat new` lists them",
                                 in_quotes(name), suggestion(name, known)));
  }
  const fs::path folder = request.folder.empty() ? fs::path(name) : request.folder;
  const fs::path case_name = name + ".toml";
  Copies copies;
  copies.add_with_references(examples / case_name, case_name);
  write_copies(copies, folder, case_name);
  for (const auto& copy : copies.texts) log.say("wrote " + (folder / copy.first).string());
  log.say("Run it with: backheat run " + (folder / case_name).string());
}

}  // namespace

void new_case(const NewRequest& request, Communicator comm, Log& log) {
  const auto work = [&] {
    request.example.empty() ? list_examples(log) : copy_example(request, log);
  };
  // Alone, this command runs without MPI.
  comm.size() == 1 ? work() : comm.on_root(work);
}

}  // namespace backheat
