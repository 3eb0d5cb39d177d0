#include "client/cli/command_line.h"

#include <csignal>
#include <fstream>
#include <map>

#include <CLI/CLI.hpp>

#include "client/cli/commands.h"
#include "client/cli/printing.h"
#include "common/rpc/grpc_channel.h"
#include "common/rpc/media_values.h"
#include "common/rpc/wire.h"

namespace ropewalk::cli {
namespace {

constexpr int kExitError = 1;
constexpr int kExitUsage = 2;
constexpr int kExitNotAdmitted = 75;  // EX_TEMPFAIL.

template <typename Parse>
CLI::Validator Parses(Parse parse) {
  return {[parse](const std::string& text) { return std::string(parse(text).status().message()); },
          ""};
}

class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", "ropewalk " ROPEWALK_VERSION);
    app_.add_option("--server", server_, "The server's gRPC address")
        ->type_name("HOST:PORT[,...]")
        ->envname("ROPEWALK_SERVER")
        ->capture_default_str();
    app_.add_option("--ca", authority_, "Use TLS, and trust this authority's certificate")
        ->type_name("FILE")
        ->envname("ROPEWALK_CA");
    app_.add_option(
            "--token-file", token_file_,
            "Use TLS, and the token in this file; or set ROPEWALK_TOKEN to the token itself")
        ->type_name("FILE")
        ->check(CLI::ExistingPath.description(""));
    app_.add_option("--tls", tls_folder_,
                    "Use a machine's certificate from `ropewalkd certs`, which has every right")
        ->type_name("DIR")
        ->envname("ROPEWALK_TLS");
    app_.add_flag("--json", arguments_.json, "Print results as JSON");
    app_.footer("Exit status: 0, 1 for an error, 2 for wrong usage, 75 for \"not admitted\".");
    app_.fallthrough()->require_subcommand(0, 1);
    DeclareCopying();
    DeclareTitles();
    DeclareMedia();
    DeclareRecording();
    DeclareEditing();
    DeclareOperations();
    DeclareDisks();
    DeclareAccess();
  }

  int Run(int argc, char** argv) {
    try {
      app_.parse(argc, argv);
      if (app_.get_subcommands().empty()) throw CLI::RequiredError("A command");
      if (app_.got_subcommand("put") && arguments_.file == "-" && arguments_.name.empty()) {
        throw CLI::RequiredError("With a pipe, NAME");
      }
      if (app_.got_subcommand("edit") && arguments_.clips.empty() && arguments_.list.empty() &&
          arguments_.to_delete.empty()) {
        throw CLI::RequiredError("A CLIP, --from-list or --delete");
      }
    } catch (const CLI::ParseError& error) {
      return app_.exit(error) == 0 ? 0 : kExitUsage;
    }
    const CLI::App* named = &app_;
    while (!named->get_subcommands().empty()) named = named->get_subcommands().front();
    const absl::Status status = Perform(*commands_.at(named));
    if (status.ok()) return 0;
    const bool refused = IsNotAdmitted(status);
    PrintDiagnostic(status.message());
    return refused ? kExitNotAdmitted : kExitError;
  }

 private:
  absl::Status Perform(Command& command) const {
    const char* const inherited = std::getenv("ROPEWALK_TOKEN");
    std::string token = inherited != nullptr ? inherited : "";
    if (!token_file_.empty() && !(std::ifstream(token_file_) >> token))
      return absl::InvalidArgumentError("cannot read a token from " + Quoted(token_file_));
    ASSIGN_OR_RETURN(const rpc::Credentials credentials,
                     rpc::ClientCredentials(tls_folder_, authority_, std::move(token)));
    const auto server = rpc::GrpcChannel::To(server_, credentials);
    if (server->addresses() > 1) server->FindServing();
    return command(*server, arguments_);
  }

  CLI::App& Declare(const char* name, Command* command, const char* help,
                    CLI::App* parent = nullptr) {
    CLI::App* declared = (parent != nullptr ? *parent : app_).add_subcommand(name, help);
    commands_[declared] = command;
    return *declared;
  }

  CLI::App& DeclareOnTitle(const char* name, Command* command, const char* help) {
    CLI::App& declared = Declare(name, command, help);
    declared.add_option("NAME", arguments_.name, "The title")->required();
    return declared;
  }

  void AddForce(CLI::App& command, const std::string& what) {
    command.add_flag("-f,--force", arguments_.force, "Replace " + what + " that exists");
  }

  void AddLength(CLI::App& command, const char* help) {
    command.add_option("--for", arguments_.duration, help)
        ->type_name("TIME")
        ->check(Parses([](const std::string& text) -> absl::StatusOr<TitleTime> {
          ASSIGN_OR_RETURN(const TitleTime time, ParseTime(text));
          if (time.is_timecode || time.whole == absl::ZeroDuration())
            return absl::InvalidArgumentError("give a length such as 90, 1:30 or 2h");
          return time;
        }));
  }

