// A nuclear penalty plus an l1 distance from a long, narrow matrix, as in
// robust PCA of video. Douglas-Rachford splitting takes each prox of the
// nuclear norm from the Gram matrix of the short side, so that a whole step is
// one pass over the data, and mostly in single precision.

#ifndef WPMM_SOLVER_REFINE_GRAM_SPLITTING_H_
#define WPMM_SOLVER_REFINE_GRAM_SPLITTING_H_

#include <memory>

#include "solver/blocks/low_rank_block.h"
#include "solver/model/refiner.h"

namespace wpmm::solver {

// `block` has a complete layout. Null unless the model is of this kind.
std::unique_ptr<Refiner> MakeGramSplitting(LowRankBlock& block,
                                           const Model& model);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_REFINE_GRAM_SPLITTING_H_
