#include "server/media/packaging/container.h"

#include <algorithm>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "common/values.h"
#include "server/media/codec/stream_description.h"
#include "server/media/packaging/selection.h"

namespace ropewalk::media {
namespace {

using Family = Container::Family;

struct FileKind {
  const char* extension;
  const char* muxer;
  Family family = Family::kOther;
};

// Only muxers that write one file, and never read it back.
constexpr FileKind kFileKinds[] = {
    {"mp4", "mp4", Family::kMp4},
    {"m4v", "mp4", Family::kMp4},
    {"m4a", "mp4", Family::kMp4},
    {"mov", "mov", Family::kMp4},
    {"mkv", "matroska", Family::kMatroska},
    {"mka", "matroska", Family::kMatroska},
    {"webm", "webm", Family::kMatroska},
    {"ts", "mpegts", Family::kTs},
    {"m2ts", "mpegts", Family::kTs},
    {"mts", "mpegts", Family::kTs},
    {"mpg", "vob"},
    {"mpeg", "vob"},
    {"vob", "vob"},
    {"mxf", "mxf"},
    {"avi", "avi"},
    {"flv", "flv"},
    {"wav", "wav"},
    {"mp3", "mp3"},
    {"flac", "flac"},
    {"aac", "adts"},
};

// The TS and PS muxers accept any codec, but write those that are not listed here as data that no
// player recognises.
constexpr AVCodecID kTsCodecs[] = {
    AV_CODEC_ID_H264,         AV_CODEC_ID_HEVC, AV_CODEC_ID_MPEG1VIDEO, AV_CODEC_ID_MPEG2VIDEO,
    AV_CODEC_ID_MPEG4,        AV_CODEC_ID_AAC,  AV_CODEC_ID_AAC_LATM,   AV_CODEC_ID_MP2,
    AV_CODEC_ID_MP3,          AV_CODEC_ID_AC3,  AV_CODEC_ID_EAC3,       AV_CODEC_ID_DTS,
    AV_CODEC_ID_TRUEHD,       AV_CODEC_ID_OPUS, AV_CODEC_ID_S302M,      AV_CODEC_ID_DVB_SUBTITLE,
    AV_CODEC_ID_DVB_TELETEXT,
};
constexpr AVCodecID kPsCodecs[] = {
    AV_CODEC_ID_MPEG1VIDEO, AV_CODEC_ID_MPEG2VIDEO, AV_CODEC_ID_MP2,          AV_CODEC_ID_MP3,
    AV_CODEC_ID_AC3,        AV_CODEC_ID_DTS,        AV_CODEC_ID_DVD_SUBTITLE,
};

absl::StatusOr<Container> FileContainer(const std::string& extension) {
  const std::string lower = absl::AsciiStrToLower(extension);
  std::vector<absl::string_view> known;
  for (const FileKind& kind : kFileKinds) {
    if (lower == kind.extension) return Container{"." + lower, kind.muxer, kind.family};
    known.emplace_back(kind.extension);
  }
  return absl::InvalidArgumentError(absl::StrCat("cannot write files with the extension ",
                                                 Quoted(extension), ": use one of ",
                                                 absl::StrJoin(known, ", ")));
}

absl::StatusOr<Container> StreamContainer(v1::Format format) {
  switch (format) {
    case v1::FORMAT_TS:
      return Container{"MPEG-TS", "mpegts", Family::kTs, format};
    case v1::FORMAT_MP4:
      return Container{"MP4", "mp4", Family::kMp4, format};
    case v1::FORMAT_MKV:
      return Container{"Matroska", "matroska", Family::kMatroska, format};
    default:
      return absl::InvalidArgumentError("unknown stream format");
  }
}

v1::Format FaithfulFormat(const MediaIndex& index) {
  if (!index.program_tables().empty()) return v1::FORMAT_TS;
  const auto all_fit = [&](v1::Format format) {
    const Container container = *StreamContainer(format);
    return std::ranges::all_of(index.tracks(), [&](const Track& track) {
      return track.packets.empty() || (!track.is_video() && !track.is_audio()) ||
             MayCarry(container, track);
    });
  };
  const bool needs_ts = std::ranges::any_of(
      index.tracks(), [](const Track& track) { return track.stored.changes_format(); });
  if (needs_ts && all_fit(v1::FORMAT_TS)) return v1::FORMAT_TS;
  const bool needs_mp4 = std::ranges::any_of(index.tracks(), [](const Track& track) {
    return !track.stored.codec().display_matrix().empty() ||
           HidesFrames({.track = &track, .end = track.packets.size()});
  });
  if (needs_mp4 && all_fit(v1::FORMAT_MP4)) return v1::FORMAT_MP4;
  return v1::FORMAT_MKV;
}

}  // namespace

absl::StatusOr<Container> ChooseContainer(const MediaIndex& index, const PackageRequest& request) {
  if (!request.file_extension.empty()) return FileContainer(request.file_extension);
  return StreamContainer(request.format != v1::FORMAT_UNSPECIFIED ? request.format
                                                                  : FaithfulFormat(index));
}

const AVOutputFormat* MuxerNamed(const char* name) {
  // libavformat compares the name with that of every muxer, which is slow beside planning a
  // segment.
  thread_local std::map<std::string, const AVOutputFormat*> found;
  const auto [known, is_new] = found.try_emplace(name);
  if (is_new) known->second = av_guess_format(name, nullptr, nullptr);
  return known->second;
}

bool TsMayCarry(int codec_id) { return std::ranges::count(kTsCodecs, codec_id) > 0; }

bool MayCarry(const Container& container, const Track& track) {
  const AVCodecID codec = CodecIdOf(track.stored);
  const absl::string_view muxer = container.muxer;
  if (container.is_blu_ray() &&
      (codec == AV_CODEC_ID_PCM_BLURAY || codec == AV_CODEC_ID_HDMV_PGS_SUBTITLE))
    return true;
  // WAV has tags for these, but no way to mark where their packets end.
  if (muxer == "wav" && (codec == AV_CODEC_ID_AAC || codec == AV_CODEC_ID_VORBIS)) return false;
  if (container.family == Family::kTs) return TsMayCarry(codec);
  if (muxer == "vob") return std::ranges::count(kPsCodecs, codec) > 0;
  if (!track.is_audio() && (container.name == ".m4a" || container.name == ".mka")) return false;
  const AVOutputFormat* format = MuxerNamed(container.muxer);
  if (format == nullptr) return false;
  if (muxer == "mp3" || muxer == "flac" || muxer == "adts") return codec == format->audio_codec;
  const bool subtitle = !track.is_video() && !track.is_audio();
  if (subtitle && container.family == Family::kMp4) return codec == AV_CODEC_ID_MOV_TEXT;
  if (subtitle && container.family == Family::kOther) return false;
  if (!subtitle && container.family == Family::kMatroska) return true;
  return avformat_query_codec(format, codec, FF_COMPLIANCE_NORMAL) != 0;
}

}  // namespace ropewalk::media
