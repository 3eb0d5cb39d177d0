// /hls/NAME/FILE: playlists and segments.
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "common/rpc/media_values.h"
#include "server/broker/hls_sessions.h"
#include "server/http/responses.h"
#include "server/http/routes.h"
#include "server/media/hls/continuity.h"
#include "server/media/hls/playlists.h"

namespace ropewalk::http {
namespace {

constexpr char kPlaylistType[] = "application/vnd.apple.mpegurl";
// What a header or a key frame takes from the seat.
constexpr absl::Duration kSmallRead = absl::Seconds(1);

absl::StatusOr<hls::Terms> HlsTermsOf(const Request& request) {
  const Target& target = request.target;
  RETURN_IF_ERROR(target.AllowOnly({"format", "sound", "session"}));
  hls::Terms terms;
  ASSIGN_OR_RETURN(terms.format, ParseFormat(target.Parameter("format")));
  // mpv cannot seek in MP4 segments through libavformat 5, whichever server makes them.
  terms.prefers_ts = absl::StrContains(request.exchange.field("User-Agent").value_or(""), "mpv");
  const std::string sound = target.Parameter("sound");
  if (!sound.empty() && !absl::SimpleAtoi(sound, &terms.sound.emplace()))
    return absl::InvalidArgumentError("sound is the number of a sound track, or 0 for none");
  return terms;
}

// Every part has been checked, so none needs escaping.
std::string QueryFor(const std::string& session, const hls::Terms& terms,
                     const std::string& grant) {
  std::string query = "?session=" + session;
  if (terms.format != v1::FORMAT_UNSPECIFIED)
    query += terms.format == v1::FORMAT_TS ? "&format=ts" : "&format=mp4";
  if (terms.sound) absl::StrAppend(&query, "&sound=", *terms.sound);
  return grant.empty() ? query : query + "&grant=" + grant;
}

std::optional<size_t> NumberIn(absl::string_view file, const char* stem, const char* extension,
                               size_t count) {
  size_t number = 0;
  const bool read = absl::ConsumePrefix(&file, stem) && absl::ConsumeSuffix(&file, extension) &&
                    absl::SimpleAtoi(file, &number);
  return read && number < count ? std::optional(number) : std::nullopt;
}

std::optional<Excerpt> HeaderNamed(const std::string& file, const hls::Segmenter& segmenter) {
  if (segmenter.format() != v1::FORMAT_MP4) return std::nullopt;
  for (const bool keys : {false, true}) {
    if (file == (keys ? hls::kKeyFrameHeader : hls::kMediaHeader)) return segmenter.Opening(keys);
    const auto from =
        NumberIn(file, keys ? hls::kKeyFrameStem : hls::kSegmentStem, hls::kHeaderExtension,
                 keys ? segmenter.key_frames() : segmenter.segments());
    if (from && segmenter.IsResizedAt(keys, *from)) return segmenter.Opening(keys, *from);
  }
  return std::nullopt;
}

Task<absl::Status> ServeHlsMedia(Request& request, HlsSession& session,
                                 const hls::Segmenter& segmenter) {
  const std::string& file = request.file;
  const char* extension = hls::SegmentExtension(segmenter.format());
  const std::optional<Excerpt> header = HeaderNamed(file, segmenter);
  Excerpt excerpt;
  absl::Duration plays_for = kSmallRead;
  if (header) {
    excerpt = *header;
  } else if (const auto segment =
                 NumberIn(file, hls::kSegmentStem, extension, segmenter.segments())) {
    excerpt = segmenter.Segment(*segment);
    plays_for = segmenter.DurationOf(*segment);
    const std::string player = request.exchange.field("User-Agent").value_or("");
    excerpt.hides_for_libav = absl::StartsWith(player, "Lavf") || absl::StrContains(player, "mpv");
  } else if (const auto key =
                 NumberIn(file, hls::kKeyFrameStem, extension, segmenter.key_frames())) {
    excerpt = segmenter.KeyFrame(*key);
  } else {
    co_return absl::NotFoundError("no playlist names " + Quoted(file) + "; begin at index.m3u8");
  }
  ASSIGN_OR_CO_RETURN(absl::Cord bytes, co_await session.Make(std::move(excerpt), plays_for));
  if (segmenter.format() == v1::FORMAT_TS)
    bytes = absl::Cord(hls::RoundOffCounters(bytes.Flatten()));
  if (header) bytes = absl::Cord(std::string(hls::HeaderOf(bytes.Flatten())));
  co_return co_await RespondWith(request.exchange,
                                 segmenter.format() == v1::FORMAT_TS ? "video/mp2t" : "video/mp4",
                                 std::move(bytes), "no-store", kViewersPause);
}

}  // namespace

Task<absl::Status> ServeHls(const Site& site, Request& request) {
  ASSIGN_OR_CO_RETURN(const hls::Terms terms, HlsTermsOf(request));
  std::string id = request.target.Parameter("session");
  if (request.exchange.method() == "DELETE") {
    site.hls->End(id, request.caller.token_id);
    co_return co_await RespondWithText(request.exchange, 204, "");
  }
  const std::string& file = request.file;
  if (id.empty() && file != hls::kMasterPlaylist)
    co_return absl::NotFoundError("HLS begins at /hls/NAME/index.m3u8");
  const bool only_asks = id.empty() && request.exchange.method() == "HEAD";
  ASSIGN_OR_CO_RETURN(const auto session,
                      co_await site.hls->Find(id, request.name, terms, request.caller.token_id));
  if (only_asks) site.hls->End(id, request.caller.token_id);
  ASSIGN_OR_CO_RETURN(const auto turn, session->BeginRequest());
  const hls::Segmenter& segmenter = *co_await session->Segments();

  const std::string query = QueryFor(id, terms, request.grant);
  absl::Cord playlist;
  if (file == hls::kMasterPlaylist) playlist = hls::MasterPlaylist(segmenter, query);
  if (file == hls::kMediaPlaylist || file == hls::kKeyFramePlaylist)
    playlist = session->Playlist(file == hls::kKeyFramePlaylist, query);
  if (playlist.empty()) co_return co_await ServeHlsMedia(request, *session, segmenter);
  co_return co_await RespondWith(request.exchange, kPlaylistType, std::move(playlist));
}

}  // namespace ropewalk::http
