// The `put` and `get` commands.

#include <fcntl.h>
#include <sys/stat.h>

#include "absl/strings/str_format.h"
#include "client/cli/commands.h"
#include "client/cli/local_file.h"
#include "client/cli/printing.h"
#include "client/roaming/roaming_call.h"
#include "common/errors.h"
#include "common/rpc/public_methods.h"
#include "common/values.h"

namespace ropewalk::cli {
namespace {

constexpr size_t kMessageBytes = 1 * kMiB;

std::string LastPart(const std::string& path) { return path.substr(path.rfind('/') + 1); }

double BitsPerSecond(const Arguments& arguments) {
  return arguments.rate.empty() ? 0 : ParseRate(arguments.rate)->bits_per_second();
}

double Fraction(uint64_t done, uint64_t total) {
  return total == 0 ? -1 : static_cast<double>(done) / static_cast<double>(total);
}

// Sends the file and then `end`. A call that is over is no error here: Finish says why it ended.
absl::Status SendFile(const Descriptor& file, const std::string& path, uint64_t size,
                      rpc::ClientStream& call) {
  Progress progress;
  for (uint64_t sent = 0;;) {
    auto buffer = std::make_unique_for_overwrite<char[]>(kMessageBytes);
    const ssize_t got = read(file.get(), buffer.get(), kMessageBytes);
    if (got < 0 && errno == EINTR) continue;
    if (got < 0) return ErrnoStatus("cannot read " + Quoted(path));
    v1::PutRequest request;
    if (got == 0) request.set_end(true);
    const absl::string_view bytes(buffer.get(), got);
    const absl::Cord data = absl::MakeCordFromExternal(bytes, [buffer = std::move(buffer)] {});
    if (!call.Write(rpc::Encode(request, data)) || got == 0) return absl::OkStatus();
    sent += got;
    progress.Show(Fraction(sent, size), sent);
  }
}

}  // namespace

absl::Status Put(rpc::GrpcChannel& server, const Arguments& arguments) {
  const bool piped = arguments.file == "-";
  const Descriptor file(piped ? dup(STDIN_FILENO)
                              : open(arguments.file.c_str(), O_RDONLY | O_CLOEXEC));
  struct stat status = {};
  if (!file.valid() || fstat(file.get(), &status) != 0)
    return ErrnoStatus("cannot read " + Quoted(arguments.file));
  if (S_ISDIR(status.st_mode)) return ErrnoStatus("cannot read " + Quoted(arguments.file), EISDIR);

  v1::PutRequest request;
  v1::PutHeader& header = *request.mutable_header();
  header.set_name(arguments.name.empty() ? LastPart(arguments.file) : arguments.name);
  RETURN_IF_ERROR(CheckTitleName(header.name()));
  header.set_overwrite(arguments.force);
  header.set_bits_per_second(BitsPerSecond(arguments));
  if (S_ISREG(status.st_mode) && status.st_size > 0) {
    header.set_size_bytes(status.st_size - lseek(file.get(), 0, SEEK_CUR));
  }
  const auto call = server.Open(rpc::titles::kPut.path);
  if (call->Write(rpc::Encode(request))) {
    RETURN_IF_ERROR(SendFile(file, arguments.file, header.size_bytes(), *call));
  }
  call->CloseWrites();
  const absl::Cord answer = call->Read().value_or(absl::Cord());
  RETURN_IF_ERROR(SuggestForce(call->Finish()));
  ASSIGN_OR_RETURN(const v1::Title title, rpc::DecodeReply<v1::Title>(answer));
  PrintNewTitle("Stored", title, arguments.json);
  return absl::OkStatus();
}

absl::Status Get(rpc::GrpcChannel& server, const Arguments& arguments) {
  RETURN_IF_ERROR(CheckTitleName(arguments.name));
  // A name is not a path: it never picks a directory.
  const std::string path =
      arguments.file.empty() ? "./" + LastPart(arguments.name) : arguments.file;
  ASSIGN_OR_RETURN(const auto output, OutputFile::Create(path, arguments.force));
  v1::GetRequest request;
  request.set_name(arguments.name);
  request.set_bits_per_second(BitsPerSecond(arguments));
  if (!arguments.offset.empty()) request.set_offset(*ParseSize(arguments.offset));
  if (!arguments.length.empty()) request.set_length(*ParseSize(arguments.length));

  v1::Title title;
  {
    Progress progress;
    RETURN_IF_ERROR(
        RoamingCall(server).Get(request, [&](const v1::GetResponse& response, absl::Cord data) {
          if (response.has_title()) title = response.title();
          const uint64_t total =
              request.has_length() ? request.length() : title.size_bytes() - request.offset();
          progress.Show(Fraction(output->position(), total), output->position());
          return output->Append(std::move(data));
        }));
  }
  if (arguments.json && path != "-") PrintLine(TitleToJson(title));
  return output->Commit();
}

}  // namespace ropewalk::cli
