#include "server/media/hls/playlists.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "server/media/codec/nal_units.h"
#include "server/media/hls/continuity.h"

namespace ropewalk::hls {
namespace {

// Returns the codec's name as in RFC 6381, or an empty string if that is not known.
std::string CodecName(const media::StoredCodec& codec) {
  const std::string& name = codec.name();
  const int profile = codec.profile();
  if (name == "h264" && profile > 0 && codec.level() > 0)
    return absl::StrFormat("avc1.%02x00%02x", profile & 0xff, codec.level() & 0xff);
  if (name == "hevc" && profile > 0 && profile < 32 && codec.level() > 0)
    return absl::StrFormat("hvc1.%d.%x.L%d.B0", profile, profile == 1 ? 6U : 1U << profile,
                           codec.level());
  if (name == "aac") return absl::StrFormat("mp4a.40.%d", profile >= 0 ? profile + 1 : 2);
  if (name == "vp9" && profile == 0) return "vp09.00.10.08";
  constexpr std::pair<const char*, const char*> kPlain[] = {
      {"mp3", "mp4a.40.34"}, {"ac3", "ac-3"}, {"eac3", "ec-3"}, {"opus", "Opus"}, {"flac", "fLaC"}};
  for (const auto& [ours, theirs] : kPlain) {
    if (name == ours) return theirs;
  }
  return "";
}

// Returns the CODECS and RESOLUTION attributes for the first `tracks` tracks. CODECS must name
// every codec, so it is left out if one is not known.
std::string AttributesOf(const Segmenter& segmenter, size_t tracks) {
  std::vector<std::string> codecs;
  for (const uint32_t number : std::span(segmenter.tracks()).first(tracks))
    codecs.push_back(CodecName(segmenter.index().tracks()[number].stored.codec()));
  std::string text = std::ranges::count(codecs, "") > 0
                         ? ""
                         : absl::StrFormat(",CODECS=\"%s\"", absl::StrJoin(codecs, ","));
  const media::Track& lead = segmenter.lead();
  media::PictureSize largest = lead.SizeAt(0);
  for (size_t at = lead.NextResize(0); at != SIZE_MAX; at = lead.NextResize(at + 1)) {
    if (lead.SizeAt(at).height > largest.height) largest = lead.SizeAt(at);
  }
  if (lead.is_video())
    absl::StrAppendFormat(&text, ",RESOLUTION=%dx%d", largest.width, largest.height);
  return text;
}

// Returns the rate of `bytes` of packets in `time`, with an allowance for the container.
double BitsPerSecond(const Segmenter& segmenter, uint64_t bytes, absl::Duration time) {
  const bool ts = segmenter.format() == v1::FORMAT_TS;
  return 8 *
         (static_cast<double>(bytes) * (ts ? 1.15 : 1.03) +
          (ts ? double{kMostRoundingBytes} : 2000)) /
         absl::ToDoubleSeconds(std::max(time, absl::Seconds(1)));
}

std::string Preamble(const Segmenter& segmenter, absl::Duration longest, bool is_recording,
                     bool key_frames, const std::string& query) {
  std::string text = absl::StrFormat(
      "#EXTM3U\n#EXT-X-VERSION:6\n#EXT-X-TARGETDURATION:%d\n#EXT-X-MEDIA-SEQUENCE:0\n#EXT-X-"
      "PLAYLIST-TYPE:%s\n",
      std::max(1L, std::lround(absl::ToDoubleSeconds(longest))), is_recording ? "EVENT" : "VOD");
  if (key_frames) text += "#EXT-X-I-FRAMES-ONLY\n";
  if (segmenter.format() == v1::FORMAT_MP4)
    absl::StrAppendFormat(&text, "#EXT-X-MAP:URI=\"%s%s\"\n",
                          key_frames ? kKeyFrameHeader : kMediaHeader, query);
  return text;
}

void AppendEntry(std::string& text, const Segmenter& segmenter, bool key_frames, size_t number,
                 absl::Duration longest, const std::string& query) {
  const char* stem = key_frames ? kKeyFrameStem : kSegmentStem;
  if (segmenter.IsResizedAt(key_frames, number)) {
    text += "#EXT-X-DISCONTINUITY\n";
    if (segmenter.format() == v1::FORMAT_MP4)
      absl::StrAppend(&text, "#EXT-X-MAP:URI=\"", stem, number, kHeaderExtension, query, "\"\n");
  }
  // If a key frame lasts longer than an entry may, the excess is listed as gaps.
  absl::Duration left =
      key_frames ? segmenter.DurationOfKeyFrame(number) : segmenter.DurationOf(number);
  for (bool gap = !key_frames && segmenter.IsEmpty(number); left > absl::ZeroDuration();
       gap = true) {
    const absl::Duration part = std::min(left, longest);
    const int64_t microseconds = absl::ToInt64Microseconds(part);
    absl::StrAppend(&text, gap ? "#EXT-X-GAP\n" : "", "#EXTINF:", microseconds / 1'000'000, ".",
                    absl::Dec(microseconds % 1'000'000, absl::kZeroPad6), ",\n", stem, number,
                    SegmentExtension(segmenter.format()), query, "\n");
    left -= part;
  }
}

}  // namespace

const char* SegmentExtension(v1::Format format) { return format == v1::FORMAT_TS ? ".ts" : ".m4s"; }

std::string MasterPlaylist(const Segmenter& segmenter, const std::string& query) {
  std::string text = "#EXTM3U\n#EXT-X-VERSION:6\n";
  for (std::string warning : segmenter.warnings()) {
    std::ranges::replace_if(warning, [](char letter) { return !absl::ascii_isprint(letter); }, '?');
    text += "# warning: " + warning + "\n";
  }
  absl::StrAppendFormat(&text,
                        "#EXT-X-SESSION-DATA:DATA-ID=\"org.ropewalk.shift-seconds\",VALUE=\"%d\"\n",
                        segmenter.shift_microseconds() / 1'000'000);

  double peak = segmenter.segments() == 0 ? segmenter.index().info().bits_per_second() : 0;
  for (size_t segment = 0; segment < segmenter.segments(); ++segment)
    peak = std::max(
        peak, BitsPerSecond(segmenter, segmenter.BytesOf(segment), segmenter.DurationOf(segment)));
  absl::StrAppendFormat(&text, "#EXT-X-STREAM-INF:BANDWIDTH=%.0f%s\n%s%s\n", peak,
                        AttributesOf(segmenter, segmenter.tracks().size()), kMediaPlaylist, query);
  if (segmenter.lead().keys.empty()) return text;

  double key_peak = segmenter.key_frames() == 0 ? peak : 0;
  for (size_t key = 0; key < segmenter.key_frames(); ++key) {
    const absl::Duration lasts = segmenter.DurationOfKeyFrame(key);
    const double frames_per_second = std::max(1.0, 1 / absl::ToDoubleSeconds(lasts));
    key_peak = std::max(
        key_peak,
        frames_per_second * BitsPerSecond(segmenter,
                                          segmenter.lead().packets[segmenter.lead().keys[key]].size,
                                          lasts));
  }
  absl::StrAppendFormat(&text, "#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=%.0f%s,URI=\"%s%s\"\n",
                        key_peak, AttributesOf(segmenter, 1), kKeyFramePlaylist, query);
  return text;
}

absl::Cord Playlist::Text(const Segmenter& segmenter, bool is_recording, const std::string& query) {
  if (std::exchange(query_, query) != query) {
    entries_.Clear();
    listed_ = 0;
  }
  // A recording's target duration may never change.
  const absl::Duration most =
      key_frames_ && is_recording ? segmenter.longest() : absl::InfiniteDuration();
  std::string more;
  for (const size_t count = key_frames_ ? segmenter.key_frames() : segmenter.segments();
       listed_ < count; ++listed_) {
    if (key_frames_)
      longest_key_frame_ = std::max(longest_key_frame_, segmenter.DurationOfKeyFrame(listed_));
    AppendEntry(more, segmenter, key_frames_, listed_, most, query);
  }
  entries_.Append(std::move(more));

  const absl::Duration longest =
      key_frames_ && !is_recording ? longest_key_frame_ : segmenter.longest();
  absl::Cord text(Preamble(segmenter, longest, is_recording, key_frames_, query));
  if (!key_frames_ && !is_recording && segmenter.pre_roll() > absl::ZeroDuration())
    text.Append(absl::StrFormat("#EXT-X-START:TIME-OFFSET=%.6f,PRECISE=YES\n",
                                absl::ToDoubleSeconds(segmenter.pre_roll())));
  text.Append(entries_);
  if (segmenter.complete()) text.Append("#EXT-X-ENDLIST\n");
  return text;
}

absl::string_view HeaderOf(absl::string_view mp4) {
  size_t end = 0;
  for (absl::string_view box = mp4; box.size() >= 8; box = mp4.substr(end)) {
    const size_t size = media::ConsumeNumber(box, 4);
    if (box.substr(0, 4) == "moof" || size < 8 || size > mp4.size() - end) break;
    end += size;
  }
  return mp4.substr(0, end);
}

}  // namespace ropewalk::hls
