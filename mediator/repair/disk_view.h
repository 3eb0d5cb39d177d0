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
  // Down for so long that its columns should be rebuilt elsewhere.
  bool given_up = false;
  // What it holds has been compared with the catalog, since it last may have forgotten something.
  bool reconciled = false;
  bool missed_recovery = false;
  std::string agent;
  uint64_t capacity_bytes = 0;
  uint64_t free_bytes = 0;
  uint64_t title_bytes = 0;
  uint32_t widest_stripe = 0;  // The most members in a stripe of those titles.
  uint64_t mount_id = 0;
  uint64_t label_revision = 0;

  bool well() const { return health == v1::DiskStatus::ONLINE; }
  bool down() const { return !well() && health != v1::DiskStatus::SLOW; }
  bool staying() const {
    return duty == wire::DiskRecord::SERVING || duty == wire::DiskRecord::FILLING;
  }
};

using DiskViews = std::map<DiskId, DiskView>;

}  // namespace ropewalk
