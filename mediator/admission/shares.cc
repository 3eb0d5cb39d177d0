#include "mediator/admission/shares.h"

#include <algorithm>

namespace ropewalk {

namespace {

// A job that should have ended this long before a booking is taken to be gone by then.
constexpr absl::Duration kLongestOverrun = absl::Hours(1);

double AmountOf(Resource resource, const std::vector<Claim>& claims) {
  const auto held = std::ranges::find(claims, resource, &Claim::resource);
  return held == claims.end() ? 0 : held->amount;
}

}  // namespace

double Shares::Used(Resource resource) const {
  const auto use = uses_.find(resource);
  const auto booked = most_booked_.find(resource);
  return (use == uses_.end() ? 0 : use->second.amount) +
         (booked == most_booked_.end() ? 0 : booked->second);
}

size_t Shares::Holders(Resource resource) const {
  const auto use = uses_.find(resource);
  return use == uses_.end() ? 0 : use->second.holders;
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
    excess -= AmountOf(claim.resource, HeldBy(job));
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

const Claim* Shares::FirstShortBetween(const std::vector<Claim>& claims, absl::Time from,
                                       absl::Time to) const {
  for (const Claim& claim : claims) {
    double used = MostBooked(claim.resource, from, to);
    for (const auto& [job, holder] : holders_) {
      if (holder.planned_end + kLongestOverrun > from)
        used += AmountOf(claim.resource, holder.claims);
    }
    if (used + claim.amount > claim.capacity) return &claim;
  }
  return nullptr;
}

void Shares::Book(JobId job, std::vector<Claim> claims, absl::Time from, absl::Time to) {
  Release(job);
  RecountBookings((bookings_[job] = {std::move(claims), from, to}).claims);
}

double Shares::MostBooked(Resource resource, absl::Time from, absl::Time to) const {
  std::vector<std::pair<absl::Time, double>> changes;
  for (const auto& [job, booking] : bookings_) {
    if (booking.to <= from || booking.from >= to) continue;
    const double amount = AmountOf(resource, booking.claims);
    changes.emplace_back(booking.from, amount);
    changes.emplace_back(booking.to, -amount);
  }
  std::ranges::sort(changes);
  double most = 0;
  for (double booked = 0; const auto& [time, change] : changes)
    most = std::max(most, booked += change);
  return most;
}

void Shares::RecountBookings(const std::vector<Claim>& changed) {
  for (const Claim& claim : changed)
    most_booked_[claim.resource] =
        MostBooked(claim.resource, absl::InfinitePast(), absl::InfiniteFuture());
}

void Shares::Release(JobId job) {
  if (const auto booking = bookings_.extract(job)) RecountBookings(booking.mapped().claims);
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
