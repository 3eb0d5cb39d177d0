// /titles/NAME: the stored bytes.
#include <cstdint>
#include <optional>
#include <string>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "common/values.h"
#include "server/broker/ingest/upload.h"
#include "server/broker/playback/disk_read_opener.h"
#include "server/broker/titles/title_library.h"
#include "server/http/broker_routes.h"
#include "server/http/conditions.h"
#include "server/http/responses.h"

namespace ropewalk::http {
namespace {

constexpr char kConditionFailed[] =
    "a condition failed: the title exists already, or is not the version named";

// The type comes from what indexing found and never from the name, so that no upload is served as a
// page.
const char* ContentTypeOf(const v1::Title& title) {
  constexpr std::pair<const char*, const char*> kTypes[] = {
      {"mov", "video/mp4"},       {"mp4", "video/mp4"},       {"matroska", "video/x-matroska"},
      {"mpegts", "video/mp2t"},   {"mpeg", "video/mpeg"},     {"flv", "video/x-flv"},
      {"avi", "video/x-msvideo"}, {"mxf", "application/mxf"}, {"mp3", "audio/mpeg"},
      {"wav", "audio/wav"},       {"flac", "audio/flac"},     {"aac", "audio/aac"}};
  for (const auto& [container, type] : kTypes) {
    if (absl::StartsWith(title.media().container(), container)) return type;
  }
  return "application/octet-stream";
}

Task<absl::Status> GetTitle(DiskReadOpener& reads, Exchange& exchange,
                            const wire::FoundTitle& found, ByteRate rate, uint64_t token) {
  CO_RETURN_IF_ERROR(CheckHasBytes(found.record()));
  const v1::Title& title = found.title();
  ResponseHead head;
  head.fields = {{"ETag", EtagField(title)}, {"Accept-Ranges", "bytes"}};
  if (HasDate(title))
    head.fields.emplace_back("Last-Modified",
                             HttpDate(absl::FromUnixSeconds(title.created_unix_seconds())));
  head.longest_pause = rate.is_zero() ? kDownloadersPause : kViewersPause;
  if (const std::optional<int> failed = FailedCondition(exchange, &title)) {
    head.code = *failed;
    co_return co_await RespondWithText(exchange, std::move(head), kConditionFailed);
  }
  const RangeSelection range = SelectRange(exchange, title);
  head.code = range.code;
  if (range.code == 416) {
    head.fields.emplace_back("Content-Range", absl::StrCat("bytes */", title.size_bytes()));
    co_return co_await RespondWithText(
        exchange, std::move(head),
        absl::StrCat("the range is past the end of the title, which has ", title.size_bytes(),
                     " bytes"));
  }
  head.length = range.length;
  head.fields.emplace_back("Content-Type", ContentTypeOf(title));
  if (range.code == 206) {
    head.fields.emplace_back("Content-Range",
                             absl::StrFormat("bytes %d-%d/%d", range.offset,
                                             range.offset + range.length - 1, title.size_bytes()));
  }
  if (exchange.method() == "HEAD") co_return co_await exchange.Respond(std::move(head));

  v1::GetRequest request;
  request.set_offset(range.offset);
  request.set_length(range.length);
  request.set_bits_per_second(rate.bits_per_second());
  ASSIGN_OR_CO_RETURN(PacedRead read, co_await reads.OpenRange(found.record(), request, token));
  // The head waits for the first bytes, so that a disk that cannot give them yields an error code.
  ASSIGN_OR_CO_RETURN(absl::Cord bytes, co_await read.Next());
  CO_RETURN_IF_ERROR(co_await exchange.Respond(std::move(head), std::move(bytes)));
  while (!read.finished()) {
    ASSIGN_OR_CO_RETURN(bytes, co_await read.Next());
    CO_RETURN_IF_ERROR(co_await exchange.Write(std::move(bytes)));
  }
  co_return absl::OkStatus();
}

Task<absl::StatusOr<v1::Title>> ReceiveTitle(UploadOpener& uploads, Exchange& exchange,
                                             v1::PutHeader header, std::string if_etag,
                                             uint64_t token) {
  ASSIGN_OR_CO_RETURN(Upload upload, co_await uploads.Open(std::move(header), token));
  for (;;) {
    ASSIGN_OR_CO_RETURN(absl::Cord bytes, co_await exchange.Read());
    if (bytes.empty()) co_return co_await upload.Finish(std::move(if_etag));
    CO_RETURN_IF_ERROR(co_await upload.Append(std::move(bytes)));
  }
}

// Replaces a title, as PUT does everywhere; "If-None-Match: *" forbids it. Conditions are checked
// before the body is read, and again by the catalog as it commits.
Task<absl::Status> PutTitle(UploadOpener& uploads, Exchange& exchange, std::string name,
                            const v1::Title* old, ByteRate rate, uint64_t token) {
  if (exchange.field("Content-Range"))
    co_return absl::InvalidArgumentError("a title is stored whole; PUT takes no Content-Range");
  if (!absl::EqualsIgnoreCase(exchange.field("Content-Encoding").value_or("identity"), "identity"))
    co_return WithHttpCode(415, "a title is stored as it is sent; PUT takes no Content-Encoding");
  v1::PutHeader header;
  header.set_name(std::move(name));
  header.set_overwrite(exchange.field("If-None-Match") != "*");
  header.set_bits_per_second(rate.bits_per_second());
  if (const std::optional<uint64_t> length = exchange.body_length()) header.set_size_bytes(*length);
  std::string if_etag;
  if (old != nullptr &&
      (exchange.field("If-Match").value_or("*") != "*" || exchange.field("If-Unmodified-Since")))
    if_etag = old->etag();
  const absl::StatusOr<v1::Title> title =
      co_await ReceiveTitle(uploads, exchange, std::move(header), std::move(if_etag), token);
  if (absl::IsAlreadyExists(title.status()) || absl::IsFailedPrecondition(title.status())) {
    co_return co_await RespondWithText(exchange, 412, kConditionFailed);
  }
  CO_RETURN_IF_ERROR(title.status());
  ResponseHead head;
  head.code = old == nullptr ? 201 : 200;
  head.fields.emplace_back("ETag", EtagField(*title));
  std::string text = "stored " + FormatSize(title->size_bytes());
  for (const std::string& warning : title->warnings()) text += "\nwarning: " + warning;
  co_return co_await RespondWithText(exchange, std::move(head), std::move(text));
}

Task<absl::Status> DeleteTitle(TitleLibrary& titles, Exchange& exchange, const v1::Title& title) {
  v1::RemoveRequest request;
  request.set_name(title.name());
  if (exchange.field("If-Match")) request.set_if_etag(title.etag());
  const auto removed = co_await titles.Remove(request);
  if (absl::IsFailedPrecondition(removed.status()))
    co_return co_await RespondWithText(exchange, 412, kConditionFailed);
  CO_RETURN_IF_ERROR(removed.status());
  co_return co_await RespondWithText(exchange, 204, "");
}

}  // namespace

Task<absl::Status> ServeTitle(TitleLibrary& titles, DiskReadOpener& reads, UploadOpener& uploads,
                              Request& request) {
  Exchange& exchange = request.exchange;
  const Target& target = request.target;
  const uint64_t token = request.caller.token_id;
  const std::string method = exchange.method();
  const bool fetches = method == "GET" || method == "HEAD";
  CO_RETURN_IF_ERROR(target.AllowOnly({"rate"}));
  ByteRate rate;
  if (!target.Parameter("rate").empty()) {
    ASSIGN_OR_CO_RETURN(rate, ParseRate(target.Parameter("rate")));
  }
  const absl::StatusOr<wire::FoundTitle> found = co_await titles.Find(request.name);
  if (method != "PUT" || !absl::IsNotFound(found.status())) CO_RETURN_IF_ERROR(found.status());
  if (fetches) co_return co_await GetTitle(reads, exchange, *found, rate, token);

  const v1::Title* title = found.ok() ? &found->title() : nullptr;
  if (FailedCondition(exchange, title))
    co_return co_await RespondWithText(exchange, 412, kConditionFailed);
  if (method == "DELETE") co_return co_await DeleteTitle(titles, exchange, *title);
  co_return co_await PutTitle(uploads, exchange, request.name, title, rate, token);
}

}  // namespace ropewalk::http
