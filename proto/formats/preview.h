// The first rows of what was read, as a table for a terminal.

#ifndef WPMM_PROTO_FORMATS_PREVIEW_H_
#define WPMM_PROTO_FORMATS_PREVIEW_H_

#include <string>

#include "proto/formats/data.h"

namespace wpmm::formats {

std::string Preview(const ArrayData& data);
std::string Preview(const GraphData& data);

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_PREVIEW_H_
