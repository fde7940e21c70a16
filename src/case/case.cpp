#include "case/case.hpp"

#include <set>

#include "case/document.hpp"
#include "case/experiments.hpp"
#include "case/keys/sections.hpp"
#include "input/encoding.hpp"
#include "input/limits.hpp"

namespace backheat {

Case read_case(const CaseSource& source) {
  const std::filesystem::path& file = source.file;
  const Origin origin{file.string()};
  const DecodedText decoded =
      decode_text(source.text ? *source.text : read_bytes(file, limits::case_bytes), origin);
  const std::string doubt =
      "the file is not UTF-8, and was read as " + decoded.encoding + ". Save it as UTF-8.";
  Node root;
  try {
    root = parse_document(decoded.text, origin.file);
  } catch (const InputError& error) {
    throw InputError(error.what() + (decoded.guessed ? " Also, " + doubt : ""));
  }
  for (const std::string& assignment : source.overrides) apply_override(assignment, root);

  const auto read = [&](Node& document) {
    Case whole{.file = file};
    Context context{.result = whole, .transient = document.has("time"), .probing = source.probing};
    if (decoded.guessed) context.warn(origin, doubt);
    Keys keys;
    declare_case(keys, whole);
    keys.read(document, context);
    return whole;
  };
  check_case_format(root);
  const Node written = root;
  Case result = read(root);
  read_experiments(written, read, root, result);
  result.resolved = document_toml(root);
  result.document = std::make_shared<Node>(std::move(root));

  std::set<std::string> seen;
  std::erase_if(result.warnings,
                [&](const std::string& line) { return !seen.insert(line).second; });
  return result;
}

}  // namespace backheat
