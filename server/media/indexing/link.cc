#include "server/media/indexing/link.h"

#include <sys/socket.h>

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
