#include "mediator/service/recordings.h"

#include "absl/strings/str_cat.h"
#include "common/observe/log.h"
#include "common/rpc/internal_methods.h"
#include "common/values.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kEndingTimeout = absl::Seconds(5);
constexpr uint64_t kTransportPacketBytes = 188;
// Indexing takes no longer than reading at this rate, unless something is wrong.
constexpr ByteRate kSlowestIndexing = ByteRate::BytesPerSecond(2e6);

wire::ObjectOnDisk ColumnName(const ObjectLayout& layout, size_t column, uint64_t term) {
  wire::ObjectOnDisk name;
  name.set_term(term);
  name.set_disk_id(Raw(layout.disks[column]));
  name.set_object_id(Raw(layout.id));
  return name;
}

// Counts a column's bytes up to the first block that is short or missing.
uint64_t ColumnBytes(const ObjectLayout& layout, size_t column, const wire::BlockList& held) {
  uint64_t bytes = 0;
  for (int place = 0; place < std::min(held.blocks_size(), held.lengths_size()); ++place) {
    if (bytes != place * layout.block_bytes ||
        held.blocks(place) != layout.BlockInColumn(column, place))
      break;
    bytes += held.lengths(place);
  }
  return bytes;
}

void SealAt(uint64_t object_bytes, uint64_t title_bytes, const std::string& fault,
            CatalogObject& object, wire::TitleRecord& title) {
  object.layout.growing = false;
  object.layout.size_bytes = object_bytes;
  title.set_size_bytes(std::min(title_bytes, object_bytes));
  title.mutable_recording()->set_stage(wire::RecordingRecord::UNINDEXED);
  title.mutable_recording()->clear_recorder();
  title.mutable_recording()->set_fault(fault);
}

}  // namespace

absl::StatusOr<wire::Done> Recordings::ReportRecording(const wire::RecordingReport& report) {
  ASSIGN_OR_RETURN(const ObjectLayout layout, jobs_.ApplyRecordingReport(report));
  const std::optional<CatalogObject> known = catalog_.objects().Find(layout.id);
  if (!known || known->loose()) return wire::Done();  // No feed has come yet.
  std::set<size_t> lacking = known->layout.lacking;
  for (const size_t column : report.lacking_columns()) {
    if (column < layout.disks.size()) lacking.insert(column);
  }
  ASSIGN_OR_RETURN(const wire::TitleRecord stored, catalog_.FindTitle(known->title));
  if (!report.has_sealed_bytes() && lacking == known->layout.lacking &&
      report.gaps_size() == stored.recording().gaps_size())
    return wire::Done();

  RETURN_IF_ERROR(
      catalog_.EditRecording(layout.id, [&](CatalogObject& object, wire::TitleRecord& title) {
        object.layout.lacking.merge(lacking);
        *title.mutable_recording()->mutable_gaps() = report.gaps();
        if (report.has_sealed_bytes())
          SealAt(report.sealed_bytes(), report.size_bytes(), report.fault(), object, title);
      }));
  if (!report.has_sealed_bytes()) return wire::Done();
  // A disk that misses this call frees the room when it is next mounted or mended.
  for (size_t column = 0; column < layout.disks.size(); ++column) {
    agents_.To(roster_.Find(layout.disks[column], clock_.Now()).value_or(DiskView()).agent)
        .Call(rpc::agent::kEndAppends.path,
              rpc::Encode(ColumnName(layout, column, catalog_.term())), rpc::kControlTimeout,
              [](const auto& /*list*/) {});
  }
  labels_.CatchUp();
  return wire::Done();
}

absl::StatusOr<wire::Duty> Recordings::NextDuty(const wire::Done& /*request*/) {
  wire::Duty duty;
  if (const std::optional<JobId> booking = bookings_.TakeDue()) {
    duty.set_booking_id(Raw(*booking));
    return duty;
  }
  if (jobs_.MayYetResume()) return duty;
  absl::MutexLock lock(&mutex_);
  for (auto& [name, retry] : unindexed_) {
    if (clock_.Now() < retry.at) continue;
    const absl::StatusOr<wire::TitleRecord> title = catalog_.FindTitle(name);
    if (!title.ok() || title->recording().stage() != wire::RecordingRecord::UNINDEXED ||
        jobs_.FindRecording(ObjectId{title->object_id()}))
      continue;
    retry.at = clock_.Now() + retry.pause + kSlowestIndexing.TimeFor(title->size_bytes());
    retry.pause = std::min(2 * retry.pause, absl::Minutes(10));
    duty.set_unindexed_title(name);
    break;
  }
  return duty;
}

