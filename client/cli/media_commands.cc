// The `play`, `export` and `plan` commands.

#include <filesystem>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "client/cli/commands.h"
#include "client/cli/json.h"
#include "client/cli/player.h"
#include "client/cli/printing.h"
#include "client/cli/streaming.h"
#include "client/roaming/roaming_call.h"
#include "common/rpc/media_values.h"
#include "common/rpc/public_methods.h"

namespace ropewalk::cli {
namespace {

constexpr int kStrandsShownOfARope = 12;

absl::StatusOr<v1::Open> MakeOpenRequest(rpc::GrpcChannel& server, const Arguments& arguments) {
  RETURN_IF_ERROR(CheckTitleName(arguments.name));
  v1::Open open;
  open.set_name(arguments.name);
  open.set_format(*ParseFormat(arguments.format));
  open.set_speed(*ParseSpeed(arguments.speed));
  open.set_preview(arguments.preview);
  if (arguments.from.empty() && arguments.to.empty()) return open;
  v1::DescribeRequest request;
  request.set_name(arguments.name);
  ASSIGN_OR_RETURN(const v1::Title title,
                   rpc::CallAndWait(server, rpc::titles::kDescribe, request));
  RETURN_IF_ERROR(SetRange(arguments.from, arguments.to, title.media(), open));
  return open;
}

std::string ExtensionOf(const std::string& path) {
  const std::string dotted = std::filesystem::path(path).extension();
  return dotted.empty() ? "" : absl::AsciiStrToLower(dotted.substr(1));
}

void PrintRope(const v1::Rope& rope) {
  PrintLine(absl::StrFormat("  rope on disk %s, strands: %d", HexId(rope.disk_id()),
                            rope.strands_size()));
  std::vector<std::vector<std::string>> rows = {
      {"  ", "STRAND", "OFFSET", "LENGTH", "WINDOW (s)", "SLOT (s)"}};
  for (const v1::Strand& strand : rope.strands()) {
    if (rows.size() > kStrandsShownOfARope) break;
    rows.push_back(
        {"", std::to_string(strand.sequence()), std::to_string(strand.offset()),
         FormatSize(strand.length()),
         absl::StrFormat("%.3f-%.3f", strand.earliest_seconds(), strand.deadline_seconds()),
         absl::StrFormat("%.4f-%.4f", strand.slot_start_seconds(), strand.slot_end_seconds())});
  }
  PrintTable(rows);
  if (rope.strands_size() > kStrandsShownOfARope) PrintLine("    ... --json lists them all");
}

}  // namespace

absl::Status Play(rpc::GrpcChannel& server, const Arguments& arguments) {
  v1::PlayRequest request;
  ASSIGN_OR_RETURN(*request.mutable_open(), MakeOpenRequest(server, arguments));
  if (arguments.format.empty()) {
    request.mutable_open()->set_format(
        ParseFormat(ExtensionOf(arguments.file)).value_or(v1::FORMAT_UNSPECIFIED));
  }
  std::unique_ptr<OutputFile> file;
  if (!arguments.file.empty() || isatty(STDOUT_FILENO) == 0) {
    ASSIGN_OR_RETURN(
        file, OutputFile::Create(arguments.file.empty() ? "-" : arguments.file, arguments.force));
  }
  std::unique_ptr<Player> player;
  OutputFile* output = file.get();
  const absl::Status played = RoamingCall(server).Play(
      request.open(), [&](const v1::PlayResponse& response, absl::Cord data) {
        if (!response.has_started())
          return output == nullptr ? absl::OkStatus() : output->Append(std::move(data));
        PrintWarnings(response.started().warnings());
        // Only an admitted stream opens a window or takes a file's place, and it can then be
        // watched as it grows.
        if (file != nullptr) return file->Commit();
        ASSIGN_OR_RETURN(player, Player::Start());
        output = &player->input();
        return absl::OkStatus();
      });
  return output != nullptr && output->reader_left() ? absl::OkStatus() : played;
}

absl::Status Export(rpc::GrpcChannel& server, const Arguments& arguments) {
  ASSIGN_OR_RETURN(const v1::Open open, MakeOpenRequest(server, arguments));
  if (open.live())
    return absl::InvalidArgumentError(
        "an export needs a time to begin at; only `play` follows the live edge");
  v1::ExportRequest request;
  request.set_name(open.name());
  request.set_from_seconds(open.from_seconds());
  if (open.has_to_seconds()) request.set_to_seconds(open.to_seconds());
  const std::string extension = ExtensionOf(arguments.file);
  if (!CheckTitleName(extension).ok()) {
    return absl::InvalidArgumentError(
        Quoted(arguments.file) +
        " needs an extension that names a container, such as .mp4 or .mkv");
  }
  request.set_extension(extension);
  ASSIGN_OR_RETURN(const auto output, OutputFile::Create(arguments.file, arguments.force));

  Progress progress;
  double duration = 0;
  RETURN_IF_ERROR(ForEachResponse(server, rpc::playback::kExport, request,
                                  [&](const v1::ExportResponse& response, absl::Cord data) {
                                    PrintWarnings(response.warnings());
                                    duration = std::max(duration, response.duration_seconds());
                                    progress.Show(
                                        duration > 0 ? response.position_seconds() / duration : -1,
                                        output->position());
                                    return output->Write(response.offset(), std::move(data));
                                  }));
  return output->Commit();
}

absl::Status Plan(rpc::GrpcChannel& server, const Arguments& arguments) {
  ASSIGN_OR_RETURN(const v1::Open open, MakeOpenRequest(server, arguments));
  ASSIGN_OR_RETURN(const v1::PlanResponse planned,
                   rpc::CallAndWait(server, rpc::playback::kPlan, open));
  if (arguments.json) {
    PrintLine(ToJson(planned));
    return absl::OkStatus();
  }
  for (const v1::Braid& braid : planned.plan().braids()) {
    PrintLine("braid to agent " + braid.agent());
    for (const v1::Rope& rope : braid.ropes()) PrintRope(rope);
  }
  PrintLine(planned.fits()
                ? absl::StrFormat("It fits now: it would start within %.2f s, with a buffer of %s.",
                                  planned.plan().start_seconds(),
                                  FormatSize(planned.plan().buffer_bytes()))
                : "It does not fit now: " + planned.reason() + ".");
  return absl::OkStatus();
}

}  // namespace ropewalk::cli
