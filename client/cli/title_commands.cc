// The `ls`, `info`, `mv` and `rm` commands.

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cli/commands.h"
#include "client/cli/printing.h"
#include "common/rpc/grpc_channel.h"
#include "common/rpc/public_methods.h"
#include "common/values.h"

namespace ropewalk::cli {
namespace {

std::string DurationOf(const v1::Title& title) {
  return title.has_media() ? FormatTime(absl::Seconds(title.media().duration_seconds())) : "-";
}

std::string Summary(const v1::Gap& gap) {
  const char* what = gap.cause() == v1::Gap::CLOCK_JUMP ? "the clock jumped by"
                     : gap.cause() == v1::Gap::OVERFLOW ? "the disks fell behind for"
                                                        : "the feed was away for";
  return absl::StrFormat("at %s, %s %.1f s", FormatTime(absl::Seconds(gap.at_seconds())), what,
                         gap.seconds());
}

std::string Summary(const v1::Track& track) {
  std::string text = track.codec();
  if (track.width() > 0) {
    absl::StrAppendFormat(&text, ", %dx%d, %.5g frames/s", track.width(), track.height(),
                          track.frames_per_second());
  }
  if (track.sample_rate() > 0)
    absl::StrAppendFormat(&text, ", %d Hz, %d ch", track.sample_rate(), track.channels());
  if (!track.language().empty()) absl::StrAppend(&text, ", ", Quoted(track.language()));
  return text;
}

}  // namespace

absl::Status List(rpc::GrpcChannel& server, const Arguments& arguments) {
  if (!arguments.name.empty()) RETURN_IF_ERROR(CheckTitleName(arguments.name));
  v1::ListRequest request;
  request.set_prefix(arguments.name);
  std::vector<std::string> json;
  std::vector<std::vector<std::string>> rows;
  do {
    ASSIGN_OR_RETURN(const v1::ListResponse page,
                     rpc::CallAndWait(server, rpc::titles::kList, request));
    for (const v1::Title& title : page.titles()) {
      if (arguments.json) {
        json.push_back(TitleToJson(title));
      } else {
        rows.push_back({FormatSize(title.size_bytes()),
                        DurationOf(title) + (title.growing() ? "+" : ""), title.name()});
      }
    }
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  arguments.json ? PrintJsonList(json) : PrintTable(rows);
  return absl::OkStatus();
}

absl::Status Info(rpc::GrpcChannel& server, const Arguments& arguments) {
  RETURN_IF_ERROR(CheckTitleName(arguments.name));
  v1::DescribeRequest request;
  request.set_name(arguments.name);
  ASSIGN_OR_RETURN(const v1::Title title,
                   rpc::CallAndWait(server, rpc::titles::kDescribe, request));
  if (arguments.json) {
    PrintLine(TitleToJson(title));
    return absl::OkStatus();
  }
  const auto append_id = [](std::string* text, uint64_t id) { *text += HexId(id); };
  std::vector<std::vector<std::string>> rows = {
      {"name", title.name()},
      {"size",
       absl::StrFormat("%s (%d bytes)", FormatSize(title.size_bytes()), title.size_bytes())},
      {"stored", FormatMoment(title.created_unix_seconds())},
      {"etag", title.etag()},
      {"redundancy", title.redundancy()},
      {"disks", absl::StrJoin(title.disk_ids(), " ", append_id)}};
  if (title.kind() == v1::Title::EDIT)
    rows.push_back({"edit", absl::StrCat(title.clips(), title.clips() == 1 ? " clip" : " clips")});
  if (title.kind() == v1::Title::RECORDING)
    rows.push_back({"recording", !title.growing() ? "sealed"
                                 : title.job_id() == 0
                                     ? "interrupted"
                                     : absl::StrCat("growing, as job ", title.job_id())});
  if (!title.media().start_timecode().empty())
    rows.push_back({"timecode", title.media().start_timecode()});
  if (title.has_media()) {
    rows.push_back({"container", title.media().container()});
    rows.push_back({"duration", DurationOf(title)});
    rows.push_back({"rate", FormatRate(ByteRate::BitsPerSecond(title.media().bits_per_second()))});
  }
  for (const v1::Track& track : title.media().tracks())
    rows.push_back({track.kind(), Summary(track)});
  for (const v1::Gap& gap : title.gaps()) rows.push_back({"gap", Summary(gap)});
  for (const std::string& warning : title.warnings()) rows.push_back({"warning", warning});
  PrintTable(rows);
  return absl::OkStatus();
}

absl::Status Move(rpc::GrpcChannel& server, const Arguments& arguments) {
  RETURN_IF_ERROR(CheckTitleName(arguments.name));
  RETURN_IF_ERROR(CheckTitleName(arguments.new_name));
  v1::RenameRequest request;
  request.set_name(arguments.name);
  request.set_new_name(arguments.new_name);
  request.set_overwrite(arguments.force);
  ASSIGN_OR_RETURN(const v1::Title title, rpc::CallAndWait(server, rpc::titles::kRename, request));
  if (arguments.json) PrintLine(TitleToJson(title));
  return absl::OkStatus();
}

absl::Status Remove(rpc::GrpcChannel& server, const Arguments& arguments) {
  RETURN_IF_ERROR(CheckTitleName(arguments.name));
  v1::RemoveRequest request;
  request.set_name(arguments.name);
  return rpc::CallAndWait(server, rpc::titles::kRemove, request).status();
}

}  // namespace ropewalk::cli
