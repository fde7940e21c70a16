#include <fmt/format.h>

#include <set>

#include "input/encoding.hpp"
#include "input/text.hpp"
#include "mesh/import/screening.hpp"

// Gmsh sets any name without a word, and a plain assignment in the script undoes it.
namespace backheat::meshing {
namespace {

constexpr std::size_t longest_script = std::size_t{1} << 30;

bool is_in_word(char c) { return is_letter(c) || is_digit(c) || c == '_'; }

/// Words, quoted strings, "==" and single signs, without comments.
std::vector<std::string_view> tokens_of(std::string_view text) {
  std::vector<std::string_view> tokens;
  while (!text.empty()) {
    const auto through = [&](std::string_view end, std::size_t from) {
      return std::min(text.size() - end.size(), text.find(end, from)) + end.size();
    };
    std::size_t length = text.starts_with("==") ? 2 : 1;
    if (text.starts_with("//")) {
      length = through("\n", 2);
    } else if (text.starts_with("/*")) {
      length = through("*/", 2);
    } else if (static_cast<unsigned char>(text.front()) > ' ') {
      if (text.front() == '"') length = through("\"", 1);
      while (is_in_word(text.front()) && length < text.size() && is_in_word(text[length])) ++length;
      tokens.push_back(text.substr(0, length));
    }
    text.remove_prefix(length);
  }
  return tokens;
}

/// How the names in a script, and in those that it includes, are used.
struct Names {
  std::set<std::string> seen;
  std::set<std::string> settable;
  std::set<std::string> assigned;
  std::set<std::filesystem::path> scripts;

  void read(const std::filesystem::path& script) {
    std::error_code ignored;
    if (!is_regular_file(script, ignored) || !scripts.insert(canonical(script)).second) return;
    const std::string text = read_bytes(script, longest_script);
    const std::vector<std::string_view> tokens = tokens_of(text);
    const auto at = [&](std::size_t i) { return i < tokens.size() ? tokens[i] : ""; };
    int depth = 0;  // of brackets, within DefineConstant[ ]
    for (std::size_t i = 0; i < tokens.size(); ++i) {
      const std::string token(tokens[i]);
      if (depth > 0 || at(i - 1) == "DefineConstant" || at(i - 1) == "DefineVariable") {
        if (token == "[" || token == "{" || token == "(") ++depth;
        if (token == "]" || token == "}" || token == ")") --depth;
      }
      if (token.size() > 2 && token.front() == '"') {
        const auto other = script.parent_path() / token.substr(1, token.size() - 2);
        if (at(i - 1) == "Include" || (at(i - 1) == "Merge" && kind_of(other) == FileKind::geo)) {
          read(other);
        }
      }
      if (!is_in_word(token.front()) || is_digit(token.front()) || at(i - 1) == ".") continue;
      seen.insert(token);
      if ((depth == 1 && (at(i - 1) == "[" || at(i - 1) == ",")) || at(i - 2) == "Exists") {
        settable.insert(token);
      } else if (at(i + 1) == "=") {
        assigned.insert(token);
      }
    }
  }
};

}  // namespace

void check_parameters(const std::filesystem::path& script,
                      const std::map<std::string, double>& parameters) {
  if (parameters.empty()) return;
  Names names;
  names.read(script);
  for (const auto& [name, value] : parameters) {
    if (names.settable.contains(name)) continue;
    if (names.assigned.contains(name)) {
      throw InputError(
          fmt::format("the script assigns {0} itself, which would undo "
                      "parameters.{0}; write DefineConstant[ {0} = ... ]; there instead",
                      name));
    }
    if (names.seen.contains(name)) continue;
    const std::vector<std::string> known(names.settable.begin(), names.settable.end());
    throw InputError(fmt::format(
        "parameters names {}, which the script does not use.{} {}", in_quotes(name),
        suggestion(name, known),
        known.empty() ? "It has no constants; declare one with DefineConstant[ NAME = VALUE ];"
                      : "Its constants are " + list_in_words(known, "and") + "."));
  }
}

}  // namespace backheat::meshing
