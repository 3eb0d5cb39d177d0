#include "server/media/codec/h264_bits.h"

#include <algorithm>
#include <bit>

namespace ropewalk::media::h264 {

std::string Unescape(absl::string_view unit) {
  std::string payload;
  payload.reserve(unit.size());
  for (size_t at = 0; (at = unit.find(absl::string_view("\0\0\3", 3))) != absl::string_view::npos;
       unit.remove_prefix(at + 3))
    payload.append(unit.data(), at + 2);
  return payload.append(unit.data(), unit.size());
}

std::string Escape(absl::string_view payload) {
  std::string unit;
  unit.reserve(payload.size() + 16);
  for (size_t at = 0;
       (at = payload.find(absl::string_view("\0\0", 2))) != absl::string_view::npos;) {
    unit.append(payload.data(), at + 2);
    payload.remove_prefix(at + 2);
    if (payload.empty() || static_cast<uint8_t>(payload[0]) <= 3) unit += '\3';
  }
  return unit.append(payload.data(), payload.size());
}

uint32_t BitReader::Bits(uint32_t count) {
  uint32_t value = 0;
  for (; count > 0; --count, ++position_) {
    ok_ = ok_ && position_ / 8 < payload_.size();
    value = value << 1 |
            (ok_ ? static_cast<uint8_t>(payload_[position_ / 8]) >> (7 - position_ % 8) & 1 : 0);
  }
  return value;
}

uint32_t BitReader::Number(uint32_t most) {
  uint32_t zeros = 0;
  while (ok_ && Bits(1) == 0) ok_ = ok_ && ++zeros < 32;
  const uint32_t value = ok_ ? (1U << zeros) - 1 + Bits(zeros) : 0;
  ok_ = ok_ && value <= most;
  return ok_ ? value : 0;
}

void BitWriter::Bits(uint32_t count, uint64_t value) {
  while (count > 0) {
    if (free_bits_ == 0) {
      payload_ += '\0';
      free_bits_ = 8;
    }
    const uint32_t taken = std::min(count, free_bits_);
    count -= taken;
    free_bits_ -= taken;
    payload_.back() =
        static_cast<char>(payload_.back() | (value >> count & ((1U << taken) - 1)) << free_bits_);
  }
}

void BitWriter::Number(uint32_t value) {
  const uint64_t code = uint64_t{value} + 1;
  Bits(2 * std::bit_width(code) - 1, code);
}

void BitWriter::AlignAndAppend(absl::string_view bytes) {
  Bits(free_bits_, 0xff);
  payload_.append(bytes.data(), bytes.size());
}

void BitWriter::AppendFrom(absl::string_view payload, size_t position) {
  if (position / 8 < payload.size())
    Bits(8 - position % 8, static_cast<uint8_t>(payload[position / 8]));
  for (size_t at = position / 8 + 1; at < payload.size(); ++at)
    Bits(8, static_cast<uint8_t>(payload[at]));
  payload_.resize(payload_.find_last_not_of('\0') + 1);
}

}  // namespace ropewalk::media::h264
