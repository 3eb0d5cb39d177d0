#include "tests/server/broker/fake_broker.h"

#include <algorithm>
#include <utility>

#include "common/cords.h"

namespace ropewalk {

FakeRead::FakeRead(const Clock& clock, JobId id, std::string title_bytes,
                   wire::OpenReadRequest opened, std::shared_ptr<Signal> wake)
    : request(std::move(opened)),
      clock_(clock),
      id_(id),
      title_bytes_(std::move(title_bytes)),
      wake_(std::move(wake)),
      origin_(clock.Now() + kStartDelay) {
  Add(request.job().demand());
}

void FakeRead::End(const absl::Status& why) {
  status_.Update(why);
  wake_->Notify();
}

void FakeRead::Add(const wire::Demand& demand) {
  for (const wire::Span& span : demand.spans()) {
    spans.push_back(span);
    untaken_.Append(title_bytes_.substr(span.offset(), span.length()));
  }
}

void FakeRead::Seek(wire::Demand demand, std::optional<absl::Time> origin) {
  ++seeks;
  spans.clear();
  untaken_.Clear();
  origin_ = origin.value_or(clock_.Now() + kStartDelay);
  Add(demand);
}

void FakeRead::Extend(const wire::Demand& more, absl::Time /*origin*/) {
  ++extensions;
  Add(more);
}

absl::Cord FakeRead::Take(uint64_t most) {
  return supply_ == Supply::kFlowing && status_.ok() ? TakeFront(untaken_, most) : absl::Cord();
}

std::optional<absl::Time> FakeRead::origin() const {
  return supply_ == Supply::kPlanning ? std::nullopt : std::optional(origin_);
}

void FakeRead::SetSupply(Supply supply) {
  supply_ = supply;
  wake_->Notify();
}

void FakeRead::AskToMove() {
  asked_to_move_ = true;
  wake_->Notify();
}

PlayableTitle FakeBroker::Store(const std::string& name, const SampleSpec& spec) {
  return StoreSample(name, MakeSampleTitle(spec));
}

PlayableTitle FakeBroker::StoreSample(const std::string& name, SampleTitle sample) {
  Entry& entry = titles_[name] = {.sample = std::move(sample)};
  entry.title.record.set_name(name);
  entry.title.record.set_object_id(++objects_);
  entry.title.index = entry.sample.index;
  return entry.title;
}

PlayableTitle FakeBroker::Record(const std::string& name, absl::Duration so_far,
                                 const SampleSpec& spec) {
  Store(name, spec);
  PlayableTitle& title = titles_[name].title;
  title.record.mutable_recording()->set_bits_per_second(1e6);
  title.live = std::make_shared<LiveTitle>(MediaIndex::Begin(), ByteRate::BitsPerSecond(1e6));
  title.index = title.live->index();
  // What it has so far is on the disks alone.
  GrowTo(*title.live->index(), titles_[name].sample, so_far);
  title.live->SetDurable(title.index->title_bytes());
  title.live->AddToTail(title.index->title_bytes(), absl::Cord());
  return title;
}

void FakeBroker::RecordUntil(const std::string& name, absl::Duration time) {
  const Entry& entry = titles_.at(name);
  LiveTitle& live = *entry.title.live;
  GrowTo(*live.index(), entry.sample, time);
  const uint64_t end = live.tail_end();
  live.AddToTail(end,
                 absl::Cord(entry.sample.bytes.substr(end, live.index()->title_bytes() - end)));
  live.IndexHasGrown();
}

Task<absl::StatusOr<wire::FoundTitle>> FakeBroker::Find(std::string name) {
  ASSIGN_OR_CO_RETURN(const PlayableTitle title, co_await FindPlayable(name));
  wire::FoundTitle found;
  *found.mutable_record() = title.record;
  *found.mutable_title()->mutable_media() = title.index->info();
  co_return found;
}

Task<absl::StatusOr<PlayableTitle>> FakeBroker::FindPlayable(std::string name) {
  const auto entry = titles_.find(name);
  if (entry == titles_.end()) co_return absl::NotFoundError("there is no title " + name);
  co_return entry->second.title;
}

Task<absl::StatusOr<OpenedRead>> FakeBroker::Open(wire::OpenReadRequest request,
                                                  std::shared_ptr<Signal> wake) {
  const bool reserved = request.job().request_class() != v1::R_NN;
  if (reserved && is_full) co_return NotAdmitted("the disks are full", v1::Refusal());
  const auto read =
      std::make_shared<FakeRead>(clock_, JobId{reads.size() + 1},
                                 titles_.at(request.job().title()).sample.bytes, request, wake);
  if (!reserved && !has_spare_time) read->SetSupply(FakeRead::Supply::kStalled);
  reads.push_back(read);
  const std::shared_ptr<ByteSource> owner(read.get(), [read](ByteSource* /*source*/) {
    read->End(absl::CancelledError("the job was closed"));
  });
  co_return OpenedRead{read, owner};
}

Task<absl::StatusOr<wire::OpenedJob>> FakeBroker::DryRun(wire::OpenReadRequest request) {
  wire::OpenedJob opened;
  uint64_t bytes = 0;
  for (const wire::Span& span : request.job().demand().spans()) bytes += span.length();
  opened.mutable_plan()->set_buffer_bytes(bytes);
  if (is_full) opened.mutable_refusal()->set_resource("disk 1");
  co_return opened;
}

int FakeBroker::open_reads() const {
  return static_cast<int>(
      std::ranges::count_if(reads, [](const auto& read) { return read->status().ok(); }));
}

std::vector<int> Numbers(int first, int last, int step) {
  std::vector<int> numbers;
  for (int number = first; step > 0 ? number <= last : number >= last; number += step)
    numbers.push_back(number);
  return numbers;
}

}  // namespace ropewalk
