// The record of a search for the nuclear weight: which weight to try next, when
// to stop, and which was best. It solves nothing.

#ifndef WPMM_SOLVER_COMPLETION_WEIGHT_SEARCH_H_
#define WPMM_SOLVER_COMPLETION_WEIGHT_SEARCH_H_

#include <cstdint>
#include <vector>

#include "solver/model/arrays.h"

namespace wpmm::solver {

class WeightSearch {
 public:
  struct Trial {
    double weight;
    double error;  // The root mean square on the held-out cells.
    double rank;
  };

  // `fingerprint` stands for the data and the split. `first` has a weight at
  // which the answer is zero.
  WeightSearch(uint64_t fingerprint, Index held_out, Trial first);

  bool ended() const { return ended_; }
  const Trial& best() const;
  const std::vector<Trial>& trials() const { return trials_; }
  double NextWeight() const;

  // `fit_error` is that of the cells that were not held out.
  void Record(Trial trial, double fit_error);
  void End() { ended_ = true; }

  // As the arrays `path` and `search`.
  void Save(Arrays& arrays) const;
  // Goes on from saved arrays, and says whether they were of this search.
  bool Resume(const Arrays& arrays);

 private:
  double fingerprint_;
  Index held_out_;
  std::vector<Trial> trials_;
  bool ended_;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_COMPLETION_WEIGHT_SEARCH_H_
