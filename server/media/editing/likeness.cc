#include "server/media/editing/likeness.h"

#include <cmath>

#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "server/media/codec/stream_description.h"
#include "server/media/index/bitstream.h"

namespace ropewalk::media {
namespace {

class Comparison {
 public:
  void Compare(absl::string_view what, const absl::AlphaNum& first, const absl::AlphaNum& second) {
    if (first.Piece() != second.Piece())
      found.push_back(absl::StrCat("the ", what, " (", first, " and ", second, ")"));
  }

  void CompareTracks(const StoredTrack& first, const StoredTrack& second) {
    const StoredCodec& a = first.codec();
    const StoredCodec& b = second.codec();
    const bool video = first.kind() == StoredTrack::VIDEO;
    const std::string kind = video                                ? "picture"
                             : first.kind() == StoredTrack::AUDIO ? "sound"
                                                                  : "subtitle";
    const size_t before = found.size();
    Compare(kind + " codec", a.name(), b.name());
    if (video) ComparePictures(a, b);
    Compare("sample rate", a.sample_rate(), b.sample_rate());
    Compare("number of channels", a.channels(), b.channels());
    if (found.size() == before && SettingsOf(first) != SettingsOf(second))
      found.push_back(absl::StrCat("the settings of the ", kind, " codec, ", a.name()));
  }

  std::vector<std::string> found;

 private:
  void ComparePictures(const StoredCodec& a, const StoredCodec& b) {
    const auto size = [](const StoredCodec& codec) {
      return absl::StrCat(codec.width(), "x", codec.height());
    };
    const auto pixels = [](const StoredCodec& codec) {
      return absl::StrReplaceAll(codec.format(), {{"yuvj", "yuv"}});
    };
    const auto shape = [](const StoredCodec& codec) {
      const double ratio = av_q2d(RationalOf(codec.sample_aspect_ratio()));
      return absl::StrFormat("%.2f", ratio > 0 ? ratio : 1);
    };
    Compare("picture size", size(a), size(b));
    Compare("pixel format", pixels(a), pixels(b));
    Compare("pixel aspect ratio", shape(a), shape(b));
    // A camera's varying rate is known only roughly.
    const double first_rate = av_q2d(RationalOf(a.frame_rate()));
    const double second_rate = av_q2d(RationalOf(b.frame_rate()));
    if (std::abs(first_rate - second_rate) > first_rate / 100)
      Compare("frame rate", first_rate, second_rate);
    if (!std::ranges::equal(a.display_matrix(), b.display_matrix()))
      found.emplace_back("the rotation");
  }

  // Returns the part of the codec's extradata that cannot change within a track.
  static absl::string_view SettingsOf(const StoredTrack& track) {
    const absl::string_view extradata = track.codec().extradata();
    const std::string& name = track.codec().name();
    if (HasInBandParameters(track) || name == "vp8" || name == "vp9") return "";
    if (name == "opus")
      return extradata.substr(std::min<size_t>(extradata.size(), 18));  // The channel map.
    return name == "aac" ? extradata.substr(0, 2) : extradata;
  }
};

}  // namespace

std::vector<const Track*> TracksToJoin(const MediaIndex& index, bool with_subtitles) {
  std::vector<const Track*> tracks;
  if (index.lead().is_video()) tracks.push_back(&index.lead());
  for (const StoredTrack::Kind kind : {StoredTrack::AUDIO, StoredTrack::SUBTITLE}) {
    for (const Track& track : index.tracks()) {
      if (track.stored.kind() == kind && !track.packets.empty() &&
          (track.is_audio() || with_subtitles))
        tracks.push_back(&track);
    }
  }
  return tracks;
}

std::vector<std::string> Differences(const std::vector<const Track*>& first,
                                     const std::vector<const Track*>& second) {
  Comparison comparison;
  const auto count = [](const std::vector<const Track*>& tracks, StoredTrack::Kind kind) {
    return std::ranges::count(tracks, kind,
                              [](const Track* track) { return track->stored.kind(); });
  };
  comparison.Compare("number of picture tracks", count(first, StoredTrack::VIDEO),
                     count(second, StoredTrack::VIDEO));
  comparison.Compare("number of sound tracks", count(first, StoredTrack::AUDIO),
                     count(second, StoredTrack::AUDIO));
  comparison.Compare("number of subtitle tracks", count(first, StoredTrack::SUBTITLE),
                     count(second, StoredTrack::SUBTITLE));
  for (size_t i = 0; i < std::min(first.size(), second.size()); ++i) {
    if (first[i]->stored.kind() == second[i]->stored.kind())
      comparison.CompareTracks(first[i]->stored, second[i]->stored);
  }
  return comparison.found;
}

}  // namespace ropewalk::media
