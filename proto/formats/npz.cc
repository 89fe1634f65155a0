#include "proto/formats/npz.h"

#include <zip.h>

#include <cmath>
#include <limits>
#include <memory>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "proto/formats/arrays.h"
#include "proto/formats/npy.h"
#include "proto/formats/scanner.h"

namespace wpmm::formats {
namespace {

using ZipArchive = std::unique_ptr<zip_t, decltype(&zip_discard)>;
using ZipSource = std::unique_ptr<zip_source_t, decltype(&zip_source_free)>;

// The archive takes a reference of its own to `source`.
ZipArchive OpenZip(const ZipSource& source, int flags) {
  ZipArchive archive(
      source ? zip_open_from_source(source.get(), flags, nullptr) : nullptr,
      zip_discard);
  if (archive) zip_source_keep(source.get());
  return archive;
}

// Grows with what really comes out, not with the size that the archive claims.
absl::StatusOr<std::string> UnpackMember(const Input& input, zip_t* archive,
                                         zip_uint64_t index, int64_t limit) {
  const std::unique_ptr<zip_file_t, decltype(&zip_fclose)> file(
      zip_fopen_index(archive, index, 0), zip_fclose);
  if (!file) return input.Error(0, zip_strerror(archive));
  std::string bytes;
  std::vector<char> chunk(size_t{1} << 16);
  while (const zip_int64_t count =
             zip_fread(file.get(), chunk.data(), chunk.size())) {
    if (count < 0) return input.Error(0, zip_file_strerror(file.get()));
    if (std::ssize(bytes) + count > limit)
      return input.Error(0, "unpacks to more than the limit of ",
                         kMaxUnpackedBytes, " bytes");
    bytes.append(chunk.data(), count);
  }
  return bytes;
}

bool IsIndexBelow(double value, int64_t end) {
  return value >= 0 && value < static_cast<double>(end) &&
         value == std::floor(value);
}

// The outer index of each entry of a compressed matrix; empty if `starts` is
// damaged.
v1::DenseArray ExpandStarts(const v1::DenseArray& starts, int entries) {
  v1::DenseArray outer;
  for (int i = 1; i < starts.values_size(); ++i) {
    if (!IsIndexBelow(starts.values(i), int64_t{entries} + 1) ||
        starts.values(i - 1) != outer.values_size())
      return {};
    while (outer.values_size() < starts.values(i)) outer.add_values(i - 1);
  }
  return outer;
}

absl::StatusOr<ArrayData> ParseScipySparse(const Input& input,
                                           const NpzMembers& members) {
  const std::string layout = absl::StrReplaceAll(
      members.at("format"), {{absl::string_view("\0", 1), ""}});
  const bool listed = absl::EndsWith(layout, "coo");
  const bool by_column = absl::EndsWith(layout, "csc");
  if (!listed && !by_column && !absl::EndsWith(layout, "csr")) {
    return input.Error(0,
                       "only the csr, csc and coo layouts can be read; save "
                       "the matrix after tocsr()");
  }
  const auto shape = ParseNpzMember(input, members, "shape");
  const auto values = ParseNpzMember(input, members, "data");
  auto outer = ParseNpzMember(input, members, listed ? "row" : "indptr");
  const auto inner = ParseNpzMember(input, members, listed ? "col" : "indices");
  for (const absl::Status& status :
       {shape.status(), values.status(), outer.status(), inner.status()}) {
    if (!status.ok()) return status;
  }
  const int entries = values->values_size();
  if (!listed) outer = ExpandStarts(*outer, entries);
  const auto& rows = (by_column ? inner : outer)->values();
  const auto& columns = (by_column ? outer : inner)->values();
  absl::Status damaged =
      input.Error(0, "the arrays of the sparse matrix do not fit together");
  if (shape->values_size() != 2 || !IsIndexBelow(shape->values(0), kMaxIndex) ||
      !IsIndexBelow(shape->values(1), kMaxIndex) || rows.size() != entries ||
      columns.size() != entries) {
    return damaged;
  }
  ArrayData data;
  v1::SparseMatrix& matrix = *data.array.mutable_sparse();
  matrix.set_rows(static_cast<int32_t>(shape->values(0)));
  matrix.set_columns(static_cast<int32_t>(shape->values(1)));
  std::vector<uint64_t> keys;
  for (int k = 0; k < entries; ++k) {
    if (!IsIndexBelow(rows[k], matrix.rows()) ||
        !IsIndexBelow(columns[k], matrix.columns()))
      return damaged;
    keys.push_back(PairKey(static_cast<int32_t>(outer->values(k)),
                           static_cast<int32_t>(inner->values(k))));
  }
  // In SciPy, repeated entries add up.
  const bool repeats = FindRepeat(keys).has_value();
  absl::flat_hash_map<uint64_t, int> positions;
  for (int k = 0; k < entries; ++k) {
    const int at =
        repeats
            ? positions.try_emplace(keys[k], matrix.values_size()).first->second
            : k;
    if (at == matrix.values_size())
      AddCell(matrix, static_cast<int32_t>(rows[k]),
              static_cast<int32_t>(columns[k]), 0);
    matrix.set_values(at, matrix.values(at) + values->values(k));
  }
  return data;
}

}  // namespace

bool IsZip(const Input& input) {
  return absl::StartsWith(input.bytes, "PK\x03\x04");
}

absl::StatusOr<NpzMembers> UnpackNpz(const Input& input, int64_t limit) {
  const ZipSource source(
      zip_source_buffer_create(input.bytes.data(), input.bytes.size(), 0,
                               nullptr),
      zip_source_free);
  const ZipArchive archive = OpenZip(source, ZIP_RDONLY);
  if (!archive)
    return input.Error(0, "is not an .npz archive, or is damaged or cut short");
  NpzMembers members;
  for (zip_int64_t i = 0; i < zip_get_num_entries(archive.get(), 0); ++i) {
    absl::string_view name =
        absl::NullSafeStringView(zip_get_name(archive.get(), i, 0));
    if (!absl::ConsumeSuffix(&name, ".npy")) continue;
    auto bytes = UnpackMember(input, archive.get(), i, limit);
    if (!bytes.ok()) return bytes.status();
    limit -= std::ssize(*bytes);
    members[std::string(name)] = *std::move(bytes);
  }
  if (members.empty())
    return input.Error(
        0, "is a zip archive without NumPy arrays; save a spreadsheet as CSV");
  return members;
}

absl::StatusOr<std::string> PackNpz(const NpzMembers& members) {
  absl::Status failed = absl::InternalError("cannot make the .npz archive");
  const ZipSource packed(zip_source_buffer_create(nullptr, 0, 0, nullptr),
                         zip_source_free);
  ZipArchive archive = OpenZip(packed, ZIP_TRUNCATE);
  if (!archive) return failed;
  for (const auto& [name, bytes] : members) {
    zip_source_t* source =
        zip_source_buffer(archive.get(), bytes.data(), bytes.size(), 0);
    const zip_int64_t index = zip_file_add(
        archive.get(), (name + ".npy").c_str(), source, ZIP_FL_ENC_UTF_8);
    if (index < 0) {
      zip_source_free(source);
      return failed;
    }
    // Doubles hardly shrink.
    zip_set_file_compression(archive.get(), index, ZIP_CM_STORE, 0);
  }
  if (zip_close(archive.get()) != 0) return failed;
  std::ignore = archive.release();  // zip_close has freed it.
  zip_stat_t info;
  if (zip_source_stat(packed.get(), &info) != 0 ||
      zip_source_open(packed.get()) != 0)
    return failed;
  std::string bytes(info.size, '\0');
  const zip_int64_t count =
      zip_source_read(packed.get(), bytes.data(), bytes.size());
  zip_source_close(packed.get());
  if (count != std::ssize(bytes)) return failed;
  return bytes;
}

absl::StatusOr<v1::DenseArray> ParseNpzMember(const Input& input,
                                              const NpzMembers& members,
                                              const std::string& name) {
  const auto member = members.find(name);
  if (member == members.end())
    return input.Error(0, "has no array ", Quoted(name));
  return ParseNpy({.name = absl::StrCat(input.name, ", array ", Quoted(name)),
                   .bytes = member->second});
}

absl::StatusOr<ArrayData> ParseNpz(const Input& input,
                                   const NpzMembers& members,
                                   const ReadOptions& options) {
  if (members.contains("format") && members.contains("shape"))
    return ParseScipySparse(input, members);
  const bool masked = members.size() == 2 && members.contains("data") &&
                      members.contains("mask") && options.variable.empty();
  std::vector<std::string> names;
  for (const auto& member : members) names.push_back(member.first);
  const auto chosen =
      masked ? size_t{0} : ChooseVariable(input, names, options.variable);
  if (!chosen.ok()) return chosen.status();
  auto array = ParseNpzMember(input, members, names[*chosen]);
  if (!array.ok()) return array.status();
  if (masked) {
    const auto mask = ParseNpzMember(input, members, "mask");
    if (!mask.ok()) return mask.status();
    const bool uniform = mask->shape().empty();
    if (!uniform && !std::ranges::equal(mask->shape(), array->shape()))
      return input.Error(0, "the mask and the data differ in shape");
    for (int i = 0; i < array->values_size(); ++i) {
      if (mask->values(uniform ? 0 : i) != 0)
        array->set_values(i, std::numeric_limits<double>::quiet_NaN());
    }
  }
  ArrayData data;
  *data.array.mutable_dense() = *std::move(array);
  return data;
}

}  // namespace wpmm::formats
