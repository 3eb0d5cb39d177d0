#include "server/sandbox/indexer/scan.h"

#include <span>

#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "server/sandbox/indexer/program_tables.h"

namespace ropewalk::media {

absl::Status Scan::Open() {
  RETURN_IF_ERROR(demuxer_.Open());
  AddNewStreams();
  return absl::OkStatus();
}

// Some containers add streams as they go.
void Scan::AddNewStreams() {
  while (streams_.size() < input().nb_streams) {
    AVStream& stream = *input().streams[streams_.size()];
    const AVProgram* program = av_find_program_from_stream(&input(), nullptr, stream.index);
    streams_.push_back({TrackBuilder(title_, stream, demuxer_.FramingOf(stream)),
                        &clocks_[program != nullptr ? program->id : -1]});
  }
}

bool Scan::ReadPacket() {
  if (!demuxer_.Read(*packet_)) return false;
  AddNewStreams();
  const absl::string_view container = input().iformat->name;
  const bool clock_may_jump = container == "mpegts" || container == "mpeg";
  Stream& scanned = streams_[packet_->stream_index];
  scanned.track.Add(*packet_, clock_may_jump ? &scanned.clock->shift : nullptr);
  return true;
}

StoredIndex Scan::Header() {
  StoredIndex index;
  index.set_version(kIndexVersion);
  index.set_title_bytes(title_.size());
  index.set_ends_in_damage(demuxer_.ended_in_damage());
  const absl::string_view names = input().iformat->name;
  index.set_container(std::string(names.substr(0, names.find(','))));
  return index;
}

std::string Scan::ProgramTables() {
  if (demuxer_.FramingOf(*input().streams[0]) != StoredTrack::TS_188) return "";
  std::set<uint32_t> pmt_pids;
  for (const AVProgram* program : std::span(input().programs, input().nb_programs)) {
    if (program->nb_stream_indexes > 0) pmt_pids.insert(program->pmt_pid);
  }
  return FindProgramTables(title_, pmt_pids);
}

absl::StatusOr<StoredIndex> ScanTitle(TitleReader& title) {
  Scan scan(title);
  RETURN_IF_ERROR(scan.Open());
  // Some containers list their packets, and are refused without being read.
  size_t listed = 0;
  bool cut_short = false;
  for (AVStream* stream : std::span(scan.input().streams, scan.input().nb_streams)) {
    const int entries = avformat_index_get_entries_count(stream);
    const AVIndexEntry* last = avformat_index_get_entry(stream, entries - 1);
    cut_short |= last != nullptr && std::cmp_greater(last->pos, title.size());
    listed += entries;
  }
  size_t count = 0;
  while (std::max(listed, count) <= kMaxPackets && scan.ReadPacket()) ++count;
  if (std::max(listed, count) > kMaxPackets) {
    return absl::InvalidArgumentError(
        absl::StrCat("the file has more than ", kMaxPackets, " packets: store it in parts"));
  }
  for (auto& [track, clock] : scan.streams()) {
    const std::optional<int64_t> start = track.Finish(scan.input());
    if (start && (!clock->origin || *start < *clock->origin)) clock->origin = start;
  }
  StoredIndex index = scan.Header();
  if (cut_short) index.set_ends_in_damage(true);
  for (auto& [track, clock] : scan.streams())
    *index.add_tracks() = track.Build(clock->origin.value_or(0));
  if (std::ranges::none_of(index.tracks(), [](const StoredTrack& track) {
        return track.fault().empty() && track.kind() != StoredTrack::SUBTITLE;
      })) {
    return absl::InvalidArgumentError("the file has no picture or sound that can be played");
  }
  index.set_program_tables(scan.ProgramTables());
  return index;
}

}  // namespace ropewalk::media
