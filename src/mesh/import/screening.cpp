#include "mesh/import/screening.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <string_view>

#include "input/text.hpp"
#include "mesh/files.hpp"

namespace backheat::meshing {
namespace {

using Text = std::string_view;
constexpr std::size_t nowhere = Text::npos;
constexpr Text blanks = " \t\r\n";

class MappedFile {
 public:
  explicit MappedFile(const std::filesystem::path& file) : size_(file_size(file)) {
    if (size_ == 0) throw InputError("the file is empty");
    const int descriptor = open(file.c_str(), O_RDONLY);
    data_ = mmap(nullptr, size_, PROT_READ, MAP_PRIVATE, descriptor, 0);
    close(descriptor);
    if (data_ == MAP_FAILED) throw InputError("the file cannot be read");
  }
  MappedFile(const MappedFile&) = delete;
  MappedFile& operator=(const MappedFile&) = delete;
  ~MappedFile() { munmap(data_, size_); }

  Text text() const { return {static_cast<const char*>(data_), size_}; }

 private:
  std::size_t size_;
  void* data_ = nullptr;
};

[[noreturn]] void fail_truncated(Text missing) {
  throw InputError(
      fmt::format("the file is cut short: {} is missing; save or copy it again", missing));
}

Text skip_blanks(Text text) {
  return text.substr(std::min(text.size(), text.find_first_not_of(blanks)));
}

Text after_line(Text text) { return text.substr(std::min(text.size() - 1, text.find('\n')) + 1); }

/// What follows the line that starts a section, if there is one.
std::optional<Text> section(Text text, const std::string& name) {
  for (std::size_t at = text.find(name); at != nowhere; at = text.find(name, at + 1)) {
    const Text rest = text.substr(at + name.size());
    if (!rest.empty() && blanks.find(rest.front()) != nowhere) return after_line(rest);
  }
  return std::nullopt;
}

double next_number(Text& text) {
  text = skip_blanks(text);
  return take_number(text).value_or(-1.0);
}

/// The counts that open a section: in text, or as binary words of either byte order.
void check_counts(Text body, const std::string& name, int how_many, bool binary,
                  std::size_t bytes) {
  for (int i = 0; i < how_many; ++i) {
    double count = 0.0;
    if (binary && body.size() >= sizeof(std::uint64_t)) {
      std::uint64_t word = 0;
      std::memcpy(&word, body.data(), sizeof word);
      body.remove_prefix(sizeof word);
      count = static_cast<double>(std::min(word, __builtin_bswap64(word)));
    } else {
      count = next_number(body);
    }
    if (count < 0) throw InputError(fmt::format("the file is damaged: ${} has no count", name));
    if (count > static_cast<double>(bytes) / 4) {
      throw InputError(
          fmt::format("the file is damaged: ${} claims {:.0f} entries, more than its "
                      "{} bytes can hold; save it again",
                      name, count, bytes));
    }
  }
}

/// Returns the format's version. Gmsh would run a file with another beginning as a script.
double screen_msh(Text text) {
  if (text.starts_with("$NOD")) {
    if (text.rfind("$ENDELM") == nowhere) fail_truncated("$ENDELM");
    return 1.0;
  }
  std::optional<Text> format = section(text, "$MeshFormat");
  if (!format || !(text.starts_with("$MeshFormat") || text.starts_with("$Comments"))) {
    throw InputError(
        "this is not a Gmsh mesh, which begins with $MeshFormat; "
        "open it in Gmsh or meshio and save it as MSH 4.1");
  }
  const double version = next_number(*format);
  const bool binary = next_number(*format) == 1 && version >= 4;
  if (binary && next_number(*format) == 4) {
    throw InputError(
        "this binary mesh was written by a 32-bit Gmsh (data size 4), which a 64-bit "
        "one cannot read; save it again as ASCII, or with a 64-bit Gmsh");
  }
  if (version < 2 || version >= 5) {
    throw InputError("its $MeshFormat is not a version from 2 to 4.1; save it as MSH 4.1");
  }
  const int wide = version >= 4 ? 2 : 1;
  for (const auto& [name, counts] : {std::pair<std::string, int>{"PhysicalNames", 1},
                                     {"Entities", 4},
                                     {"Nodes", wide},
                                     {"Elements", wide}}) {
    const std::optional<Text> body = section(text, "$" + name);
    if (body) check_counts(*body, name, counts, binary && name != "PhysicalNames", text.size());
    if ((body || name == "Elements") && body.value_or("").find("$End" + name) == nowhere) {
      fail_truncated("$End" + name);
    }
  }
  return version;
}

/// Each group is eight numbers, a line with its name, and four numbers for each member.
void read_unv_groups(Text text, std::vector<ListedGroup>& groups) {
  constexpr double member_is_element = 8;
  const auto next = [&] {
    const double number = next_number(text);
    if (number < 0 || number > 2e9) throw InputError("the file is damaged within its groups");
    return number;
  };
  while (!skip_blanks(text).empty()) {
    ListedGroup& group = groups.emplace_back();
    group.number = static_cast<int>(next());
    for (int field = 0; field < 6; ++field) next();
    const auto count = static_cast<int>(next());
    text = after_line(text);
    group.name = trim(text.substr(0, text.find_first_of("\r\n")));
    text = after_line(text);
    for (int member = 0; member < count; ++member) {
      const std::array fields{next(), next(), next(), next()};
      if (fields[0] == member_is_element)
        group.elements.push_back(static_cast<std::size_t>(fields[1]));
    }
  }
}

/// Each data set of a universal file lies between two lines of "    -1", and starts with its kind.
std::vector<ListedGroup> screen_unv(Text text) {
  std::vector<ListedGroup> groups;
  std::size_t delimiters = 0;
  for (Text start; !text.empty(); text = after_line(text)) {
    const Text line = text.substr(0, text.find('\n'));
    if (!line.starts_with("    -1") || !skip_blanks(line.substr(6)).empty()) continue;
    if (++delimiters % 2 != 0) {
      start = after_line(text);
      continue;
    }
    Text data = start.substr(0, start.size() - text.size());
    const double kind = next_number(data);
    if (kind == 2435 || kind == 2452 || kind == 2467 || kind == 2477) read_unv_groups(data, groups);
  }
  if (delimiters == 0) throw InputError("this is not an I-DEAS universal file");
  if (delimiters % 2 != 0) fail_truncated("the -1 that ends its last data set");
  return groups;
}

/// The statement of a STEP file that defines #number, without blanks.
std::string step_entity(Text text, Text number) {
  const std::string label = fmt::format("#{}", number);
  for (std::size_t at = text.find(label); at != nowhere; at = text.find(label, at + 1)) {
    const Text rest = skip_blanks(text.substr(at + label.size()));
    if (!rest.starts_with('=')) continue;
    std::string statement = lower_case(rest.substr(0, rest.find(';')));
    std::erase_if(statement, [](char c) { return blanks.find(c) != nowhere; });
    return statement;
  }
  return "";
}

/// The length unit, in metres, of a STEP file's first shape.
double step_unit(Text text) {
  if (text.find("ISO-10303-21") == nowhere) throw InputError("this is not a STEP file");
  if (text.rfind("END-ISO-10303-21") == nowhere) fail_truncated("END-ISO-10303-21");
  Text list = text.substr(std::min(text.size(), text.find("GLOBAL_UNIT_ASSIGNED_CONTEXT")));
  list = list.substr(0, list.find(')'));
  for (int entry = 0; entry < 10 && list.find('#') != nowhere; ++entry) {
    list.remove_prefix(list.find('#') + 1);
    const std::string unit =
        step_entity(text, list.substr(0, list.find_first_not_of("0123456789")));
    if (unit.find("length_unit") == nowhere) continue;
    for (const auto& [word, metres] : {std::pair<Text, double>{"inch", 0.0254},
                                       {"foot", 0.3048},
                                       {"milli", 1e-3},
                                       {"centi", 1e-2},
                                       {"deci", 0.1},
                                       {"micro", 1e-6},
                                       {"nano", 1e-9},
                                       {"kilo", 1e3},
                                       {"'mil'", 2.54e-5},
                                       {"metre", 1.0},
                                       {"meter", 1.0}}) {
      if (unit.find(word) != nowhere) return metres;
    }
  }
  return 1e-3;  // OpenCASCADE converts to millimetres whatever it understands
}

}  // namespace

std::optional<FileKind> kind_of(const std::filesystem::path& file) {
  const std::string extension = file.extension().string();
  // Gmsh knows this one by its spelling, and would run any other as a script.
  if (extension == ".unv" || extension == ".UNV") return FileKind::unv;
  static const std::map<std::string, FileKind> kinds{
      {".msh", FileKind::msh},    {".geo", FileKind::geo},   {".step", FileKind::step},
      {".stp", FileKind::step},   {".brep", FileKind::brep}, {".brp", FileKind::brep},
      {".h5", FileKind::prepared}};
  const auto found = kinds.find(lower_case(extension));
  return found == kinds.end() ? std::nullopt : std::optional(found->second);
}

FileKind checked_kind(const std::filesystem::path& file) {
  const std::optional<FileKind> kind = kind_of(file);
  std::error_code ignored;
  if (!exists(file, ignored)) throw InputError("there is no such file");
  if (!kind) {
    throw InputError(
        "a mesh file ends in .msh, .geo, .step, .stp, .brep, .unv or, if it is "
        "prepared, .h5; open this one in Gmsh and save it as .msh");
  }
  if (!is_regular_file(file, ignored) || access(file.c_str(), R_OK) != 0) {
    throw InputError("this is not a file that can be read");
  }
  return *kind;
}

Screening screen_file(const std::filesystem::path& file, FileKind kind) {
  const MappedFile mapped(file);
  Screening result;
  if (kind == FileKind::msh) result.is_msh2 = screen_msh(mapped.text()) < 3;
  if (kind == FileKind::unv) result.groups = screen_unv(mapped.text());
  if (kind == FileKind::step) result.stated_unit = step_unit(mapped.text());
  return result;
}

}  // namespace backheat::meshing

bool backheat::is_mesh_file(const std::filesystem::path& file) {
  return meshing::kind_of(file).has_value();
}
