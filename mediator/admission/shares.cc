#include "mediator/admission/shares.h"

#include <algorithm>

namespace ropewalk {

double Shares::Used(Resource resource) const {
  const auto use = uses_.find(resource);
  return use == uses_.end() ? 0 : use->second.amount;
}

const Claim* Shares::FirstShort(const std::vector<Claim>& claims) const {
  for (const Claim& claim : claims) {
    if (Used(claim.resource) + claim.amount > claim.capacity) return &claim;
  }
  return nullptr;
}

std::optional<absl::Time> Shares::RoomFor(const Claim& claim) const {
  if (claim.amount > claim.capacity) return std::nullopt;
  double excess = Used(claim.resource) + claim.amount - claim.capacity;
  for (const auto& [end, job] : by_planned_end_) {
    if (end == absl::InfiniteFuture()) break;
    const std::vector<Claim>& claims = HeldBy(job);
    const auto held = std::ranges::find(claims, claim.resource, &Claim::resource);
    if (held == claims.end()) continue;
    excess -= held->amount;
    if (excess <= 0) return end;
  }
  return std::nullopt;
}

void Shares::Hold(JobId job, std::vector<Claim> claims, absl::Time planned_end) {
  Release(job);
  for (const Claim& claim : claims) {
    Use& use = uses_[claim.resource];
    use.amount += claim.amount;
    ++use.holders;
  }
  by_planned_end_.emplace(planned_end, job);
  holders_.emplace(job, Holder{std::move(claims), planned_end});
}

void Shares::Release(JobId job) {
  const auto holder = holders_.extract(job);
  if (holder.empty()) return;
  by_planned_end_.erase({holder.mapped().planned_end, job});
  for (const Claim& claim : holder.mapped().claims) {
    const auto use = uses_.find(claim.resource);
    use->second.amount -= claim.amount;
    if (--use->second.holders == 0) uses_.erase(use);
  }
}

}  // namespace ropewalk
