#include "proto/formats/mat.h"

#include <dlfcn.h>
#include <matio.h>
#include <sys/mman.h>
#include <unistd.h>

#include <memory>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/match.h"
#include "proto/formats/arrays.h"
#include "proto/formats/output_file.h"
#include "proto/formats/scanner.h"

namespace wpmm::formats {
namespace {

// libmatio brings HDF5, curl and some thirty more libraries, which take longer
// to load than a small problem takes to solve. So it is loaded on first use.
struct Matio {
  template <typename Function>
  Function* Find(const char* name) const {
    return library == nullptr
               ? nullptr
               : reinterpret_cast<Function*>(dlsym(library, name));
  }

  void* library = dlopen(WPMM_MATIO_LIBRARY, RTLD_LAZY);
  decltype(&Mat_LogInitFunc) set_log =
      Find<decltype(Mat_LogInitFunc)>("Mat_LogInitFunc");
  decltype(&Mat_Open) open = Find<decltype(Mat_Open)>("Mat_Open");
  decltype(&Mat_Close) close = Find<decltype(Mat_Close)>("Mat_Close");
  decltype(&Mat_VarReadNextInfo) next =
      Find<decltype(Mat_VarReadNextInfo)>("Mat_VarReadNextInfo");
  decltype(&Mat_VarRead) read = Find<decltype(Mat_VarRead)>("Mat_VarRead");
  decltype(&Mat_VarFree) free = Find<decltype(Mat_VarFree)>("Mat_VarFree");
};

using MatVariable = std::unique_ptr<matvar_t, decltype(&Mat_VarFree)>;

// libmatio reports a damaged file to its log alone, and returns what it has.
thread_local bool matio_complained = false;

// The numeric arrays in a variable, with their names.
std::vector<std::pair<std::string, const matvar_t*>> NumericParts(
    const matvar_t& variable) {
  const auto numeric = [](const matvar_t* part) {
    return part != nullptr && part->name != nullptr &&
           part->class_type >= MAT_C_SPARSE && part->class_type <= MAT_C_UINT64;
  };
  if (numeric(&variable)) return {{variable.name, &variable}};
  std::vector<std::pair<std::string, const matvar_t*>> parts;
  if (variable.class_type != MAT_C_STRUCT || variable.name == nullptr ||
      variable.data == nullptr)
    return parts;
  for (const matvar_t* field :
       absl::MakeSpan(static_cast<matvar_t**>(variable.data),
                      variable.nbytes / sizeof(void*))) {
    if (numeric(field))
      parts.emplace_back(absl::StrCat(variable.name, ".", field->name), field);
  }
  return parts;
}

template <typename Stored>
bool CopyMatValues(const void* data, int64_t count,
                   google::protobuf::RepeatedField<double>& values) {
  for (const Stored value :
       absl::MakeSpan(static_cast<const Stored*>(data), count))
    values.Add(static_cast<double>(value));
  return true;
}

bool CopyMatValues(matio_types type, const void* data, int64_t count,
                   google::protobuf::RepeatedField<double>& values) {
  if (data == nullptr) return count == 0;
  switch (type) {
    case MAT_T_DOUBLE:
      return CopyMatValues<double>(data, count, values);
    case MAT_T_SINGLE:
      return CopyMatValues<float>(data, count, values);
    case MAT_T_INT8:
      return CopyMatValues<int8_t>(data, count, values);
    case MAT_T_UINT8:
      return CopyMatValues<uint8_t>(data, count, values);
    case MAT_T_INT16:
      return CopyMatValues<int16_t>(data, count, values);
    case MAT_T_UINT16:
      return CopyMatValues<uint16_t>(data, count, values);
    case MAT_T_INT32:
      return CopyMatValues<int32_t>(data, count, values);
    case MAT_T_UINT32:
      return CopyMatValues<uint32_t>(data, count, values);
    case MAT_T_INT64:
      return CopyMatValues<int64_t>(data, count, values);
    case MAT_T_UINT64:
      return CopyMatValues<uint64_t>(data, count, values);
    default:
      return false;
  }
}

bool CopyMatSparse(const matvar_t& variable, v1::SparseMatrix& matrix) {
  const auto* sparse = static_cast<const mat_sparse_t*>(variable.data);
  if (sparse == nullptr || variable.rank != 2 ||
      sparse->njc != variable.dims[1] + 1)
    return false;
  matrix.set_rows(static_cast<int32_t>(variable.dims[0]));
  matrix.set_columns(static_cast<int32_t>(variable.dims[1]));
  for (int32_t j = 0; j < matrix.columns(); ++j) {
    if (std::cmp_not_equal(sparse->jc[j], matrix.row_indices_size()) ||
        sparse->jc[j + 1] > std::min(sparse->nir, sparse->ndata))
      return false;
    for (auto k = sparse->jc[j]; k < sparse->jc[j + 1]; ++k) {
      if (sparse->ir[k] >= variable.dims[0]) return false;
      matrix.add_row_indices(static_cast<int32_t>(sparse->ir[k]));
      matrix.add_column_indices(j);
    }
  }
  return CopyMatValues(variable.data_type, sparse->data,
                       matrix.row_indices_size(), *matrix.mutable_values());
}

bool CopyMatDense(const matvar_t& variable, v1::DenseArray& array) {
  int64_t cells = 1;
  for (int axis = 0; axis < variable.rank; ++axis) {
    array.add_shape(static_cast<int32_t>(variable.dims[axis]));
    cells *= array.shape(axis);
  }
  if (std::cmp_less(variable.nbytes, cells * variable.data_size) ||
      !CopyMatValues(variable.data_type, variable.data, cells,
                     *array.mutable_values()))
    return false;
  ColumnMajorToRowMajor(array);
  return true;
}

absl::StatusOr<ArrayData> ReadMatFile(const Input& input, const Matio& matio,
                                      mat_t* file, const ReadOptions& options) {
  std::vector<std::string> names;
  std::vector<bool> too_large;
  while (const MatVariable variable{matio.next(file), matio.free}) {
    for (const auto& [name, part] : NumericParts(*variable)) {
      const std::vector<int64_t> shape(part->dims, part->dims + part->rank);
      names.push_back(name);
      too_large.push_back(!CountCells(shape, part->class_type == MAT_C_SPARSE
                                                 ? kMaxIndex * kMaxIndex
                                                 : options.max_dense_cells));
    }
  }
  absl::Status damaged =
      input.Error(0, "the MATLAB file is damaged or cut short");
  if (matio_complained) return damaged;
  // libmatio does not know the class names that h5py writes.
  if (names.empty() && absl::StartsWith(input.bytes, "MATLAB 7.3"))
    return input.Error(0,
                       "found no numeric array; if MATLAB did not write this "
                       "file, save it as version 7 or as .npy");
  const auto chosen = ChooseVariable(input, names, options.variable);
  if (!chosen.ok()) return chosen.status();
  const std::string& wanted = names[*chosen];
  if (too_large[*chosen])
    return input.Error(0, Quoted(wanted), " is above the limit of ",
                       options.max_dense_cells, " cells");

  const MatVariable variable(
      matio.read(file, wanted.substr(0, wanted.find('.')).c_str()), matio.free);
  if (!variable || matio_complained) return damaged;
  for (const auto& [name, part] : NumericParts(*variable)) {
    if (name != wanted) continue;
    if (part->isComplex != 0)
      return input.Error(0, Quoted(name),
                         " is complex, but only real numbers can be read");
    ArrayData data;
    if (part->class_type == MAT_C_SPARSE
            ? CopyMatSparse(*part, *data.array.mutable_sparse())
            : CopyMatDense(*part, *data.array.mutable_dense()))
      return data;
  }
  return damaged;
}

// Whether the elements of a version 5 file, each a tag and a length, end with
// the file. libmatio would fill a cut-off array with zeros.
bool MatElementsAreWhole(absl::string_view bytes) {
  constexpr size_t kHeaderBytes = 128;
  if (!absl::StartsWith(bytes, "MATLAB 5.0")) return true;
  if (bytes.size() < kHeaderBytes) return false;
  const bool little_endian = bytes[kHeaderBytes - 2] == 'I';
  size_t at = kHeaderBytes;
  while (at + 8 <= bytes.size()) {
    size_t length = 0;
    for (size_t i = 0; i < 4; ++i)
      length = length << 8 | static_cast<uint8_t>(
                                 bytes[at + (little_endian ? 7 - i : 4 + i)]);
    at += 8 + length;
  }
  return at <= bytes.size();
}

}  // namespace

bool IsMat(const Input& input) {
  // Version 4 has no signature, and some call a text matrix .mat.
  return absl::StartsWith(input.bytes, "MATLAB 5.0") ||
         absl::StartsWith(input.bytes, "MATLAB 7.3") ||
         (input.extension == "mat" && absl::StrContains(input.bytes, '\0'));
}

absl::StatusOr<ArrayData> ParseMat(const Input& input,
                                   const ReadOptions& options) {
  static const Matio kMatio;
  if (kMatio.open == nullptr)
    return input.Error(0, "reading MATLAB files needs " WPMM_MATIO_LIBRARY
                          "; install libmatio");
  if (!MatElementsAreWhole(input.bytes))
    return input.Error(0, "the MATLAB file is cut short");
  matio_complained = false;
  kMatio.set_log("wpmm", [](int level, char* /*message*/) {
    matio_complained |= level <= MATIO_LOG_LEVEL_CRITICAL;
  });
  // libmatio opens files by name only, and this one may have come from a pipe.
  absl::StatusOr<TemporaryFile> copy =
      TemporaryFile::Write(TemporaryDirectory() + "/wpmm.mat", input.bytes);
  if (!copy.ok()) return copy.status();
  const std::unique_ptr<mat_t, decltype(&Mat_Close)> file(
      kMatio.open(copy->path().c_str(), MAT_ACC_RDONLY), kMatio.close);
  if (!file) return input.Error(0, "is not a MATLAB file, or is damaged");
  return ReadMatFile(input, kMatio, file.get(), options);
}

}  // namespace wpmm::formats
