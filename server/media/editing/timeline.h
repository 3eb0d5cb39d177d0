#pragma once

// Lays clips end to end as the index of an edit, whose packets point into their objects. Pure.

#include <set>

#include "absl/container/flat_hash_map.h"
#include "common/units.h"
#include "server/media/editing/cut.h"
#include "server/media/index/bitstream.h"

namespace ropewalk::media {

// A title that clips are cut from.
struct ClipSource {
  std::string name;
  std::shared_ptr<const MediaIndex> index;
  std::vector<ObjectId> objects;  // Its parts.
};

// Numbers objects as the parts of something that spans them.
class PartTable {
 public:
  uint64_t Address(ObjectId object, uint64_t offset);
  // From an address of `source`.
  uint64_t Translate(const ClipSource& source, uint64_t address);
  const std::vector<ObjectId>& objects() const { return objects_; }

 private:
  std::vector<ObjectId> objects_;
  absl::flat_hash_map<ObjectId, size_t> numbers_;
};

// An edit that has more than an index may hold.
absl::Status EditIsTooLong();

class Timeline {
 public:
  // Fails, naming what differs, unless the sources can follow one another. They outlive it.
  static absl::StatusOr<std::unique_ptr<Timeline>> For(
      const std::vector<const ClipSource*>& sources);

  // A clip's picture, in the order of showing: shared packets, and new ones that lie in `object`.
  // A long run is shared a `part` at a time.
  void Share(const ClipSource& source, const SharedRun& run, PacketRange part);
  void AddPatch(const ClipSource& source, ObjectId object, const std::vector<Packet>& packets);
  // Ends the clip's picture, and adds its subtitles. With no picture, the clip is what lies between
  // `from` and `to`.
  absl::Status EndPicture(const ClipSource& source, absl::Duration from, absl::Duration to);
  // Then its sound, up to so many packets a track at a time. True once it has all been added.
  absl::StatusOr<bool> AddSound(size_t most);

  // From any thread, once: it reads no source.
  StoredIndex Finish();

  const std::vector<ObjectId>& objects() const { return parts_.objects(); }
  const std::vector<uint64_t>& used_bytes() const { return used_bytes_; }
  const std::set<std::string>& warnings() const { return warnings_; }

 private:
  struct Lane {
    JoinedTrack track;
    std::vector<Packet> packets;
    std::optional<size_t> next_sound;  // In the source, while the clip has more.
    bool sound_has_begun = false;
  };
  // The clip whose picture has been ended.
  struct Span {
    const ClipSource* source = nullptr;
    absl::Duration in;     // In its source.
    absl::Duration start;  // These two in the edit.
    absl::Duration end;
  };

  Timeline() = default;
  Packet Adopt(Lane& lane, const ClipSource& source, const Track& track, size_t number);
  // Before a key frame is added.
  void NoteSize(PictureSize size);
  void Count(const Packet& packet, uint64_t bytes);
  // False once the clip has no more.
  bool AddSoundPacket(Lane& lane, const Track& track, size_t number);
  void AddSubtitles(Lane& lane, const Track& track);

  std::vector<Lane> lanes_;                                        // The picture comes first.
  std::map<const ClipSource*, std::vector<const Track*>> tracks_;  // One for each lane.
  Span clip_;
  PartTable parts_;
  std::vector<uint64_t> used_bytes_;
  std::set<std::string> warnings_;
  PictureSize size_;
  size_t clip_begins_ = 0;  // Among the picture's packets.
  int64_t end_ = 0;         // In the first lane's ticks.
};

}  // namespace ropewalk::media
