// Lays clips end to end as the index of an edit, whose packets point into the objects of its
// sources. It reads no media.
#pragma once

#include <map>
#include <set>

#include "absl/container/flat_hash_map.h"
#include "common/units.h"
#include "server/media/editing/cut.h"
#include "server/media/index/bitstream.h"
#include "server/media/index/joined_track.h"

namespace ropewalk::media {

// A title that clips are cut from.
struct ClipSource {
  std::string name;
  std::shared_ptr<const MediaIndex> index;
  std::vector<ObjectId> objects;  // The objects that its addresses refer to, by part number.
};

// Numbers objects, in order of first use, as the parts of an edit or a job that spans them.
// common/object_layout.h explains parts and addresses.
class PartTable {
 public:
  // Returns the address of `offset` in `object`, adding the object as a part if it is new.
  uint64_t Address(ObjectId object, uint64_t offset);
  // Returns the address in this table of the byte that `source` has at `address`.
  uint64_t Translate(const ClipSource& source, uint64_t address);
  // Returns the objects by part number.
  const std::vector<ObjectId>& objects() const { return objects_; }

 private:
  std::vector<ObjectId> objects_;
  absl::flat_hash_map<ObjectId, size_t> numbers_;
};

// Returns the error for an edit with more packets, or a longer time, than an index may hold.
absl::Status EditIsTooLong();

// Builds an edit's index a clip at a time. For each clip, call Share and AddPatch for its picture
// in order of showing, then EndPicture, then AddSound until it returns true. Finish comes last.
// One thread uses it at a time.
class Timeline {
 public:
  // Fails, naming what differs, unless the sources' tracks can follow one another. There must be at
  // least one source, and all must outlive the calls before Finish.
  static absl::StatusOr<std::unique_ptr<Timeline>> Create(
      const std::vector<const ClipSource*>& sources);

  // Adds the packets `portion` of `run` to the clip's picture, without copying their bytes. A long
  // run may be added in several portions, in order.
  void Share(const ClipSource& source, const SharedRun& run, PacketRange portion);
  // Adds a patch to the clip's picture: frames of `source` that were encoded anew and written to
  // `object`. The packets have offsets in that object, and the times that they had in the source.
  void AddPatch(const ClipSource& source, ObjectId object, const std::vector<Packet>& packets);
  // Places the clip's picture after the last clip, and adds its subtitles. `from` and `to` are the
  // times that were asked for, which alone decide the clip if the source has no picture. Fails if
  // the source has a picture but no frame was added.
  absl::Status EndPicture(const ClipSource& source, absl::Duration from, absl::Duration to);
  // Adds at most `most` packets of the clip to each sound track. Returns true once all its sound
  // has been added. Fails if the edit has outgrown an index.
  absl::StatusOr<bool> AddSound(size_t most);

  // Returns the index. It may be called once, and from any thread, since it reads no source.
  StoredIndex Finish();

  // Returns the objects that the edit points into, by part number.
  const std::vector<ObjectId>& objects() const { return parts_.objects(); }
  // Returns, by part number, about how many bytes playing the whole edit reads.
  const std::vector<uint64_t>& used_bytes() const { return used_bytes_; }
  // Returns a message for each track of a source that is left out.
  const std::set<std::string>& warnings() const { return warnings_; }

 private:
  // How far one sound track of the current clip has been added. Times are in the edit track's
  // ticks.
  struct PendingSound {
    size_t next_packet = 0;  // The next packet of the source to consider.
    int64_t shift = 0;       // From the source's times to the edit's.
    int64_t clip_start = 0;
    int64_t clip_end = 0;
    int64_t source_tick = 0;  // The most by which the source's clock can have rounded a duration.
    bool has_begun = false;   // A packet of this clip has been added.
  };
  struct EditTrack {
    JoinedTrack track;
    std::vector<Packet> packets;
    std::optional<PendingSound> sound;  // Set while the clip has more sound for this track.
  };
  // The clip whose picture was ended last.
  struct PlacedClip {
    const ClipSource* source = nullptr;
    absl::Duration in;     // Where it begins in its source.
    absl::Duration start;  // Where it begins in the edit.
    absl::Duration end;    // Where it ends in the edit.
  };

  Timeline() = default;
  // Returns packet `number` of a source's `track` with an address of the edit.
  Packet Adopt(EditTrack& edit_track, const ClipSource& source, const Track& track, size_t number);
  // Records the size of the key frame that is about to be added, if it differs from the last.
  void NoteSize(PictureSize size);
  void CountUsedBytes(const Packet& packet, uint64_t bytes);
  void BeginSound(EditTrack& edit_track, const Track& track);
  // Adds or passes over the source's next packet. Returns false once the clip has no more.
  bool AddSoundPacket(EditTrack& edit_track, const Track& track);
  void AddSubtitles(EditTrack& edit_track, const Track& track);

  std::vector<EditTrack> edit_tracks_;  // The picture comes first.
  // For each source, the track that feeds each of `edit_tracks_`.
  std::map<const ClipSource*, std::vector<const Track*>> source_tracks_;
  PlacedClip clip_;
  PartTable parts_;
  std::vector<uint64_t> used_bytes_;
  std::set<std::string> warnings_;
  PictureSize size_;        // That of the last key frame.
  size_t clip_begins_ = 0;  // The first picture packet that EndPicture has not yet placed.
  int64_t end_ = 0;         // The length of the edit so far, in the ticks of its first track.
};

}  // namespace ropewalk::media
