// Takes the place of code_page.cpp in a build without uchardet.
#include "input/code_page.hpp"
#include "input/missing_library.hpp"

namespace backheat {

// To take the words for Western ones would garble the names of columns without a sign.
std::string detect_code_page(std::string_view /*words*/, const Origin& file) {
  file.fail(missing_library("this text is not UTF-8. Guessing its code page", "uchardet",
                            "Save it as UTF-8, give a data file's `encoding`"));
}

}  // namespace backheat
