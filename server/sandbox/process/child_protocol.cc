#include "server/sandbox/process/child_protocol.h"

#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>

namespace ropewalk::media {

bool SendAll(int socket, const void* data, size_t size) {
  for (size_t done = 0; done < size;) {
    const ssize_t sent =
        send(socket, static_cast<const char*>(data) + done, size - done, MSG_NOSIGNAL);
    if (sent < 0 && errno == EINTR) continue;
    if (sent <= 0) return false;
    done += sent;
  }
  return true;
}

bool SendToParent(ChildMessage::Kind kind, absl::string_view bytes) {
  if (kind != ChildMessage::kData) bytes = bytes.substr(0, kMaxRefusalBytes);
  const ChildMessage message = {.kind = kind, .length = bytes.size()};
  return SendAll(STDIN_FILENO, &message, sizeof(message)) &&
         SendAll(STDIN_FILENO, bytes.data(), bytes.size());
}

bool ReceiveFromParent(google::protobuf::MessageLite& request) {
  ChildMessage message;
  if (!ReceiveAll(STDIN_FILENO, &message, sizeof(message))) return false;
  std::string bytes(message.length, '\0');
  return ReceiveAll(STDIN_FILENO, bytes.data(), bytes.size()) && request.ParseFromString(bytes);
}

bool ReceiveAll(int socket, void* data, size_t size) {
  for (size_t done = 0; done < size;) {
    const ssize_t got = recv(socket, static_cast<char*>(data) + done, size - done, MSG_WAITALL);
    if (got < 0 && errno == EINTR) continue;
    if (got <= 0) return false;
    done += got;
  }
  return true;
}

}  // namespace ropewalk::media
