#include "server/media/indexing/scan.h"

#include <algorithm>
#include <deque>
#include <map>
#include <span>

#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "server/media/indexing/demuxer.h"
#include "server/media/indexing/program_tables.h"
#include "server/media/indexing/track_builder.h"

namespace ropewalk::media {
namespace {

// The programs of a transport stream have unrelated clocks. Other containers have one.
struct ProgramClock {
  int64_t shift = 0;
  std::optional<int64_t> origin;
};

class Scan {
 public:
  explicit Scan(TitleReader& title) : title_(title), demuxer_(title) {}

  absl::StatusOr<StoredIndex> Run() {
    RETURN_IF_ERROR(demuxer_.Open());
    RETURN_IF_ERROR(ReadPackets());
    StoredIndex index;
    index.set_version(kIndexVersion);
    index.set_title_bytes(title_.size());
    const absl::string_view names = demuxer_.context().iformat->name;
    index.set_container(std::string(names.substr(0, names.find(','))));
    BuildTracks(index);
    if (std::none_of(index.tracks().begin(), index.tracks().end(), [](const StoredTrack& track) {
          return track.fault().empty() && track.kind() != StoredTrack::SUBTITLE;
        })) {
      return absl::InvalidArgumentError("the file has no picture or sound that can be played");
    }
    index.set_program_tables(ProgramTables());
    return index;
  }

 private:
  // Some containers add streams as they go.
  void MeetNewStreams() {
    AVFormatContext& input = demuxer_.context();
    while (tracks_.size() < input.nb_streams) {
      AVStream& stream = *input.streams[tracks_.size()];
      tracks_.emplace_back(title_, stream, demuxer_.FramingOf(stream));
      const AVProgram* program = av_find_program_from_stream(&input, nullptr, stream.index);
      clock_of_track_.push_back(&clocks_[program != nullptr ? program->id : -1]);
    }
  }

  absl::Status ReadPackets() {
    const absl::string_view container = demuxer_.context().iformat->name;
    const bool clock_may_jump = container == "mpegts" || container == "mpeg";
    const Owned<AVPacket> packet(av_packet_alloc());
    MeetNewStreams();
    for (size_t count = 0; demuxer_.Read(*packet); ++count) {
      if (count == kMaxPackets) {
        return absl::InvalidArgumentError(
            absl::StrCat("the file has more than ", kMaxPackets, " packets: store it in parts"));
      }
      MeetNewStreams();
      const size_t track = packet->stream_index;
      tracks_[track].Add(*packet, clock_may_jump ? &clock_of_track_[track]->shift : nullptr);
    }
    return absl::OkStatus();
  }

  void BuildTracks(StoredIndex& index) {
    for (size_t i = 0; i < tracks_.size(); ++i) {
      std::optional<int64_t>& origin = clock_of_track_[i]->origin;
      const std::optional<int64_t> start = tracks_[i].Finish(demuxer_.context());
      if (start && (!origin || *start < *origin)) origin = start;
    }
    for (size_t i = 0; i < tracks_.size(); ++i) {
      *index.add_tracks() = tracks_[i].Build(clock_of_track_[i]->origin.value_or(0));
    }
  }

  std::string ProgramTables() {
    const AVFormatContext& input = demuxer_.context();
    if (demuxer_.FramingOf(*input.streams[0]) != StoredTrack::TS_188) return "";
    std::set<uint32_t> pmt_pids;
    for (const AVProgram* program : std::span(input.programs, input.nb_programs)) {
      if (program->nb_stream_indexes > 0) pmt_pids.insert(program->pmt_pid);
    }
    return FindProgramTables(title_, pmt_pids);
  }

  TitleReader& title_;
  Demuxer demuxer_;
  std::deque<TrackBuilder> tracks_;
  std::map<int, ProgramClock> clocks_;
  std::vector<ProgramClock*> clock_of_track_;
};

}  // namespace

absl::StatusOr<StoredIndex> ScanTitle(TitleReader& title) { return Scan(title).Run(); }

}  // namespace ropewalk::media
