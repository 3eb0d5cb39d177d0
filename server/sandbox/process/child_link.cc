#include "server/sandbox/process/child_link.h"

#include <sys/socket.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>

#include "absl/strings/ascii.h"
#include "common/check.h"
#include "common/units.h"
#include "server/media/index/packet_table.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kChildPatience = absl::Seconds(30);

}  // namespace

struct ChildLink::Socket {
  boost::asio::posix::stream_descriptor descriptor;
  bool watched[2] = {};  // For reading, and for writing.
  Signal ready[2];
};

ChildLink::ChildLink(Loop& loop, std::unique_ptr<ChildProcess> process)
    : clock_(loop),
      process_(std::move(process)),
      socket_(new Socket{{loop.context(), process_->socket()}}) {}

ChildLink::~ChildLink() { socket_->descriptor.release(); }

absl::StatusOr<std::shared_ptr<ChildLink>> ChildLauncher::Start(const char* work) const {
  ASSIGN_OR_RETURN(auto process, ChildProcess::Start(command_, work));
  return std::make_shared<ChildLink>(loop_, std::move(process));
}

Task<> ChildLink::AwaitReady(bool to_write, absl::Time until) {
  using Descriptor = boost::asio::posix::stream_descriptor;
  if (!std::exchange(socket_->watched[to_write], true)) {
    socket_->descriptor.async_wait(
        to_write ? Descriptor::wait_write : Descriptor::wait_read,
        [weak = std::weak_ptr(socket_), to_write](const auto& /*error*/) {
          const std::shared_ptr<Socket> socket = weak.lock();
          if (socket == nullptr) return;
          socket->watched[to_write] = false;
          socket->ready[to_write].Notify();
        });
  }
  return socket_->ready[to_write].Wait(until);
}

Task<bool> ChildLink::Send(absl::Cord bytes) {
  constexpr size_t kPortion = 256 * kKiB;
  for (absl::Time until = clock_.Now() + kChildPatience; !bytes.empty();) {
    absl::Cord portion = bytes.Subcord(0, kPortion);
    const absl::string_view flat = portion.Flatten();
    const ssize_t sent =
        send(process_->socket(), flat.data(), flat.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
    if (sent > 0) {
      bytes.RemovePrefix(sent);
      until = clock_.Now() + kChildPatience;
    } else if ((errno != EAGAIN && errno != EINTR) || clock_.Now() >= until) {
      co_return false;
    } else {
      co_await AwaitReady(true, until);
    }
  }
  co_return true;
}

Task<bool> ChildLink::Send(const google::protobuf::MessageLite& request) {
  const media::ChildMessage header = {.kind = media::ChildMessage::kData,
                                      .length = request.ByteSizeLong()};
  absl::Cord bytes(absl::string_view(reinterpret_cast<const char*>(&header), sizeof(header)));
  bytes.Append(request.SerializeAsString());
  return Send(std::move(bytes));
}

void ChildLink::CloseInput() { shutdown(process_->socket(), SHUT_WR); }

void ChildLink::Disconnect() {
  disconnected_ = true;
  shutdown(process_->socket(), SHUT_RDWR);
  for (Signal& ready : socket_->ready) ready.Notify();
}

Task<absl::StatusOr<bool>> ChildLink::ReceiveAll(char* out, size_t size, absl::Time until) {
  for (size_t done = 0; done < size;) {
    const ssize_t got =
        disconnected_ ? 0 : recv(process_->socket(), out + done, size - done, MSG_DONTWAIT);
    if (got > 0) {
      done += got;
    } else if (got == 0 || (errno != EAGAIN && errno != EINTR)) {
      co_return false;
    } else if (clock_.Now() >= until) {
      co_return absl::DeadlineExceededError("a child process took too long");
    } else {
      co_await AwaitReady(false, until);
    }
  }
  co_return true;
}

Task<absl::StatusOr<std::optional<ChildLink::Message>>> ChildLink::Receive(absl::Time until) {
  using media::ChildMessage;
  ChildMessage header;
  ASSIGN_OR_CO_RETURN(bool whole,
                      co_await ReceiveAll(reinterpret_cast<char*>(&header), sizeof(header), until));
  if (!whole || header.length > (header.kind == ChildMessage::kData ? media::kMaxIndexBytes
                                                                    : media::kMaxRefusalBytes))
    co_return std::nullopt;
  Message message{header.kind == ChildMessage::kWarning, std::string(header.length, '\0')};
  ASSIGN_OR_CO_RETURN(whole, co_await ReceiveAll(message.bytes.data(), header.length, until));
  if (!whole) co_return std::nullopt;
  if (header.kind == ChildMessage::kData) co_return message;
  std::ranges::replace_if(
      message.bytes, [](char letter) { return !absl::ascii_isprint(letter); }, '?');
  if (message.is_warning) co_return message;
  co_return absl::InvalidArgumentError(message.bytes);
}

}  // namespace ropewalk
