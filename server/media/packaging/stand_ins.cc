#include "server/media/packaging/stand_ins.h"

#include <algorithm>
#include <bit>
#include <optional>
#include <utility>

#include "common/check.h"
#include "server/media/packaging/box_fields.h"

namespace ropewalk::media {
namespace {

constexpr size_t kFieldBytes = 4;

// The flags of a tfhd box, each of which says that a field is present.
constexpr uint64_t kHasBaseOffset = 0x1;
constexpr uint64_t kHasFieldsBeforeDefaultSize = 0x2 | 0x8;
constexpr uint64_t kHasDefaultSize = 0x10;
// Those of a trun box.
constexpr uint64_t kHasDataOffset = 0x1;
constexpr uint64_t kHasFirstFlags = 0x4;
constexpr uint64_t kHasDurations = 0x100;
constexpr uint64_t kHasSizes = 0x200;
constexpr uint64_t kHasSampleFields = 0xf00;

// Both boxes are rows of four-byte fields, and begin with their flags. These fields follow.
constexpr size_t kTrackIdField = 1;
constexpr size_t kSampleCountField = 1;
constexpr size_t kDataOffsetField = 2;

BoxBody FieldOf(BoxBody box, size_t number) {
  return box.subspan(number * kFieldBytes, kFieldBytes);
}

size_t FieldsPresent(BoxBody box, uint64_t flags) {
  return std::popcount(NumberIn(FieldOf(box, 0)) & flags);
}

// One track's part of a fragment.
struct TrackFragment {
  BoxBody header;  // The tfhd box.
  BoxBody run;     // The trun box.

  uint64_t track_id() const { return NumberIn(FieldOf(header, kTrackIdField)); }
  uint64_t samples() const { return NumberIn(FieldOf(run, kSampleCountField)); }
  // Where its samples begin, counted from the start of the fragment.
  uint64_t data_offset() const { return NumberIn(FieldOf(run, kDataOffsetField)); }
};

// Returns nothing unless the track has one run, at an offset from the fragment's start.
std::optional<TrackFragment> ParseTrackFragment(BoxBody traf) {
  const BoxBody header = BoxAt(traf, {"tfhd"});
  const std::vector<BoxBody> runs = BoxesIn(traf, "trun");
  if (header.empty() || runs.size() != 1 || FieldsPresent(header, kHasBaseOffset) != 0 ||
      FieldsPresent(header, kHasDefaultSize) == 0 || FieldsPresent(runs[0], kHasDataOffset) == 0)
    return std::nullopt;
  return TrackFragment{header, runs[0]};
}

void SetSampleSizes(const TrackFragment& track, const std::vector<absl::Cord>& frames) {
  const size_t default_size_field =
      kTrackIdField + 1 + FieldsPresent(track.header, kHasFieldsBeforeDefaultSize);
  SetNumber(FieldOf(track.header, default_size_field), frames.front().size());
  if (FieldsPresent(track.run, kHasSizes) == 0) return;
  size_t field = kDataOffsetField + 1 + FieldsPresent(track.run, kHasFirstFlags | kHasDurations);
  for (const absl::Cord& frame : frames) {
    SetNumber(FieldOf(track.run, field), frame.size());
    field += FieldsPresent(track.run, kHasSampleFields);
  }
}

absl::Status UnexpectedFragment() {
  return absl::InternalError("libavformat wrote an MP4 fragment of an unexpected form");
}

}  // namespace

void StandIns::Add(absl::Cord frame, AVPacket& packet) {
  // libavformat lists the samples' sizes only if one differs from the first.
  const int size = frames_.empty() || frame.size() == frames_.front().size() ? 8 : 9;
  ROPEWALK_CHECK(av_new_packet(&packet, size) == 0);
  std::fill_n(packet.data, size, 0);
  stand_in_bytes_ += size;
  frames_.push_back(std::move(frame));
}

absl::StatusOr<absl::Cord> StandIns::PutFramesInto(std::string fragment) {
  const std::vector<absl::Cord> frames = std::exchange(frames_, {});
  const size_t stand_in_bytes = std::exchange(stand_in_bytes_, 0);
  const BoxBody moof = BoxAt(fragment, {"moof"});
  const BoxBody mdat = BoxAt(fragment, {"mdat"});
  std::vector<TrackFragment> tracks;
  for (const BoxBody traf : BoxesIn(moof, "traf")) {
    const std::optional<TrackFragment> track = ParseTrackFragment(traf);
    if (!track) return UnexpectedFragment();
    tracks.push_back(*track);
  }
  const auto ours = std::ranges::find(tracks, track_id_, &TrackFragment::track_id);
  if (ours == tracks.end() || ours->samples() != frames.size() ||
      moof.size() + mdat.size() + 2 * kBoxHeaderBytes != fragment.size() ||
      ours->data_offset() + stand_in_bytes > fragment.size())
    return UnexpectedFragment();

  absl::Cord samples;
  for (const absl::Cord& frame : frames) samples.Append(frame);
  const uint64_t at = ours->data_offset();
  SetSampleSizes(*ours, frames);
  for (const TrackFragment& track : tracks) {
    if (track.data_offset() > at)
      SetNumber(FieldOf(track.run, kDataOffsetField),
                track.data_offset() + samples.size() - stand_in_bytes);
  }
  SetNumber(BoxBody(fragment).subspan(kBoxHeaderBytes + moof.size(), kFieldBytes),
            kBoxHeaderBytes + mdat.size() + samples.size() - stand_in_bytes);

  absl::Cord whole(fragment.substr(0, at));
  whole.Append(std::move(samples));
  whole.Append(fragment.substr(at + stand_in_bytes));
  return whole;
}

}  // namespace ropewalk::media