  void AddRange(CLI::App& command) {
    command
        .add_option("--from", arguments_.from,
                    "Begin at the key frame at or before this: 90, 1:30.5, 00:01:30:12, or live")
        ->type_name("TIME")
        ->check(
            Parses([](const std::string& text) { return ParseTime(text == "live" ? "0" : text); }));
    command.add_option("--to", arguments_.to, "End here")
        ->type_name("TIME")
        ->check(Parses(ParseTime));
  }

  void DeclareCopying() {
    CLI::App& put = Declare("put", Put, "Store a file as a title");
    put.add_option("FILE", arguments_.file, "The file, or - for standard input")->required();
    put.add_option("NAME", arguments_.name, "The title's name; by default the file's");
    AddForce(put, "a title");
    CLI::App& get = DeclareOnTitle("get", Get, "Fetch a title, byte for byte");
    get.add_option("FILE", arguments_.file,
                   "The file, or - for standard output; by default the last part of NAME");
    get.add_option("--offset", arguments_.offset, "The first byte")
        ->type_name("SIZE")
        ->check(Parses(ParseSize));
    get.add_option("--length", arguments_.length, "How many bytes")
        ->type_name("SIZE")
        ->check(Parses(ParseSize));
    AddForce(get, "a file");
    for (CLI::App* command : {&put, &get}) {
      command
          ->add_option("--rate", arguments_.rate,
                       "Reserve this rate, such as 8Mbit, rather than use spare time")
          ->type_name("RATE")
          ->check(Parses(ParseRate));
    }
  }

  void DeclareTitles() {
    Declare("ls", List, "List the titles")
        .add_option("PREFIX", arguments_.name, "Only names that begin with this");
    DeclareOnTitle("info", Info, "Describe a title");
    CLI::App& move = DeclareOnTitle("mv", Move, "Rename a title");
    move.add_option("NEW", arguments_.new_name, "Its new name")->required();
    AddForce(move, "a title");
    DeclareOnTitle("rm", Remove, "Remove a title");
  }

  void DeclareMedia() {
    CLI::App& play = DeclareOnTitle(
        "play", Play,
        "Play a title at its own pace: to standard output, or on a terminal in mpv or ffplay");
    play.add_option("-o,--output", arguments_.file, "Write the stream to this file")
        ->type_name("FILE");
    play.add_option("--speed", arguments_.speed,
                    "From 1/32 to 32, or negative to rewind; without sound, and key frames only "
                    "unless slow")
        ->type_name("X")
        ->check(Parses(ParseSpeed));
    play.add_flag("--preview", arguments_.preview,
                  "As an editor's preview, which is late rather than lost");
    CLI::App& save =
        DeclareOnTitle("export", Export, "Save a title as an ordinary media file, in spare time");
    save.add_option("FILE", arguments_.file, "Its extension picks the container")->required();
    CLI::App& plan = DeclareOnTitle(
        "plan", Plan, "Show the transfer plan for playing a title, and whether it fits now");
    for (CLI::App* command : {&play, &save, &plan}) AddRange(*command);
    for (CLI::App* command : {&play, &save}) AddForce(*command, "a file");
    for (CLI::App* command : {&play, &plan}) {
      command
          ->add_option("--format", arguments_.format,
                       "The container; by default one that carries the tracks faithfully")
          ->type_name("ts|mp4|mkv")
          ->check(Parses(ParseFormat));
    }
  }

  void DeclareRecording() {
    CLI::App& record =
        DeclareOnTitle("record", Record, "Record a live feed; Ctrl-C seals the title");
    record
        .add_option(
            "SOURCE", arguments_.source,
            "- for standard input, or a udp, srt, rtsp, rtmp or http URL, which the server opens")
        ->required()
        ->check(Parses([](const std::string& text) -> absl::StatusOr<bool> {
          if (text != "-") RETURN_IF_ERROR(CheckFeedUrl(text));
          return true;
        }));
    record.add_option("--rate", arguments_.rate, "The rate to reserve, such as 8Mbit")
        ->required()
        ->type_name("RATE")
        ->check(Parses(ParseRate));
    record
        .add_option("--at", arguments_.at,
                    "Book it for 20:00, 2030-05-01T20:00:30, +90s or now; with a URL the command "
                    "then returns")
        ->type_name("TIME")
        ->check(Parses([](const std::string& text) {
          return ParseMoment(text, absl::Now(), absl::LocalTimeZone());
        }));
    AddLength(record, "How long; by default until it is stopped");
    record.add_flag("--lossy", arguments_.lossy,
                    "Drop what the disks have no time for, rather than hold the feed back");
    AddForce(record, "a title");
  }

