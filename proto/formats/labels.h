// A file's labels as a job keeps them, and back.

#ifndef WPMM_PROTO_FORMATS_LABELS_H_
#define WPMM_PROTO_FORMATS_LABELS_H_

#include "proto/formats/data.h"
#include "wpmm/v1/job.pb.h"

namespace wpmm::formats {

inline v1::Labels ToMessage(const Labels& labels) {
  v1::Labels message;
  message.mutable_rows()->Add(labels.rows.begin(), labels.rows.end());
  message.mutable_columns()->Add(labels.columns.begin(), labels.columns.end());
  return message;
}

inline Labels FromMessage(const v1::Labels& message) {
  return {.rows = {message.rows().begin(), message.rows().end()},
          .columns = {message.columns().begin(), message.columns().end()}};
}

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_LABELS_H_
