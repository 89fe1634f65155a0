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
  if (labels.index_base) message.set_index_base(*labels.index_base);
  for (const std::vector<std::string>& names : labels.slices) {
    message.mutable_slices()->Add(names.begin(), names.end());
    message.add_slice_counts(static_cast<int32_t>(names.size()));
  }
  message.mutable_predicted()->Add(labels.predicted.begin(),
                                   labels.predicted.end());
  return message;
}

inline Labels FromMessage(const v1::Labels& message) {
  Labels labels{
      .rows = {message.rows().begin(), message.rows().end()},
      .columns = {message.columns().begin(), message.columns().end()},
      .predicted = {message.predicted().begin(), message.predicted().end()}};
  if (message.has_index_base()) labels.index_base = message.index_base();
  auto next = message.slices().begin();
  for (const int32_t count : message.slice_counts()) {
    if (count < 0 || count > message.slices().end() - next) break;
    labels.slices.emplace_back(next, next + count);
    next += count;
  }
  return labels;
}

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_LABELS_H_