void Recordings::Tick() {
  if (const uint64_t revision = catalog_.revision();
      std::exchange(revision_, revision) != revision) {
    growing_.clear();
    catalog_.objects().ForEach([&](const CatalogObject& object) {
      if (object.layout.growing && !object.loose()) growing_.push_back(object.layout);
    });
    const std::map<std::string, RecordingSummary> all = catalog_.ListRecordings();
    oldest_first_.assign(all.begin(), all.end());
    std::ranges::stable_sort(oldest_first_, {},
                             [](const auto& one) { return one.second.created_unix_seconds; });
    absl::MutexLock lock(&mutex_);
    std::map<std::string, Retry> before = std::exchange(unindexed_, {});
    for (const auto& [name, recording] : all) {
      if (recording.stage == wire::RecordingRecord::UNINDEXED) unindexed_[name] = before[name];
    }
  }
  for (const ObjectLayout& layout : growing_) {
    // If a disk does not answer, it is asked again at the next tick.
    if (!jobs_.MayYetResume() && !jobs_.FindRecording(layout.id) &&
        catalog_.FindObject(layout.id).value_or(ObjectLayout()).growing)
      SealInterrupted(layout).IgnoreError();
  }
  ApplyRetention();
}

std::vector<std::optional<uint64_t>> Recordings::EndAppends(const ObjectLayout& layout) {
  std::vector<std::optional<uint64_t>> lengths(layout.disks.size());
  for (size_t column = 0; column < layout.disks.size(); ++column) {
    const DiskView disk = roster_.Find(layout.disks[column], clock_.Now()).value_or(DiskView());
    if (disk.down()) continue;
    const auto held = rpc::CallAndWait(agents_.To(disk.agent), rpc::agent::kEndAppends,
                                       ColumnName(layout, column, catalog_.term()), kEndingTimeout);
    if (held.ok()) lengths[column] = ColumnBytes(layout, column, *held);
  }
  return lengths;
}

absl::Status Recordings::SealInterrupted(const ObjectLayout& layout) {
  const std::vector<std::optional<uint64_t>> lengths = EndAppends(layout);
  std::vector<uint64_t> longest_first;
  for (size_t column = 0; column < lengths.size(); ++column) {
    if (lengths[column]) {
      longest_first.push_back(*lengths[column]);
    } else if (!roster_.Find(layout.disks[column], clock_.Now()).value_or(DiskView()).given_up) {
      return absl::UnavailableError("a disk that may hold more has not answered");
    }
  }
  if (longest_first.size() < layout.redundancy.data)
    return absl::UnavailableError("too few disks have answered");
  std::ranges::sort(longest_first, std::greater<>());
  const uint64_t length = longest_first[layout.redundancy.data - 1];
  const uint64_t size = length * layout.redundancy.data;
  std::string name;
  RETURN_IF_ERROR(
      catalog_.EditRecording(layout.id, [&](CatalogObject& object, wire::TitleRecord& title) {
        for (size_t column = 0; column < lengths.size(); ++column) {
          if (lengths[column].value_or(0) < length) object.layout.lacking.insert(column);
        }
        SealAt(size, RoundDown(size, kTransportPacketBytes), "its recorder stopped or lost touch",
               object, title);
        name = object.title;
      }));
  LogWarning(absl::StrCat("the recording of ", Quoted(name), " was interrupted; ", FormatSize(size),
                          " is kept"));
  return absl::OkStatus();
}

void Recordings::ApplyRetention() {
  if (retention_.age == absl::InfiniteDuration() && !retention_.bytes) return;
  uint64_t bytes = 0;
  for (const auto& [name, recording] : oldest_first_) bytes += recording.size_bytes;
  for (const ObjectLayout& layout : growing_)
    bytes += jobs_.FindRecording(layout.id).value_or(wire::RecordingReport()).size_bytes();
  for (const auto& [name, recording] : oldest_first_) {
    const bool too_old =
        calendar_.Now() - absl::FromUnixSeconds(recording.created_unix_seconds) > retention_.age;
    if (!too_old && bytes <= retention_.bytes.value_or(UINT64_MAX)) return;
    if (recording.stage != wire::RecordingRecord::DONE) continue;
    v1::RemoveRequest request;
    request.set_name(name);
    request.set_if_etag(recording.etag);
    if (!titles_.Remove(request).ok())
      return;  // The list is out of date, and is about to be read again.
    LogInfo(absl::StrCat("retention removed the recording ", Quoted(name)));
    bytes -= recording.size_bytes;
  }
}

}  // namespace ropewalk
