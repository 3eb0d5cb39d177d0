#include "server/demo/studio.h"

#include <unistd.h>

#include <cstdio>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "common/observe/log.h"
#include "common/rpc/public_methods.h"
#include "common/units.h"

namespace ropewalk::demo {
namespace {

struct Programme {
  const char* name;
  const char* picture;  // For lavfi.
};

constexpr Programme kProgrammes[] = {
    {"Test pattern", "testsrc2=size=640x360:rate=25"},
    {"Game of life",
     "life=size=160x90:rate=25:mold=12:ratio=0.3:life_color=#ffb454:death_color=#10151c:mold_color="
     "#1c3a4a,scale=640:360:flags=neighbor"},
    {"Gradients", "gradients=size=320x180:rate=25:speed=0.03:n=4:seed=3,scale=640:360"},
    {"Sierpinski carpet", "sierpinski=size=640x360:rate=25:seed=1:jump=30"},
};
constexpr char kLiveTitle[] = "Live feed";

// Padded to a constant rate, so that every viewer costs the disks the same.
std::string Encoding(const char* pace, const char* picture, int kilobits) {
  return absl::StrFormat(
      "%s -f lavfi -i '%s' %s -f lavfi -i sine=frequency=220:beep_factor=4 -af volume=0.3 -pix_fmt "
      "yuv420p -c:v libx264 "
      "-preset ultrafast -g 25 -x264-params nal-hrd=cbr -b:v %dk -maxrate %dk -bufsize 1M -c:a aac",
      pace, picture, pace, kilobits, kilobits);
}

}  // namespace

std::vector<std::string> Studio::Titles() {
  std::vector<std::string> names;
  for (const Programme& programme : kProgrammes) names.emplace_back(programme.name);
  return names;
}

Studio::Studio(const std::string& server, std::function<void()> stocked)
    : server_(rpc::GrpcChannel::To(server)), stocked_(std::move(stocked)) {
  thread_ = std::thread([this] {
    const absl::Status status = Run();
    absl::MutexLock lock(&mutex_);
    fault_ = status;
  });
}

Studio::~Studio() {
  stopping_ = true;
  thread_.join();
}

absl::Status Studio::fault() const {
  absl::MutexLock lock(&mutex_);
  return fault_;
}

absl::Status Studio::Run() {
  for (const Programme& programme : kProgrammes) {
    v1::PutRequest first;
    first.mutable_header()->set_name(programme.name);
    v1::PutRequest last;
    last.set_end(true);
    RETURN_IF_ERROR(Send(rpc::titles::kPut.path, rpc::Encode(first),
                         Encoding("", programme.picture, 8000) + " -t 60", rpc::Encode(last)));
  }
  stocked_();
  v1::RecordRequest first;
  first.mutable_terms()->set_name(kLiveTitle);
  first.mutable_terms()->set_bits_per_second(1.5e6);
  // An operator may cancel it, and in the end it fills the disks. The rest of the demo goes on.
  const absl::Status recorded =
      Send(rpc::recording::kRecord.path, rpc::Encode(first),
           Encoding("-re", "testsrc=size=640x360:rate=25:decimals=1", 1000), {});
  if (!recorded.ok() && !stopping_)
    LogWarning(absl::StrCat("the live feed has ended: ", recorded.message()));
  return absl::OkStatus();
}

absl::Status Studio::Send(const char* path, absl::Cord first, const std::string& arguments,
                          absl::Cord last) {
  // The command holds nothing but the constants above.
  const std::string command = "exec ffmpeg -nostdin -v fatal " + arguments + " -f mpegts -";
  std::unique_ptr<FILE, int (*)(FILE*)> encoder(popen(command.c_str(), "re"), pclose);
  if (encoder == nullptr) return absl::InternalError("cannot start ffmpeg");
  const std::unique_ptr<rpc::ClientStream> call = server_->Open(path);
  bool open = call->Write(std::move(first));
  std::jthread listener([&] {
    while (call->Read()) {
    }
  });
  std::string bytes(256 * kKiB, '\0');
  for (ssize_t got = 0;
       open && !stopping_ && (got = read(fileno(encoder.get()), bytes.data(), bytes.size())) > 0;)
    open = call->Write(rpc::Encode(v1::PutRequest(), absl::Cord(bytes.substr(0, got))));
  if (pclose(encoder.release()) != 0 && open) {
    call->Cancel();
    return absl::FailedPreconditionError("the demo needs ffmpeg, with libx264, to make its titles");
  }
  if (last.empty() || call->Write(std::move(last))) call->CloseWrites();
  listener.join();
  return call->Finish();
}

}  // namespace ropewalk::demo
