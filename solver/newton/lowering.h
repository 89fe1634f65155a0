// A model as a cone program, and the way back from an interior point to a point
// of the model.

#ifndef WPMM_SOLVER_NEWTON_LOWERING_H_
#define WPMM_SOLVER_NEWTON_LOWERING_H_

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "solver/blocks/psd_block.h"
#include "solver/model/model.h"
#include "solver/newton/assembly.h"
#include "solver/newton/interior_point.h"

namespace wpmm::solver {

// At most the operations of one Newton step on a model whose maps have so many
// entries, for next to no work.
double LeastStepCost(const Model& model, double entries);

class Lowering {
 public:
  // Fails with the part that has no conic form.
  static absl::StatusOr<std::unique_ptr<Lowering>> Of(Context& context,
                                                      const Model& model);

  const ConicForm& form() const { return assembly_->form(); }

  // Sets all of `point`, whose vectors have their sizes. The block is left as
  // it was where holding the point would take a decomposition.
  // Returns whether that took a Settle.
  bool Lift(Context& context, const InteriorPoint& from, Point& point) const;
  // Makes the block hold the lifted point, which rounding may move.
  void Settle(Context& context, const InteriorPoint& from, Point& point) const;

 private:
  // A block of x that is no product.
  struct Part {
    Block* block;
    PsdBlock* psd;  // Or else it is dense.
    std::string suffix;
    Index offset;
    Index matrix = -1;  // Among the written ones.
  };

  explicit Lowering(const Model& model) : model_(model) {}
  absl::Status Write(Context& context, ConicWriter& writer);
  void Substitute(Context& context, ConicWriter& writer);
  void RenewTerms(Context& context, Point& point) const;

  const Model& model_;
  std::vector<Part> parts_;
  std::vector<Index> images_;  // The first symbol of each term's image.
  // The entries on those symbols, by written row, term and cell.
  std::vector<std::vector<Triplet>> image_entries_;
  // The first written row and their number, of each smooth term that is a fit.
  std::vector<std::pair<Index, Index>> fit_rows_;
  // Each cell of the view is one of the program's symbols times a weight.
  std::vector<ConicWriter::Summand> cells_;
  std::optional<Assembly> assembly_;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_NEWTON_LOWERING_H_
