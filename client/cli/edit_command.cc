// The `edit` command.

#include <fstream>
#include <map>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cli/commands.h"
#include "client/cli/json.h"
#include "client/cli/printing.h"
#include "client/cli/streaming.h"
#include "common/errors.h"
#include "common/rpc/media_values.h"
#include "common/rpc/public_methods.h"

namespace ropewalk::cli {
namespace {

struct TimeRange {
  std::string from;
  std::string to;
};

std::optional<TimeRange> ParseRange(absl::string_view text) {
  const size_t dash = text.find('-');
  if (dash == absl::string_view::npos) return std::nullopt;
  const TimeRange range{std::string(text.substr(0, dash)), std::string(text.substr(dash + 1))};
  const auto readable = [](const std::string& time) {
    return time.empty() || ParseTime(time).ok();
  };
  return readable(range.from) && readable(range.to) ? std::optional(range) : std::nullopt;
}

// Turns TITLE@FROM-TO arguments into clips. It asks the server about each title only once.
class ClipReader {
 public:
  explicit ClipReader(rpc::GrpcChannel& server) : server_(server) {}

  // A title whose name looks like a clip is given as "NAME@-".
  absl::StatusOr<v1::Clip> Read(const std::string& text) {
    const size_t at = text.rfind('@');
    const std::optional<TimeRange> range =
        at == std::string::npos ? std::nullopt : ParseRange(text.substr(at + 1));
    if (range && (Describe(text.substr(0, at)).ok() || !Describe(text).ok()))
      return Read(text.substr(0, at), *range);
    if (!range && at != std::string::npos && !Describe(text).ok() &&
        Describe(text.substr(0, at)).ok())
      return absl::InvalidArgumentError(Quoted(text.substr(at + 1)) +
                                        " is not FROM-TO, such as 90-1:45.5 or 00:01:30:12-");
    return Read(text, {});
  }

  absl::StatusOr<v1::Clip> Read(const std::string& title, const TimeRange& range) {
    RETURN_IF_ERROR(Describe(title).status());
    v1::Open open;
    RETURN_IF_ERROR(SetRange(range.from, range.to, Describe(title)->media(), open));
    v1::Clip clip;
    clip.set_title(title);
    clip.set_from_seconds(open.from_seconds());
    if (open.has_to_seconds()) clip.set_to_seconds(open.to_seconds());
    return clip;
  }

 private:
  const absl::StatusOr<v1::Title>& Describe(const std::string& name) {
    const auto [known, fresh] = titles_.try_emplace(name);
    if (!fresh) return known->second;
    if (const absl::Status sound = CheckTitleName(name); !sound.ok()) return known->second = sound;
    v1::DescribeRequest request;
    request.set_name(name);
    return known->second = rpc::CallAndWait(server_, rpc::titles::kDescribe, request);
  }

