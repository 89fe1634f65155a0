// The files of page/ and the chart library, built into the binary.

#ifndef WPMM_SERVER_WEB_ASSETS_H_
#define WPMM_SERVER_WEB_ASSETS_H_

#include <string_view>

namespace wpmm::web {

extern const std::string_view kPageHtml;  // {{head}} and {{scripts}} to fill.
extern const std::string_view kPageStyle;
extern const std::string_view kPageScript;

}  // namespace wpmm::web

#endif  // WPMM_SERVER_WEB_ASSETS_H_
