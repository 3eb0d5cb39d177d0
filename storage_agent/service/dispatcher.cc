#include "storage_agent/service/dispatcher.h"

#include <algorithm>
#include <utility>

#include "common/check.h"

namespace ropewalk {
namespace {

constexpr uint64_t kFlushTag = 0;
constexpr uint64_t kPortionBytes = 16 * kStoredPieceBytes;
constexpr uint64_t kMostOpenBytes = 3 * kPortionBytes;
constexpr size_t kMostOpenPortions = 4;
constexpr absl::Duration kLongestFlush = absl::Seconds(15);

}  // namespace

void Dispatcher::Add(Transfer transfer) {
  const uint64_t id = transfer.request.id = ++last_id_;
  queue_.Add(transfer.request, clock_.Now());
  visits_.emplace(id, Visit{std::move(transfer)});
}

void Dispatcher::ReadRaw(uint64_t offset, uint64_t length,
                         std::function<void(absl::StatusOr<std::string>)> done) {
  Transfer transfer{{.request_class = RequestClass::kRnn, .offset = offset, .length = length}};
  transfer.done = [length, done = std::move(done)](const absl::Status& status,
                                                   const std::vector<Buffer>& pieces) {
    if (!status.ok()) return done(status);
    std::string bytes;
    for (const Buffer& piece : pieces)
      bytes.append(piece.data(), std::min(kStoredPieceBytes, length - bytes.size()));
    done(std::move(bytes));
  };
  Add(std::move(transfer));
}

void Dispatcher::WriteRaw(uint64_t offset, absl::string_view bytes,
                          std::function<void(absl::Status)> done) {
  Transfer transfer{{.request_class = RequestClass::kWnn,
                     .offset = offset,
                     .length = bytes.size(),
                     .awaited = bytes.size() <= kPortionBytes}};
  transfer.fill = [bytes](uint64_t piece, char* stored) {
    bytes.copy(stored, kStoredPieceBytes, piece * kStoredPieceBytes);
  };
  transfer.done = [done = std::move(done)](const absl::Status& status,
                                           const std::vector<Buffer>& /*none*/) { done(status); };
  Add(std::move(transfer));
}

bool Dispatcher::IsHung() const {
  const absl::Time now = clock_.Now();
  return (flush_done_ && now - flush_began_ > kLongestFlush) ||
         std::ranges::any_of(portions_, [&](const auto& open) {
           return now - open.second.submitted > kLongestTransfer;
         });
}

void Dispatcher::Flush(std::function<void(absl::Status)> done) {
  ROPEWALK_CHECK(!flush_done_);
  flush_done_ = std::move(done);
  flush_began_ = clock_.Now();
  device_.Submit({DeviceOp::Kind::kFlush, kFlushTag});
}

void Dispatcher::Withdraw(const std::function<bool(const Transfer&)>& matches) {
  std::vector<uint64_t> withdrawn;
  for (auto& [id, visit] : visits_) {
    if (!matches(visit.transfer)) continue;
    visit.withdrawn = true;
    if (queue_.Remove(id)) withdrawn.push_back(id);
  }
  for (const uint64_t id : withdrawn) {
    visits_.extract(id).mapped().transfer.done(absl::CancelledError("the strand was withdrawn"),
                                               {});
  }
}

void Dispatcher::GiveMetadataDeadline(absl::Time deadline) {
  for (auto& [id, visit] : visits_) {
    DiskRequest& request = visit.transfer.request;
    if (!request.awaited || HasDeadline(request.request_class) || !queue_.Remove(id)) continue;
    request.request_class = RequestClass::kWdn;
    request.deadline = deadline;
    request.slot_end = deadline - (deadline - clock_.Now()) / 2;
    queue_.Add(request, clock_.Now());
  }
}

void Dispatcher::Step(absl::Time until) {
  Feed();
  // While the device is full, only a completion can let more work begin.
  if (submitting_ == nullptr && DeviceHasRoom()) until = std::min(until, queue_.HeldUntil());
  for (const DeviceResult& result : device_.Wait(until)) Complete(result);
  Feed();
}

bool Dispatcher::DeviceHasRoom() const {
  return portions_.size() < kMostOpenPortions && open_bytes_ + kPortionBytes <= kMostOpenBytes;
}

void Dispatcher::Feed() {
  while (DeviceHasRoom()) {
    if (submitting_ == nullptr && !BeginNextVisit()) return;
    // A drive that is offered two portions of a visit before it has sought there may take the
    // second first, and pay for another seek.
    if (submitting_->submitted_bytes > 0 && submitting_->open_portions < portions_.size()) return;
    SubmitPortion(*submitting_);
    if (submitting_->submitted_bytes == submitting_->transfer.request.length) submitting_ = nullptr;
  }
}

bool Dispatcher::BeginNextVisit() {
  const std::optional<Dispatch> next = queue_.Next(clock_.Now());
  if (!next) return false;
  // A lost strand is served late all the same: a byte stream must not have a hole.
  if (next->lost) meters_.lost.Increment();
  submitting_ = &visits_.at(next->request.id);
  return true;
}

void Dispatcher::SubmitPortion(Visit& visit) {
  const DiskRequest& request = visit.transfer.request;
  const bool write = IsWrite(request.request_class);
  Portion portion{request.id, std::min(kPortionBytes, request.length - visit.submitted_bytes),
                  clock_.Now()};
  DeviceOp op{write ? DeviceOp::Kind::kWrite : DeviceOp::Kind::kRead, ++last_id_,
              request.offset + visit.submitted_bytes};
  for (uint64_t at = 0; at < portion.bytes; at += kStoredPieceBytes) {
    char* stored = (write ? portion.written : visit.pieces).emplace_back(pool_.Acquire()).data();
    if (write) visit.transfer.fill((visit.submitted_bytes + at) / kStoredPieceBytes, stored);
    op.buffers.push_back({stored, std::min(kStoredPieceBytes, portion.bytes - at)});
  }
  visit.submitted_bytes += portion.bytes;
  ++visit.open_portions;
  open_bytes_ += portion.bytes;
  portions_.emplace(op.tag, std::move(portion));
  device_.Submit(std::move(op));
}

void Dispatcher::Complete(const DeviceResult& result) {
  if (!result.status.ok()) meters_.io_errors.Increment();
  if (result.tag == kFlushTag) return std::exchange(flush_done_, nullptr)(result.status);

  const Portion portion = std::move(portions_.extract(result.tag).mapped());
  open_bytes_ -= portion.bytes;
  Visit& visit = visits_.at(portion.visit);
  visit.status.Update(result.status);
  if (--visit.open_portions == 0 && &visit != submitting_) Finish(portion.visit);
}

void Dispatcher::Finish(uint64_t id) {
  Visit visit = std::move(visits_.extract(id).mapped());
  const DiskRequest& request = visit.transfer.request;
  const absl::Time now = clock_.Now();
  meters_.busy.Increment(absl::ToDoubleSeconds(queue_.Finished(id, now)));
  meters_.bytes_by_class[static_cast<size_t>(request.request_class)]->Increment(
      static_cast<double>(request.length));
  if (HasDeadline(request.request_class) && !visit.withdrawn && visit.status.ok()) {
    meters_.margin.Observe(absl::ToDoubleSeconds(request.deadline - now));
    if (now > request.deadline) meters_.misses.Increment();
  }
  Feed();  // The disk would go idle while `done` verifies a block's checksums.
  visit.transfer.done(visit.status, std::move(visit.pieces));
}

}  // namespace ropewalk
