#include "server/simulation/experiments/video_recorder.h"

#include <algorithm>

#include "common/block_geometry.h"
#include "storage_agent/simulation/paper_disk.h"

namespace ropewalk::sim {
namespace {

constexpr ByteRate kAtscRate = ByteRate::BitsPerSecond(19.39e6);
constexpr uint64_t kRecorderIoBytes = 512 * kKiB;
constexpr uint64_t kIosInABlock = kStoredBlockBytes / kRecorderIoBytes;
constexpr int kOpenIos = 8;
constexpr uint64_t kPhotos = 100;
constexpr uint64_t kPhotoBytes = 1'350'000;

size_t BlocksIn(absl::Duration time) { return kAtscRate.BytesIn(time) / kStoredBlockBytes + 1; }

}  // namespace

VideoRecorder::VideoRecorder(Allocation allocation, uint64_t seed)
    : allocation_(allocation),
      chance_(seed),
      allocator_(0, model_.profile.capacity_bytes / kStoredBlockBytes) {
  for (uint64_t at = 0; at < allocator_.capacity_bytes(); at += kStoredBlockBytes)
    free_blocks_.insert(at);
  for (size_t blocks = ProgrammeBlocks(); !TooFullFor(blocks); blocks = ProgrammeBlocks()) {
    files_.push_back(RecordTogether(1, blocks).front());
  }
}

void VideoRecorder::Age(absl::Duration recorded) {
  for (size_t written = 0; written < BlocksIn(recorded);) {
    const size_t blocks = ProgrammeBlocks();
    while (TooFullFor(2 * blocks)) {
      std::swap(files_[chance_.Below(files_.size())], files_.back());
      Delete(files_.back());
      files_.pop_back();
    }
    for (File& file : RecordTogether(2, blocks)) files_.push_back(std::move(file));
    written += 2 * blocks;
  }
}

RecorderOutcome VideoRecorder::Run(const RecorderLoad& load, absl::Duration length) {
  Events events;
  RecorderOutcome outcome;
  const absl::Time disturbed_at = events.now() + length / 2;
  const auto observe = [&](const DiskRequest& request, bool /*missed*/) {
    if (HasDeadline(request.request_class)) {
      outcome.margins.push_back(request.deadline - events.now());
    } else {
      outcome.disturbance_took = events.now() - disturbed_at;
    }
  };
  PaperDisk disk(events, chance_, model_, MakeScheduler(load.policy, DiskCost(model_.profile)),
                 observe);

  uint64_t last_id = 0;
  const absl::Duration period = kAtscRate.TimeFor(kRecorderIoBytes);
  const auto stream = [&](const File& file, RequestClass request_class) {
    events.RunFor(chance_.UpTo(period));
    events.Every([period] { return period; },
                 [&, request_class, io = uint64_t{0}]() mutable {
                   const uint64_t offset =
                       file[io / kIosInABlock % file.size()] + io % kIosInABlock * kRecorderIoBytes;
                   ++io;
                   disk.Add({++last_id, request_class, offset, kRecorderIoBytes,
                             events.now() + (kOpenIos - 1) * period});
                 });
  };
  for (int i = 0; i < load.playbacks; ++i) {
    std::swap(files_[i], files_[i + chance_.Below(files_.size() - i)]);
    stream(files_[i], RequestClass::kRdl);
  }
  const std::vector<File> recordings = RecordTogether(load.recordings, BlocksIn(length));
  for (const File& file : recordings) stream(file, RequestClass::kWdn);

  events.RunUntil(disturbed_at);
  if (load.disturbance == Disturbance::kDelete) {
    // One record in each copy of the journal, at the two ends of the disk.
    disk.Add({++last_id, RequestClass::kWnn, kSectorBytes, kSectorBytes});
    disk.Add({++last_id, RequestClass::kWnn, allocator_.capacity_bytes(), kSectorBytes});
  } else if (load.disturbance == Disturbance::kPhotos) {
    // The page cache hands them all over at once, one after another on the disk.
    for (uint64_t photo = 0; photo < kPhotos; ++photo) {
      disk.Add({++last_id, RequestClass::kWnn, *free_blocks_.begin() + photo * kPhotoBytes,
                kPhotoBytes});
    }
  }
  events.RunFor(length / 2);

  for (const File& file : recordings) Delete(file);
  outcome.utilisation = absl::FDivDuration(disk.drive().busy(), length);
  std::ranges::sort(outcome.margins);
  return outcome;
}

std::vector<VideoRecorder::File> VideoRecorder::RecordTogether(size_t count, size_t blocks) {
  std::vector<File> files(count);
  for (size_t block = 0; block < blocks; ++block) {
    for (File& file : files) {
      file.push_back(
          AllocateBlock(file.empty() ? chance_.Below(allocator_.capacity_bytes()) : file.back()));
    }
  }
  return files;
}

size_t VideoRecorder::ProgrammeBlocks() { return BlocksIn(absl::Minutes(chance_.Between(30, 90))); }

void VideoRecorder::Delete(const File& file) {
  for (const uint64_t offset : file) {
    allocator_.Free(offset, kStoredBlockBytes);
    free_blocks_.insert(offset);
  }
}

uint64_t VideoRecorder::AllocateBlock(uint64_t after) {
  uint64_t offset = 0;
  if (allocation_ == Allocation::kZoneRoundRobin) {
    offset = allocator_.Allocate(kStoredBlockBytes).value();
  } else {
    const auto next = free_blocks_.upper_bound(after);
    offset = next == free_blocks_.end() ? *free_blocks_.begin() : *next;
    allocator_.Claim(offset, kStoredBlockBytes);
  }
  free_blocks_.erase(offset);
  return offset;
}

bool VideoRecorder::TooFullFor(size_t blocks) const {
  return allocator_.free_bytes() < blocks * kStoredBlockBytes + allocator_.capacity_bytes() / 5;
}

}  // namespace ropewalk::sim
