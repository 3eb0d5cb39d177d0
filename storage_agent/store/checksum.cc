#include "storage_agent/store/checksum.h"

#include <isa-l/crc.h>

#include <bit>
#include <cstring>

#include "common/block_geometry.h"

namespace ropewalk {
namespace {

static_assert(std::endian::native == std::endian::little, "the disk format is little-endian");

constexpr absl::string_view kMagic = "ROPEWALK";

struct RecordHeader {
  char magic[8];
  uint32_t version;
  uint32_t length;
  uint32_t checksum;
};

template <size_t kWords>
uint32_t Crc32c(const uint64_t (&identity)[kWords], absl::string_view data) {
  const auto extend = [](uint32_t crc, const void* bytes, size_t length) {
    return crc32_iscsi(static_cast<unsigned char*>(const_cast<void*>(bytes)),
                       static_cast<int>(length), crc);
  };
  return ~extend(extend(~0U, identity, sizeof identity), data.data(), data.size());
}

std::optional<RecordHeader> HeaderOf(absl::string_view bytes) {
  RecordHeader header{};
  if (bytes.size() < sizeof header || bytes.substr(0, kMagic.size()) != kMagic) return std::nullopt;
  std::memcpy(&header, bytes.data(), sizeof header);
  return header;
}

}  // namespace

uint32_t PieceChecksum(ObjectId object, uint64_t block, uint64_t piece, absl::string_view data) {
  return Crc32c({Raw(object), block, piece}, data);
}

uint32_t ExtendChecksum(uint32_t checksum, absl::string_view more) {
  return ~crc32_iscsi(reinterpret_cast<unsigned char*>(const_cast<char*>(more.data())),
                      static_cast<int>(more.size()), ~checksum);
}

std::string FrameRecord(absl::string_view body, uint64_t owner, uint32_t version) {
  RecordHeader header{
      {}, version, static_cast<uint32_t>(body.size()), Crc32c({owner, version}, body)};
  kMagic.copy(header.magic, kMagic.size());
  std::string bytes(reinterpret_cast<const char*>(&header), sizeof header);
  bytes.append(body.data(), body.size());
  bytes.resize(RoundUp(bytes.size(), kSectorBytes));
  return bytes;
}

std::optional<uint64_t> RecordBytes(absl::string_view first_sector) {
  const std::optional<RecordHeader> header = HeaderOf(first_sector);
  if (!header) return std::nullopt;
  return RoundUp(sizeof(RecordHeader) + header->length, kSectorBytes);
}

std::optional<Record> UnframeRecord(absl::string_view bytes, uint64_t owner) {
  const std::optional<RecordHeader> header = HeaderOf(bytes);
  if (!header || header->length > bytes.size() - sizeof(RecordHeader)) return std::nullopt;
  const absl::string_view body = bytes.substr(sizeof(RecordHeader), header->length);
  if (Crc32c({owner, header->version}, body) != header->checksum) return std::nullopt;
  return Record{header->version, std::string(body)};
}

}  // namespace ropewalk
