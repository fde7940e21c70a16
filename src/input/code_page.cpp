#include "input/code_page.hpp"

#include <uchardet.h>

#include <memory>

namespace backheat {

std::string detect_code_page(std::string_view words, const Origin& /*file*/) {
  const std::unique_ptr<uchardet, decltype(&uchardet_delete)> detector(uchardet_new(),
                                                                       uchardet_delete);
  uchardet_handle_data(detector.get(), words.data(), words.size());
  uchardet_data_end(detector.get());
  return uchardet_get_charset(detector.get());
}

}  // namespace backheat
