#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <vector>

#include "client/transfer/byte_source.h"
#include "server/media/packaging/packager.h"

namespace ropewalk {

// Turns the fetches of files that will be packaged one after another into one demand, and collects
// each file's bytes in turn.
//
// Neighbouring segments overlap in the title and leave small gaps, because its tracks are
// interleaved. Asked for as they are, each would cost a disk visits of its own. So gaps are read
// through, and what a file shares with the one before is kept and not read again. Pure.
class ReadAheadQueue {
 public:
  // Queues a file that needs `fetches`, all `due` after the demand's origin. Appends to `demand`
  // the spans that the source must be asked for. `due` may not fall from one call to the next.
  void Add(const std::vector<Fetch>& fetches, absl::Duration due, wire::Demand& demand);

  // Takes what has come of the first file's bytes, and returns whether that is all of them.
  bool Collect(ByteSource& source);

  // Removes the first file, which has been collected, and returns its fetches' bytes end to end.
  absl::Cord Pop(const std::vector<Fetch>& fetches);

 private:
  struct Range {
    uint64_t begin = 0;
    uint64_t end = 0;
  };
  using Ranges = std::vector<Range>;  // In rising order, and apart from one another.
  struct File {
    Ranges held;     // What is held while the file is the first.
    Ranges missing;  // The part of that which the file before does not hold, and has yet to come.
  };

  Ranges RangesFor(const std::vector<Fetch>& fetches) const;
  absl::Cord HeldBytes(Range range) const;
  // Drops the bytes of the file that was popped last, but for those that the next file needs too.
  void KeepOnlyWhatIsShared(const Ranges& popped, const Ranges& next);

  std::deque<File> files_;
  Ranges last_added_;                    // The `held` of the newest file, even once it is popped.
  std::map<uint64_t, absl::Cord> held_;  // By offset. They do not overlap.
};

}  // namespace ropewalk