  void DeclareEditing() {
    CLI::App& edit =
        DeclareOnTitle("edit", Edit, "Make a title out of clips of others, or change one");
    CLI::Option* clips =
        edit.add_option("CLIP", arguments_.clips,
                        "TITLE or TITLE@FROM-TO, TO excluded; either time may be left out");
    edit.add_flag("--snap", arguments_.snap,
                  "Widen the clips to key frames, and re-encode nothing");
    CLI::Option* list = edit.add_option("--from-list", arguments_.list,
                                        "Take the clips from a CMX 3600 or OpenTimelineIO file")
                            ->type_name("FILE")
                            ->excludes(clips);
    edit.add_option("--fps", arguments_.frames_per_second, "The frame rate of the list's timecodes")
        ->type_name("N")
        ->check(CLI::Range(1.0, 1000.0))
        ->needs(list);
    edit.add_option(
            "--map", arguments_.mappings,
            "The title for a reel or a clip name, and the timecode at which it begins; repeatable")
        ->type_name("SOURCE=TITLE[@TIMECODE]")
        ->allow_extra_args(false)
        ->needs(list);
    edit.add_flag("--dry-run", arguments_.dry_run,
                  "Only print the list's events, and the titles that are missing")
        ->needs(list);
    CLI::Option* insert =
        edit.add_option("--insert-at", arguments_.insert_at, "Put the clips into NAME here")
            ->type_name("TIME")
            ->check(Parses(ParseTime));
    CLI::Option* replace = edit.add_option("--replace", arguments_.to_replace,
                                           "Put the clips in the place of this stretch of NAME")
                               ->type_name("FROM-TO")
                               ->excludes(insert);
    edit.add_option("--delete", arguments_.to_delete, "Take this stretch out of NAME")
        ->type_name("FROM-TO")
        ->excludes(insert, replace, clips, list);
    edit.add_option("--if-etag", arguments_.if_etag,
                    "Change NAME only if it is still the version with this etag")
        ->type_name("ETAG");
    AddForce(edit, "a title");
  }

  void DeclareOperations() {
    Declare("status", Status, "Show the disks and their load");
    Declare("jobs", Jobs, "List the open jobs");
    Declare("cancel", Cancel, "End a job, seal a recording or drop a booking")
        .add_option("JOB", arguments_.job, "Its number, from `jobs`")
        ->required();
  }

  void DeclareDisks() {
    CLI::App* disk =
        Declare("disk", ListDisks, "List, drain, remove and scrub disks").require_subcommand(0, 1);
    Declare("ls", ListDisks, "List the disks and their health", disk);
    CLI::App& drain =
        Declare("drain", DrainDisk, "Move everything off a disk, in spare time", disk);
    CLI::App& resume = Declare("resume", ResumeDisk, "Take back a drain", disk);
    CLI::App& remove = Declare("remove", RemoveDisk, "Part with a disk that no title needs", disk);
    remove.add_flag("-f,--force", arguments_.force,
                    "Although titles need it; those with too little parity are lost");
    CLI::App& scrub =
        Declare("scrub", ScrubDisks, "Check a disk now, or all that are online", disk);
    for (CLI::App* command : {&drain, &resume, &remove, &scrub}) {
      command->add_option("DISK", arguments_.name, "Its id, the start of that, or its path")
          ->required(command != &scrub);
    }
  }

  void DeclareAccess() {
    CLI::App& url =
        DeclareOnTitle("url", SignUrl, "Print a title's URL, signed if the server asks for tokens");
    url.add_option("--route", arguments_.format, "Which URL; hls by default")
        ->check(CLI::IsMember({"hls", "stream", "titles"}));
    AddLength(url, "How long a signed one lasts; an hour by default");

    CLI::App* token =
        Declare("token", ListTokens, "Create, list and revoke tokens").require_subcommand(0, 1);
    Declare("ls", ListTokens, "List the tokens in force", token);
    CLI::App& create =
        Declare("create", CreateToken, "Print a new token, which cannot be shown again", token);
    create.add_option("--right", arguments_.right, "What it may do")
        ->required()
        ->check(CLI::IsMember({"viewer", "editor", "operator"}));
    create.add_option("--rate", arguments_.rate, "The most that its jobs may reserve together")
        ->type_name("RATE")
        ->check(Parses(ParseRate));
    AddLength(create, "How long it lasts; for ever by default");
    CLI::App& revoke =
        Declare("revoke", RevokeToken, "End a token, its signed URLs and its streams", token);
    for (CLI::App* command : {&create, &revoke})
      command->add_option("NAME", arguments_.name, "The token's name")->required();
  }

  CLI::App app_{"Stores, fetches and plays titles on a Ropewalk server.", "ropewalk"};
  std::string server_ = "127.0.0.1:7450";
  std::string authority_;
  std::string token_file_;
  std::string tls_folder_;
  Arguments arguments_;
  std::map<const CLI::App*, Command*> commands_;
};

}  // namespace

int RunCommandLine(int argc, char** argv) {
  std::signal(SIGPIPE, SIG_IGN);
  rpc::SilenceGrpcLog();
  return CommandLine().Run(argc, argv);
}

}  // namespace ropewalk::cli
