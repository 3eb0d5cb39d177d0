// /hls/NAME/FILE: playlists and segments.
#include <functional>
#include <string>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "common/rpc/media_values.h"
#include "server/broker/playback/hls_sessions.h"
#include "server/http/broker_routes.h"
#include "server/http/responses.h"

namespace ropewalk::http {
namespace {

absl::StatusOr<hls::SegmentOptions> HlsTermsOf(const Request& request) {
  const Target& target = request.target;
  RETURN_IF_ERROR(target.AllowOnly({"format", "sound", "session"}));
  hls::SegmentOptions terms;
  ASSIGN_OR_RETURN(terms.format, ParseFormat(target.Parameter("format")));
  // mpv cannot seek in MP4 segments through libavformat 5, whichever server makes them.
  terms.prefers_ts = absl::StrContains(request.exchange.field("User-Agent").value_or(""), "mpv");
  const std::string sound = target.Parameter("sound");
  if (!sound.empty() && !absl::SimpleAtoi(sound, &terms.sound.emplace()))
    return absl::InvalidArgumentError("sound is the number of a sound track, or 0 for none");
  return terms;
}

// Returns the query that brings a player back to its session. Every part has been checked, so none
// needs escaping.
std::string QueryFor(const hls::SegmentOptions& terms, const std::string& grant,
                     const std::string& session) {
  std::string query = "?session=" + session;
  if (terms.format != v1::FORMAT_UNSPECIFIED)
    query += terms.format == v1::FORMAT_TS ? "&format=ts" : "&format=mp4";
  if (terms.sound) absl::StrAppend(&query, "&sound=", *terms.sound);
  return grant.empty() ? query : query + "&grant=" + grant;
}

bool IsBuiltOnLibav(const Exchange& exchange) {
  const std::string player = exchange.field("User-Agent").value_or("");
  return absl::StartsWith(player, "Lavf") || absl::StrContains(player, "mpv");
}

Task<absl::Status> SendHlsFile(Exchange& exchange, const HlsFile& file) {
  if (file.type == HlsFile::Type::kPlaylist)
    co_return co_await RespondWith(exchange, "application/vnd.apple.mpegurl", file.bytes);
  const char* type = file.type == HlsFile::Type::kMp4 ? "video/mp4" : "video/mp2t";
  if (file.await_bytes == nullptr)
    co_return co_await RespondWith(exchange, type, file.bytes, kViewersPause);
  ResponseHead head{
      200, file.length, {{"Content-Type", type}, {"Cache-Control", "no-store"}}, kViewersPause};
  CO_RETURN_IF_ERROR(co_await exchange.Respond(std::move(head)));
  ASSIGN_OR_CO_RETURN(absl::Cord bytes, co_await file.await_bytes());
  co_return co_await exchange.Write(std::move(bytes));
}

}  // namespace

Task<absl::Status> ServeHls(HlsSessions& sessions, Request& request) {
  Exchange& exchange = request.exchange;
  ASSIGN_OR_CO_RETURN(const hls::SegmentOptions terms, HlsTermsOf(request));
  const std::string session = request.target.Parameter("session");
  if (exchange.method() == "DELETE") {
    sessions.End(session, request.caller.token_id);
    co_return co_await RespondWithText(exchange, 204, "");
  }
  if (session.empty() && request.file != hls::kMasterPlaylist)
    co_return absl::NotFoundError("HLS begins at /hls/NAME/index.m3u8");
  HlsRequest asked{.title = request.name,
                   .file = request.file,
                   .session = session,
                   .terms = terms,
                   .token = request.caller.token_id,
                   .for_libav = IsBuiltOnLibav(exchange),
                   .only_asks = exchange.method() == "HEAD",
                   .query_for = std::bind_front(QueryFor, terms, request.grant)};
  ASSIGN_OR_CO_RETURN(const HlsFile file, co_await sessions.Get(std::move(asked)));
  co_return co_await SendHlsFile(exchange, file);
}

}  // namespace ropewalk::http
