#include "parallel/options.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <sstream>

#include "parallel/petsc.hpp"

namespace backheat {
namespace {

// PETSc takes names in either case.
std::string lowered(std::string text) {
  for (char& letter : text) {
    letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  }
  return text;
}

// The names of the options, among their values.
std::vector<std::string> given_words() {
  char* text = nullptr;
  check(PetscOptionsGetAll(nullptr, &text));
  std::istringstream all(lowered(text));
  check(PetscFree(text));
  std::vector<std::string> words;
  for (std::string word; all >> word;) words.push_back(word);
  return words;
}

bool contains_any(const std::string& name, std::initializer_list<const char*> parts) {
  return std::ranges::any_of(
      parts, [&](const char* part) { return name.find(part) != std::string::npos; });
}

bool only_watches(const std::string& name) {
  return contains_any(name,
                      {"_monitor", "_view", "_converged_reason", "_converged_rate", "_print"});
}

// These are read only as PETSc ends.
bool is_read_last(const std::string& name) {
  constexpr std::array prefixes{"-options_", "-log_",      "-memory_view",     "-malloc_",
                                "-objects_", "-citations", "-get_total_flops", "-mpidump"};
  return std::ranges::any_of(prefixes, [&](const char* start) { return name.starts_with(start); });
}

}  // namespace

bool has_option(const std::string& name) {
  return std::ranges::count(given_words(), lowered(name)) > 0;
}

bool has_option_starting(const std::string& prefix) {
  return std::ranges::any_of(given_words(),
                             [&](const std::string& word) { return word.starts_with(prefix); });
}

bool has_steering_option(const std::string& prefix) {
  return std::ranges::any_of(given_words(), [&](const std::string& word) {
    return word.starts_with(prefix) && !only_watches(word);
  });
}

std::optional<std::string> option_text(const std::string& name) {
  std::array<char, 256> text{};
  PetscBool given = PETSC_FALSE;
  check(PetscOptionsGetString(nullptr, nullptr, name.c_str(), text.data(), text.size(), &given));
  return given == PETSC_TRUE ? std::optional<std::string>(text.data()) : std::nullopt;
}

void warn_of_unused_options(Log& log) {
  PetscInt count = 0;
  char** names = nullptr;
  char** values = nullptr;
  check(PetscOptionsLeftGet(nullptr, &count, &names, &values));
  std::string unused;
  for (PetscInt k = 0; k < count; ++k) {
    const std::string name = std::string("-") + names[k];
    if (is_read_last(lowered(name))) continue;
    unused += (unused.empty() ? "" : ", ") + name;
    if (values[k] != nullptr) unused += std::string(" ") + values[k];
  }
  check(PetscOptionsLeftRestore(nullptr, &count, &names, &values));
  if (unused.empty()) return;
  log.warn("These PETSc options were not used, and had no effect: " + unused +
           ". Check their spelling, and that this run has the solver that they address.");
}

DefaultOptions::~DefaultOptions() {
  for (const std::string& name : names_) PetscOptionsClearValue(nullptr, name.c_str());
}

void DefaultOptions::set(const std::string& name, const std::string& value) {
  if (has_option(name)) return;
  check(PetscOptionsSetValue(nullptr, name.c_str(), value.c_str()));
  names_.push_back(name);
}

}  // namespace backheat
