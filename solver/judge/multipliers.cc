#include "solver/judge/multipliers.h"

#include <algorithm>

namespace wpmm::solver {

Vector EnterDomains(Context& context, const Model& model, Multipliers& w) {
  Vector conjugates(std::ssize(w));
  for (Index i = 0; i < conjugates.size(); ++i) {
    Oracle& oracle = *model.terms[i].oracle;
    oracle.ProjectDual(context, w[i]);
    const Conjugate conjugate = oracle.ConjugateAt(context, w[i]);
    if (conjugate.scale < 1) w[i] *= conjugate.scale;
    conjugates[i] = conjugate.scale * conjugate.value;
  }
  return conjugates;
}

std::vector<size_t> Anchors(const Model& model, Oracle::Kind kind) {
  std::vector<size_t> anchors;
  for (size_t i = 0; i < model.terms.size(); ++i) {
    const Term& term = model.terms[i];
    if (term.map->IsPermutation() && term.oracle->kind() == kind) {
      anchors.push_back(i);
    }
  }
  return anchors;
}

double Absorb(Context& context, const Model& model,
              const std::vector<size_t>& anchors, VectorIn change,
              Multipliers& w, Vector& conjugates) {
  double scale = 1;
  Vector image(change.size());
  for (const size_t i : anchors) {
    model.terms[i].map->Apply(context, change, image);
    w[i] += image / Real(std::ssize(anchors));
    const Conjugate conjugate =
        model.terms[i].oracle->ConjugateAt(context, w[i]);
    conjugates[static_cast<Index>(i)] = conjugate.value;
    scale = std::min(scale, conjugate.scale);
  }
  return scale;
}

Vector AdjointSizes(Context& context, const Model& model,
                    const Multipliers& w) {
  Vector sizes = Zeros(context, model.block->view_size());
  for (size_t i = 0; i < w.size(); ++i) {
    model.terms[i].map->AddAdjointSizes(context, w[i].cwiseAbs(), sizes);
  }
  return sizes;
}

}  // namespace wpmm::solver
