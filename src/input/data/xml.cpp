#include "input/data/xml.hpp"

#include <expat.h>
#include <fmt/format.h>

#include <exception>
#include <memory>
#include <vector>

#include "input/limits.hpp"

namespace backheat {
namespace {

std::string_view without_prefix(std::string_view name) { return name.substr(name.find(':') + 1); }

class Parser {
 public:
  Parser(const XmlHandlers& handlers, const Origin& file) : handlers_(handlers), file_(file) {
    if (!expat_) throw std::bad_alloc();
    XML_SetUserData(expat_.get(), this);
    XML_SetElementHandler(
        expat_.get(),
        [](void* self, const char* name, const char** attributes) {
          guarded(self, [=](Parser& parser) { parser.open(name, attributes); });
        },
        [](void* self, const char*) { guarded(self, [](Parser& parser) { parser.close(); }); });
    XML_SetCharacterDataHandler(expat_.get(), [](void* self, const char* text, int size) {
      guarded(self, [=](Parser& parser) { parser.text_.append(text, size); });
    });
    // Only a document type can declare entities, which may grow without bound.
    XML_SetStartDoctypeDeclHandler(
        expat_.get(), [](void* self, const char*, const char*, const char*, int) {
          guarded(self, [](Parser& parser) { parser.fail("it declares a document type"); });
        });
  }

  void take(std::string_view piece, bool is_last) {
    since_element_ += piece.size();
    if (since_element_ > limits::line_bytes) fail("one of its parts is beyond the limit");
    const XML_Status status =
        XML_Parse(expat_.get(), piece.data(), static_cast<int>(piece.size()), is_last ? 1 : 0);
    if (thrown_) std::rethrow_exception(thrown_);
    if (status != XML_STATUS_OK) fail(XML_ErrorString(XML_GetErrorCode(expat_.get())));
  }

 private:
  /// An exception must not pass through expat, which is C.
  template <class Action>
  static void guarded(void* self, const Action& action) {
    Parser& parser = *static_cast<Parser*>(self);
    if (parser.thrown_) return;
    try {
      action(parser);
    } catch (...) {
      parser.thrown_ = std::current_exception();
      XML_StopParser(parser.expat_.get(), XML_FALSE);
    }
  }

  [[noreturn]] void fail(const std::string& cause) const {
    file_.fail(fmt::format("the XML in this file is damaged: {}. Save it again.", cause));
  }

  void open(std::string_view name, const char** attributes) {
    if (path_.size() > limits::nesting) fail("it nests beyond the limit");
    since_element_ = 0;
    text_.clear();
    handlers_.open({without_prefix(name), path_.back(), attributes});
    path_.emplace_back(without_prefix(name));
  }

  void close() {
    if (handlers_.close) handlers_.close(path_.back(), text_);
    path_.pop_back();
    text_.clear();
  }

  const XmlHandlers& handlers_;
  const Origin& file_;
  std::unique_ptr<XML_ParserStruct, decltype(&XML_ParserFree)> expat_{XML_ParserCreate(nullptr),
                                                                      XML_ParserFree};
  std::vector<std::string> path_{""};
  std::string text_;
  std::size_t since_element_ = 0;  ///< bytes, which expat or `text_` must hold
  std::exception_ptr thrown_;
};

}  // namespace

std::string_view XmlElement::attribute(std::string_view wanted) const {
  for (const char** pair = attributes; *pair != nullptr; pair += 2) {
    if (without_prefix(pair[0]) == wanted && !std::string_view(pair[0]).starts_with("xmlns"))
      return pair[1];
  }
  return "";
}

void parse_xml(const std::function<void(const TakePiece&)>& feed, const XmlHandlers& handlers,
               const Origin& file) {
  Parser parser(handlers, file);
  feed([&](std::string_view piece) { parser.take(piece, false); });
  parser.take("", true);
}

}  // namespace backheat
