// Recognises media by its magic numbers. FFmpeg's probes are parsers, and belong in the sandbox.
#include <algorithm>
#include <string_view>

#include "server/media/index/framing.h"
#include "server/media/index/sniff.h"

namespace ropewalk {
namespace {

struct Magic {
  size_t offset;
  std::string_view bytes;
};

constexpr Magic kMagics[] = {
    {4, "ftyp"},    {4, "styp"},        {4, "moov"},
    {4, "mdat"},    {4, {"wide\0", 5}}, {0, "\x1a\x45\xdf\xa3"},
    {0, "FLV\x01"}, {8, "AVI "},        {8, "WAVE"},
    {0, "fLaC"},    {0, "ID3\x02"},     {0, "ID3\x03"},
    {0, "ID3\x04"},
};

// These may follow a run-in, or the remains of a recording that was cut.
constexpr std::string_view kMxfHeader = "\x06\x0e\x2b\x34\x02\x05\x01\x01\x0d\x01\x02\x01\x01\x02";
constexpr std::string_view kPsPackHeader("\0\0\1\xba", 4);

bool HasTsPackets(std::string_view head, size_t stride, size_t packets = 8) {
  for (size_t start = 0; start < 4096 && start + packets * stride <= head.size(); ++start) {
    size_t run = 0;
    // Text that is full of the letter G never has a clear scrambling field with it.
    while (run < packets && head[start + run * stride] == media::kTsSyncByte &&
           (head[start + run * stride + 3] & 0xc0) != 0x40) {
      ++run;
    }
    if (run == packets) return true;
  }
  return false;
}

// Whether `head` begins with the sync word of MP3 or ADTS, and not with the byte-order mark of
// UTF-16, which looks much the same.
bool HasAudioSync(std::string_view head) {
  return head.size() >= 4 && head[0] == '\xff' && (head[1] & 0xe0) == 0xe0 &&
         (head[1] & 0x06) != 0x06;
}

// A QuickTime file may begin with padding. The zero that begins the box's size sets it apart
// from text.
bool BeginsWithPadding(std::string_view head) {
  return head.size() > 8 && head[0] == '\0' &&
         (head.substr(4, 4) == "free" || head.substr(4, 4) == "skip" ||
          head.substr(4, 4) == "pnot");
}

}  // namespace

bool BeginsTransportStream(absl::string_view head) {
  constexpr size_t kRun = kFeedSniffBytes / media::kTsPacketBytes - 1;
  return HasTsPackets({head.data(), std::min(head.size(), kFeedSniffBytes)}, media::kTsPacketBytes,
                      kRun);
}

bool LooksLikeMedia(absl::string_view head) {
  const std::string_view bytes(head.data(), head.size());
  const auto matches = [&](const Magic& magic) {
    return bytes.size() > magic.offset && bytes.substr(magic.offset).starts_with(magic.bytes);
  };
  return std::ranges::any_of(kMagics, matches) || HasAudioSync(bytes) || BeginsWithPadding(bytes) ||
         bytes.substr(0, 65536 + kMxfHeader.size()).find(kMxfHeader) != std::string_view::npos ||
         bytes.substr(0, 4096).find(kPsPackHeader) != std::string_view::npos ||
         HasTsPackets(bytes, media::kTsPacketBytes) || HasTsPackets(bytes, 192) ||
         HasTsPackets(bytes, 204);
}

}  // namespace ropewalk
