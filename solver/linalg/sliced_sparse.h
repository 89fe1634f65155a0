// A sparse matrix laid out for many products with a vector. Short rows of
// uneven length cost the processor a wrong guess each, so rows of about equal
// length are taken four at a time.

#ifndef WPMM_SOLVER_LINALG_SLICED_SPARSE_H_
#define WPMM_SOLVER_LINALG_SLICED_SPARSE_H_

#include <cstdint>
#include <vector>

#include "solver/linalg/sparse.h"

namespace wpmm::solver {

class SlicedSparse {
 public:
  static bool Suits(const Pattern& pattern);

  explicit SlicedSparse(const Pattern& pattern);

  void SetValues(VectorIn values);
  // As SparseTimesVector.
  void Apply(Context& context, VectorIn x, VectorOut out, double keep) const;

 private:
  static constexpr Index kSlice = 4;

  std::vector<int32_t> rows_;          // Of each slice; -1 for none.
  std::vector<int64_t> starts_ = {0};  // Of each slice's entries.
  std::vector<int32_t> columns_;
  std::vector<int32_t> sources_;  // Positions in the pattern; -1 for padding.
  Vector values_;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_LINALG_SLICED_SPARSE_H_
