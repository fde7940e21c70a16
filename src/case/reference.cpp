#include <fmt/format.h>

#include <deque>
#include <nlohmann/json.hpp>
#include <set>

#include "case/keys/sections.hpp"
#include "input/text.hpp"

// The JSON schema and the reference page, both from the declarations of the keys.
namespace backheat {
namespace {

using Json = nlohmann::ordered_json;

KeyShape case_shape() { return table_of<Case>(declare_case).shape; }

std::vector<KeyShape> value_form_shapes() {
  std::vector<KeyShape> shapes;
  for (const ValueForm& form : value_forms()) shapes.push_back(form.type({"1"}).shape);
  return shapes;
}

Json schema_of(const KeyShape& shape, Json& definitions);

Json table_schema(const KeyShape& shape, Json& definitions) {
  Json table{{"type", "object"}, {"additionalProperties", false}};
  for (const Outline::Key& key : shape.outline().keys) {
    // In draft 7 a reference hides its neighbours, so it is wrapped.
    Json property = schema_of(key.shape, definitions);
    if (property.contains("$ref")) property = {{"allOf", Json::array({property})}};
    property["description"] =
        key.shape.outline ? key.help : fmt::format("{} Takes {}.", key.help, key.shape.words);
    if (key.fallback) property["default"] = Json::parse(inline_toml(*key.fallback));
    if (key.required) table["required"].push_back(key.name);
    table["properties"][key.name] = property;
  }
  return table;
}

Json schema_of(const KeyShape& shape, Json& definitions) {
  if (!shape.outline) return Json::parse(shape.schema);
  Json table = table_schema(shape, definitions);
  if (shape.named) return {{"type", "object"}, {"additionalProperties", table}};
  if (!shape.shared_as.empty()) {
    const std::string name = replace_all(shape.shared_as, " ", "_");
    definitions[name] = table;
    table = {{"$ref", "#/definitions/" + name}};
  }
  if (shape.schema.empty()) return table;
  return {{"anyOf", Json::array({Json::parse(shape.schema), table})}};
}

/// Writes a heading and a table of keys for each table, and then for the tables inside it.
class ReferencePage {
 public:
  std::string write() {
    text_ =
        "# Case reference\n\nEvery key of a case file. [Case files](case-file.md) explains values, "
        "units and "
        "groups, and [Data files](data-files.md) explains logs and images. This page is generated "
        "from `src/case/keys`: run `BACKHEAT_UPDATE_DOCS=1 build/test_case` to renew it.\n";
    write_table("## Top level", "", "", case_shape());
    text_ +=
        "\n## Shared forms\n\nA value is a quantity, one of the first eight tables below, or a "
        "list with one value for each group.\n";
    const std::vector<KeyShape> forms = value_form_shapes();
    shared_.insert(shared_.begin(), forms.begin(), forms.end());
    std::set<std::string> written;
    for (; !shared_.empty(); shared_.pop_front()) {
      const KeyShape& shape = shared_.front();
      if (written.insert(shape.shared_as).second)
        write_table("### " + shape.shared_as, shape.shared_as, "", shape);
    }
    return text_;
  }

 private:
  void write_row(const Outline::Key& key) {
    std::string takes = key.shape.named ? "named sections" : key.shape.words;
    if (!key.shape.shared_as.empty()) {
      const std::string anchor = replace_all(lower_case(key.shape.shared_as), " ", "-");
      takes += fmt::format(" (see [{}](#{}))", key.shape.shared_as, anchor);
      shared_.push_back(key.shape);
    }
    std::string fallback = key.required ? "required" : "";
    if (key.fallback && !key.fallback->is(Node::Kind::table))
      fallback = "`" + inline_toml(*key.fallback) + "`";
    takes = replace_all(replace_all(takes, "|", "\\|"), "\\u0009", "\\t");
    text_ += fmt::format("| `{}` | {} | {} | {} |\n", key.name, takes, fallback, key.help);
  }

  void write_table(const std::string& heading, const std::string& path, const std::string& help,
                   const KeyShape& shape) {
    const Outline outline = shape.outline();
    text_ += fmt::format("\n{}\n\n{}| Key | Takes | Default | Meaning |\n|---|---|---|---|\n",
                         heading, help.empty() ? "" : help + "\n\n");
    for (const Outline::Key& key : outline.keys) write_row(key);
    if (!outline.rules.empty()) text_ += "\n";
    for (std::string rule : outline.rules) {
      rule[0] = static_cast<char>(std::toupper(rule[0]));
      text_ += "- " + rule + "\n";
    }
    for (const Outline::Key& key : outline.keys) {
      if (!key.shape.outline || !key.shape.shared_as.empty()) continue;
      const std::string inner = dotted_path(path, key.name) + (key.shape.named ? ".NAME" : "");
      write_table(path.empty() ? "## `[" + inner + "]`" : "### `" + inner + "`", inner, key.help,
                  key.shape);
    }
  }

  std::string text_;
  std::deque<KeyShape> shared_;
};

}  // namespace

std::string case_schema() {
  Json definitions = Json::object();
  Json forms = Json::parse(R"([{"type": ["number", "string"]},
                               {"type": "array", "items": {"$ref": "#/definitions/Value"}}])");
  for (const KeyShape& shape : value_form_shapes()) forms.push_back(schema_of(shape, definitions));
  definitions["Value"] = {{"anyOf", forms}};
  Json schema{{"$schema", "http://json-schema.org/draft-07/schema#"}, {"title", "backheat case"}};
  schema.update(table_schema(case_shape(), definitions));
  schema["definitions"] = definitions;
  return schema.dump(2) + "\n";
}

std::string case_reference() { return ReferencePage().write(); }

}  // namespace backheat
