// Runs one of the allowed libavformat demuxers on a title, and lets it read nothing else.
#pragma once

#include <cstdint>

#include "absl/status/status.h"
#include "server/media/codec/libav.h"
#include "server/media/index/packet_table.h"
#include "server/sandbox/indexer/title_reader.h"

namespace ropewalk::media {

// It parses a stranger's bytes, so it must be used only in the sandbox.
class Demuxer {
 public:
  // `title` must outlive the demuxer.
  explicit Demuxer(TitleReader& title) : title_(title) {}
  Demuxer(const Demuxer&) = delete;
  Demuxer& operator=(const Demuxer&) = delete;
  ~Demuxer() { avformat_close_input(&context_); }

  // Recognises the container and its streams, or fails with a reason fit for the title's owner. The
  // other methods may be called once this has succeeded.
  absl::Status Open();

  AVFormatContext& context() const { return *context_; }
  // Returns the kind of unit among which the container scatters the stream's packets.
  StoredTrack::Framing FramingOf(const AVStream& stream) const;

  // Replaces `packet` with the next one. Returns false at the end of the title, or of as much of it
  // as can be read.
  bool Read(AVPacket& packet);
  // Whether Read stopped at damage, and not at the end of the title.
  bool ended_in_damage() const { return ended_in_damage_; }

 private:
  static int ReadBytes(void* self, uint8_t* out, int size);
  static int64_t Seek(void* self, int64_t offset, int whence);
  bool LacksMovieBox();

  TitleReader& title_;
  uint64_t position_ = 0;
  bool ended_in_damage_ = false;
  Owned<AVIOContext> io_;
  AVFormatContext* context_ = nullptr;
};

}  // namespace ropewalk::media
