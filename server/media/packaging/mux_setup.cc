#include "server/media/packaging/mux_setup.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "common/check.h"
#include "server/media/codec/stream_description.h"

namespace ropewalk::media {
namespace {

class MuxSetupBuilder {
 public:
  MuxSetupBuilder(const MediaIndex& index, const Container& container, const RemuxOptions& options)
      : index_(index), container_(container), options_(options) {}

  absl::StatusOr<MuxSetup> Build() {
    if (options_.excerpt) return BuildForExcerpt(*options_.excerpt, /*opens_muxer=*/true);
    for (const Track& track : index_.tracks()) {
      if (track.packets.empty()) {
        LeaveOut(track, track.stored.fault());
      } else if (!MayCarry(container_, track)) {
        LeaveOut(track, absl::StrCat(container_.name, " cannot carry it"));
      } else {
        tracks_.push_back(&track);
      }
    }
    absl::Status opened = OpenMuxer();
    if (!opened.ok()) {
      DropRefusedTracks();
      opened = OpenMuxer();
    }
    RETURN_IF_ERROR(opened);
    for (const Track* track : tracks_) WarnOfLosses(*track);
    return std::move(setup_);
  }

  absl::StatusOr<MuxSetup> BuildForExcerpt(const Excerpt& excerpt, bool opens_muxer) {
    for (const auto& [number, packets] : excerpt.tracks) {
      if (number >= index_.tracks().size() || index_.tracks()[number].packets.empty() ||
          !MayCarry(container_, index_.tracks()[number]))
        break;
      tracks_.push_back(&index_.tracks()[number]);
    }
    if (tracks_.empty() || tracks_.size() != excerpt.tracks.size())
      return absl::InvalidArgumentError("the bookmark does not suit the title");
    Selection& selection = setup_.selection =
        Select(tracks_, options_.from, options_.to, index_.duration());
    selection.open_ended = options_.open_ended || excerpt.kind != Excerpt::Kind::kRest;
    if (opens_muxer) {
      ASSIGN_OR_RETURN(setup_.muxer, Muxer::Open(container_, selection, &excerpt));
    }

    selection.start = selection.end;
    for (TrackRun& run : selection.runs) {
      const Track& track = *run.track;
      const Excerpt::Packets& packets = excerpt.tracks.at(&track - index_.tracks().data());
      const TrackRun whole = run;
      run.first_written = packets.begin;
      run.end = std::min(run.end, packets.end);
      run.begin = std::min(packets.begin, options_.open_ended ? track.packets.size() : run.end);
      if (run.begin >= run.end) continue;
      selection.start = std::min(selection.start, track.Time(track.packets[run.begin].dts));
      // H.264 is read from the key frame before, so that the splicer numbers its frames as it does
      // in the whole stream.
      const auto key = std::ranges::upper_bound(track.keys, run.begin);
      if (track.stored.forms().empty() || track.stored.codec().name() != "h264" ||
          key == track.keys.begin())
        continue;
      // A stream that is refreshed has no open groups to splice, and may have no further key frame.
      const auto refresh = std::ranges::upper_bound(track.refreshes, run.begin);
      if (refresh != track.refreshes.begin() && refresh[-1] > key[-1]) continue;
      run.begin = key[-1];
      run.history = SpliceHistory(whole, run.begin);
    }
    return std::move(setup_);
  }

 private:
  void LeaveOut(const Track& track, absl::string_view why) {
    setup_.warnings.push_back(absl::StrCat(track.label, " is left out: ", why));
  }

  absl::Status OpenMuxer() {
    if (std::ranges::none_of(tracks_, &Track::is_video) &&
        std::ranges::none_of(tracks_, &Track::is_audio)) {
      return absl::FailedPreconditionError(
          absl::StrCat(container_.name, " can carry none of this title's picture or sound (",
                       absl::StrJoin(setup_.warnings, "; "), "): try another format"));
    }
    Selection& selection = setup_.selection;
    selection = Select(tracks_, options_.from, options_.to, index_.duration());
    selection.open_ended = options_.open_ended;
    for (TrackRun& run : selection.runs) {
      // Sound arrives behind its picture, so packets from before the start may be yet to come.
      if (options_.open_ended && run.begin == run.end)
        run.first_pts = av_rescale_q(absl::ToInt64Microseconds(selection.start), {1, 1'000'000},
                                     RationalOf(run.track->stored.time_base()));
    }
    if (!options_.open_ended)
      std::erase_if(selection.runs, [](const TrackRun& run) { return run.begin == run.end; });
    if (selection.runs.empty()) {
      return absl::OutOfRangeError("the title has no picture or sound between those times");
    }
    ASSIGN_OR_RETURN(setup_.muxer, Muxer::Open(container_, selection));
    return absl::OkStatus();
  }

  // Only the muxer knows all its rules, so it is offered the tracks one more at a time.
  void DropRefusedTracks() {
    std::ranges::stable_partition(tracks_, &Track::is_video);
    Selection trial;
    for (const Track* track : std::exchange(tracks_, {})) {
      trial.runs.push_back({.track = track, .end = track->packets.size()});
      if (Muxer::Open(container_, trial).ok()) {
        tracks_.push_back(track);
      } else {
        trial.runs.pop_back();
        LeaveOut(*track, absl::StrCat(container_.name, " cannot carry it"));
      }
    }
  }

  void WarnOfLosses(const Track& track) {
    const std::vector<TrackRun>& runs = setup_.selection.runs;
    const auto run = std::ranges::find(runs, &track, &TrackRun::track);
    if (run == runs.end()) {
      LeaveOut(track, "it has nothing between those times");
      return;
    }
    if (track.stored.changes_format() && container_.family != Container::Family::kTs)
      setup_.warnings.push_back(track.label + kFormatChangeWarning);
    if (!track.is_video()) return;
    const bool mp4 = container_.family == Container::Family::kMp4;
    if (!mp4 && !track.stored.codec().display_matrix().empty()) {
      setup_.warnings.push_back(
          absl::StrCat(track.label, " loses its rotation: ", container_.name, " cannot carry it"));
    }
    if (!mp4 && HidesFrames(*run)) {
      setup_.warnings.push_back(absl::StrCat(
          track.label, " shows frames that the original hides: only MP4 can hide them"));
    }
  }

  const MediaIndex& index_;
  const Container& container_;
  const RemuxOptions& options_;
  std::vector<const Track*> tracks_;
  MuxSetup setup_;
};

}  // namespace

absl::StatusOr<MuxSetup> SetUpMuxer(const MediaIndex& index, const Container& container,
                                    const RemuxOptions& options) {
  return MuxSetupBuilder(index, container, options).Build();
}

absl::StatusOr<Selection> SelectExcerpt(const MediaIndex& index, const Container& container,
                                        const RemuxOptions& options) {
  ASSIGN_OR_RETURN(MuxSetup setup,
                   MuxSetupBuilder(index, container, options)
                       .BuildForExcerpt(options.excerpt.value(), /*opens_muxer=*/false));
  return std::move(setup.selection);
}

}  // namespace ropewalk::media
