#include "app/manual.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>
#include <sstream>

#include "input/text.hpp"

namespace backheat {
namespace {

// \& keeps a leading full stop from being a request.
std::string roff(const std::string& text) {
  return "\\&" + replace_all(replace_all(text, "\\", "\\e"), "-", "\\-");
}

std::string options_in_roff(const CommandHelp& command) {
  std::string text;
  for (const CommandHelp::Option& option : command.options) {
    text += fmt::format(
        ".TP\n\\fB{}\\fR{}\\fI{}\\fR\n{}\n", roff(fmt::format("{}", fmt::join(option.flags, ", "))),
        option.flags.empty() ? "" : " ", roff(option.value), roff(option.description));
  }
  return text;
}

std::string synopsis_of(const CommandHelp& command) {
  std::string arguments;
  std::string options;
  for (const CommandHelp::Option& option : command.options) {
    std::string words = option.flags.empty() ? "" : option.flags.front();
    words += (words.empty() || option.value.empty() ? "" : " ") + option.value;
    (option.flags.empty() ? arguments : options) +=
        option.is_required ? " " + words : " [" + words + "]";
  }
  return fmt::format("\\fBbackheat {}\\fR{}\n.br\n", roff(command.name), roff(arguments + options));
}

// What the shell offers for a value, by its name.
std::string completer_of(const std::string& value) {
  if (value == "CASE") return "_backheat_files '!*.toml'";
  if (value == "DIR") return "_backheat_files '*'";
  if (value == "FILE") return "_backheat_files ''";
  if (value == "EXAMPLE") return R"sh(_backheat_words "$("$1" new | sed '/^$/,$d; s/ .*//')")sh";
  return ":";
}

std::string completion_of(const CommandHelp& command) {
  std::string flags = "--help";
  std::string values;
  std::string arguments;
  int place = 0;
  for (const CommandHelp::Option& option : command.options) {
    if (option.flags.empty()) {
      arguments +=
          fmt::format("    {}:*:{}) {} ;;\n", command.name, place++, completer_of(option.value));
      continue;
    }
    for (const std::string& flag : option.flags) {
      flags += " " + flag;
      if (option.value.empty()) continue;
      values += fmt::format("    {}:{}:*) {} ;;\n", command.name, flag, completer_of(option.value));
    }
  }
  return fmt::format("{}    {}:*:flag) _backheat_words '{}' ;;\n{}", values, command.name, flags,
                     arguments);
}

}  // namespace

std::string man_page(const ProgramHelp& help) {
  std::string text = fmt::format(
      ".TH BACKHEAT 1 \"\" \"backheat {}\" \"User Commands\"\n.nh\n.ad l\n.SH NAME\nbackheat \\- "
      "{}\n.SH SYNOPSIS\n",
      BACKHEAT_VERSION, BACKHEAT_DESCRIPTION);
  for (const CommandHelp& command : help.commands) text += synopsis_of(command);
  text += fmt::format(".SH DESCRIPTION\n{}\n.SH OPTIONS\n{}.SH COMMANDS\n",
                      roff(help.program.description), options_in_roff(help.program));
  for (const CommandHelp& command : help.commands) {
    text += fmt::format(".SS {}\n{}\n{}", roff(command.name), roff(command.description),
                        options_in_roff(command));
  }
  std::istringstream notes(help.notes);
  for (std::string line; std::getline(notes, line);) {
    if (line.ends_with(':')) {
      line.pop_back();
      std::ranges::transform(line, line.begin(), [](unsigned char c) { return std::toupper(c); });
      text += ".SH " + line + "\n.nf\n";
    } else if (!line.empty()) {
      text += roff(std::string(trim(line))) + "\n";
    }
  }
  return text + ".fi";
}

std::string bash_completion(const ProgramHelp& help) {
  std::string first_words = "--help";
  for (const CommandHelp::Option& option : help.program.options) {
    for (const std::string& flag : option.flags) first_words += " " + flag;
  }
  std::string cases;
  std::string with_values = "--";
  for (const CommandHelp& command : help.commands) {
    first_words += " " + command.name;
    cases += completion_of(command);
    for (const CommandHelp::Option& option : command.options) {
      for (const std::string& flag : option.flags) {
        if (!option.value.empty()) with_values += " " + flag;
      }
    }
  }
  return fmt::format(R"sh(# Completion for backheat, from: backheat completion
_backheat_words() {{ mapfile -t COMPREPLY < <(compgen -W "$1" -- "$word"); }}
# Folders, and the files that do not match a pattern.
_backheat_files() {{
  compopt -o filenames 2>/dev/null
  mapfile -t COMPREPLY < <(compgen -o plusdirs -f -X "$1" -- "$word")
}}
_backheat() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} place=0 i
  COMPREPLY=()
  if ((COMP_CWORD == 1)); then
    _backheat_words '{}'
    return
  fi
  # The place among the arguments that are no options. The shell splits KEY=VALUE in three.
  for ((i = 2; i < COMP_CWORD; ++i)); do
    [[ ${{COMP_WORDS[i]}} == [-=]* || ' = {} ' == *" ${{COMP_WORDS[i - 1]}} "* ]] || ((++place))
  done
  [[ $word == -* ]] && place=flag
  case ${{COMP_WORDS[1]}}:${{COMP_WORDS[COMP_CWORD - 1]}}:$place in
{}  esac
}}
complete -F _backheat backheat)sh",
                     first_words, with_values, cases);
}

}  // namespace backheat
