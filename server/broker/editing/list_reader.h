#pragma once

#include "common/async/workers.h"
#include "ropewalk/v1/editing.pb.h"
#include "server/broker/titles/title_library.h"

namespace ropewalk {

// Reads edit lists from editing programs, and matches their events to the library's titles. Used
// on the broker's loop.
class ListReader {
 public:
  // The references outlive it. Lists are parsed on `background`.
  ListReader(Loop& loop, TitleLibrary& titles, Workers& background)
      : loop_(loop), titles_(titles), background_(background) {}

  // Returns the list's events as clips, with what could not be matched or honoured. It makes no
  // edit.
  Task<absl::StatusOr<v1::EditList>> Read(v1::ReadListRequest request);

 private:
  Loop& loop_;
  TitleLibrary& titles_;
  Workers& background_;
};

}  // namespace ropewalk