  rpc::GrpcChannel& server_;
  std::map<std::string, absl::StatusOr<v1::Title>> titles_;
};

absl::StatusOr<v1::ReadListRequest::Mapping> ParseMapping(const std::string& text) {
  const size_t equals = text.find('=');
  if (equals == std::string::npos || !CheckTitleName(text).ok())
    return absl::InvalidArgumentError(Quoted(text) + " is not SOURCE=TITLE");
  v1::ReadListRequest::Mapping mapping;
  mapping.set_source(text.substr(0, equals));
  mapping.set_title(text.substr(equals + 1));
  const size_t at = text.rfind('@');
  if (at != std::string::npos && at > equals &&
      ParseTime(text.substr(at + 1)).value_or(TitleTime()).is_timecode) {
    mapping.set_title(text.substr(equals + 1, at - equals - 1));
    mapping.set_start_timecode(text.substr(at + 1));
  }
  return mapping;
}

absl::StatusOr<v1::EditList> ReadEditList(rpc::GrpcChannel& server, const Arguments& arguments) {
  // One byte more than the server accepts, so that the server reports a list that is too long.
  constexpr size_t kMostReadBytes = 16 * kMiB + 1;
  v1::ReadListRequest request;
  request.set_frames_per_second(arguments.frames_per_second);
  for (const std::string& text : arguments.mappings) {
    ASSIGN_OR_RETURN(*request.add_mappings(), ParseMapping(text));
  }
  std::ifstream file(arguments.list == "-" ? "/dev/stdin" : arguments.list, std::ios::binary);
  std::string& bytes = *request.mutable_list();
  bytes.resize(kMostReadBytes);
  if (!file || file.read(bytes.data(), kMostReadBytes).bad())
    return ErrnoStatus("cannot read " + Quoted(arguments.list));
  bytes.resize(file.gcount());
  auto list = rpc::CallAndWait(server, rpc::editing::kReadList, request, absl::Minutes(10));
  return absl::IsInvalidArgument(list.status()) ? InContext(Quoted(arguments.list), list.status())
                                                : list;
}

std::vector<std::string> NotesOf(const v1::EditList& list) {
  std::vector<std::string> notes(list.notes().begin(), list.notes().end());
  for (const v1::EditList::Event& event : list.events()) {
    for (const std::string& note : event.notes())
      notes.push_back(absl::StrCat("event ", event.number(), ": ", note));
  }
  return notes;
}

void PrintEditList(const v1::EditList& list) {
  PrintLine(absl::StrFormat("%s: %d events at %.5g frames/s", Quoted(list.name()),
                            list.events_size(), list.frames_per_second()));
  std::vector<std::vector<std::string>> rows = {
      {"EVENT", "TRACK", "SOURCE IN", "SOURCE OUT", "RECORD IN", "RECORD OUT", "SOURCE -> TITLE"}};
  for (const v1::EditList::Event& event : list.events()) {
    std::vector<std::string> names;
    for (const std::string& name : {event.reel(), event.clip_name(), event.source_file()}) {
      if (!name.empty()) names.push_back(Quoted(name));
    }
    names.push_back(!event.used()           ? "(not used)"
                    : event.title().empty() ? "-> missing"
                                            : "-> " + Quoted(event.title()));
    rows.push_back({event.number(), event.track(), event.source_in(), event.source_out(),
                    event.record_in(), event.record_out(), absl::StrJoin(names, " ")});
  }
  PrintTable(rows);
  for (const std::string& note : NotesOf(list)) PrintLine("Note: " + note);
  for (const std::string& fault : list.faults()) PrintLine("Fault: " + fault);
  for (const std::string& name : list.missing()) PrintLine("Missing: " + Quoted(name));
}

absl::Status CheckCanBeMade(const v1::EditList& list) {
  for (const std::string& fault : list.faults()) PrintDiagnostic(fault);
  for (const std::string& name : list.missing())
    PrintDiagnostic("no title matches " + Quoted(name));
  if (!list.clips().empty()) return absl::OkStatus();
  return absl::FailedPreconditionError(
      "nothing was made; --map SOURCE=TITLE[@TIMECODE] says which title holds a source, and where "
      "it begins");
}

absl::Status SetStretch(ClipReader& reader, const Arguments& arguments, v1::EditRequest& request) {
  const std::string& text =
      arguments.to_delete.empty() ? arguments.to_replace : arguments.to_delete;
  if (text.empty() && arguments.insert_at.empty()) return absl::OkStatus();
  const std::optional<TimeRange> range =
      text.empty() ? TimeRange{arguments.insert_at, arguments.insert_at} : ParseRange(text);
  if (!range)
    return absl::InvalidArgumentError(Quoted(text) + " is not FROM-TO, such as 90-1:45.5");
  ASSIGN_OR_RETURN(const v1::Clip stretch, reader.Read(arguments.name, *range));
  request.mutable_replace()->set_from_seconds(stretch.from_seconds());
  if (stretch.has_to_seconds()) request.mutable_replace()->set_to_seconds(stretch.to_seconds());
  return absl::OkStatus();
}

}  // namespace

absl::Status Edit(rpc::GrpcChannel& server, const Arguments& arguments) {
  RETURN_IF_ERROR(CheckTitleName(arguments.name));
  v1::EditRequest request;
  request.set_name(arguments.name);
  request.set_snap(arguments.snap);
  request.set_overwrite(arguments.force);
  request.set_if_etag(
      absl::CEscape(absl::StripPrefix(absl::StripSuffix(arguments.if_etag, "\""), "\"")));
  if (!arguments.list.empty()) {
    ASSIGN_OR_RETURN(const v1::EditList list, ReadEditList(server, arguments));
    if (arguments.dry_run) {
      arguments.json ? PrintLine(ToJson(list)) : PrintEditList(list);
      return absl::OkStatus();
    }
    RETURN_IF_ERROR(CheckCanBeMade(list));
    for (const std::string& note : NotesOf(list)) PrintDiagnostic("warning: " + note);
    *request.mutable_clips() = list.clips();
  }
  ClipReader reader(server);
  for (const std::string& text : arguments.clips) {
    ASSIGN_OR_RETURN(*request.add_clips(), reader.Read(text));
  }
  RETURN_IF_ERROR(SetStretch(reader, arguments, request));

  v1::Title title;
  {
    Progress progress;
    RETURN_IF_ERROR(SuggestForce(ForEachResponse(
        server, rpc::editing::kEdit, request,
        [&](const v1::EditResponse& response, const absl::Cord& /*none*/) {
          progress.Show(
              static_cast<double>(response.clips_done()) / response.clips_total(),
              absl::StrCat(response.clips_done(), " of ", response.clips_total(), " clips"));
          title = response.title();
          return absl::OkStatus();
        })));
  }
  PrintNewTitle("Edited", title, arguments.json);
  return absl::OkStatus();
}

}  // namespace ropewalk::cli
