// libFuzzer's target for all that a request meets before it is queued: parsing,
// the joining of an upload, and validation. tests/server/sanitize runs it.

#include <cstdlib>
#include <string>

#include "google/protobuf/io/coded_stream.h"
#include "google/protobuf/stubs/logging.h"
#include "proto/cpp/chunks.h"
#include "server/codec/codec.h"
#include "server/rpc/upload.h"

namespace wpmm {
namespace {

void Require(bool holds) {
  if (!holds) std::abort();
}

void Check(const v1::SolveRequest& request) {
  const codec::Limits limits{.max_memory = int64_t{16} << 30};
  const auto summary = codec::Validate(request, limits);
  if (!summary.ok()) {
    Require(absl::IsInvalidArgument(summary.status()) ||
            absl::IsResourceExhausted(summary.status()));
    return;
  }
  Require(summary->memory_bytes >= 0 &&
          summary->memory_bytes <= limits.max_memory);
  // What is accepted must still be valid when it comes back from the store.
  v1::SolveRequest stored;
  Require(chunks::Splitter(request, &stored)
              .ForEachChunk([&](const v1::FieldChunk& chunk) {
                return chunks::Append(chunk, &stored).ok();
              }));
  Require(codec::Validate(stored, limits).ok());
}

void CheckAsUpload(const uint8_t* data, int size) {
  google::protobuf::io::CodedInputStream input(data, size);
  jobs::ByteBudget budget(1 << 20);
  jobs::Arrival arrival{"", jobs::ByteBudget::Share(budget)};
  const auto read = [&](v1::Upload* piece) {
    // Like gRPC, this hands over a message only once all of it has arrived.
    int length = 0;
    std::string message;
    if (!input.ReadVarintSizeAsInt(&length) || length > size ||
        !input.ReadString(&message, length) ||
        !piece->ParseFromString(message)) {
      return false;
    }
    // No mutation would ever guess a checksum, so an absent one is filled in.
    if (piece->has_chunk() && piece->chunk().crc32() == 0) {
      piece->mutable_chunk()->set_crc32(chunks::Crc32(piece->chunk().data()));
    }
    return true;
  };
  if (rpc::ReceiveUpload(read, arrival).ok()) Check(arrival.request);
}

}  // namespace
}  // namespace wpmm

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const google::protobuf::LogSilencer quiet;
  wpmm::v1::SolveRequest request;
  if (request.ParseFromArray(data, static_cast<int>(size)))
    wpmm::Check(request);
  wpmm::CheckAsUpload(data, static_cast<int>(size));
  return 0;
}
