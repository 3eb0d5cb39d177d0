#pragma once

// A disk as the mediator sees it at one moment. A value.

#include <map>
#include <string>

#include "common/rpc/wire.h"
#include "ropewalk/internal/v1/catalog.pb.h"
#include "ropewalk/internal/v1/disk.pb.h"
#include "ropewalk/v1/operations.pb.h"

namespace ropewalk {

struct DiskView {
  // One of ONLINE, SLOW, OFFLINE, FAILED and HUNG.
  v1::DiskStatus::State health = v1::DiskStatus::OFFLINE;
  wire::DiskRecord::Duty duty = wire::DiskRecord::SERVING;
  // The disk is removed, or has been down for so long that its columns should be rebuilt elsewhere.
  bool given_up = false;
  // What it holds has been compared with the catalog, since it last may have forgotten something.
  bool reconciled = false;
  // The disk had labels when this catalog first met it, so it may hold titles that the catalog was
  // recovered without.
  bool missed_recovery = false;
  // An agent has reported the disk, with its profile, since this mediator started.
  bool has_reported = false;
  std::string agent;  // The address at which it was last seen.
  uint64_t capacity_bytes = 0;
  uint64_t free_bytes = 0;
  uint64_t title_bytes = 0;     // What the columns of titles take on it.
  uint32_t widest_stripe = 0;   // The most members in a stripe of those titles.
  uint64_t mount_id = 0;        // Changes whenever the disk may have forgotten something.
  uint64_t label_revision = 0;  // The catalog revision that its labels are up to.

  // Whether the disk is online and keeping pace.
  bool well() const { return health == v1::DiskStatus::ONLINE; }
  // Whether the disk is offline, failed or hung. A slow disk is neither well nor down.
  bool down() const { return !well() && health != v1::DiskStatus::SLOW; }
  // Whether the disk is neither being drained nor removed.
  bool staying() const {
    return duty == wire::DiskRecord::SERVING || duty == wire::DiskRecord::FILLING;
  }
};

using DiskViews = std::map<DiskId, DiskView>;

}  // namespace ropewalk
