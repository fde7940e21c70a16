#pragma once

#include <string>
#include <vector>

// The man page and the shell's completion, made from the declarations of the command line.
namespace backheat {

struct CommandHelp {
  struct Option {
    std::vector<std::string> flags;  ///< none for a positional argument
    std::string value;               ///< as in DIR; empty for a switch
    std::string description;
    bool is_required = false;
  };

  std::string name;
  std::string description;
  std::vector<Option> options;
};

struct ProgramHelp {
  CommandHelp program;
  std::vector<CommandHelp> commands;
  /// Paragraphs of a heading that ends in a colon, and indented lines.
  std::string notes;
};

std::string man_page(const ProgramHelp& help);
std::string bash_completion(const ProgramHelp& help);

}  // namespace backheat
