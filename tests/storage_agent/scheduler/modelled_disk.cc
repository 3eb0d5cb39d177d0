#include "tests/storage_agent/scheduler/modelled_disk.h"

#include <algorithm>

namespace ropewalk {

DiskCost NearlineDisk() {
  const auto rate = [](double megabytes) { return ByteRate::BytesPerSecond(megabytes * 1e6); };
  return DiskCost({.capacity_bytes = 4096 * kGiB,
                   .zone_rates = {rate(230), rate(205), rate(175), rate(135)},
                   .positioning = {{0, absl::Milliseconds(5)},
                                   {0.06, absl::Milliseconds(8)},
                                   {0.33, absl::Milliseconds(13)},
                                   {1, absl::Milliseconds(20)}}});
}

void Workload::AddStrands(absl::Time end, double load, double starting, bool charge_worst_case) {
  constexpr RequestClass kClasses[] = {RequestClass::kRdl, RequestClass::kRdl, RequestClass::kRdn,
                                       RequestClass::kWdn, RequestClass::kWdl};
  for (absl::Time slot_start = AtMs(1000); slot_start < end;) {
    const bool first = Between(0, 1) < starting;
    DiskRequest strand = NewRequest(kClasses[random_() % 5], kMiB << (first ? random_() % 3 : 3));
    const absl::Duration slot = charge_worst_case ? cost_.WorstCase(strand.length)
                                                  : cost_.SweepCharge(strand.length, false);
    strand.slot_end = slot_start + slot;
    strand.deadline = *strand.slot_end + absl::Milliseconds(first ? 100 : 1000);
    const absl::Duration notice = absl::Milliseconds(first ? Between(0, 780) : Between(2000, 7000));
    arrivals_.push_back({std::max(slot_start - notice, AtMs(0)), strand});
    slot_start += slot * (1 + Between(0, 2) * (1 / load - 1));
  }
}

void Workload::AddUnreserved(absl::Time end, absl::Duration spacing,
                             std::vector<RequestClass> classes) {
  for (absl::Time time = AtMs(0); time < end; time += spacing) {
    DiskRequest request = NewRequest(classes[random_() % classes.size()], kMiB << (random_() % 3));
    if (HasDeadline(request.request_class)) {
      request.deadline = time + absl::Milliseconds(Between(-50, 1500));
    }
    arrivals_.push_back({time, request});
  }
}

std::vector<Served> Workload::Run(Scheduler& scheduler, double jitter) {
  std::vector<Arrival> by_time = arrivals_;
  std::ranges::stable_sort(by_time, {}, &Arrival::time);
  std::vector<Served> served;
  absl::Time free_at = AtMs(0);
  uint64_t head = 0;
  for (auto next = by_time.begin();;) {
    for (; next != by_time.end() && next->time <= free_at; ++next) {
      scheduler.Add(next->request, {next->time, free_at, head});
    }
    if (const std::optional<Dispatch> dispatch = scheduler.Next({free_at, free_at, head})) {
      const DiskRequest& request = dispatch->request;
      free_at += cost_.ServiceTime(head, request.offset, request.length, false) *
                 Between(1 - jitter, 1 + jitter);
      head = request.offset + request.length;
      served.push_back({*dispatch, arrivals_[request.id].time, free_at});
    } else if (next != by_time.end()) {
      free_at = next->time;
    } else {
      return served;
    }
  }
}

double Workload::Between(double low, double high) {
  return low + (high - low) * std::generate_canonical<double, 53>(random_);
}

DiskRequest Workload::NewRequest(RequestClass request_class, uint64_t length) {
  const uint64_t offset = RoundDown(random_() % (cost_.profile().capacity_bytes - length), kMiB);
  return {arrivals_.size(), request_class, offset, length};
}

int ReservedMisses(const std::vector<Served>& served) {
  return static_cast<int>(std::ranges::count_if(served, [](const Served& one) {
    const DiskRequest& request = one.dispatch.request;
    return request.slot_end && (one.dispatch.lost || one.finish > request.deadline);
  }));
}

}  // namespace ropewalk
